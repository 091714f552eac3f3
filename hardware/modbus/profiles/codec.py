"""Registers to values, and back."""

import math
import struct

from hardware.modbus.profiles.profile import Register, WordOrder
from hardware.modbus.wire.frames import Words, pack, unpack

Value = float | str | None

MOST_SCALE_FACTOR = 10
LARGEST_F32 = 3.4e38


def count_range(register: Register) -> tuple[int, int]:
    """The counts that mean a number: SunSpec keeps one end for "not implemented"."""
    bits, kept = 16 * register.size, register.model is not None
    if register.type[0] == "i":
        return -(1 << bits - 1) + kept, (1 << bits - 1) - 1
    return 0, (1 << bits) - 1 - kept


def _shift(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def _ordered(words: Words, order: WordOrder) -> Words:
    return words if order == "high-first" else words[::-1]


def scale_factor(word: int) -> int | None:
    """SunSpec's power of ten; None if it is not implemented, or is nonsense."""
    power = word - 0x10000 if word & 0x8000 else word
    return power if abs(power) <= MOST_SCALE_FACTOR else None


def decode(register: Register, words: Words, order: WordOrder, power: int | None = 0) -> Value:
    if register.type == "hex":
        return pack(words).hex().upper() if any(words) else None
    if register.type == "text":
        return pack(words).partition(b"\0")[0].decode("utf-8", "replace").strip() or None
    count = _count(register, pack(_ordered(words, order)))
    if count is None or power is None or count in register.unknown:
        return None
    # Twelve digits hide the binary noise of a scale such as 0.001, and no measured digit.
    worth = register.scale * 10.0**power
    return float(count) if worth == 1 else float(f"{count * worth:.12g}") + 0.0


def _count(register: Register, data: bytes) -> float | None:
    if register.type == "f32":
        number: float = struct.unpack(">f", data)[0]
        return float(f"{number:.7g}") if math.isfinite(number) else None  # It has no more digits.
    count = int.from_bytes(data, signed=register.type[0] == "i")
    lowest, highest = count_range(register)
    if not lowest <= count <= highest:
        return None
    return (count & register.mask) >> _shift(register.mask) if register.mask else count


def encode(register: Register, value: float, order: WordOrder, power: int = 0) -> Words:
    """Rounded towards zero and held to the type's range: a limit never comes out higher."""
    exact = value / (register.scale * 10.0**power)
    if register.type == "f32":
        data = struct.pack(">f", min(max(exact, -LARGEST_F32), LARGEST_F32))
        return _ordered(unpack(data), order)
    lowest, highest = count_range(register)
    count = min(max(math.trunc(round(exact, 6)), lowest), highest)
    if register.mask:
        count = (count << _shift(register.mask)) & register.mask
    return encode_count(register, count, order)


def encode_count(register: Register, count: int, order: WordOrder) -> Words:
    return _ordered(unpack((count % (1 << 16 * register.size)).to_bytes(2 * register.size)), order)
