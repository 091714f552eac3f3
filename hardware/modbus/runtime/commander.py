"""Brings one device's writable registers to the wanted state, and keeps them there."""

import math
import time
from collections.abc import Mapping

from hardware.modbus.profiles.layout import Placed
from hardware.modbus.profiles.profile import Write
from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.driver import Driver
from hardware.modbus.runtime.interpreter import slot_buses
from hardware.modbus.wire.errors import DeviceError, ErrorKind
from hardware.modbus.wire.frames import Words
from pebgui.domain.wiring import Role

Command = float | Mapping[str, int]
"""A pile's limit or the storage's setpoint in kW, or the yard's calls."""

FEEDS_PER_WATCHDOG = 3
"""So that a watchdog outlasts one lost feed."""
REFRESH_WITHOUT_WATCHDOG_S = 10.0
_OBJECTIONS = (ErrorKind.REFUSED, ErrorKind.BUSY, ErrorKind.NOT_TAKEN, ErrorKind.UNSUITED)


def refresh_s(spec: DeviceSpec) -> float:
    return spec.watchdog_s / FEEDS_PER_WATCHDOG if spec.watchdog_s else REFRESH_WITHOUT_WATCHDOG_S


class Commander:
    """What is wanted and what is confirmed are kept apart: only a read-back closes the gap."""

    def __init__(self, spec: DeviceSpec, driver: Driver) -> None:
        self.spec = spec
        self._driver = driver
        self._sent: dict[str, tuple[Words, float]] = {}
        self._counter = 0
        self._fallback_kw = 0.0
        self.obeyed = False
        """The last command was confirmed."""
        self.unguarded = False
        """The device objects to its watchdog, fallback or mode."""

    def forget(self) -> None:
        """Send everything again, whatever reads back: the device may have restarted."""
        self._sent.clear()

    def park(self, fallback_kw: float) -> list[DeviceError]:
        """Leave a pile at its fallback, a storage at rest, a board empty."""
        profile = self.spec.profile
        objections = self.enforce({} if profile.role is Role.YARD else fallback_kw, fallback_kw)
        if self.obeyed and profile.watchdog and profile.watchdog.latches:
            for placed in self._driver.layout.writes:
                if placed.name == profile.write_of("watchdog_s"):
                    assert isinstance(placed.register, Write)
                    try:
                        self._set(placed, placed.register, 0)
                    except DeviceError as error:
                        objections.append(error)
                        self.obeyed = error.kind in _OBJECTIONS
        self.forget()
        return objections

    def reset(self) -> None:
        """A storage is told to rest first, or it would start at the setpoint it stopped with."""
        profile, layout = self.spec.profile, self._driver.layout
        if len(layout.reset) < len(profile.reset):
            raise DeviceError(ErrorKind.UNSUITED, "it lacks the registers for a reset")
        for placed in layout.writes if profile.role is Role.STORAGE else ():
            if placed.name == profile.write_of("command"):
                self._driver.write(placed, words := self._driver.encode(placed, 0))
                self._driver.confirm(placed, words)
        for placed in layout.reset:
            value = float(profile.reset[placed.name].value)
            self._driver.write(placed, self._driver.encode(placed, value))
        self.forget()

    def enforce(self, command: Command, fallback_kw: float) -> list[DeviceError]:
        """Call it straight after a poll. Gives the writes that failed."""
        objections = []
        unguarded, obeyed = False, True
        self._fallback_kw, self.obeyed = fallback_kw, False
        # Piles may lean on a discharge. Fed at every turn, it lasts its whole watchdog in a crash.
        is_storage = self.spec.device.role is Role.STORAGE
        leaned_on = is_storage and not isinstance(command, Mapping) and command < 0
        self._counter = (self._counter + 1) % 0x8000
        for placed in self._driver.layout.writes:
            write = placed.register
            assert isinstance(write, Write)
            # A pile must charge its bus regardless, but a storage never runs without its watchdog.
            if unguarded and is_storage:
                command = 0.0
            try:
                self._set(placed, write, self._value(placed, write, command), leaned_on)
            except DeviceError as error:
                objections.append(error)
                if error.kind not in _OBJECTIONS:
                    return objections  # The line failed, not the device: the next turn tries again.
                unguarded |= write.value != "command"
                obeyed &= write.value != "command"
        self.unguarded, self.obeyed = unguarded, obeyed
        return objections

    def _set(self, placed: Placed, write: Write, value: float, feed_now: bool = False) -> None:
        words = self._driver.encode(placed, value)
        held = self._driver.holds(placed, words)
        sent, sent_at = self._sent.get(placed.key, (None, -math.inf))
        now = time.monotonic()
        feed = write.refresh and (feed_now or now - sent_at >= refresh_s(self.spec))
        settled = held and (sent == words or placed.slot is not None)
        if not feed and (settled or write.value == "counter"):
            return
        self._sent.pop(placed.key, None)  # A write that times out may have happened, or not.
        self._driver.write(placed, words)
        self._sent[placed.key] = (words, now)
        if not held:
            self._driver.confirm(placed, words)

    def _value(self, placed: Placed, write: Write, command: Command) -> float:
        spec = self.spec
        match write.value:
            case "watchdog_s":
                return spec.watchdog_s or 0
            case "counter":
                return self._counter
            case "fallback_kw":
                return self._limit(write, self._fallback_kw)
            case "command" if isinstance(command, Mapping):
                bus = slot_buses(spec, self._driver.values).get(placed.slot or 0)
                return command.get(bus or "", 0)
            case "command" if not isinstance(command, Mapping):
                if spec.device.role is Role.PILE:
                    return self._limit(write, command)
                setpoint_kw = min(max(command, -spec.most_kw), spec.most_kw)
                return -setpoint_kw if spec.device.invert_setpoint else setpoint_kw
        return float(write.value)

    def _limit(self, write: Write, limit_kw: float) -> float:
        spec = self.spec
        if write.on is not None and write.off is not None:
            return write.on if spec.runs_at(limit_kw) else write.off
        if not spec.runs_at(limit_kw):
            return spec.profile.pause_kw
        # Encoding rounds down, which must not take a running pile below its least power.
        step_kw = abs(write.scale) if write.scale_factor is None and write.type != "f32" else 0.0
        least_kw = (
            math.ceil(round(spec.least_kw / step_kw, 6)) * step_kw if step_kw else spec.least_kw
        )
        return min(max(limit_kw, least_kw), spec.most_kw)
