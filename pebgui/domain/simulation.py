"""Runs on the mock depot: what can be thrown at one, and what a headless one returns."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any, Self

from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.costs import Costs
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.domain.records import Journey, OverrideRecord, Usage
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import Snapshot


class DisturbanceKind(StrEnum):
    PILE_FAULT = "pile-fault"
    PILE_SILENT = "pile-silent"
    PILE_STUCK_ON = "pile-stuck-on"
    PILE_BAD_SOC = "pile-bad-soc"
    PILE_RESTART = "pile-restart"
    """It forgets its command."""
    PILE_BLIND = "pile-blind"
    """It reports neither SOC nor vehicle id. These six take `pile`."""
    BUS_LATE = "bus-late"
    """Its present or next trip takes `minutes` longer."""
    BUS_OVERSTAYS = "bus-overstays"
    """It leaves `minutes` after its next departure time."""
    BUS_DRAINED = "bus-drained"
    """It loses `amount` kWh at once."""
    CALL_IGNORED = "call-ignored"
    """Nobody moves it. These four take `bus`."""
    WRONG_BUS = "wrong-bus"
    """The next call brings another bus to the pile."""
    METER_SILENT = "meter-silent"
    STORAGE_FAULT = "storage-fault"
    STORAGE_SILENT = "storage-silent"
    STORAGE_RESTART = "storage-restart"
    YARD_SILENT = "yard-silent"
    LOAD_SURGE = "load-surge"
    """The other load rises by `amount` kW."""
    COLD = "cold"
    """Each trip that leaves takes `amount` percent more energy."""
    SLOW_CHARGING = "slow-charging"
    """Each bus takes `amount` percent less power than it should."""
    BLIND = "blind"
    """There is no yard gateway, and no pile reports a vehicle id."""
    DELAYS = "delays"
    """Most trips are a little late, and a few very late."""


@dataclass(frozen=True, slots=True)
class Disturbance:
    kind: DisturbanceKind
    minutes: float = 30.0
    """How long it lasts."""
    pile: int | None = None
    bus: str | None = None
    amount: float = 0.0


_STRESS_RANGES = {"cold": (0.5, 5.0), "frost": (1.0, 2.0), "slow": (0.05, 1.0)}
"""Wider than any winter or fault, and narrow enough to catch a percentage given as a factor."""
_STRESS_FORMS = "cold=1.35, frost=1.35, slow=0.5, blind or late"


@dataclass(frozen=True, slots=True)
class Stress:
    """A bad spell that lasts for a whole run. Control is not told of it."""

    cold: float = 1.0
    """Multiplies the energy of every trip that leaves after `mild_days`."""
    frost: float = 1.0
    """Likewise, but control is given the temperatures that cause it."""
    slow: float = 1.0
    """The share of the expected power that buses take."""
    blind: bool = False
    late: bool = False
    mild_days: int = 1

    @classmethod
    def parse(cls, texts: Iterable[str]) -> Self:
        """From words such as `cold=1.35` and `blind`."""
        found: dict[str, Any] = {}
        for text in texts:
            name, valued, value = (part.strip() for part in text.lower().partition("="))
            if name in found:
                raise InputError(f"The stress {name} is given twice.")
            if name in _STRESS_RANGES:
                found[name] = _factor(name, value)
            elif name in ("blind", "late") and not valued:
                found[name] = True
            else:
                raise InputError(f"{text!r} is not a stress. Use {_STRESS_FORMS}.")
        return cls(**found)

    def disturbances(self, start: datetime, end: datetime) -> list[tuple[datetime, Disturbance]]:
        minutes, kinds = (end - start) / MINUTE + 1, DisturbanceKind
        parts = [
            (kinds.COLD, start + self.mild_days * DAY, 100 * (self.cold - 1)),
            (kinds.SLOW_CHARGING, start, 100 * (1 - self.slow)),
            (kinds.BLIND, start, float(self.blind)),
            (kinds.DELAYS, start, float(self.late)),
        ]
        return [(at, Disturbance(kind, minutes, amount=size)) for kind, at, size in parts if size]


def _factor(name: str, text: str) -> float:
    least, most = _STRESS_RANGES[name]
    with suppress(ValueError):
        if least <= float(text) <= most:
            return float(text)
    given = f", not {text!r}" if text else ""
    raise InputError(
        f"The stress {name} needs a factor from {least:g} to {most:g}{given}. Use {_STRESS_FORMS}."
    )


@dataclass(frozen=True, slots=True)
class Scenario:
    """All that a headless run starts from and meets."""

    depot: Depot
    start: datetime
    end: datetime
    seed: int = 0
    opening: Snapshot | None = None
    """SOCs, plugs and billing peak at the start. None: a usual day's."""
    series: Mapping[SeriesKind, Series] = field(default_factory=dict)
    """Control takes load and solar as forecasts, and the mock strays from them."""
    journeys: tuple[Journey, ...] = ()
    """Trips that are to take the time and energy that they really took."""
    overrides: tuple[OverrideRecord, ...] = ()
    """Each is applied at its `since`, and released when it `ended`."""
    disturbances: tuple[tuple[datetime, Disturbance], ...] = ()
    stress: Stress = Stress()
    exact_load: bool = False
    """The load and solar series are what really happened, as on a recorded day."""


@dataclass(frozen=True, slots=True)
class LowArrival:
    """A trip that truly ended below the bus's minimum SOC."""

    journey: Journey
    home_since: datetime
    """When the stay before it began, or else the run."""
    warned: datetime | None
    """Since when an alarm had called the bus short as it left. None: none did."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """How a headless run went, by the mock's truth. `usage` and `journeys` are control's record."""

    trips: int
    arrivals_below_min_soc: int
    interrupted_charges: int
    """Charges that the plan stopped and that began again in the same stay."""
    costs: Costs
    hindsight_cost: float
    """The least that `costs.charging` could have been, knowing all that happened."""
    usage: tuple[Usage, ...]
    journeys: tuple[Journey, ...]
    moves: int = 0
    move_cost: float = 0.0
    """No part of `costs`."""
    alarms: int = 0
    low_arrivals: tuple[LowArrival, ...] = ()
    """Of the trips that left during the run."""
    overloaded_s: float = 0.0
    """Time over the grid limit, plus each circuit's over its own."""

    @property
    def unannounced_low_arrivals(self) -> int:
        return sum(low.warned is None for low in self.low_arrivals)


Simulate = Callable[[Scenario, Progress], Outcome]
"""Runs the closed loop on the mock, and records nothing."""
