"""The depot at one instant, as the screens show it and the history keeps it.

Numbers are rounded to what a screen shows, and nothing but `at` ticks by itself, so that most of
one snapshot equals the one before and only changes need recording.
"""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from pebgui.domain.actions import Override
from pebgui.domain.alarms import Alarm


class Quality(StrEnum):
    GOOD = "good"
    STALE = "stale"
    """The device is silent: this is the last value, or None if there never was one."""
    INVALID = "invalid"
    """The device answers with nonsense: this is the estimate that stands in, or None."""
    ESTIMATED = "estimated"
    ENTERED = "entered"


@dataclass(frozen=True, slots=True)
class Value:
    value: float | None
    quality: Quality = Quality.GOOD
    since: datetime | None = None
    """When a value that is not good was last measured or entered."""


class Authority(StrEnum):
    """Whose word a command is."""

    GUARD = "guard"
    OPERATOR = "operator"
    PLAN = "plan"
    LAXITY = "laxity"
    """Least laxity first: there is no plan for this bus, or it cannot wait for one."""


class CommandState(StrEnum):
    NOT_SENT = "not-sent"
    """The site only observes, or the device has not been read yet."""
    PENDING = "pending"
    CONFIRMED = "confirmed"
    FAILED = "failed"


class PileState(StrEnum):
    FREE = "free"
    WAITING = "waiting"
    CHARGING = "charging"
    FINISHED = "finished"
    FAULT = "fault"
    OFFLINE = "offline"
    OUT_OF_SERVICE = "out-of-service"


@dataclass(frozen=True, slots=True)
class PileView:
    number: int
    state: PileState
    power_kw: Value
    commanded_kw: float
    command: CommandState
    authority: Authority
    plugged: bool = False
    bus: str | None = None
    """None while `plugged`: nobody knows which bus it is."""
    bus_quality: Quality = Quality.GOOD
    """Estimated when the pile reports no id and the bus is taken to be the one that was called."""
    until: datetime | None = None
    """The planned end of the running charge."""
    next_bus: str | None = None
    next_at: datetime | None = None
    fault: str = ""
    keeps_stop: bool = True
    """False: if control is lost it may charge again, even though it is held off."""
    paused_kw: float = 0.0
    """What it still gives a bus while it rests or is held off, as an OCPP charger does."""


class Place(StrEnum):
    AWAY = "away"
    PARKED = "parked"
    PLUGGED = "plugged"
    CHARGING = "charging"


class Wait(StrEnum):
    """Why a bus in the depot is not charging."""

    READY = "ready"
    """It has what its next trip needs, and no charge is planned in this stay."""
    CHEAPER_LATER = "cheaper-later"
    """Power is cheaper at `starts`."""
    PEAK = "peak"
    """Charging now would raise the billing peak."""
    TURN = "turn"
    """Nothing is gained by charging sooner than `starts`."""
    NO_PILE = "no-pile"
    GRID_LIMIT = "grid-limit"
    CALLED = "called"
    """It is due on `call_pile`, and is not plugged in there yet."""
    STARTING = "starting"
    """It is plugged in, and starts at `starts`."""
    OPERATOR = "operator"
    WITHDRAWN = "withdrawn"
    FULL = "full"
    NO_PLAN = "no-plan"
    NO_CREW = "no-crew"
    """It is on no pile, and nobody is there to plug it in."""
    CIRCUIT = "circuit"
    """Its cabinet or feeder is taken up by other buses."""


@dataclass(frozen=True, slots=True)
class Traits:
    """What has been learnt of a bus. A share stays at 1 until the bus clearly stands out."""

    consumption: float = 1.0
    """Of what the fleet uses on the same trips."""
    capacity: float = 1.0
    """Of its rated capacity."""
    charging_rate: float = 1.0
    """Of the power that it should take."""
    stops_at_soc: float | None = None
    """Where it ends a charge itself, if that is below its `max_soc`."""


@dataclass(frozen=True, slots=True)
class BusView:
    """`departs`, the need and the laxity concern its next trip, also while it is away."""

    id: str
    place: Place
    soc: Value
    """While it is away: what it is expected to come back with."""
    pile: int | None = None
    arrives: datetime | None = None
    """When it is expected, while it is away."""
    trip: str | None = None
    route: str = ""
    departs: datetime | None = None
    need_soc: float | None = None
    """Floor, reserve and trip: what it must leave with."""
    need_min: int = 0
    """The charging that this still takes."""
    laxity_min: int | None = None
    """How long it can wait before it must charge. None without a trip."""
    short_kwh: float = 0.0
    """By the plan, at `short_at`: the first of its worst kind of short departure."""
    short_at: datetime | None = None
    call_pile: int | None = None
    starts: datetime | None = None
    ends: datetime | None = None
    """These three give its planned or running charge in this stay, or the coming one if away.

    With a crew, the `call_pile` of a bus that is away is where its driver is to plug in.
    """
    target_soc: float | None = None
    """Where that charge ends."""
    wait: Wait | None = None
    traits: Traits = Traits()

    @property
    def at_risk(self) -> bool:
        """Negative laxity counts too, because there may be no plan to say so."""
        return self.short_kwh > 0 or (self.need_min > 0 and (self.laxity_min or 0) < 0)


@dataclass(frozen=True, slots=True)
class StorageView:
    soc: Value
    power_kw: Value
    commanded_kw: float
    command: CommandState
    authority: Authority
    fault: str = ""


@dataclass(frozen=True, slots=True)
class BillView:
    price_per_kwh: float
    band: str
    price_estimated: bool
    next_price_per_kwh: float | None
    next_price_at: datetime | None
    cost_today: float
    """All metered energy and the storage's wear since midnight, without the demand charge."""
    period_start: datetime
    peak_kw: float
    """The billing period's highest interval mean so far."""
    target_peak_kw: float
    """What control holds the site under: the peak so far, or the one expected if that is higher."""


class Source(StrEnum):
    LIVE = "live"
    SIMULATION = "simulation"


class Mode(StrEnum):
    AUTOMATIC = "automatic"
    FALLBACK = "fallback"
    """There is no usable plan: least laxity first."""
    PAUSED = "paused"
    STOPPED = "stopped"
    OBSERVING = "observing"


@dataclass(frozen=True, slots=True)
class Snapshot:
    at: datetime
    source: Source
    mode: Mode
    grid_kw: Value
    bill: BillView
    piles: tuple[PileView, ...]
    buses: tuple[BusView, ...]
    """In the fleet's order."""
    storage: StorageView | None
    schedule_id: str | None
    """The plan in force."""
    overrides: tuple[Override, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    """Worst first."""
    consumption: float = 1.0
    """What the next day's trips are forecast to use, as a share of the timetable's figures."""
