"""Each bus's part of a live case: where it is now, and its stays over the horizon."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from math import ceil, floor

from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.situation import (
    STEP,
    STEPS,
    BusStatus,
    Leg,
    PileStatus,
    Situation,
    precondition_kwh,
)
from pebgui.domain.actions import Override
from pebgui.domain.case import CaseBus, Stay
from pebgui.domain.clock import HOUR, MINUTE, floor_time
from pebgui.domain.curve import full_power_span, power_share
from pebgui.domain.depot import Bus
from pebgui.domain.devices import Connector

FRESH_CHARGE_AFTER = 12 * HOUR
"""A bus that has stood this long since its charge may have another in the same stay."""
SHORTEST_CHARGE_STEPS = 2
"""Fetching a bus for less than ten minutes annoys the staff more than it saves."""
LONG_STAY = 4 * HOUR
"""After a stay this long a bus leaves full, where that costs nothing. A layover is shorter."""
TOLD_AHEAD = 20 * MINUTE
"""From this long before it is due, a bus keeps the pile that its driver has been told."""
CALL_HOLDS = 10 * MINUTE
"""Beyond the changeover. For so long, a call to the crew is planned as if it had been followed."""
LAST_STEPS = 12
"""A bus that is back no sooner than this before the horizon ends gets no end target."""
MOST_END_SOC = 0.9
"""An end target above this would force the slow top of the charge curve into the horizon."""
LEAST_TOP_UP = 0.15
"""Of a step. A smaller rest up to full is not worth holding a pile for."""
_STEP_HOURS, _STEP_S = STEP / HOUR, STEP.total_seconds()
_SETTINGS = Bus.model_fields.keys() & CaseBus.model_fields.keys()


class Horizon:
    """The 24 hours from the start of the step that is under way."""

    def __init__(self, now: datetime) -> None:
        self.now, self.start = now, floor_time(now, STEP)

    def step_at(self, when: datetime) -> int:
        return _within(floor((when - self.start).total_seconds() / _STEP_S))

    def step_after(self, when: datetime) -> int:
        return _within(ceil((when - self.start).total_seconds() / _STEP_S))

    def steps_of(self, override: Override) -> int:
        return self.step_after(override.until) if override.until else STEPS

    def at_start(self, soc: float, change_per_hour: float) -> float:
        """What a SOC was when the step began."""
        return max(0.0, min(1.0, soc - change_per_hour * (self.now - self.start) / HOUR))


def _within(step: int) -> int:
    return 0 if step < 0 else STEPS if step > STEPS else step


def case_bus(
    bus: Bus, soc: float, end_soc: float, stays: Iterable[Stay], **live: object
) -> CaseBus:
    settings = {name: getattr(bus, name) for name in _SETTINGS}
    return CaseBus.model_validate(
        {**settings, "soc": soc, "end_soc": end_soc, "stays": tuple(stays), **live}
    )


class CaseBuses:
    """Without a crew a stay begins when the bus can charge. With one it begins at the gate, since
    the driver's pile is taken from then on, and `ready` says when it can charge."""

    def __init__(self, situation: Situation, last: ActivePlan | None) -> None:
        self._situation, self._overrides, self._last = situation, situation.overrides, last
        self._short = set(last.short_buses if last else ())
        """These may charge a second time."""
        self._now, self._horizon = situation.now, Horizon(situation.now)
        self._changeover = situation.depot.site.changeover_min * MINUTE
        self._has_crew = situation.depot.crew is not None
        self._unlike_piles = tuple({pile.power_kw: pile for pile in situation.depot.piles}.values())
        self._taken = {number for number, pile in situation.piles.items() if pile.plugged}

    def all(self) -> tuple[CaseBus, ...]:
        buses = self._situation.buses
        soonest_first = sorted(buses.values(), key=lambda status: status.expected or self._now)
        promised = {status.bus.id: self._promised_pile(status) for status in soonest_first}
        return tuple(self._bus(status, promised[name]) for name, status in buses.items())

    def _promised_pile(self, status: BusStatus) -> int | None:
        """The pile to which a driver or the crew is already on the way with it."""
        number, call = None, status.call
        if call and self._now <= call.since + self._changeover + CALL_HOLDS:
            number = call.pile
        elif (status.expected or self._now) - self._now <= TOLD_AHEAD + status.lateness:
            number = None if status.parked or status.pile else status.parking
        pile = self._situation.piles.get(number or 0)
        if not self._has_crew or pile is None or not pile.usable or number in self._taken:
            return None
        self._taken.add(pile.pile.number)
        return number

    def _bus(self, status: BusStatus, promised: int | None) -> CaseBus:
        bus, soc = status.bus, status.working_soc
        pile = self._situation.piles.get(status.pile or 0) if promised is None else None
        running_steps, running_kw = self._running(status, pile) if pile else (0, None)
        if pile and running_steps:
            full_kw = min(pile.weak_kw or pile.pile.power_kw, bus.power_kw(pile.pile))
            power_kw = min(running_kw or full_kw, full_kw * power_share(bus.curve, soc))
            soc = self._horizon.at_start(soc, power_kw * bus.charge_efficiency / bus.capacity_kwh)
            if not pile.pile.modulates:
                soc -= self._unused_soc(status, soc, full_kw)
        first_step = 0 if running_steps else self._first_step(status, pile)
        stays = self._stays(status, first_step, here=status.present or promised is not None)
        end_soc = self._end_soc(status, stays)
        borrowed = pile is not None and self._is_borrowed(pile) and soc >= bus.min_soc
        if borrowed and 0 < running_steps < stays[0].depart - stays[0].precondition_steps:
            # A stay of its own, so that it can end there and the plan still has a charge to give.
            own = Stay(arrive=0, depart=running_steps, trip_kwh=0.0, trip=stays[0].trip)
            stays[:1] = own, stays[0].but(arrive=running_steps)
        urgent = status.overdue(self._now) and status.need_min > 0
        holds = pile is not None and (self._has_crew or bus.fits(pile.pile))
        return case_bus(
            bus,
            round(soc, 5),
            end_soc,
            stays,
            on_pile=status.pile if holds else promised,
            running_steps=running_steps,
            running_kw=running_kw,
            parked=self._has_crew and status.parked and promised is None,
            priority=urgent or bus.id in self._overrides.prioritised,
        )

    def _unused_soc(self, status: BusStatus, soc: float, full_kw: float) -> float:
        """What a step would add beyond full, at the end of a charge that is planned to fill up.

        Plans have whole steps, and none past full. Counting the bus as so much emptier gets it one
        more step, in which it stops when it is full.
        """
        bus, charge = status.bus, self._last.charge(status, self._now) if self._last else None
        step_soc = full_kw * _STEP_HOURS * bus.charge_efficiency / bus.capacity_kwh
        if charge is None or charge.target_soc < bus.max_soc - 1.01 * step_soc:
            return 0.0
        steps, rest = divmod(full_power_span(bus.curve, soc, max(soc, bus.max_soc)) / step_soc, 1)
        if status.legs and steps >= self._horizon.step_at(status.legs[0].trip.departs):
            return 0.0  # It leaves before that step, and would only seem short.
        unused_soc = (1.001 - rest) * step_soc * power_share(bus.curve, soc)
        return min(soc, unused_soc) if rest >= LEAST_TOP_UP else 0.0

    def _is_borrowed(self, pile: PileStatus) -> bool:
        """Whether a charge that the plan did not ask for would use up the stay's only block."""
        unplanned = pile.borrowed or self._overrides.forcing(pile.pile.number) is not None
        return unplanned and not self._has_crew and not pile.pile.modulates

    def _running(self, status: BusStatus, pile: PileStatus) -> tuple[int, float | None]:
        """For how many steps its charge is given, and at what power if that is less than full."""
        number, overrides = pile.pile.number, self._overrides
        able = pile.usable and pile.state is not Connector.FINISHED and status.bus.fits(pile.pile)
        if not able or overrides.holding(number):
            return 0, None
        if forcing := overrides.forcing(number):
            return max(1, self._horizon.steps_of(forcing)), None
        if not pile.running or status.bus.id in overrides.withdrawn:
            return 0, None
        steps = max(1, self._horizon.steps_of(overrides.pause)) if overrides.pause else 1
        if pile.pile.modulates:
            return steps, pile.commanded_kw
        if pile.running_since and not pile.borrowed:
            begun = (pile.running_since + STEP / 2 - self._horizon.start) // STEP
            steps = max(steps, begun + SHORTEST_CHARGE_STEPS)
        return steps, None

    def _first_step(self, status: BusStatus, pile: PileStatus | None) -> int:
        """The first in which a bus that is not running could be."""
        now, name, horizon = self._now, status.bus.id, self._horizon
        if pile and pile.state is Connector.FINISHED:
            if pile.pile.modulates and status.bus.precondition_kw and status.legs:
                heats = status.legs[0].trip.departs - status.bus.precondition_min * MINUTE
                return max(1, horizon.step_after(heats))
            return STEPS
        if status.charged and now - status.charged < FRESH_CHARGE_AFTER:
            urgent = name in self._short or name in self._overrides.prioritised
            if not (urgent or status.need_min > 0 or (pile and pile.pile.modulates)):
                return STEPS
        ready = now + self._changeover
        if status.expected:
            ready = max(status.expected + status.lateness, now) + self._changeover
        elif pile and pile.usable and not self._overrides.holding(pile.pile.number):
            ready = now
        elif status.call and now <= status.call.since + self._changeover:
            ready = status.call.since + self._changeover
        withdrawn = self._overrides.withdrawn.get(name)
        return max(1, horizon.step_after(ready), horizon.steps_of(withdrawn) if withdrawn else 0)

    def _stays(self, status: BusStatus, ready: int, here: bool) -> list[Stay]:
        horizon, stays = self._horizon, list[Stay]()
        back = max(status.expected or self._now, self._now)
        since = status.expected or status.arrived or self._now - LONG_STAY
        arrive = 0 if here else horizon.step_at(back - status.lateness)
        for leg in status.legs:
            departs = max(leg.trip.departs, back)
            if status.overdue(self._now) and not stays:
                departs = horizon.start + 2 * STEP  # It may leave at any moment: keep it charging.
            depart = max(horizon.step_at(departs), stays[-1].depart if stays else 0)
            if depart >= STEPS:
                break
            begins, ready = self._beginning(arrive, ready, depart)
            heating_kwh = precondition_kwh(status.bus, departs, back)
            long = departs - since >= LONG_STAY
            stays.append(_before_trip(begins, ready, depart, status.bus, leg, heating_kwh, long))
            back = since = departs + leg.length
            arrive = max(depart, horizon.step_at(back - leg.lateness))
            ready = max(depart, horizon.step_after(back + leg.lateness + self._changeover))
        beyond = status.legs[len(stays) :]
        trip, (arrive, ready) = (
            beyond[0].trip.id if beyond else "",
            self._beginning(arrive, ready, STEPS),
        )
        return [*stays, Stay(arrive=arrive, ready=ready, depart=STEPS, trip_kwh=0.0, trip=trip)]

    def _beginning(self, arrive: int, ready: int, depart: int) -> tuple[int, int]:
        """A stay's `arrive` and `ready`."""
        ready = min(ready, depart)
        return (min(arrive, ready), ready) if self._has_crew else (ready, 0)

    def _end_soc(self, status: BusStatus, stays: Sequence[Stay]) -> float:
        """What its first trip beyond the horizon needs, less what it can count on getting by then.

        That is half of a pile's time. Filling it further is left to the end value.
        """
        bus, beyond = status.bus, status.legs[len(stays) - 1 :]
        piles = self._unlike_piles if bus.piles is None else self._situation.depot.piles
        powers_kw = [bus.power_kw(pile) for pile in piles if bus.fits(pile)]
        late = max(stays[-1].arrive, stays[-1].ready) >= STEPS - LAST_STEPS
        if not beyond or not powers_kw or late:
            return min(bus.min_soc, status.working_soc)
        hours = (beyond[0].trip.departs - self._horizon.start - STEPS * STEP) / HOUR
        later = max(hours, 0.0) / 2 * min(powers_kw) * bus.charge_efficiency / bus.capacity_kwh
        most_soc = min(MOST_END_SOC, bus.max_soc)
        return round(max(bus.min_soc, min(most_soc, beyond[0].need_soc(bus) - later)), 4)


def _before_trip(
    arrive: int, ready: int, depart: int, bus: Bus, leg: Leg, heating_kwh: float, long: bool
) -> Stay:
    """Preconditioning that does not fit into the stay's whole steps counts with the trip."""
    step_kwh = bus.precondition_kw * _STEP_HOURS
    steps = min(depart - arrive, ceil(heating_kwh / step_kwh - 1e-9)) if step_kwh else 0
    within_kwh = min(heating_kwh, steps * step_kwh)
    return Stay(
        arrive=arrive,
        ready=ready,
        depart=depart,
        trip_kwh=round(leg.kwh + heating_kwh - within_kwh, 2),
        reserve_kwh=round(leg.reserve_kwh, 2),
        trip=leg.trip.id,
        precondition_kw=round(within_kwh / steps / _STEP_HOURS, 2) if steps else 0.0,
        precondition_steps=steps,
        leave_full=long,
    )
