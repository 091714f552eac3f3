"""A profile's registers at one device's addresses, and the fewest reads that fetch them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from hardware.modbus.profiles.profile import Profile, Register, RegisterTable, Write
from hardware.modbus.profiles.sunspec import Extent
from hardware.modbus.wire import frames
from hardware.modbus.wire.errors import DeviceError, ErrorKind
from pebgui.domain.wiring import Role

FUNCTIONS = {"holding": frames.READ_HOLDING, "input": frames.READ_INPUT}
PER_SLOT = ("bus_id", "in_depot", "soc")


@dataclass(frozen=True, slots=True)
class Placed:
    name: str
    register: Register
    address: int
    factor_address: int | None = None
    slot: int | None = None
    """Which of a yard gateway's buses it is about."""

    @property
    def key(self) -> str:
        return self.name if self.slot is None else slot_key(self.name, self.slot)

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + self.register.size)

    @property
    def span(self) -> tuple[int, int]:
        """What one request must cover: a scale factor can change between two."""
        factor = self.address if self.factor_address is None else self.factor_address
        return min(self.address, factor), max(self.addresses.stop, factor + 1)

    @property
    def read_back(self) -> "Placed | None":
        """Where what is written here can be read."""
        if not isinstance(self.register, Write) or self.register.read_back is True:
            return self
        if self.register.read_back is False:
            return None
        return replace(self, address=self.address + self.register.read_back - self.register.address)


def slot_key(name: str, slot: int) -> str:
    return f"{name}[{slot}]"


@dataclass(frozen=True, slots=True)
class Layout:
    points: tuple[Placed, ...]
    extras: tuple[Placed, ...]
    writes: tuple[Placed, ...]
    reset: tuple[Placed, ...]

    @property
    def polled(self) -> list[Placed]:
        """What every poll reads. A yard's bus ids are long, and seldom change."""
        points = [point for point in self.points if point.name != "bus_id"]
        return points + [back for write in self.writes if (back := write.read_back)]


def lay_out(profile: Profile, connector: int, models: Mapping[int, Extent], slots: int) -> Layout:
    def place(registers: Mapping[str, Register], needed: bool) -> Iterator[Placed]:
        for name, register in registers.items():
            base = profile.connector_stride * (connector - 1)
            if register.model is not None:
                if not _within(register, models.get(register.model)):
                    if needed and not register.optional:
                        raise DeviceError(ErrorKind.UNSUITED, _lack(register, name, models))
                    continue
                base += models[register.model].start
            factor = None if register.scale_factor is None else base + register.scale_factor
            placed = Placed(name, register, base + register.address, factor)
            yield from _slots(placed, slots) if _per_slot(profile, placed) else [placed]

    return Layout(
        tuple(place(profile.points, True)),
        tuple(place(profile.extras, False)),
        tuple(place(profile.writes, True)),
        tuple(place(profile.reset, False)),
    )


def _within(register: Register, model: Extent | None) -> bool:
    last = max(register.address + register.size - 1, register.scale_factor or 0)
    return model is not None and last < model.size


def _lack(register: Register, name: str, models: Mapping[int, Extent]) -> str:
    found = ", ".join(map(str, models)) or "none"
    return f"{name} needs the whole of SunSpec model {register.model}; its models are {found}"


def _per_slot(profile: Profile, placed: Placed) -> bool:
    is_call = placed.name == profile.write_of("command")
    return profile.role is Role.YARD and (is_call or placed.name in PER_SLOT)


def _slots(first: Placed, slots: int) -> list[Placed]:
    size = first.register.size
    if first.address + slots * size > 0x10000:
        raise DeviceError(ErrorKind.UNSUITED, f"{slots} of {first.name} end beyond address 65535")
    return [replace(first, address=first.address + n * size, slot=n) for n in range(slots)]


class ReadBlock(NamedTuple):
    table: RegisterTable
    start: int
    stop: int
    members: tuple[Placed, ...]


def plan_reads(profile: Profile, wanted: Iterable[Placed]) -> list[ReadBlock]:
    """No value is split between two reads, or parted from its scale factor."""
    blocks: list[ReadBlock] = []
    for placed in sorted(wanted, key=lambda placed: (placed.register.table, placed.span)):
        start, stop = placed.span
        last = blocks[-1] if blocks else None
        if (
            last
            and last.table == placed.register.table
            and start - last.stop <= profile.max_gap
            and stop - last.start <= profile.max_read
        ):
            blocks[-1] = last._replace(stop=max(stop, last.stop), members=(*last.members, placed))
        else:
            blocks.append(ReadBlock(placed.register.table, start, stop, (placed,)))
    return blocks
