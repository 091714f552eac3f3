"""The closed loop on the mock, as fast as it goes, in one thread and reproducible from its seed."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from hardware.mock import MockDepot
from hardware.mock.weather import cold_snap
from pebgui.app.memory_recorder import MemoryRecorder
from pebgui.control import Controller, hindsight_case
from pebgui.control.futures import at_once
from pebgui.control.memory import Memory
from pebgui.control.plans.replanner import Planner
from pebgui.domain.actions import IdentifyBus, Release
from pebgui.domain.case import Case
from pebgui.domain.clock import DAY, SteppedClock
from pebgui.domain.costs import costs
from pebgui.domain.desk import Scene
from pebgui.domain.devices import Commands, Readings
from pebgui.domain.history import Recorder
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.simulation import LowArrival, Outcome, Scenario
from pebgui.domain.snapshot import Authority, Snapshot
from pebgui.planning import lower_bound, plan_case

CYCLE = timedelta(seconds=15)
"""Longer than the live second, since a day's 86,400 cycles would take minutes."""
QUIET_CYCLE = timedelta(seconds=60)
"""While nothing happens, control runs only this often. Any longer would count as a gap."""
QUIET_KW = 0.01
"""Of the site's power: a smaller change in any one reading is nothing happening."""


class HeadlessRun:
    """Steps the real controller against the mock, and judges it by what truly happened."""

    def __init__(
        self,
        scenario: Scenario,
        recorder: Recorder | None = None,
        memory: Memory | None = None,
        planner: Planner = plan_case,
    ) -> None:
        """`memory` continues a recorded history; without it the scenario's opening is all."""
        self.scenario = scenario
        depot, start = scenario.depot.but(wiring=None), scenario.start
        memory, frost = memory or _memory_of(scenario), _frost(scenario)
        memory = replace(memory, series={**memory.series, **frost})
        self.clock, self.recorder = SteppedClock(start), MemoryRecorder(recorder)
        self.mock = MockDepot(
            depot,
            start,
            scenario.seed,
            opening=scenario.opening,
            series={**scenario.series, **frost},
            journeys=scenario.journeys,
            meter_kwh=memory.meter_kwh,
            exact_load=scenario.exact_load,
        )
        self._readings = self.mock.read()
        self.controller = Controller(
            depot, self.clock, self, self.recorder, memory, planner, at_once
        )
        self._opening: Snapshot | None = None
        self._short_since: dict[str, datetime] = {}
        """The buses that an alarm calls short at present."""
        self.warned: list[datetime | None] = [None] * len(self.mock.fleet.journeys)
        """For each of the mock's journeys, since when its bus had been called short."""

    def scenes(self, cycle: timedelta = CYCLE, quiet: timedelta = QUIET_CYCLE) -> Iterator[Scene]:
        """Run to the scenario's end, giving each cycle's scene."""
        script, now, end = self._script(), self.clock.now(), self.scenario.end
        while True:
            while script and script[-1][0] <= now:
                script.pop()[1]()
            if self._opening is None:
                self.mock.advance(now)  # What begins with the run shows in its first readings.
            yield self._cycle(now, self.mock.read())
            if now >= end:
                break
            due = min(now + quiet, self.controller.next_duty, end)
            now = yield from self._wait(now, min(due, script[-1][0]) if script else due, cycle)
        self.controller.close()

    def _wait(
        self, now: datetime, due: datetime, cycle: timedelta
    ) -> Generator[Scene, None, datetime]:
        """Run the mock for a cycle, and on until `due` while its readings stay as they are."""
        seen = quiet = self.mock.read()
        while True:
            before, now = now, min(now + cycle, self.scenario.end)
            self.mock.advance(now)
            if _powers_differ(seen, readings := self.mock.read()):
                if quiet is not seen:  # Or the new powers would count for the whole quiet time.
                    yield self._cycle(before, quiet)
                return now
            if now + cycle > due or _states_differ(seen, readings):
                return now
            quiet = readings

    def read(self) -> Readings:
        return self._readings

    def send(self, commands: Commands) -> None:
        self.mock.send(commands)

    def _cycle(self, now: datetime, readings: Readings) -> Scene:
        self.clock.advance(now - self.clock.now())
        self._readings = readings
        scene = self.controller.cycle()
        if self._opening is None:
            self._opening = self._true(scene.snapshot)
            self._name_buses(scene.snapshot)
        self._note_warnings(scene.snapshot)
        return scene

    def _name_buses(self, first: Snapshot) -> None:
        """Where piles give no ids, an operator says once who stands where, as on a first day."""
        for view in first.piles:
            if (bus := self.mock.piles[view.number].bus) and view.bus is None:
                self.controller.act(IdentifyBus(view.number, bus.settings.id, by=""))

    def run(self, progress: Progress = no_progress) -> None:
        start, end = self.scenario.start, self.scenario.end
        for scene in self.scenes():
            progress((scene.snapshot.at - start) / (end - start))

    def hindsight(self) -> Case:
        """The finished run as it truly went."""
        assert self._opening is not None
        assert self.controller.scene is not None
        believed, closing = self.recorder.journeys, self._true(self.controller.scene.snapshot)
        journeys = [
            replace(true, reserve_kwh=believed.get(true.trip, true).reserve_kwh)
            for true in self.mock.fleet.journeys
        ]
        depot, usage = self.scenario.depot, self.recorder.usage
        return hindsight_case(depot, usage, journeys, self._opening, closing)

    def outcome(self) -> Outcome:
        """Judge the finished run, by the mock's truth where the controller's word would not do."""
        mock, depot = self.mock, self.scenario.depot
        usage, believed = tuple(self.recorder.usage), self.recorder.journeys
        others = {
            (command.pile, command.at)
            for command in self.recorder.commands
            if command.authority in (Authority.GUARD, Authority.OPERATOR)
        }
        return Outcome(
            trips=sum(journey.departed >= self.scenario.start for journey in mock.fleet.journeys),
            arrivals_below_min_soc=sum(arrival.below_min_soc for arrival in mock.fleet.arrivals),
            interrupted_charges=sum(
                (cut.pile, cut.stopped) not in others for cut in mock.interruptions
            ),
            costs=costs(usage, depot.tariff.demand, depot.site.zone),
            hindsight_cost=lower_bound(self.hindsight()),
            usage=usage,
            journeys=tuple(sorted(believed.values(), key=lambda journey: journey.departed)),
            moves=len(mock.moves),
            move_cost=len(mock.moves) * depot.crew.move_cost if depot.crew else 0.0,
            alarms=self.recorder.alarms_raised,
            low_arrivals=tuple(self._low_arrivals()),
            overloaded_s=mock.over_limit_s + sum(mock.circuits.overloaded_s.values()),
        )

    def _true(self, snapshot: Snapshot) -> Snapshot:
        """With each SOC as it is, whatever control knows of it."""
        buses, storage = self.mock.fleet.buses, snapshot.storage
        if storage and self.mock.storage:
            storage = replace(storage, soc=replace(storage.soc, value=self.mock.storage.soc))
        views = (replace(v, soc=replace(v.soc, value=buses[v.id].soc)) for v in snapshot.buses)
        return replace(snapshot, buses=tuple(views), storage=storage)

    def _note_warnings(self, snapshot: Snapshot) -> None:
        """A bus that has just left is judged by the alarms of the cycle before."""
        since, left = self._short_since, self.mock.fleet.journeys[len(self.warned) :]
        self.warned += [since.get(journey.bus) for journey in left]
        self._short_since = {
            bus: since.get(bus, snapshot.at)
            for alarm in snapshot.alarms
            if alarm.active and alarm.key.startswith("short")
            for bus in (alarm.bus, *alarm.buses)
            if bus
        }

    def _low_arrivals(self) -> Iterator[LowArrival]:
        start, fleet = self.scenario.start, self.mock.fleet
        home_since: dict[str, datetime] = {}
        for journey, warned in zip(fleet.journeys, self.warned, strict=True):
            if journey.arrived is None or journey.soc_in is None:
                continue
            low = journey.soc_in < fleet.buses[journey.bus].settings.min_soc
            if low and journey.departed >= start:
                yield LowArrival(journey, home_since.get(journey.bus, start), warned)
            home_since[journey.bus] = journey.arrived

    def _script(self) -> list[tuple[datetime, Callable[[], object]]]:
        """What is to happen when, last first."""
        act, scenario = self.controller.act, self.scenario
        stresses = scenario.stress.disturbances(scenario.start, scenario.end)
        script: list[tuple[datetime, Callable[[], object]]] = [
            (when, partial(self.mock.inject, disturbance))
            for when, disturbance in (*scenario.disturbances, *stresses)
        ]
        for record in scenario.overrides:
            script.append((record.override.since, partial(act, record.override)))
            if record.ended:
                release = Release(record.override.id, record.ended_by)
                script.append((record.ended, partial(act, release)))
        return sorted(script, key=lambda entry: entry[0])[::-1]


