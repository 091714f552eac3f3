"""What a bus's charges show of its battery: its usable capacity, and where it stops."""

from pebgui.control.sensing.pile_response import FULL_ENOUGH_SOC
from pebgui.domain.depot import Bus
from pebgui.domain.snapshot import Traits

LEAST_SPAN = 0.15
"""Of SOC. Buses report whole percents, so a shorter charge says too little."""
MOST_WEIGHT = 1.0
"""Earlier charges count for at most one full one, so that an ageing battery is followed."""
WORN_BELOW = 0.93
"""Of the rated capacity. Charge efficiency and SOC are each uncertain by a few percent."""
LEAST_CAPACITY = 0.5
"""Less than this is a misreading."""
STOP_MEMORY_S = 7 * 86400.0
"""Plans never ask for more than where it stopped, so that is forgotten and tried again."""


class Battery:
    """Learns capacity as metered energy over the rise in measured SOC."""

    def __init__(self, known: Traits) -> None:
        self.stops_at_soc = known.stops_at_soc
        self.stop_is_habit = known.stops_at_soc is not None
        """It has stopped there more than once, so that was no mishap."""
        self._stop_age_s = 0.0
        self._capacity, self._weight = known.capacity, LEAST_SPAN / 3
        self._from_soc: float | None = None
        self._charged_kwh = 0.0

    @property
    def capacity_share(self) -> float:
        return round(self._capacity, 2) if self._capacity < WORN_BELOW else 1.0

    def observe(self, rated: Bus, soc: float | None, added_kwh: float, seconds: float) -> None:
        """`soc` is None unless it is measured on a pile, with no other draw on the battery."""
        self._stop_age_s += seconds
        if self.stops_at_soc and (
            self._stop_age_s > STOP_MEMORY_S or (soc or 0.0) > self.stops_at_soc + 0.02
        ):
            self.stops_at_soc, self.stop_is_habit = None, False
        self._charged_kwh += added_kwh
        if soc is None or self._from_soc is None or soc < self._from_soc:
            self._from_soc, self._charged_kwh = soc, 0.0
        elif (span := soc - self._from_soc) >= LEAST_SPAN:
            share = self._charged_kwh / span / rated.capacity_kwh
            if LEAST_CAPACITY <= share <= 1 / LEAST_CAPACITY:
                self._capacity += (share - self._capacity) * span / (self._weight + span)
                self._weight = min(MOST_WEIGHT, self._weight + span)
            self._from_soc, self._charged_kwh = soc, 0.0

    def stopped(self, rated: Bus, soc: float) -> None:
        """The bus has ended a charge itself, at this measured SOC."""
        if FULL_ENOUGH_SOC <= soc < rated.max_soc - 0.015:
            self.stop_is_habit = abs(soc - (self.stops_at_soc or 0.0)) <= 0.02
            self.stops_at_soc, self._stop_age_s = round(soc, 2), 0.0
