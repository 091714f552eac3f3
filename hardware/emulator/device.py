"""One device of the mock depot, behind its profile's registers, with its watchdog."""

import time

from hardware.emulator.image import Image
from hardware.emulator.values import points
from hardware.modbus.profiles.layout import Placed
from hardware.modbus.profiles.profile import Write
from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.wire.frames import Words
from pebgui.domain.devices import Commands, Devices
from pebgui.domain.wiring import Role


class EmulatedDevice:
    """Like a real one, it keeps its last command for ever unless its watchdog is armed."""

    def __init__(self, spec: DeviceSpec, depot: Devices) -> None:
        self.spec = spec
        self._profile = spec.profile
        self._depot = depot
        self._fed_at: float | None = None
        self._shown: object = None
        self._awake = False
        self._owed_resets: list[Placed] = []
        """While its watchdog's fault is latched: the writes that it still waits for, in order."""
        self.written: list[tuple[str, float | None]] = []
        """The newest writes, by the profile's names."""
        self.reboot()
        pile = depot.read().piles.get(spec.device.pile or 0)
        if pile and pile.limit_kw:
            self._set_limit(self._writes("command")[0], pile.limit_kw)

    def reboot(self) -> None:
        """Forget all that was written."""
        self.image = Image(self._profile, self.spec.device.connector, len(self.spec.bus_ids))
        self._shown = self._fed_at = None
        if self.written:
            self._apply()

    def awake(self) -> bool:
        """Bring the registers up to date. False while the mock's device is silent."""
        if (readings := self._depot.read()) is not self._shown:
            values = points(self.spec, readings, latched=bool(self._owed_resets))
            self._shown, self._awake = readings, values is not None
            if values is not None:
                self.image.show(values)
        return self._awake

    def read(self, table: str, address: int, count: int) -> Words | None:
        """None if it has no such registers."""
        registers = self.image.tables[table]
        if any(at not in registers for at in range(address, address + count)):
            return None
        if self._profile.fed_by_reads and self._fed_at is not None:
            self._fed_at = time.monotonic()
        return tuple(registers[at] for at in range(address, address + count))

    def write(self, address: int, words: Words) -> bool:
        """False unless the words are exactly some of its writable values."""
        span = range(address, address + len(words))
        layout = self.image.layout
        hit = [write for write in (*layout.writes, *layout.reset) if write.address in span]
        if sorted(at for write in hit for at in write.addresses) != list(span):
            return False
        self.image.tables["holding"].update(zip(span, words, strict=True))
        for write in hit:
            self.image.mirror(write)
            self.written = [*self.written[-999:], (write.key, self.image.get(write))]
            if self._owed_resets[:1] == [write] and self.image.get(write) == _rule(write).value:
                self._owed_resets, self._shown = self._owed_resets[1:], None
        if self._profile.fed_by_reads or any(_rule(write).refresh for write in hit):
            self._fed_at = time.monotonic()
        self._apply()
        return True

    def tick(self) -> None:
        timeout_s = self._setting("watchdog_s", self.spec.watchdog_s)
        if self._fed_at is None or not timeout_s or time.monotonic() - self._fed_at < timeout_s:
            return
        self._fed_at = None
        if self._profile.watchdog and self._profile.watchdog.latches:
            self._owed_resets, self._shown = list(self.image.layout.reset), None
            self._apply()
            return
        for command in self._writes("command"):
            if self.spec.device.role is not Role.PILE:
                self.image.set(command, 0)
            elif fallback := self._writes("fallback_kw"):
                self._set_limit(command, self._limit_kw(fallback[0]))
            else:
                self._set_limit(command, self.spec.fallback_kw)
        self._apply()

    def _writes(self, value: str) -> list[Placed]:
        return [write for write in self.image.layout.writes if _rule(write).value == value]

    def _setting(self, value: str, otherwise: float | None) -> float | None:
        found = self._writes(value)
        return self.image.get(found[0]) if found else otherwise

    def _limit_kw(self, write: Placed) -> float:
        value = self.image.get(write) or 0.0
        if _rule(write).on is not None:
            return self.spec.rated_kw * (value == _rule(write).on)
        # A pile at its pause value may draw that much; this one draws nothing.
        return min(value, self.spec.most_kw) if self.spec.runs_at(value) else 0.0

    def _set_limit(self, write: Placed, limit_kw: float) -> None:
        on, off = _rule(write).on, _rule(write).off
        if on is not None and off is not None:
            self.image.set(write, on if limit_kw else off)
        else:
            self.image.set(write, max(limit_kw, self._profile.pause_kw))

    def _apply(self) -> None:
        spec, commands = self.spec, self._writes("command")
        runs = not self._owed_resets
        if spec.device.pile:
            self._depot.send(Commands({spec.device.pile: runs * self._limit_kw(commands[0])}))
        elif spec.device.role is Role.STORAGE:
            modes = [w for w in self.image.layout.writes if isinstance(_rule(w).value, float)]
            enabled = all(self.image.get(mode) == _rule(mode).value for mode in modes)
            setpoint_kw = min(max(self.image.get(commands[0]) or 0.0, -spec.most_kw), spec.most_kw)
            self._depot.send(Commands(storage_kw=setpoint_kw if enabled and runs else 0.0))
        elif spec.device.role is Role.YARD:
            piles = (int(self.image.get(call) or 0) for call in commands)
            calls = {bus: pile for bus, pile in zip(spec.bus_ids, piles, strict=False) if pile}
            self._depot.send(Commands(calls=calls))


def _rule(write: Placed) -> Write:
    assert isinstance(write.register, Write)
    return write.register
