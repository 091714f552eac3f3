"""Reads and writes one device's registers by name."""

import time
from collections.abc import Iterable

from hardware.modbus.profiles import codec, sunspec
from hardware.modbus.profiles.layout import FUNCTIONS, Layout, Placed, lay_out, plan_reads
from hardware.modbus.profiles.profile import Write
from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.wire import frames
from hardware.modbus.wire.client import Client
from hardware.modbus.wire.errors import DeviceError, ErrorKind
from hardware.modbus.wire.frames import Words
from pebgui.domain.commissioning import RegisterValue
from pebgui.domain.wiring import Role

MOST_SLOTS = 500
"""The most buses that a yard gateway can list. A higher count is a wrong map."""
LAYOUT_LASTS_S = 60.0
"""A yard's bus ids, and SunSpec models that were missing, are looked for again this often."""


class Driver:
    """Knows where one device keeps its values, and holds them as last read."""

    def __init__(self, spec: DeviceSpec, client: Client) -> None:
        self._profile = spec.profile
        self._device = spec.device
        self._client = client
        self._layout: Layout | None = None
        self._laid_out_at = 0.0
        self._powers: dict[str, int | None] = {}
        self.values: dict[str, RegisterValue] = {}
        """Points and read-backs, as last read."""

    @property
    def layout(self) -> Layout:
        """Asks the device where things are, if that is not known."""
        if self._layout is None:
            self.values = {}
            layout = self._discover()
            self.read(point for point in layout.points if point.name == "bus_id")
            self._layout, self._laid_out_at = layout, time.monotonic()
        return self._layout

    def forget(self) -> None:
        """A device that has been away may be back with other firmware, or be another device."""
        self._layout = None

    def poll(self) -> None:
        if self._may_change() and time.monotonic() - self._laid_out_at > LAYOUT_LASTS_S:
            self.forget()
        self.read(self.layout.polled)

    def _may_change(self) -> bool:
        found = len(self._layout.points) if self._layout else 0
        return self._device.role is Role.YARD or found < len(self._profile.points)

    def read(self, wanted: Iterable[Placed]) -> None:
        for block in plan_reads(self._profile, wanted):
            words = self._read(FUNCTIONS[block.table], block.start, block.stop - block.start)
            for placed in block.members:
                power: int | None = 0
                if placed.factor_address is not None:
                    power = codec.scale_factor(words[placed.factor_address - block.start])
                own = words[placed.address - block.start :][: placed.register.size]
                value = codec.decode(placed.register, own, self._profile.word_order, power)
                self._powers[placed.key] = power
                self.values[placed.key] = RegisterValue(
                    placed.key, block.table, placed.address, own, value
                )

    def encode(self, placed: Placed, value: float) -> Words:
        """With the scale factor of the last poll."""
        power = 0 if placed.factor_address is None else self._powers.get(placed.key)
        if power is None:
            raise DeviceError(ErrorKind.UNSUITED, f"it gives no scale factor for {placed.key}")
        return codec.encode(placed.register, value, self._profile.word_order, power)

    def holds(self, placed: Placed, words: Words) -> bool:
        """By the last read-back. What cannot be read back is taken on its acknowledgement."""
        return placed.read_back is None or self.values[placed.key].words == words

    def write(self, placed: Placed, words: Words) -> None:
        assert isinstance(placed.register, Write)
        function, gap_ms = placed.register.function, self._profile.frame_gap_ms
        self._client.write(self._device.unit, function, placed.address, words, gap_ms)

    def confirm(self, placed: Placed, words: Words) -> None:
        if back := placed.read_back:
            self.read([back])
        if not self.holds(placed, words):
            found = self.values[placed.key].value
            raise DeviceError(ErrorKind.NOT_TAKEN, f"{placed.key} reads back as {found}")

    def _read(self, function: int, address: int, count: int) -> Words:
        gap_ms = self._profile.frame_gap_ms
        return self._client.read(self._device.unit, function, address, count, gap_ms)

    def _discover(self) -> Layout:
        profile, connector = self._profile, self._device.connector
        registers = (*profile.points.values(), *profile.writes.values())
        models = {}
        if any(register.model is not None for register in registers):
            models = sunspec.discover(lambda at, n: self._read(frames.READ_HOLDING, at, n))
        layout = lay_out(profile, connector, models, slots=0)
        if profile.role is not Role.YARD:
            return layout
        self.read(point for point in layout.points if point.name == "slots")
        slots = self.values["slots"].value
        if not isinstance(slots, float) or not 0 <= slots <= MOST_SLOTS:
            raise DeviceError(ErrorKind.IMPLAUSIBLE, f"it claims to know {slots} buses")
        return lay_out(profile, connector, models, int(slots))
