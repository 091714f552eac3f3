"""What an emulated charger sends, in the words of each OCPP version."""

import re
from collections.abc import Collection
from typing import Any

from hardware.emulator.ocpp.faults import ChargerFault as Fault
from hardware.emulator.ocpp.outlet import EmulatedCharge, EmulatedOutlet
from hardware.ocpp.fields import Payload, timestamp

Message = tuple[str, Payload]
MAKE, MODEL = "pebgui", "Emulator"


class Messages16:
    """Transactions' ids are left as the charge itself, and filled in when the message is sent."""

    def __init__(self, faults: Collection[Fault], settings: dict[str, str]) -> None:
        self._faults, self._settings = faults, settings

    def boot(self) -> Message:
        return "BootNotification", {"chargePointVendor": MAKE, "chargePointModel": MODEL}

    def status(self, outlet: EmulatedOutlet, now: float) -> list[Message]:
        code = "Overheat" if Fault.ODD_ERROR_CODE in self._faults else "HighTemperature"
        error = (
            {"errorCode": code, "info": outlet.fault} if outlet.fault else {"errorCode": "NoError"}
        )
        place = {"connectorId": outlet.connector, "timestamp": timestamp(now)}
        return [("StatusNotification", {**place, "status": outlet.status, **error})]

    def start(self, outlet: EmulatedOutlet, charge: EmulatedCharge) -> Message:
        tag = self._padded(charge.tag)
        return "StartTransaction", {
            "connectorId": outlet.connector,
            "idTag": f"VID:{tag}" if _is_mac(tag) else tag[:20],
            "meterStart": int(charge.start_wh),
            "timestamp": timestamp(charge.began),
        }

    def sample(self, outlet: EmulatedOutlet, now: float, context: str) -> Message:
        values = [
            {"value": str(value), "measurand": measurand, "unit": unit, "context": context}
            for measurand, value, unit in self._measured(outlet)
        ]
        charge = {"transactionId": outlet.charge} if outlet.charge else {}
        entry = {"timestamp": timestamp(now), "sampledValue": values}
        return "MeterValues", {"connectorId": outlet.connector, **charge, "meterValue": [entry]}

    def stop(self, outlet: EmulatedOutlet, charge: EmulatedCharge, now: float, why: str) -> Message:
        return "StopTransaction", {
            "transactionId": -1 if Fault.STOP_WITHOUT_ID in self._faults else charge,
            "meterStop": int(outlet.meter_wh),
            "timestamp": timestamp(now),
            "reason": why,
        }

    def _padded(self, tag: str) -> str:
        return tag.zfill(16) if Fault.PADDED_MAC in self._faults and _is_mac(tag) else tag

    def _measured(self, outlet: EmulatedOutlet) -> list[tuple[str, Any, str]]:
        mixed = outlet.charge and Fault.MIXED_ENERGY in self._faults
        from_wh = outlet.charge.start_wh if outlet.charge and mixed else 0.0
        values: list[tuple[str, Any, str]] = [
            ("Energy.Active.Import.Register", int(outlet.meter_wh - from_wh), "Wh"),
            ("Power.Active.Import", round(outlet.watts), "W"),
        ]
        if Fault.BAD_VALUES in self._faults:
            values += [("SoC", 55, "V"), ("Energy.Active.Import.Register", "", "Wh")]
        elif outlet.soc is not None:
            values.append(("SoC", round(100 * outlet.soc, 1), "Percent"))
        return [value for value in values if value[0] in self._settings["measurands"].split(",")]


class Messages201(Messages16):
    def boot(self) -> Message:
        station = {"vendorName": MAKE, "model": MODEL}
        return "BootNotification", {"reason": "PowerUp", "chargingStation": station}

    def status(self, outlet: EmulatedOutlet, now: float) -> list[Message]:
        when, evse = timestamp(now), {"id": outlet.connector}
        status = outlet.status if outlet.status in ("Available", "Faulted") else "Occupied"
        place = {"evseId": outlet.connector, "connectorId": 1, "timestamp": when}
        messages = [("StatusNotification", {**place, "connectorStatus": status})]
        if outlet.fault:
            event = {
                "eventId": 1,
                "timestamp": when,
                "trigger": "Alerting",
                "actualValue": "true",
                "techInfo": outlet.fault,
                "eventNotificationType": "HardWiredNotification",
                "component": {"name": "EVSE", "evse": evse},
                "variable": {"name": "Problem"},
            }
            messages.append(
                ("NotifyEvent", {"generatedAt": when, "seqNo": 0, "eventData": [event]})
            )
        elif outlet.charge:
            messages.append(
                self._event(outlet, outlet.charge, "Updated", "ChargingStateChanged", now)
            )
        return messages

    def start(self, outlet: EmulatedOutlet, charge: EmulatedCharge) -> Message:
        """Only this event names the outlet and the bus."""
        action, event = self._event(outlet, charge, "Started", "CablePluggedIn", charge.began)
        kind = "MacAddress" if _is_mac(charge.tag) else "Local"
        token = {"idToken": self._padded(charge.tag)[:36], "type": kind}
        return action, event | {
            "evse": {"id": outlet.connector, "connectorId": 1},
            "idToken": token,
        }

    def sample(self, outlet: EmulatedOutlet, now: float, context: str) -> Message:
        values = [
            {"value": value, "measurand": name, "unitOfMeasure": {"unit": unit}, "context": context}
            for name, value, unit in self._measured(outlet)
        ]
        entries = {"meterValue": [{"timestamp": timestamp(now), "sampledValue": values}]}
        if outlet.charge is None:
            return "MeterValues", {"evseId": outlet.connector, **entries}
        trigger = "Trigger" if context == "Trigger" else "MeterValuePeriodic"
        action, event = self._event(outlet, outlet.charge, "Updated", trigger, now)
        if context == "Trigger":
            event["evse"] = {"id": outlet.connector}
        return action, event | entries

    def stop(self, outlet: EmulatedOutlet, charge: EmulatedCharge, now: float, why: str) -> Message:
        trigger = "EVDeparted" if why == "EVDisconnected" else "AbnormalCondition"
        action, event = self._event(outlet, charge, "Ended", trigger, now)
        reason = {"SoftReset": "ImmediateReset", "UnlockCommand": "Other"}.get(why, why)
        event["transactionInfo"]["stoppedReason"] = reason
        return action, event

    def _event(
        self, outlet: EmulatedOutlet, charge: EmulatedCharge, kind: str, trigger: str, now: float
    ) -> Message:
        info = {"transactionId": charge.id}
        if trigger in ("CablePluggedIn", "ChargingStateChanged", "Trigger"):
            flowing = outlet.status == "Charging" or outlet.status.startswith("Suspended")
            info["chargingState"] = outlet.status if flowing else "EVConnected"
        return "TransactionEvent", {
            "eventType": kind,
            "timestamp": timestamp(now),
            "triggerReason": trigger,
            "seqNo": next(charge.sequence),
            "transactionInfo": info,
        }


def _is_mac(tag: str) -> bool:
    return re.fullmatch("[0-9A-Fa-f]{12}", tag) is not None
