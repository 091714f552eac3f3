"""A situation and its forecasts, written down as a case for the planner.

The case starts with the step that is under way. In that step whatever is running goes on and
nothing else starts, and SOCs are taken back to what they would have been at its start.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from math import ceil

from pebgui.control.situation import STEP, STEPS, BusStatus, Leg, PileStatus, Situation
from pebgui.domain.actions import Override
from pebgui.domain.case import Case, CaseBus, CasePile, CasePiles, CaseStorage, DemandWindow, Stay
from pebgui.domain.clock import HOUR, MINUTE, floor_time
from pebgui.domain.curve import power_share
from pebgui.domain.depot import Bus, Depot, Storage
from pebgui.domain.devices import Connector
from pebgui.domain.tariff import Price

STEADY_STEPS = 3
TROUBLE_STEPS = 12
"""How long a stuck pile or a nameless bus is expected to remain."""
LIMIT_MARGIN = 0.02
"""Plans stay this far below the grid limit, so that noise does not wake the guard."""
STORAGE_MARGIN = 0.02
"""Plans leave this much SOC above the storage's floor, to hold peak and limit with."""
STORAGE_END_SOC = 0.5
FRESH_CHARGE_AFTER = 12 * HOUR
"""A bus that has stood this long since its charge may have another in the same stay."""


@dataclass(frozen=True, slots=True)
class Outlook:
    """Prices, load and the terms of the peak over one horizon."""

    prices: Sequence[Price]
    loads_kw: Sequence[float]
    peak_price_per_kw: float
    paid_peak_kw: float = 0.0
    window: DemandWindow = field(default_factory=DemandWindow)


def build_case(situation: Situation, outlook: Outlook, short: Iterable[str] = ()) -> Case:
    """`short` names the buses that the last plan left short: they may charge a second time."""
    builder = _Builder(situation, set(short))
    site, loads_kw = situation.depot.site, list(outlook.loads_kw)
    unplanned_kw = sum(pile.power_kw.value or 0.0 for pile in builder.unplanned)
    for step in range(TROUBLE_STEPS):
        loads_kw[step] += unplanned_kw
    limit_kw = builder.grid_limit_kw()
    if situation.safe_kw is not None:  # A flat load under this limit leaves just the safe power.
        loads_kw = [max(0.0, *outlook.loads_kw)] * STEPS
        limit_kw = loads_kw[0] + max(0.0, situation.safe_kw - unplanned_kw) + 0.01
    prices = tuple(price.per_kwh for price in outlook.prices)
    return Case(
        start=builder.start,
        step_min=STEP / MINUTE,
        currency=site.currency,
        price_per_kwh=prices,
        other_load_kw=tuple(loads_kw),
        capacity_charge_per_kw=outlook.peak_price_per_kw,
        peak_already_paid_kw=outlook.paid_peak_kw,
        grid_limit_kw=limit_kw,
        piles=case_piles(situation.depot, map(builder.pile, situation.piles.values())),
        storage=builder.storage(),
        buses=tuple(builder.bus(status) for status in situation.buses.values()),
        demand_window=outlook.window,
        end_value_per_kwh=_end_value(prices, situation.depot.buses),
        steady_steps=STEADY_STEPS,
    )


def case_piles(depot: Depot, piles: Iterable[CasePile]) -> CasePiles:
    each = tuple(piles)
    return CasePiles(
        count=len(each),
        power_kw=max((pile.power_kw for pile in each), default=1.0),
        each=each,
        changeover_steps=ceil(depot.site.changeover_min * MINUTE / STEP),
    )


def case_bus(
    bus: Bus, soc: float, end_soc: float, stays: Iterable[Stay], **live: object
) -> CaseBus:
    settings = bus.model_dump(
        exclude={"kwh_per_km", "vehicle_ids", "precondition_kw", "precondition_min"}
    )
    return CaseBus.model_validate(
        {**settings, "soc": soc, "end_soc": end_soc, "stays": tuple(stays), **live}
    )


