"""OCPP 2.0.1. Its EVSE is our outlet, and a device's `connector` is the EVSE's id."""

import time

from ocpp.v201.enums import Action

from hardware.ocpp.charger import MOST_OUTLETS, Charger
from hardware.ocpp.dialect import ChargerSettings, Dialect, Request
from hardware.ocpp.fields import Fields, Payload
from hardware.ocpp.limiter import Lease
from hardware.ocpp.outlet import IN_CHARGE, STATUSES, WITH_BUS, Outlet, OutletStatus
from hardware.ocpp.transactions import Transaction

MEASURANDS = "SampledDataCtrlr", "TxUpdatedMeasurands"
INTERVAL = "SampledDataCtrlr", "TxUpdatedInterval"
SMART_CHARGING = "SmartChargingCtrlr", "Enabled"
_AUTHORISED = {"idTokenInfo": {"status": "Accepted"}}
_CHARGING_STATES = {
    "EVConnected": OutletStatus.PREPARING,
    **{status.value: status for status in IN_CHARGE},
}
_TELLING = OutletStatus.OCCUPIED, OutletStatus.AVAILABLE, OutletStatus.FAULTED
"""The first that any cable of an outlet has is the outlet's: one in use blocks the others."""


class Ocpp201(Dialect):
    version = "2.0.1"
    actions = frozenset(Action)
    acknowledged = {  # noqa: RUF012
        "Authorize": _AUTHORISED,
        "DataTransfer": {"status": "UnknownVendorId"},
        # Rejected says that no schedule is coming for the vehicle. The charge goes on under ours.
        "NotifyEVChargingNeeds": {"status": "Rejected"},
        "NotifyEVChargingSchedule": {"status": "Accepted"},
        "ClearedChargingLimit": {},
        "FirmwareStatusNotification": {},
        "LogStatusNotification": {},
        "NotifyChargingLimit": {},
        "NotifyMonitoringReport": {},
        "NotifyReport": {},
        "ReportChargingProfiles": {},
        "ReservationStatusUpdate": {},
        "SecurityEventNotification": {},
    }

    def __init__(self, charger: Charger) -> None:
        super().__init__(charger)
        self.handlers |= {
            "StatusNotification": self._status,
            "MeterValues": self._meter_values,
            "TransactionEvent": self._transaction_event,
            "NotifyEvent": self._event,
        }

    def make(self, boot: Fields) -> tuple[str, ...]:
        station = boot.child("chargingStation")
        return tuple(map(station.text, ("vendorName", "model", "firmwareVersion")))

    async def _status(self, message: Fields) -> Payload:
        charger, now, number = self.charger, time.monotonic(), message.integer("evseId")
        at, plug = charger.date(message.time("timestamp"), now), message.integer("connectorId") or 1
        if (said := STATUSES.get(message.text("connectorStatus").lower())) is None:
            charger.troubles["unknown status"] += 1
        elif number and (outlet := charger.outlet(number)) and not outlet.knows_later(at):
            outlet.plugs[min(max(plug, 1), MOST_OUTLETS)] = said
            status = next((x for x in _TELLING if x in outlet.plugs.values()), said)
            if status is OutletStatus.OCCUPIED and outlet.status in WITH_BUS:
                status = outlet.status
            before, mended = outlet.transaction, outlet.status is OutletStatus.FAULTED
            outlet.report(status, at, now, "" if mended and status is not outlet.status else None)
            self.reported.add(number)
            if outlet.transaction is not before:
                await charger.file.save()
        return {}

    async def _meter_values(self, message: Fields) -> Payload:
        self.charger.measure(message.integer("evseId"), message, None)
        return {}

    async def _transaction_event(self, message: Fields) -> Payload:
        """The outlet and the token may each come only once, so they are kept on disk."""
        charger, now, info = self.charger, time.monotonic(), message.child("transactionInfo")
        answer = _AUTHORISED if "idToken" in message.raw else {}
        if not (name := info.text("transactionId")):
            return answer
        at = charger.date(message.time("timestamp"), now)
        transaction = charger.file.find_or_add(name)
        before = transaction.model_dump(exclude={"sequence", "start_kwh"})
        self._identify(transaction, message)
        sequence = message.integer("seqNo")
        newest = sequence is None or sequence > transaction.sequence
        transaction.sequence = max(transaction.sequence, sequence or 0)
        transaction.stopped |= message.text("eventType") == "Ended"
        if outlet := charger.outlet(transaction.connector):
            if newest:
                self._follow(outlet, transaction, message, at, now)
            if transaction.stopped:
                outlet.stop(transaction, info.text("stoppedReason"), at, now)
            elif transaction is outlet.transaction:
                outlet.vehicle_id = transaction.vehicle_id
        if transaction.model_dump(exclude={"sequence", "start_kwh"}) != before:
            await charger.file.save()
        return answer

    def _identify(self, transaction: Transaction, message: Fields) -> None:
        charger, token = self.charger, message.child("idToken")
        only = next(iter(charger.outlets)) if len(charger.outlets) == 1 else None
        transaction.connector = message.child("evse").integer("id") or transaction.connector or only
        transaction.started = transaction.started or message.time("timestamp")
        kind, name = token.text("type"), charger.vehicle_id(token.text("idToken"))
        # A card names a driver, so the vehicle's own address wins over it.
        if (
            name
            and kind != "NoAuthorization"
            and (kind == "MacAddress" or not transaction.vehicle_id)
        ):
            transaction.vehicle_id = name

    def _follow(
        self, outlet: Outlet, transaction: Transaction, message: Fields, at: float, now: float
    ) -> None:
        outlet.start(transaction, at, now)
        if transaction is not outlet.transaction or message.raw.get("offline") is True:
            return
        state = _CHARGING_STATES.get(message.child("transactionInfo").text("chargingState"))
        faulted = OutletStatus.FAULTED is outlet.status
        if (
            state
            and not transaction.stopped
            and not (faulted and state is not OutletStatus.CHARGING)
        ):
            outlet.report(state, at, now)
        self.charger.measure(transaction.connector, message, transaction)

    async def _event(self, message: Fields) -> Payload:
        """A status has no room for a fault's text, which comes as an event of its own."""
        for event in message.children("eventData"):
            component, variable = event.child("component"), event.child("variable").text("name")
            if variable not in ("Problem", "Tripped") and event.text("trigger") != "Alerting":
                continue
            over = event.raw.get("cleared") is True or event.text("actualValue") == "false"
            words = (
                f"{component.text('name')} {variable}",
                *map(event.text, ("techInfo", "techCode")),
            )
            named = self.charger.outlet(component.child("evse").integer("id"))
            for outlet in [named] if named else self.charger.outlets.values():
                outlet.error = "" if over else ", ".join(filter(None, words))
        return {}

    def set_limit(self, connector: int, lease: Lease) -> Request:
        profile_id, shared, schedule = self._profile(connector, lease)
        profile = {"id": profile_id, **shared, "chargingSchedule": [{"id": profile_id, **schedule}]}
        if lease.transaction:
            profile["transactionId"] = lease.transaction
        return "SetChargingProfile", {"evseId": connector, "chargingProfile": profile}

    def clear_purpose(self, purpose: str) -> Request:
        criteria = {"chargingProfilePurpose": purpose}
        return "ClearChargingProfile", {"chargingProfileCriteria": criteria}

    def clear_profile(self, profile_id: int) -> Request:
        return "ClearChargingProfile", {"chargingProfileId": profile_id}

    def ask_status(self, connector: int) -> Request:
        evse = {"id": connector, "connectorId": self._plug(connector)}
        return "TriggerMessage", {"requestedMessage": "StatusNotification", "evse": evse}

    def ask_sample(self, connector: int) -> Request:
        return "TriggerMessage", {"requestedMessage": "TransactionEvent", "evse": {"id": connector}}

    def ask_settings(self) -> Request:
        names = MEASURANDS, INTERVAL, SMART_CHARGING
        return "GetVariables", {"getVariableData": [_variable(name) for name in names]}

    def settings(self, answer: Fields) -> ChargerSettings:
        found = {
            (item.child("component").text("name"), item.child("variable").text("name")): item
            for item in answer.children("getVariableResult")
        }
        measurands, interval, enabled = (
            found.get(name, Fields(None)) for name in (MEASURANDS, INTERVAL, SMART_CHARGING)
        )
        return ChargerSettings(
            measurands.text("attributeValue", 1000) or None,
            interval.integer("attributeValue"),
            {"true": True, "false": False}.get(enabled.text("attributeValue").lower()),
        )

    def set_measurands(self, measurands: str) -> Request:
        return _set_variable(MEASURANDS, measurands)

    def set_sample_s(self, seconds: int) -> Request:
        return _set_variable(INTERVAL, str(seconds))

    def reset(self) -> Request:
        return "Reset", {"type": "Immediate"}

    def unlock(self, connector: int) -> Request:
        return "UnlockConnector", {"evseId": connector, "connectorId": self._plug(connector)}

    def _plug(self, connector: int) -> int:
        """The cable that is in use, or else the first."""
        plugs = self.charger.outlets[connector].plugs
        return next((n for n, status in plugs.items() if status is OutletStatus.OCCUPIED), 1)


def _variable(name: tuple[str, str]) -> Payload:
    return {"component": {"name": name[0]}, "variable": {"name": name[1]}}


def _set_variable(name: tuple[str, str], value: str) -> Request:
    return "SetVariables", {"setVariableData": [{**_variable(name), "attributeValue": value}]}
