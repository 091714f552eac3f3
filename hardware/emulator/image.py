"""One emulated device's registers, laid out from its profile."""

import math
from collections.abc import Mapping

from hardware.modbus.profiles import codec, sunspec
from hardware.modbus.profiles.layout import Placed, lay_out
from hardware.modbus.profiles.profile import Profile, Register
from hardware.modbus.profiles.sunspec import Extent
from hardware.modbus.wire.frames import MOST_READ, Words, unpack

MODEL_LENGTHS = {1: 66, 203: 105, 701: 153, 702: 50, 704: 65, 713: 7, 802: 62}
FINEST_POWER = -2


class Image:
    """What lies between nearby registers of the profile reads as 0. The rest does not exist."""

    def __init__(self, profile: Profile, connector: int, slots: int) -> None:
        self._profile = profile
        self.tables: dict[str, dict[int, int]] = {"holding": {}, "input": {}}
        self.layout = lay_out(profile, connector, self._chain_models(), slots)
        self._shown = (*self.layout.points, *self.layout.extras)
        everything = [*self._shown, *self.layout.writes, *self.layout.reset, *self.layout.polled]
        for table, registers in self.tables.items():
            spans = sorted(placed.span for placed in everything if placed.register.table == table)
            end = spans[0][0] if spans else 0
            for start, stop in spans:
                for address in range(end if start - end <= MOST_READ else start, stop):
                    registers.setdefault(address, 0)
                end = max(end, stop)

    def _chain_models(self) -> dict[int, Extent]:
        profile = self._profile
        lengths: dict[int, int] = {}
        for register in {**profile.points, **profile.extras, **profile.writes}.values():
            if (model := register.model) is not None:
                end = max(register.address + register.size, (register.scale_factor or 0) + 1)
                lengths[model] = max(lengths.get(model, 0), MODEL_LENGTHS.get(model, 0), end - 2)
        if not lengths:
            return {}
        words, models = list(sunspec.MARKER), {}
        for model, length in sorted(({1: MODEL_LENGTHS[1]} | lengths).items()):
            models[model] = Extent(sunspec.BASES[0] + len(words), 2 + length)
            words += [model, length] + [0] * length
        self.tables["holding"].update(enumerate([*words, sunspec.END, 0], sunspec.BASES[0]))
        return models

    def show(self, values: Mapping[str, codec.Value]) -> None:
        """Scale factors move with the values, as they do on real devices."""
        powers: dict[int | None, int] = {}
        for placed in self._shown:
            value = values.get(placed.key)
            if placed.factor_address is not None:
                needed = _power_for(placed.register, value if isinstance(value, float) else 0.0)
                powers[placed.factor_address] = max(needed, powers.get(placed.factor_address, -9))
        for placed in self._shown:
            power = powers.get(placed.factor_address, 0)
            if placed.factor_address is not None:
                self.tables[placed.register.table][placed.factor_address] = power & 0xFFFF
            self._store(placed, self._words(placed.register, values.get(placed.key), power))

    def get(self, write: Placed) -> float | None:
        words = tuple(self.tables["holding"][address] for address in write.addresses)
        value = codec.decode(write.register, words, self._profile.word_order)
        return value if isinstance(value, float) else None

    def set(self, write: Placed, value: float) -> None:
        self._store(write, codec.encode(write.register, value, self._profile.word_order))
        self.mirror(write)

    def mirror(self, write: Placed) -> None:
        """Show a written value at its read-back address."""
        if back := write.read_back:
            self._store(back, tuple(self.tables["holding"][at] for at in write.addresses))

    def _store(self, placed: Placed, words: Words) -> None:
        self.tables[placed.register.table].update(zip(placed.addresses, words, strict=True))

    def _words(self, register: Register, value: codec.Value, power: int) -> Words:
        order = self._profile.word_order
        if register.is_text:
            return _text_words(register, value if isinstance(value, str) else "")
        if isinstance(value, float):
            if register.type != "f32":  # A measurement is rounded, where a limit would be cut.
                worth = register.scale * 10.0**power
                value = round(value / worth) * worth
            return codec.encode(register, value, order, power)
        if register.unknown:
            return codec.encode_count(register, register.unknown[0], order)
        if register.model is not None and register.type != "f32":
            return codec.encode_count(register, codec.count_range(register)[1] + 1, order)
        return (0,) * register.size


def _power_for(register: Register, value: float) -> int:
    counts = abs(value / register.scale) / codec.count_range(register)[1]
    return max(FINEST_POWER, math.ceil(math.log10(counts))) if counts else FINEST_POWER


def _text_words(register: Register, text: str) -> Words:
    size = 2 * register.size
    data = text.encode()
    if register.type == "hex" and len(text) == 2 * size and set(text) <= set("0123456789ABCDEF"):
        data = bytes.fromhex(text)
    return unpack(data[:size].ljust(size, b"\0"))