def simulate(scenario: Scenario, progress: Progress = no_progress) -> Outcome:
    """Run a scenario and judge it. Nothing is recorded."""
    run = HeadlessRun(scenario)
    run.run(progress)
    return run.outcome()


def _powers_differ(seen: Readings, now: Readings) -> bool:
    """A device that is silent counts as changed."""
    if not (seen.meter and now.meter):
        return True
    least_kw = max(1.0, QUIET_KW * abs(seen.meter.power_kw or 0.0))
    powered: list[tuple[Any, Any]] = [(seen.meter, now.meter)]
    powered += [(seen.storage, now.storage)] if seen.storage and now.storage else []
    powered += [(pile, now.piles[number]) for number, pile in seen.piles.items()]
    return any(a.at == b.at or abs(a.power_kw - b.power_kw) > least_kw for a, b in powered)


def _states_differ(seen: Readings, now: Readings) -> bool:
    return (
        seen.buses.keys() != now.buses.keys()
        or any(pile.state is not now.piles[n].state for n, pile in seen.piles.items())
        or any(bus.in_depot != now.buses[name].in_depot for name, bus in seen.buses.items())
    )


def _frost(scenario: Scenario) -> dict[SeriesKind, Series]:
    """Its temperatures, which reach as far ahead as control looks."""
    start, stress = scenario.start, scenario.stress
    if stress.frost == 1:
        return {}
    onset, end = start + stress.mild_days * DAY, scenario.end + 8 * DAY
    return {SeriesKind.TEMPERATURE: cold_snap(start - DAY, onset, end, stress.frost)}


def _memory_of(scenario: Scenario) -> Memory:
    start = scenario.start
    under_way = [
        replace(journey, arrived=None, soc_in=None, kwh=None)
        for journey in scenario.journeys
        if journey.departed < start and (journey.arrived is None or journey.arrived > start)
    ]
    opening = replace(scenario.opening, alarms=()) if scenario.opening else None
    return Memory(opening, journeys=under_way, series=scenario.series)