def case_storage(storage: Storage, soc: float, end_soc: float) -> CaseStorage:
    settings = storage.model_dump(exclude={"price_per_kwh", "cycles"})
    return CaseStorage(**settings, soc=soc, end_soc=end_soc, wear_per_kwh=storage.wear_per_kwh)


def _end_value(prices: Sequence[float], buses: Sequence[Bus]) -> float:
    """Just enough to fill the buses in the horizon's cheapest fifth, as tomorrow's plans will."""
    cheap = max(0.0, sorted(prices)[len(prices) // 5])
    return round(1.02 * cheap / min((bus.charge_efficiency for bus in buses), default=1.0), 5)


class _Builder:
    def __init__(self, situation: Situation, short: set[str]) -> None:
        self._situation, self._overrides, self._short = situation, situation.overrides, short
        self._now = situation.now
        self._changeover = situation.depot.site.changeover_min * MINUTE
        self.start = floor_time(situation.now, STEP)
        self.unplanned = [
            pile
            for pile in situation.piles.values()
            if pile.stuck_on or (pile.online and pile.plugged and pile.bus is None)
        ]

    def grid_limit_kw(self) -> float | None:
        if (limit_kw := self._situation.depot.site.grid_limit_kw) is None:
            return None
        paused_kw = sum(pile.paused_kw for pile in self._situation.piles.values())
        return max(0.0, limit_kw * (1 - LIMIT_MARGIN) - paused_kw)

    def pile(self, pile: PileStatus) -> CasePile:
        number, overrides = pile.pile.number, self._overrides.holding(pile.pile.number)
        if self._overrides.pause and not pile.running:
            overrides.append(self._overrides.pause)
        steps = max((self._steps_of(order) for order in overrides), default=0)
        if not pile.usable:
            steps = STEPS
        elif pile in self.unplanned:
            steps = max(steps, TROUBLE_STEPS)
        power_kw = pile.weak_kw or pile.pile.power_kw
        return CasePile(number=number, power_kw=power_kw, blocked=((0, steps),) if steps else ())

    def storage(self) -> CaseStorage | None:
        status, overrides = self._situation.storage, self._overrides
        if not (status and status.usable and self._situation.metered) or status.soc.value is None:
            return None
        storage, power_kw = status.storage, self._situation.storage_kw
        soc = self._at_start(status.soc.value, storage.stored_kw(power_kw) / storage.capacity_kwh)
        forced_kw: tuple[float, ...] = ()
        if order := overrides.stop or overrides.storage or overrides.pause:
            forced_kw = (order.power_kw or 0.0,) * self._steps_of(order)
        min_soc = min(1.0, storage.min_soc + STORAGE_MARGIN)
        end_soc = max(min_soc, STORAGE_END_SOC)
        return case_storage(storage, soc, end_soc).but(min_soc=min_soc, forced_kw=forced_kw)

    def bus(self, status: BusStatus) -> CaseBus:
        bus, soc = status.bus, status.working_soc
        pile = self._situation.piles[status.pile] if status.pile else None
        running_steps = self._running_steps(status, pile) if pile else 0
        if pile and running_steps:
            power_kw = (pile.weak_kw or bus.power_kw(pile.pile)) * power_share(bus.curve, soc)
            soc = self._at_start(soc, power_kw * bus.charge_efficiency / bus.capacity_kwh)
        stays = self._stays(status, 0 if running_steps else self._first_step(status, pile))
        end_soc = self._end_soc(status, stays)
        borrowed = pile and (pile.borrowed or self._overrides.forcing(pile.pile.number))
        if borrowed and 0 < running_steps < stays[0].depart and soc >= bus.min_soc:
            # A stay of its own, so that it can end there and the plan still has a charge to give.
            own = Stay(arrive=0, depart=running_steps, trip_kwh=0.0, trip=stays[0].trip)
            stays[:1] = own, stays[0].but(arrive=running_steps)
        urgent = status.overdue(self._now) and status.need_min > 0
        return case_bus(
            bus,
            round(soc, 5),
            end_soc,
            stays,
            on_pile=status.pile if pile and bus.fits(pile.pile) else None,
            running_steps=running_steps,
            priority=urgent or bus.id in self._overrides.prioritised,
        )

    def _steps_of(self, order: Override) -> int:
        return self._step_after(order.until) if order.until else STEPS

    def _step_after(self, when: datetime) -> int:
        return max(0, min(STEPS, -((self.start - when) // STEP)))

    def _at_start(self, soc: float, change_per_hour: float) -> float:
        return max(0.0, min(1.0, soc - change_per_hour * (self._now - self.start) / HOUR))

    def _running_steps(self, status: BusStatus, pile: PileStatus) -> int:
        number, overrides = pile.pile.number, self._overrides
        able = pile.usable and pile.state is not Connector.FINISHED and status.bus.fits(pile.pile)
        if not able or overrides.holding(number):
            return 0
        if forcing := overrides.forcing(number):
            return max(1, self._steps_of(forcing))
        if not pile.running or status.bus.id in overrides.withdrawn:
            return 0
        return max(1, self._steps_of(overrides.pause)) if overrides.pause else 1

    def _first_step(self, status: BusStatus, pile: PileStatus | None) -> int:
        """The first in which a bus that is not running could be."""
        now, name = self._now, status.bus.id
        if pile and pile.state is Connector.FINISHED:
            return STEPS
        if status.charged and now - status.charged < FRESH_CHARGE_AFTER:
            needed = (
                status.need_min > 0 or name in self._short or name in self._overrides.prioritised
            )
            if not needed:
                return STEPS
        ready = now + self._changeover
        if status.expected:
            ready = max(status.expected + status.lateness, now) + self._changeover
        elif pile and pile.usable and not self._overrides.holding(pile.pile.number):
            ready = now
        elif status.call and now <= status.call.since + self._changeover:
            ready = status.call.since + self._changeover
        withdrawn = self._overrides.withdrawn.get(name)
        return max(1, self._step_after(ready), self._steps_of(withdrawn) if withdrawn else 0)

    def _stays(self, status: BusStatus, first_step: int) -> list[Stay]:
        stays: list[Stay] = []
        arrive, back = first_step, max(status.expected or self._now, self._now)
        for leg in status.legs:
            departs = max(leg.trip.departs, back)
            if status.overdue(self._now) and not stays:
                departs = self.start + 2 * STEP  # It may leave at any moment: keep it charging.
            depart = max((departs - self.start) // STEP, stays[-1].depart if stays else 0)
            if depart >= STEPS:
                break
            stays.append(_stay(min(arrive, depart), depart, leg))
            back = departs + leg.length
            arrive = max(depart, self._step_after(back + leg.lateness + self._changeover))
        beyond = status.legs[len(stays) :]
        trip = beyond[0].trip.id if beyond else ""
        return [*stays, Stay(arrive=arrive, depart=STEPS, trip_kwh=0.0, trip=trip)]

    def _end_soc(self, status: BusStatus, stays: Sequence[Stay]) -> float:
        """What its first trip beyond the horizon needs, less what it can count on getting by then.

        That is half of a pile's time. Filling it further is left to the end value.
        """
        bus, beyond = status.bus, status.legs[len(stays) - 1 :]
        powers_kw = [bus.power_kw(pile) for pile in self._situation.depot.piles if bus.fits(pile)]
        if not beyond or not powers_kw or stays[-1].arrive >= STEPS - TROUBLE_STEPS:
            return min(bus.min_soc, status.working_soc)
        hours = (beyond[0].trip.departs - self.start - STEPS * STEP) / HOUR
        later = max(hours, 0.0) / 2 * min(powers_kw) * bus.charge_efficiency / bus.capacity_kwh
        return round(max(bus.min_soc, min(0.9, beyond[0].need_soc(bus) - later)), 4)


def _stay(arrive: int, depart: int, leg: Leg) -> Stay:
    return Stay(
        arrive=arrive,
        depart=depart,
        trip_kwh=round(leg.kwh, 2),
        reserve_kwh=round(leg.reserve_kwh, 2),
        trip=leg.trip.id,
    )
