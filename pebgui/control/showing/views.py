"""A cycle's situation and decision, as the screens show them."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from math import ceil, floor
from typing import Generic, TypeVar

from pebgui.control.deciding.decision import Decision
from pebgui.control.deciding.dispatch import next_charge
from pebgui.control.plans.active_plan import ActivePlan, PlannedCharge
from pebgui.control.showing.waits import idle_piles, wait_of
from pebgui.control.situation import STEP, BusStatus, PileStatus, Situation
from pebgui.domain.actions import OverrideKind, ShortBus
from pebgui.domain.clock import MINUTE, floor_time
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import BusView, PileState, PileView, Place, StorageView, Value

View = TypeVar("View", PileView, BusView)
_shared_value = lru_cache(maxsize=4096)(Value)


def rounded(value: Value, digits: int) -> Value:
    if value.value is None:
        return value
    return _shared_value(round(value.value, digits) + 0.0, value.quality, value.since)


def storage_view(situation: Situation, decision: Decision) -> StorageView | None:
    if (status := situation.storage) is None:
        return None
    return StorageView(
        rounded(status.soc, 3),
        rounded(status.power_kw, 0),
        round(decision.storage.power_kw, 0) + 0.0,
        status.command,
        decision.storage.authority,
        status.fault,
    )


class ViewCache(Generic[View]):
    """Gives the same object while its fields are the same, so that later stages can skip it."""

    def __init__(self, make: Callable[..., View]) -> None:
        self._make: Callable[..., View] = make
        self._last: dict[object, tuple[dict[str, object], View]] = {}

    def view(self, key: object, **fields: object) -> View:
        last = self._last.get(key)
        if last is None or last[0] != fields:
            last = self._last[key] = fields, self._make(**fields)
        return last[1]


def pile_views(
    situation: Situation, decision: Decision, active: ActivePlan | None, cache: ViewCache[PileView]
) -> Iterator[PileView]:
    called = {number: bus for bus, number in decision.calls.items()}
    for number, pile in situation.piles.items():
        bus, setpoint = situation.bus_on(pile), decision.piles[number]
        running = _charge(situation, active, bus) if bus and pile.running else None
        coming = next_charge(situation, active, number) if active else None
        yield cache.view(
            number,
            number=number,
            state=_pile_state(situation, pile),
            power_kw=rounded(pile.power_kw, 0),
            commanded_kw=setpoint.power_kw,
            command=pile.command,
            authority=setpoint.authority,
            plugged=pile.plugged,
            bus=pile.bus,
            bus_quality=pile.bus_quality,
            until=running.end if running else None,
            next_bus=coming.bus if coming else called.get(number),
            next_at=coming.start if coming else None,
            fault=pile.fault,
            keeps_stop=pile.last_reading is None or pile.last_reading.keeps_stop,
            paused_kw=round(pile.last_reading.paused_kw) if pile.last_reading else 0.0,
        )


def bus_views(
    situation: Situation,
    decision: Decision,
    active: ActivePlan | None,
    shortages: Mapping[str, ShortBus],
    cache: ViewCache[BusView],
) -> Iterator[BusView]:
    idle = idle_piles(situation)
    for name, status in situation.buses.items():
        leg, laxity_min = status.legs[0] if status.legs else None, status.laxity_min
        place, shortage = _place(situation, status), shortages.get(name)
        charge = _charge(situation, active, status)
        waiting = place is Place.PARKED or place is Place.PLUGGED
        yield cache.view(
            name,
            id=name,
            place=place,
            soc=rounded(status.soc, 3),
            pile=status.pile,
            arrives=_to_the_minute(status.expected),
            trip=leg.trip.id if leg else None,
            route=leg.trip.route if leg else "",
            departs=leg.trip.departs if leg else None,
            need_soc=round(min(1.0, leg.need_soc(status.bus)), 3) if leg else None,
            need_min=ceil(round(status.need_min, 1)),
            laxity_min=None if laxity_min is None else floor(round(laxity_min, 1)),
            short_kwh=round(shortage.kwh, 0) if shortage else 0.0,
            short_at=shortage.departs if shortage else None,
            call_pile=_sent_to(situation, decision, status, charge),
            starts=_started(situation, status) or (charge.start if charge else None),
            ends=charge.done if charge else None,
            target_soc=round(charge.target_soc, 2) if charge else None,
            wait=wait_of(situation, decision, active, status, charge, idle) if waiting else None,
            traits=status.traits,
        )


def next_price(active: ActivePlan | None, now: datetime) -> tuple[float | None, datetime | None]:
    if active is None:
        return None, None
    case, step = active.schedule.case, active.step(now)
    for later in range(step + 1, case.steps):
        if case.price_per_kwh[later] != case.price_per_kwh[step]:
            return case.price_per_kwh[later], case.start + later * STEP
    return None, None


def _charge(
    situation: Situation, active: ActivePlan | None, status: BusStatus
) -> PlannedCharge | None:
    charge = active.charge(status, situation.now) if active else None
    return charge if charge and charge.end > situation.now else None


def _sent_to(
    situation: Situation, decision: Decision, status: BusStatus, charge: PlannedCharge | None
) -> int | None:
    """A driver must not be shown a pile that the bus is to have only later, from the crew."""
    name = status.bus.id
    if situation.depot.crew and status.pile is None and not status.parked:
        return decision.parking.get(name)
    return decision.calls.get(name) or (charge.pile if charge else None)


def _started(situation: Situation, status: BusStatus) -> datetime | None:
    return _to_the_minute(situation.piles[status.pile].running_since) if status.pile else None


@lru_cache(maxsize=1024)
def _to_the_minute(when: datetime | None) -> datetime | None:
    return when and floor_time(when + MINUTE / 2, MINUTE)


def _place(situation: Situation, status: BusStatus) -> Place:
    if not status.present:
        return Place.AWAY
    if status.pile is None:
        return Place.PARKED
    return Place.CHARGING if situation.piles[status.pile].delivers else Place.PLUGGED


def _pile_state(situation: Situation, pile: PileStatus) -> PileState:
    if pile.delivers:
        return PileState.CHARGING
    order = situation.overrides.piles.get(pile.pile.number)
    if order and order.kind is OverrideKind.OUT_OF_SERVICE:
        return PileState.OUT_OF_SERVICE
    if not pile.online:
        return PileState.OFFLINE
    if pile.state is Connector.FAULT:
        return PileState.FAULT
    if not pile.plugged:
        return PileState.FREE
    bus = situation.bus_on(pile)
    done = pile.state is Connector.FINISHED or (
        bus and (bus.charged or bus.is_full) and not pile.running
    )
    return PileState.FINISHED if done else PileState.WAITING
