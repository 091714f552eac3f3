"""What the history keeps besides snapshots and events."""

from dataclasses import dataclass
from datetime import datetime

from pebgui.domain.actions import Override
from pebgui.domain.case import Case
from pebgui.domain.clock import HOUR
from pebgui.domain.plan import Plan
from pebgui.domain.snapshot import Authority


@dataclass(frozen=True, slots=True)
class Schedule:
    """A plan with the case behind it."""

    id: str
    made: datetime
    trigger: str
    """Why it was made, as in "B07 arrived"."""
    case: Case
    plan: Plan
    prices_end: int | None = None
    """The first step at which market prices have run out and the bands stand in."""

    @property
    def short_of_reserve(self) -> set[str]:
        """The buses that it leaves short, but with enough for each trip itself."""
        shorts = self.plan.short_departures
        stays = {bus.id: bus.stays for bus in self.case.buses} if shorts else {}
        stranded = {s.bus for s in shorts if s.kwh > stays[s.bus][s.stay].reserve_kwh}
        return {short.bus for short in shorts} - stranded


@dataclass(frozen=True, slots=True)
class Usage:
    """The energy of one clock minute, or of the part of it in which control ran."""

    start: datetime
    end: datetime
    import_kwh: float
    export_kwh: float
    piles_kwh: float
    storage_in_kwh: float
    storage_out_kwh: float
    price_per_kwh: float
    band: str
    wear_cost: float
    pile_hours: float
    """Time spent charging, summed over the piles."""
    storage_soc: float | None
    meter_kwh: float | None
    """The meter's import counter at `end`."""
    estimated: bool = False
    """The meter was silent for some of it."""

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR

    @property
    def grid_kw(self) -> float:
        return (self.import_kwh - self.export_kwh) / self.hours

    @property
    def other_kwh(self) -> float:
        """Negative when solar exceeds the other load."""
        storage_kwh = self.storage_in_kwh - self.storage_out_kwh
        return self.import_kwh - self.export_kwh - self.piles_kwh - storage_kwh


@dataclass(frozen=True, slots=True)
class Journey:
    """A trip as it really went. Recorded when it leaves, and again as more becomes known."""

    trip: str
    route: str
    bus: str
    due: datetime
    timetable_kwh: float
    timetable_min: float
    departed: datetime
    soc_out: float
    short_kwh: float
    """What it lacked of floor and forecast trip energy when it left. 0: it left ready."""
    reserve_kwh: float = 0.0
    """What it was meant to keep above the floor."""
    arrived: datetime | None = None
    soc_in: float | None = None
    kwh: float | None = None
    """None unless both SOCs were measured or entered."""
    timed: bool = False
    """Departure and arrival were seen, not presumed from the timetable."""


@dataclass(frozen=True, slots=True)
class CommandRecord:
    """A change of command."""

    at: datetime
    pile: int | None
    """None: the storage."""
    power_kw: float
    authority: Authority


@dataclass(frozen=True, slots=True)
class OverrideRecord:
    """Recorded when an override begins, and again when it ends."""

    override: Override
    ended: datetime | None = None
    ended_by: str = ""
