"""OCPP 1.6J."""

import time

from ocpp.v16.enums import Action

from hardware.ocpp.charger import Charger
from hardware.ocpp.dialect import ChargerSettings, Dialect, Request
from hardware.ocpp.fields import Fields, Payload
from hardware.ocpp.limiter import Lease
from hardware.ocpp.outlet import OUT_OF_USE, STATUSES, OutletStatus
from hardware.ocpp.transactions import Transaction

MEASURANDS, INTERVAL = "MeterValuesSampledData", "MeterValueSampleInterval"
FEATURES = "SupportedFeatureProfiles"
_AUTHORISED = {"idTagInfo": {"status": "Accepted"}}
"""Every tag is: the yard's gate decides who may charge, and a refusal would strand a bus."""
_ENDED = {OutletStatus.AVAILABLE, OutletStatus.FINISHING}


class Ocpp16(Dialect):
    version = "1.6"
    actions = frozenset(Action)
    acknowledged = {  # noqa: RUF012
        "Authorize": _AUTHORISED,
        "DataTransfer": {"status": "UnknownVendorId"},
        "DiagnosticsStatusNotification": {},
        "FirmwareStatusNotification": {},
        "LogStatusNotification": {},
        "SecurityEventNotification": {},
        "SignedFirmwareStatusNotification": {},
    }

    def __init__(self, charger: Charger) -> None:
        super().__init__(charger)
        self.handlers |= {
            "StatusNotification": self._status,
            "MeterValues": self._meter_values,
            "StartTransaction": self._start,
            "StopTransaction": self._stop,
        }

    def make(self, boot: Fields) -> tuple[str, ...]:
        return tuple(map(boot.text, ("chargePointVendor", "chargePointModel", "firmwareVersion")))

    async def _status(self, message: Fields) -> Payload:
        charger, now, number = self.charger, time.monotonic(), message.integer("connectorId")
        at = charger.date(message.time("timestamp"), now)
        if (status := STATUSES.get(message.text("status").lower())) is None:
            charger.troubles["unknown status"] += 1
            return {}
        words = map(message.text, ("errorCode", "info", "vendorErrorCode"))
        error = ", ".join(word for word in words if word not in ("", "NoError", "0"))
        if number == 0 and at >= charger.fault_at:
            charger.fault = (error or f"the charger is {status}") if status in OUT_OF_USE else ""
            charger.fault_at = at
        elif number and (outlet := charger.outlet(number)):
            before = outlet.transaction
            outlet.report(status, at, now, error)
            self.reported.add(number)
            if outlet.transaction is not before:
                await charger.file.save()
        return {}

    async def _meter_values(self, message: Fields) -> Payload:
        charger, number = self.charger, message.integer("connectorId")
        name, transaction = message.integer("transactionId") or 0, None
        if (outlet := charger.outlet(number)) is None:
            return {}
        if name > 0:
            transaction = charger.file.find_or_add(str(name))
            if transaction is not outlet.transaction and outlet.status not in _ENDED:
                # It began under another back end, or our file was lost.
                now, entries = time.monotonic(), message.children("meterValue", 1)
                live = all(charger.date(entry.time("timestamp"), now) == now for entry in entries)
                if live and not transaction.stopped:
                    transaction.connector = number
                    outlet.start(transaction, now, now)
                    await charger.file.save()
        charger.measure(number, message, transaction)
        return {}

    async def _start(self, message: Fields) -> Payload:
        charger, number = self.charger, message.integer("connectorId")
        stamp, meter_wh = message.time("timestamp"), message.number("meterStart")
        key = f"{number} {message.text('timestamp')} {meter_wh}"
        transaction = next((x for x in charger.file.transactions.values() if x.key == key), None)
        if transaction is None:  # Or else our answer was lost, and it asks again.
            now = time.monotonic()
            at, transaction = charger.date(stamp, now), self._new_transaction()
            transaction.key, transaction.connector, transaction.started = key, number, stamp
            transaction.start_kwh = None if meter_wh is None else meter_wh / 1000
            transaction.vehicle_id = charger.vehicle_id(message.text("idTag"))
            if outlet := charger.outlet(number):
                outlet.start(transaction, at, now)
            await charger.file.save()
        return {"transactionId": int(transaction.id), **_AUTHORISED}

    def _new_transaction(self) -> Transaction:
        file = self.charger.file
        while (name := str(file.ids.issue())) in file.transactions:
            pass
        return file.find_or_add(name)

    async def _stop(self, message: Fields) -> Payload:
        """Any stop is acknowledged, or the charger would repeat it and hold up its queue."""
        charger, now = self.charger, time.monotonic()
        at = charger.date(message.time("timestamp"), now)
        if (name := message.integer("transactionId") or 0) > 0:
            transaction = charger.file.find_or_add(str(name))
            transaction.stopped = True
            if outlet := charger.outlet(transaction.connector):
                outlet.stop(transaction, message.text("reason"), at, now)
            await charger.file.save()
        return _AUTHORISED

    def set_limit(self, connector: int, lease: Lease) -> Request:
        profile_id, shared, schedule = self._profile(connector, lease)
        profile = {"chargingProfileId": profile_id, **shared, "chargingSchedule": schedule}
        if lease.transaction and lease.transaction.isdecimal():
            profile["transactionId"] = int(lease.transaction)
        return "SetChargingProfile", {"connectorId": connector, "csChargingProfiles": profile}

    def clear_purpose(self, purpose: str) -> Request:
        return "ClearChargingProfile", {"chargingProfilePurpose": purpose}

    def clear_profile(self, profile_id: int) -> Request:
        return "ClearChargingProfile", {"id": profile_id}

    def ask_status(self, connector: int) -> Request:
        return _trigger("StatusNotification", connector)

    def ask_sample(self, connector: int) -> Request:
        return _trigger("MeterValues", connector)

    def ask_settings(self) -> Request:
        return "GetConfiguration", {"key": [MEASURANDS, INTERVAL, FEATURES]}

    def settings(self, answer: Fields) -> ChargerSettings:
        keys = {item.text("key"): item for item in answer.children("configurationKey", 1000)}
        measurands, interval, features = (
            keys.get(name, Fields(None)) for name in (MEASURANDS, INTERVAL, FEATURES)
        )
        offered = features.text("value").lower()
        return ChargerSettings(
            measurands.text("value", 1000) or None,
            interval.integer("value"),
            "smartcharging" in offered if offered else None,
        )

    def set_measurands(self, measurands: str) -> Request:
        return "ChangeConfiguration", {"key": MEASURANDS, "value": measurands}

    def set_sample_s(self, seconds: int) -> Request:
        return "ChangeConfiguration", {"key": INTERVAL, "value": str(seconds)}

    def reset(self) -> Request:
        return "Reset", {"type": "Soft"}

    def unlock(self, connector: int) -> Request:
        return "UnlockConnector", {"connectorId": connector}


def _trigger(message: str, connector: int) -> Request:
    return "TriggerMessage", {"requestedMessage": message, "connectorId": connector}
