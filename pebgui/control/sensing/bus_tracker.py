"""Where one bus is and how full, from whatever evidence the depot has.

A pile, the yard gateway or a telematics post proves that it is here, and only the last two that it
is not. With none, it is taken to keep to the timetable. Where drivers plug in on arrival, the pile
tells that too: a bus is not back until it is plugged in, and has left once it is unplugged.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from pebgui.control.logbook import Logbook
from pebgui.control.roster.trip_board import EARLY_DEPARTURE, TripBoard
from pebgui.control.sensing.battery import Battery
from pebgui.control.sensing.journey_log import JourneyLog
from pebgui.control.sensing.soc import SocEstimate
from pebgui.control.sensing.telemetry import Posts
from pebgui.control.situation import Call, Leg, precondition_kwh
from pebgui.domain.actions import RESERVE_SLACK, Telemetry
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.depot import Bus
from pebgui.domain.records import Journey
from pebgui.domain.snapshot import Quality, Traits

ERRAND = 15 * MINUTE
"""How soon a bus that left without a trip is expected back."""
DRIVER_PLUGS_WITHIN = 8 * MINUTE
"""From the gate to the pile. After this the driver has gone, and plugging in is the crew's work."""
UNSEEN_FOR, UNSEEN_SHARE = 45 * MINUTE, 0.25
"""A bus that is this late at its pile, or by this share of its stay, is taken to stand in the yard
unplugged, so that it is looked for while there is time to charge it."""
ROUNDING_KWH = 0.05
SOC_NEWS = 0.02
"""A measured SOC this far from the estimate calls for a new plan."""
ARRIVAL_NEWS = 3 * MINUTE
"""So does an expected arrival that moves by this much."""
ON_TIME_MIN = 5
"""A bus that is back within this of the timetable is on time."""


class Evidence(NamedTuple):
    """What the devices say of one bus in one cycle."""

    present: bool | None
    pile: int | None = None
    drawn_kw: float = 0.0
    pile_soc: float | None = None
    yard_soc: float | None = None
    finished: bool = False
    """It has ended its charge itself."""
    plug_seen: bool = False
    """Its pile was answering in the cycle before too, so a plug that shows now is new."""


