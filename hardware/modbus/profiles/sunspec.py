"""SunSpec discovery: where a device keeps which model."""

from collections.abc import Callable
from typing import NamedTuple

from hardware.modbus.wire.errors import DeviceError, ErrorKind
from hardware.modbus.wire.frames import Words

MARKER = (0x5375, 0x6E53)
BASES = (40000, 0, 50000)
END = 0xFFFF
MOST_MODELS = 100

ReadHolding = Callable[[int, int], Words]


class Extent(NamedTuple):
    start: int
    """The address of the model's id."""
    size: int
    """With the id and the length."""


def discover(read: ReadHolding) -> dict[int, Extent]:
    """Walk the chain of models by the lengths that the device reports."""
    models: dict[int, Extent] = {}
    address = _base(read) + len(MARKER)
    for _ in range(MOST_MODELS):
        if address >= END:
            break
        # A passing failure must not pass for the end of the chain.
        header = _unless_refused(read, address) or _unless_refused(read, address)
        if header is None or header[0] in (END, 0):  # Not every device ends its chain properly.
            break
        size = min(2 + header[1], 0x10000 - address)
        models.setdefault(header[0], Extent(address, size))
        address += size
    return models


def _base(read: ReadHolding) -> int:
    for base in BASES:
        if _unless_refused(read, base) == MARKER:
            return base
    raise DeviceError(ErrorKind.UNSUITED, "there is no SunSpec marker at 40000, 0 or 50000")


def _unless_refused(read: ReadHolding, address: int) -> Words | None:
    try:
        return read(address, 2)
    except DeviceError as error:
        if error.kind is ErrorKind.REFUSED:
            return None
        raise
