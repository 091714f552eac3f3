"""Where one bus is and how full, from whatever evidence the depot has.

A pile or the yard gateway proves that it is here, and only the gateway that it is not. With
neither, it is taken to keep to the timetable.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.logbook import Logbook
from pebgui.control.sensing.soc import SocEstimate
from pebgui.control.situation import RESERVE_SLACK, BusStatus, Call, Leg
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Bus, Pile
from pebgui.domain.records import Journey
from pebgui.domain.snapshot import Quality

EARLY_DEPARTURE = 20 * MINUTE
"""A bus that goes this long before its trip has gone on that trip."""
ERRAND = 15 * MINUTE
"""How soon a bus that left without a trip is expected back."""
ROUNDING_KWH = 0.05
SOC_NEWS = 0.02
"""A measured SOC this far from the estimate calls for a new plan."""


@dataclass(frozen=True, slots=True)
class Evidence:
    present: bool | None
    pile: int | None = None
    drawn_kw: float = 0.0
    pile_soc: float | None = None
    yard_soc: float | None = None
    finished: bool = False
    """It has ended its charge itself."""


class BusTracker:
    def __init__(
        self,
        bus: Bus,
        log: Logbook,
        forecast: TripForecast,
        on_trip_over: Callable[[str, str | None], None],
    ) -> None:
        """`on_trip_over` is told each trip that no longer lies ahead, and who drove it."""
        self.bus = bus
        self.soc = SocEstimate()
        self.legs: tuple[Leg, ...] = ()
        self.expected: datetime | None = None
        self.journey: Journey | None = None
        """The trip that it is on, or the last one while its SOC has yet to be measured."""
        self.charged: datetime | None = None
        self.call: Call | None = None
        self.pile: int | None = None
        self._lateness = timedelta(0)
        self._left_anchored = False
        self._log, self._forecast, self._on_trip_over = log, forecast, on_trip_over

    def catch_up(self, evidence: Evidence, now: datetime, blind_since: datetime | None) -> None:
        """Account for the trips that left while nobody was watching."""
        self.soc.loosen()
        while self.legs and self.legs[0].trip.departs < now:
            leg = self.legs[0]
            if now < leg.trip.departs + leg.length * (0.5 if evidence.present else 1):
                break
            if blind_since is not None and leg.trip.departs >= blind_since:
                self.soc.drive(leg.kwh / self.bus.capacity_kwh)
                self.soc.doubt(leg.reserve_kwh / self.bus.capacity_kwh)
                self.charged = None
            self._pass(self.bus.id)
        if self.soc.value is None and evidence.present is False:
            self.soc.observe(now, 0.0, None, evidence.yard_soc)  # As it was last seen.

    def observe(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        self.pile = evidence.pile
        if self.expected is not None and self._is_back(evidence, self.expected, now):
            self._arrive(evidence, now, seconds)
        elif self.expected is None and evidence.present is not False:
            self._measure(evidence, now, seconds)
        while self.legs and self._missed(now):
            self._pass(None)
        on_trip = self.expected is not None and self.journey is not None
        if not on_trip and not evidence.present:
            self._maybe_leave(evidence, now, seconds)

    def enter_soc(self, soc: float, now: datetime) -> None:
        self.soc.enter(soc, now)
        self._learn_energy()

    def status(self, now: datetime, best_pile: Pile | None) -> BusStatus:
        """`best_pile` is the one it is on, or else the strongest that it fits."""
        need_min, laxity_min = 0.0, None
        expected = max(self.expected, now) if self.expected else None
        if self.legs:
            leg, bus = self.legs[0], self.bus
            soc = bus.min_soc if self.soc.value is None else self.soc.value
            if best_pile and soc < (need_soc := min(1.0, leg.need_soc(bus))):
                need_min = 60 * bus.hours_to_charge(best_pile, soc, need_soc)
            laxity_min = (leg.trip.departs - (expected or now)) / MINUTE - need_min
        return BusStatus(
            self.bus,
            self.soc.shown,
            self.legs,
            self.expected,
            self._lateness,
            self.pile,
            self.call,
            self.charged,
            need_min,
            laxity_min,
        )

    def _is_back(self, evidence: Evidence, expected: datetime, now: datetime) -> bool:
        return now >= expected if evidence.present is None else evidence.present

    def _missed(self, now: datetime) -> bool:
        superseded = len(self.legs) > 1 and self.legs[1].trip.departs <= now
        return superseded or self.legs[0].trip.returns <= now

    def _pass(self, driver: str | None) -> None:
        trip, self.legs = self.legs[0].trip, self.legs[1:]
        if driver is None:
            text = f"{self.bus.id} did not leave on trip {trip.id}"
            self._log.event(EventKind.SYSTEM, text, bus=self.bus.id, replan=True)
        self._on_trip_over(trip.id, driver)

    def _measure(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        bus, soc = self.bus, self.soc
        if evidence.drawn_kw:
            soc.add(evidence.drawn_kw * bus.charge_efficiency * seconds / 3600 / bus.capacity_kwh)
        before = soc.value
        soc.observe(now, seconds, evidence.pile_soc, evidence.yard_soc)
        if evidence.finished:
            self.charged = self.charged or now
            soc.fill()
        if soc.value is not None and (before is None or abs(soc.value - before) > SOC_NEWS):
            self._log.news.append(f"{bus.id} measured at {soc.value:.0%}")
        if self.journey:
            self._learn_energy()
        if self.charged and self.legs and soc.value is not None:
            self._make_do(soc.value)

    def _make_do(self, soc: float) -> None:
        """Forecast and SOC both move a little after a charge. That is no cause for another.

        It runs in every cycle, since each refresh of the legs brings the full reserve back.
        """
        leg = self.legs[0]
        missing_kwh = (leg.need_soc(self.bus) - soc) * self.bus.capacity_kwh
        if 0 < missing_kwh <= RESERVE_SLACK * leg.reserve_kwh:
            smaller = replace(leg, reserve_kwh=leg.reserve_kwh - missing_kwh - ROUNDING_KWH)
            self.legs = smaller, *self.legs[1:]

    def _arrive(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        self.expected = None
        self.soc.observe(now, seconds, evidence.pile_soc, evidence.yard_soc)
        text = f"{self.bus.id} " + ("arrived" if evidence.present else "is due back")
        if journey := self.journey:
            timed = journey.timed and evidence.present is True and evidence.pile is None
            self.journey = replace(journey, arrived=now, soc_in=self.soc.value, timed=timed)
            self._forecast.learn_time(self.journey)
            self._log.record(self.journey)
            self.soc.doubt(journey.reserve_kwh / self.bus.capacity_kwh)
            late_min = (now - journey.due) / MINUTE - journey.timetable_min
            if evidence.present and abs(late_min) >= 5:
                text += f" {abs(late_min):.0f} min {'late' if late_min > 0 else 'early'}"
        text += self._soc_text()
        self._log.event(EventKind.ARRIVAL, text, bus=self.bus.id, replan=True)
        self._learn_energy()

    def _learn_energy(self) -> None:
        """Close the last trip once the SOC after it is known, and no charge has blurred it."""
        journey, soc = self.journey, self.soc.value
        if journey is None or journey.arrived is None or not self.soc.anchored or soc is None:
            return
        self.journey = None
        if journey.soc_in is None or self.charged is None:
            kwh = (journey.soc_out - soc) * self.bus.capacity_kwh if self._left_anchored else None
            journey = replace(journey, soc_in=soc, kwh=kwh)
            self._forecast.learn_energy(journey)
            self._log.record(journey)

    def _maybe_leave(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        seen_to_go = evidence.present is False and self.expected is None
        due = self.legs[0].trip.departs if self.legs else None
        if due is not None and now >= due - EARLY_DEPARTURE * seen_to_go:
            watched = seen_to_go and seconds > 0
            self._leave(self.legs[0], now if watched or now - due < 2 * MINUTE else due, watched)
        elif seen_to_go:
            self.expected, self._lateness, self.journey = now + ERRAND, ERRAND, None
            self.soc.loosen()
            text = f"{self.bus.id} is out of the depot without a trip"
            self._log.event(EventKind.DEPARTURE, text, bus=self.bus.id, replan=True)

    def _leave(self, leg: Leg, departed: datetime, timed: bool) -> None:
        bus, trip = self.bus, leg.trip
        soc = bus.min_soc if self.soc.value is None else self.soc.value
        short_kwh = max(0.0, leg.kwh - (soc - bus.min_soc) * bus.capacity_kwh)
        self.journey = Journey(
            trip=trip.id,
            route=trip.route,
            bus=bus.id,
            due=trip.departs,
            timetable_kwh=trip.kwh,
            timetable_min=(trip.returns - trip.departs) / MINUTE,
            departed=departed,
            soc_out=soc,
            short_kwh=0.0 if self.soc.value is None else short_kwh,
            reserve_kwh=leg.reserve_kwh,
            timed=timed,
        )
        self._log.record(self.journey)
        text = f"{bus.id} left{self._soc_text()}, needing {min(1, leg.need_soc(bus)):.0%}"
        off_time = abs(departed - trip.departs) > 2 * MINUTE
        self._log.event(EventKind.DEPARTURE, text, bus=bus.id, replan=off_time)
        self.expected, self._lateness = departed + leg.length, leg.lateness
        self.charged, self._left_anchored = None, self.soc.anchored
        self.soc.drive(leg.kwh / bus.capacity_kwh)
        self._pass(bus.id)

    def _soc_text(self) -> str:
        soc = self.soc.shown
        if soc.value is None:
            return ""
        return f" with {'' if soc.quality is Quality.GOOD else 'about '}{soc.value:.0%}"
