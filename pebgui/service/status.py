"""The API's status document. Its keys are a promise, so it is kept apart from `Snapshot`."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BusView, Mode, PileState, Place, Quality, Source


class _Document(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class ApiBus(_Document):
    id: str
    place: Place
    soc: float | None
    """0..1. While it is away: what it is expected to come back with."""
    soc_quality: Quality
    pile: int | None
    """Where it is plugged in."""
    call_pile: int | None
    """Where it is to charge next."""
    arrives: datetime | None
    departs: datetime | None
    need_soc: float | None
    """What it must leave with."""
    short_kwh: float
    """What it will lack at a departure, by the plan."""
    at_risk: bool


class ApiPile(_Document):
    number: int
    state: PileState
    power_kw: float | None
    bus: str | None


class ApiStorage(_Document):
    soc: float | None
    power_kw: float | None
    """Positive charges."""


class ApiAlarm(_Document):
    key: str
    priority: Literal["high", "medium", "low"]
    text: str
    remedy: str
    raised: datetime
    active: bool
    acknowledged: bool


class ApiStatus(_Document):
    """Null is unknown."""

    depot: str
    at: datetime
    """By the depot's clock, which in a simulation is not the PC's."""
    cycle_age_s: float
    """Over 10, control has stalled and all else here is old."""
    source: Source
    mode: Mode
    plan_made: datetime | None
    grid_kw: float | None
    grid_quality: Quality
    grid_limit_kw: float | None
    peak_kw: float
    """The billing period's, so far."""
    storage: ApiStorage | None
    piles: list[ApiPile]
    buses: list[ApiBus]
    alarms: list[ApiAlarm]


def api_bus(bus: BusView) -> ApiBus:
    same = {name: getattr(bus, name) for name in ApiBus.model_fields if not name.startswith("soc")}
    return ApiBus(**same, soc=bus.soc.value, soc_quality=bus.soc.quality)


def api_status(scene: Scene, cycle_age_s: float) -> ApiStatus:
    snapshot, storage = scene.snapshot, scene.snapshot.storage
    return ApiStatus(
        depot=scene.depot.site.name,
        at=snapshot.at,
        cycle_age_s=round(cycle_age_s, 1),
        source=snapshot.source,
        mode=snapshot.mode,
        plan_made=scene.schedule.made if scene.schedule else None,
        grid_kw=snapshot.grid_kw.value,
        grid_quality=snapshot.grid_kw.quality,
        grid_limit_kw=scene.depot.site.grid_limit_kw,
        peak_kw=snapshot.bill.peak_kw,
        storage=storage and ApiStorage(soc=storage.soc.value, power_kw=storage.power_kw.value),
        piles=[
            ApiPile(number=p.number, state=p.state, power_kw=p.power_kw.value, bus=p.bus)
            for p in snapshot.piles
        ],
        buses=[api_bus(bus) for bus in snapshot.buses],
        alarms=[
            ApiAlarm(
                key=alarm.key,
                priority=alarm.priority.name.lower(),
                text=alarm.text,
                remedy=alarm.remedy,
                raised=alarm.raised,
                active=alarm.active,
                acknowledged=alarm.acknowledged_by is not None,
            )
            for alarm in snapshot.alarms
        ],
    )