class BusTracker:
    """Follows one bus out and back, and carries its SOC between measurements."""

    def __init__(
        self,
        rated: Bus,
        log: Logbook,
        journeys: JourneyLog,
        board: TripBoard,
    ) -> None:
        self.rated = self.bus = rated
        """As the settings have it, and with what has been learnt of it."""
        self.has_crew = False
        self.soc, self.battery, self.journeys = SocEstimate(), Battery(Traits()), journeys
        self.legs: tuple[Leg, ...] = ()
        self.driving: Leg | None = None
        """The trip that it is on, or the last one while its SOC has yet to be measured."""
        self.expected: datetime | None = None
        self.lateness = timedelta(0)
        self.arrived: datetime | None = None
        self.arriving = False
        """Its driver is still with it, on the way to a pile."""
        self.charged: datetime | None = None
        self.pile: int | None = None
        self.call: Call | None = None
        self.parking: int | None = None
        self.unplugging = False
        """These three are what the yard has been told about it."""
        self._unmeasured = 1.0
        """The share of `driving` that lies after the last measurement."""
        self._finished = False
        self._posts, self._log, self._board = Posts(), log, board

    @property
    def sent_to(self) -> int | None:
        return self.call.pile if self.call else self.parking

    def is_leaving(self, now: datetime) -> bool:
        return bool(self.legs) and now >= self.legs[0].trip.departs - ON_TIME_MIN * MINUTE

    def catch_up(self, evidence: Evidence, now: datetime, unwatched_since: datetime | None) -> None:
        """Account for the trips that left while nobody was watching."""
        while self.legs and self.legs[0].trip.departs < now:
            leg = self.legs[0]
            if now < leg.trip.departs + leg.length * (0.5 if evidence.present else 1):
                break
            if unwatched_since is not None and leg.trip.departs >= unwatched_since:
                self.soc.drive(leg.kwh / self.bus.capacity_kwh)
                self.soc.assume_used(leg.reserve_kwh / self.bus.capacity_kwh)
                self.charged = None
            self._pass(self.bus.id)
        if unwatched_since is not None:
            self.soc.unanchor()

    def observe(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        if evidence.present is not None:
            self._posts.forget_presence()
        elif (present := self._presence(evidence, now)) is not None:
            evidence = evidence._replace(present=present)
        if self.soc.value is None and evidence.present is False:
            self.soc.presume(evidence.yard_soc)
            self.soc.add(-self.driving.kwh / self.bus.capacity_kwh if self.driving else 0.0)
        self._note_move(evidence, seconds)
        self.pile = evidence.pile
        if self.expected is not None and self._is_back(evidence, self.expected, now):
            if evidence.present and (journey := self.journeys.false_start()):
                self._stay_after_all(journey)
            else:
                self._arrive(evidence, now, seconds)
        elif self.expected is None and evidence.present is not False:
            self._measure(evidence, now, seconds)
        if self.arriving and self.arrived:
            self.arriving = self.pile is None and now - self.arrived < DRIVER_PLUGS_WITHIN
            if not self.arriving and self.pile is None:
                self._log.news.append(f"{self.bus.id} was not plugged in")
        while self.legs and self._missed(now):
            self._pass(None)
        on_trip = self.expected is not None and self.journeys.open is not None
        if not on_trip and not evidence.present:
            self._maybe_leave(evidence, now, seconds)

    def enter_soc(self, soc: float, now: datetime) -> None:
        self.soc.enter(soc, now)
        self._close_journey()

    def post(self, post: Telemetry, now: datetime) -> None:
        soc, expected = self._posts.take(post, now)
        if expected and self.expected:
            if abs(expected - self.expected) >= ARRIVAL_NEWS:
                self._log.news.append(f"{self.bus.id} has a new expected arrival")
            self.expected = expected
        if soc is None:
            return
        before, journey = self.soc.value, self.journeys.open
        if self.expected and self.driving and journey and not post.in_depot:
            length = max(self.expected - journey.departed, MINUTE)
            self._unmeasured = max(0.0, min(1.0, (self.expected - now) / length))
            self.soc.enter(soc, now)
            self.soc.drive(self.driving.kwh * self._unmeasured / self.bus.capacity_kwh)
        elif self.pile is None or self.soc.shown.quality is not Quality.GOOD:
            self.enter_soc(soc, now)
        self._tell_soc(before)

    def revise(self, leg: Leg) -> None:
        """Take a newer forecast of the trip whose energy has not been measured yet."""
        if self.driving and not self.soc.anchored:
            more_kwh = (leg.kwh - self.driving.kwh) * self._unmeasured
            self.soc.add(-more_kwh / self.bus.capacity_kwh)
            self.driving = leg

    def _presence(self, evidence: Evidence, now: datetime) -> bool | None:
        """Where no device says."""
        if (posted := self._posts.in_depot(now)) is not None or not self.has_crew:
            return posted
        unplugged = self.pile is not None and evidence.pile is None and not self._being_moved
        return False if unplugged and self._is_due_out(now) else None

    @property
    def _being_moved(self) -> bool:
        return self.unplugging or self.call is not None

    def _is_due_out(self, now: datetime) -> bool:
        return bool(self.legs) and now >= self.legs[0].trip.departs - EARLY_DEPARTURE

    def _note_move(self, evidence: Evidence, seconds: float) -> None:
        """Plugging in on arrival and unplugging to leave are the driver's work, and no moves."""
        if not (self.has_crew and seconds) or evidence.pile == self.pile or self.expected:
            return
        name = self.bus.id
        leaving = evidence.present is False or self._is_due_out(self._log.now)
        if self.pile is not None and (self._being_moved or not leaving):
            text = f"{name} was taken off pile {self.pile}"
            self._log.event(EventKind.MOVE, text, bus=name, pile=self.pile, replan=True)
        if evidence.plug_seen and not self.arriving:
            text = f"{name} was moved to pile {evidence.pile}"
            self._log.event(EventKind.MOVE, text, bus=name, pile=evidence.pile)

    def _is_back(self, evidence: Evidence, expected: datetime, now: datetime) -> bool:
        if evidence.present is not None:
            return evidence.present
        if self.parking is None:
            return now >= expected
        stay = self.legs[0].trip.departs - expected if self.legs else DAY
        unseen_for = min(UNSEEN_FOR, stay * UNSEEN_SHARE)
        return now >= expected and (now >= expected + unseen_for or self._is_due_out(now))

    def _missed(self, now: datetime) -> bool:
        superseded = len(self.legs) > 1 and self.legs[1].trip.departs <= now
        return superseded or self.legs[0].trip.returns <= now

    def _pass(self, driver: str | None) -> None:
        trip, self.legs = self.legs[0].trip, self.legs[1:]
        if driver is None:
            text = f"{self.bus.id} did not leave on trip {trip.id}"
            self._log.event(EventKind.SYSTEM, text, bus=self.bus.id, replan=True)
        self._board.over(trip.id, driver)

    def _measure(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        bus, soc = self.bus, self.soc
        added_kwh, heating_kwh = evidence.drawn_kw * bus.charge_efficiency * seconds / 3600, 0.0
        if bus.precondition_kw and self.legs:
            departs, earlier = self.legs[0].trip.departs, now - timedelta(seconds=seconds)
            heating_kwh = precondition_kwh(bus, departs, earlier)
            heating_kwh -= precondition_kwh(bus, departs, now)
        if change := (added_kwh - heating_kwh) / bus.capacity_kwh:
            soc.add(change)
        before = soc.value
        soc.observe(now, seconds, evidence.pile_soc, evidence.yard_soc)
        measured = soc.value if soc.shown.quality is Quality.GOOD and evidence.pile else None
        self.battery.observe(self.rated, None if heating_kwh else measured, added_kwh, seconds)
        if evidence.finished:
            self._finish(measured, now)
        self._finished = evidence.finished
        self._tell_soc(before)
        self._close_journey(change)
        if self.charged and self.legs and soc.value is not None:
            self._accept_smaller_reserve(soc.value)

    def _finish(self, measured_soc: float | None, now: datetime) -> None:
        self.charged = self.charged or now
        self.soc.assume_full()
        if not self._finished:
            if (measured_soc or 0.0) < self.bus.max_soc - SOC_NEWS:
                self._log.news.append(f"{self.bus.id} ended its charge")
            if measured_soc is not None:
                self.battery.stopped(self.rated, measured_soc)

    def _tell_soc(self, before: float | None) -> None:
        soc = self.soc.value
        if soc is not None and (before is None or abs(soc - before) > SOC_NEWS):
            self._log.news.append(f"{self.bus.id} measured at {soc:.0%}")

    def _close_journey(self, charged_soc: float = 0.0) -> None:
        if self.journeys.open and self.expected is None:
            self.journeys.close(
                self.bus, self.soc.value if self.soc.anchored else None, charged_soc
            )
        if self.journeys.open is None:
            self.driving = None

    def _accept_smaller_reserve(self, soc: float) -> None:
        """Forecast and SOC both move a little after a charge. That is no cause for another.

        It runs in every cycle, since each refresh of the legs brings the full reserve back.
        """
        leg = self.legs[0]
        missing_kwh = (leg.need_soc(self.bus) - soc) * self.bus.capacity_kwh
        if 0 < missing_kwh <= RESERVE_SLACK * leg.reserve_kwh:
            smaller = replace(leg, reserve_kwh=leg.reserve_kwh - missing_kwh - ROUNDING_KWH)
            self.legs = smaller, *self.legs[1:]

    def _arrive(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        """One that is on time, and no emptier than forecast, is in the plan already."""
        self.expected, self.arrived, forecast_soc = None, now, self.soc.value
        self.arriving = self.has_crew and evidence.present is True
        self.soc.observe(now, seconds, evidence.pile_soc, evidence.yard_soc)
        text = f"{self.bus.id} " + ("arrived" if evidence.present else "is due back")
        on_time = False
        if journey := self.journeys.open:
            seen_at_once = evidence.present is True and (evidence.pile is None or self.has_crew)
            self.journeys.arrive(self.soc.value, seen_at_once)
            self.soc.assume_used(journey.reserve_kwh * self._unmeasured / self.bus.capacity_kwh)
            late_min = (now - journey.due) / MINUTE - journey.timetable_min
            on_time = abs(late_min) < ON_TIME_MIN
            if evidence.present and not on_time:
                text += f" {abs(late_min):.0f} min {'late' if late_min > 0 else 'early'}"
        text += self._soc_text()
        emptier = forecast_soc is None or (self.soc.value or 0.0) < forecast_soc - SOC_NEWS
        self._log.event(EventKind.ARRIVAL, text, bus=self.bus.id, replan=emptier or not on_time)
        self._close_journey()

    def _stay_after_all(self, journey: Journey) -> None:
        """It was only plugged in again, or turned back at the gate. Its trip still lies ahead."""
        self.expected = self.driving = None
        self.soc.presume(journey.soc_out)
        self._board.undo(journey.trip)
        text = f"{self.bus.id} has not left on its trip after all"
        self._log.event(EventKind.ARRIVAL, text, bus=self.bus.id, replan=True)

    def _maybe_leave(self, evidence: Evidence, now: datetime, seconds: float) -> None:
        seen_to_go = evidence.present is False and self.expected is None
        due = self.legs[0].trip.departs if self.legs else None
        if due is not None and now >= due - EARLY_DEPARTURE * seen_to_go:
            watched = seen_to_go and seconds > 0
            self._leave(self.legs[0], now if watched or now - due < 2 * MINUTE else due, watched)
        elif seen_to_go:
            self.expected, self.lateness = now + ERRAND, ERRAND
            self.journeys.open = self.driving = None
            self.soc.unanchor()
            text = f"{self.bus.id} is out of the depot without a trip"
            self._log.event(EventKind.DEPARTURE, text, bus=self.bus.id, replan=True)

    def _leave(self, leg: Leg, departed: datetime, timed: bool) -> None:
        bus = self.bus
        self.journeys.begin(bus, leg, departed, self.soc.value, self.soc.anchored, timed)
        text = f"{bus.id} left{self._soc_text()}, needing {min(1, leg.need_soc(bus)):.0%}"
        off_time = abs(departed - leg.trip.departs) > 2 * MINUTE
        self._log.event(EventKind.DEPARTURE, text, bus=bus.id, replan=off_time)
        self.expected, self.lateness = departed + leg.length, leg.lateness
        self.driving, self._unmeasured, self.charged, self.arriving = leg, 1.0, None, False
        self.soc.drive(leg.kwh / bus.capacity_kwh)
        self._pass(bus.id)

    def _soc_text(self) -> str:
        soc = self.soc.shown
        if soc.value is None:
            return ""
        return f" with {'' if soc.quality is Quality.GOOD else 'about '}{soc.value:.0%}"
