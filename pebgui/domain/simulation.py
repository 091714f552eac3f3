"""Runs on the mock depot: what can be thrown at one, and what a headless one returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from pebgui.domain.costs import Costs
from pebgui.domain.depot import Depot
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


@dataclass(frozen=True, slots=True)
class Scenario:
    depot: Depot
    start: datetime
    end: datetime
    seed: int = 0
    opening: Snapshot | None = None
    """SOCs, plugs and billing peak at the start. None: a usual day's."""
    series: Mapping[SeriesKind, Series] = field(default_factory=dict)
    """Where there is a load series, the mock's other load is exactly that, less solar."""
    journeys: tuple[Journey, ...] = ()
    """Trips that are to take the time and energy that they really took."""
    overrides: tuple[OverrideRecord, ...] = ()
    """Each is applied at its `since`, and released when it `ended`."""
    disturbances: tuple[tuple[datetime, Disturbance], ...] = ()


@dataclass(frozen=True, slots=True)
class Outcome:
    trips: int
    arrivals_below_min_soc: int
    interrupted_charges: int
    """Charges that the plan stopped and that began again in the same stay."""
    costs: Costs
    hindsight_cost: float
    """The least that `costs.charging` could have been, knowing all that happened."""
    usage: tuple[Usage, ...]
    journeys: tuple[Journey, ...]


Simulate = Callable[[Scenario, Progress], Outcome]
"""Runs the closed loop on the mock, and records nothing."""
