"""An emulated charger's connection: it dials, works off its queue, and answers calls."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from random import Random

from ocpp import exceptions
from ocpp.messages import Call, CallResult, validate_payload
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException
from websockets.headers import build_authorization_basic
from websockets.typing import Subprotocol

from hardware.emulator.ocpp.charger import EmulatedCharger
from hardware.emulator.ocpp.faults import ChargerFault as Fault
from hardware.emulator.ocpp.outlet import EmulatedCharge
from hardware.emulator.ocpp.schedules import StoredProfile
from hardware.ocpp.connection import CallFailed, Connection, NoAnswer
from hardware.ocpp.fields import Fields, Payload

ANSWER_S, DROPOUT_S = 30.0, 30.0
_SETTINGS = {
    "MeterValuesSampledData": "measurands",
    "TxUpdatedMeasurands": "measurands",
    "MeterValueSampleInterval": "interval",
    "TxUpdatedInterval": "interval",
}
_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.CRITICAL)


class ChargerLink:
    """It boots only once: after a lost connection it carries on without a word, as many do."""

    def __init__(self, charger: EmulatedCharger, url: str, redial_s: float, strict: bool) -> None:
        self.charger, self._url, self._redial_s, self._strict = charger, url, redial_s, strict
        self.plugged = True
        """False: its network cable is out."""
        self.calls: deque[tuple[str, Payload]] = deque(maxlen=1000)
        """The newest that it was sent."""
        self.violations: list[str] = []
        """What it was sent that the schemas forbid."""
        self._connection: Connection | None = None
        self._heartbeat_s = 300
        self._answers: dict[str, Callable[[Payload], Payload]] = {
            "SetChargingProfile": self._set_profile,
            "ClearChargingProfile": self._clear_profile,
            "TriggerMessage": self._trigger,
            "GetConfiguration": self._get_configuration,
            "GetVariables": self._get_variables,
            "ChangeConfiguration": lambda x: {"status": self._set(x["key"], x["value"])},
            "SetVariables": self._set_variables,
            "Reset": self._reset,
            "UnlockConnector": self._unlock,
        }

    async def run(self) -> None:
        random = Random(self.charger.name)
        while True:
            if self.plugged:
                with suppress(OSError, WebSocketException):
                    await self._dial()
            await asyncio.sleep(self._redial_s * random.uniform(0.5, 1.5))

    def drop(self) -> None:
        if self._connection:
            self._connection.abort()

    async def _dial(self) -> None:
        charger = self.charger
        password = charger.password + "?" * (Fault.WRONG_PASSWORD in charger.faults)
        async with connect(
            f"{self._url}/{charger.name}",
            subprotocols=[Subprotocol(f"ocpp{charger.version}")],
            additional_headers={"Authorization": build_authorization_basic(charger.name, password)},
            proxy=None,
            ping_interval=None,
            close_timeout=0,
            logger=_library_log,
        ) as socket:
            connection = self._connection = Connection(socket, self._handle, lambda *_: None)
            talking = asyncio.create_task(self._talk(connection))
            charger.online = True
            try:
                await connection.receive()
            finally:
                talking.cancel()
                charger.online, self._connection = False, None

    async def _talk(self, connection: Connection) -> None:
        charger, since = self.charger, time.monotonic()
        with suppress(NoAnswer):
            if not charger.booted:
                await self._boot(connection)
            if Fault.BACKLOG in charger.faults:
                charger.replay_old_charge()
            while not (Fault.DROPOUTS in charger.faults and time.monotonic() - since > DROPOUT_S):
                await self._hang()
                if charger.queue:
                    await self._send_oldest(connection)
                    continue
                charger.queued.clear()
                try:
                    await asyncio.wait_for(charger.queued.wait(), self._heartbeat_s)
                except TimeoutError:
                    if Fault.QUIET not in charger.faults:
                        charger.say(("Heartbeat", {}))
        connection.abort()

    async def _boot(self, connection: Connection) -> None:
        charger = self.charger
        answer = await self._call(connection, *charger.messages.boot())
        self._heartbeat_s, charger.booted = answer.integer("interval") or 300, True
        for outlet in charger.outlets.values():
            charger.report(outlet, ahead_s=7200 * (Fault.CLOCK_AHEAD in charger.faults))

    async def _send_oldest(self, connection: Connection) -> None:
        """It stays in the queue until it is answered."""
        entry = (action, payload), charge = self.charger.queue[0]
        if isinstance(named := payload.get("transactionId"), EmulatedCharge):
            payload = payload | {"transactionId": int(named.id) if named.id.isdecimal() else -1}
        answer = await self._call(connection, action, payload)
        if charge and action == "StartTransaction":
            charge.id = answer.text("transactionId")
        if self.charger.queue[0] == entry:
            self.charger.queue.popleft()

    async def _call(self, connection: Connection, action: str, payload: Payload) -> Fields:
        try:
            answer = await connection.call(action, payload, ANSWER_S)
        except NoAnswer:
            raise
        except CallFailed as failure:
            self.violations.append(f"{action} was refused: {failure}")
            return Fields(None)
        with suppress(exceptions.OCPPError):
            await self._validate(CallResult("", answer.raw, action))
        return answer

    async def _validate(self, message: Call | CallResult) -> None:
        try:
            if self._strict:
                await validate_payload(message, self.charger.version)
        except exceptions.OCPPError as error:
            self.violations.append(f"{message.action}: {error}")
            raise exceptions.ProtocolError from None

    async def _hang(self) -> None:
        while Fault.HANGS in self.charger.faults:
            await asyncio.sleep(0.1)

    async def _handle(self, action: str, message: Fields) -> Payload:
        await self._hang()
        self.calls.append((action, message.raw))
        await self._validate(Call("", action, message.raw))
        lacking = "Profile" in action and Fault.NO_SMART_CHARGING in self.charger.faults
        if lacking or action not in self._answers:
            raise exceptions.NotSupportedError("The action is not supported")
        return self._answers[action](message.raw)

    def _set_profile(self, call: Payload) -> Payload:
        connector = call.get("evseId") or call.get("connectorId") or 0
        profile = StoredProfile.parse(
            connector, call.get("chargingProfile") or call["csChargingProfiles"]
        )
        return {"status": "Accepted" if self.charger.take(profile) else "Rejected"}

    def _clear_profile(self, call: Payload) -> Payload:
        found = self.charger.store.clear(
            id=call.get("id") or call.get("chargingProfileId"),
            purpose=call.get("chargingProfileCriteria", call).get("chargingProfilePurpose"),
        )
        return {"status": "Accepted" if found else "Unknown"}

    def _trigger(self, call: Payload) -> Payload:
        charger, wanted = self.charger, call["requestedMessage"]
        outlet = charger.outlets.get(call.get("connectorId") or call.get("evse", {}).get("id"))
        if wanted == "Heartbeat":
            charger.say(("Heartbeat", {}))
        elif outlet and wanted == "StatusNotification":
            charger.report(outlet)
        elif outlet and (
            wanted == "MeterValues" or (wanted == "TransactionEvent" and outlet.charge)
        ):
            charger.say(charger.messages.sample(outlet, charger.now(), "Trigger"))
        else:
            return {"status": "Rejected"}
        return {"status": "Accepted"}

    def _get(self, key: str) -> str:
        if Fault.REBOOTS in self.charger.faults:
            self._reboot()
        smart = Fault.NO_SMART_CHARGING not in self.charger.faults
        fixed = {
            "SupportedFeatureProfiles": "Core,RemoteTrigger" + ",SmartCharging" * smart,
            "Enabled": str(smart).lower(),
        }
        return fixed.get(key) or self.charger.settings.get(_SETTINGS.get(key, ""), "")

    def _set(self, key: str, value: str) -> str:
        if key not in _SETTINGS or Fault.QUIET in self.charger.faults:
            return "Rejected"
        self.charger.settings[_SETTINGS[key]] = value
        return "Accepted"

    def _get_configuration(self, call: Payload) -> Payload:
        keys = [{"key": key, "readonly": False, "value": self._get(key)} for key in call["key"]]
        return {"configurationKey": keys}

    def _get_variables(self, call: Payload) -> Payload:
        results = [
            x | {"attributeStatus": "Accepted", "attributeValue": self._get(x["variable"]["name"])}
            for x in call["getVariableData"]
        ]
        return {"getVariableResult": results}

    def _set_variables(self, call: Payload) -> Payload:
        results = [
            {
                "component": x["component"],
                "variable": x["variable"],
                "attributeStatus": self._set(x["variable"]["name"], x["attributeValue"]),
            }
            for x in call["setVariableData"]
        ]
        return {"setVariableResult": results}

    def _reset(self, call: Payload) -> Payload:
        for outlet in self.charger.outlets.values():
            self.charger.stop(outlet, "SoftReset")
            outlet.aborted = False
        self._reboot()
        return {"status": "Accepted"}

    def _reboot(self) -> None:
        self.charger.booted = False
        asyncio.get_running_loop().call_soon(self.drop)

    def _unlock(self, call: Payload) -> Payload:
        outlet = self.charger.outlets[call.get("evseId") or call["connectorId"]]
        if outlet.charge and self.charger.version != "1.6":
            return {"status": "OngoingAuthorizedTransaction"}
        outlet.aborted |= outlet.charge is not None
        self.charger.stop(outlet, "UnlockCommand")
        return {"status": "Unlocked"}
