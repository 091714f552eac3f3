"""The closed loop on the mock, as fast as it goes, in one thread and reproducible from its seed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from hardware.mock import MockDepot
from pebgui.app.memory_recorder import MemoryRecorder
from pebgui.control import Controller, hindsight_case
from pebgui.control.futures import at_once
from pebgui.control.memory import Memory
from pebgui.control.plans.replanner import Planner
from pebgui.domain.actions import Release
from pebgui.domain.clock import SteppedClock
from pebgui.domain.costs import costs
from pebgui.domain.desk import Scene
from pebgui.domain.history import Recorder
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.simulation import Outcome, Scenario
from pebgui.domain.snapshot import Authority, Snapshot
from pebgui.planning import lower_bound, plan_case

CYCLE = timedelta(seconds=15)
"""Longer than the live second, since a day's 86,400 cycles would take minutes."""


class HeadlessRun:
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
        memory = memory or _memory_of(scenario)
        self.clock, self.recorder = SteppedClock(start), MemoryRecorder(recorder)
        self.mock = MockDepot(
            depot,
            start,
            scenario.seed,
            opening=scenario.opening,
            series=scenario.series,
            journeys=scenario.journeys,
            meter_kwh=memory.meter_kwh,
        )
        self.controller = Controller(
            depot, self.clock, self.mock, self.recorder, memory, planner, at_once
        )
        self._opening: Snapshot | None = None

    def scenes(self, cycle: timedelta = CYCLE) -> Iterator[Scene]:
        """Run to the scenario's end, giving each cycle's scene."""
        script, now = self._script(), self.clock.now()
        while True:
            while script and script[-1][0] <= now:
                script.pop()[1]()
            scene = self.controller.cycle()
            self._opening = self._opening or scene.snapshot
            yield scene
            if now >= self.scenario.end:
                break
            now = self.clock.advance(min(cycle, self.scenario.end - now))
            self.mock.advance(now)
        self.controller.close()

    def run(self, progress: Progress = no_progress) -> None:
        start, end = self.scenario.start, self.scenario.end
        for scene in self.scenes():
            progress((scene.snapshot.at - start) / (end - start))

    def outcome(self) -> Outcome:
        """Judge the finished run, by the mock's truth where the controller's word would not do."""
        assert self._opening is not None
        assert self.controller.scene is not None
        depot, opening, closing = self.scenario.depot, self._opening, self.controller.scene.snapshot
        usage = tuple(self.recorder.usage)
        journeys = tuple(
            sorted(self.recorder.journeys.values(), key=lambda journey: journey.departed)
        )
        others = {
            (command.pile, command.at)
            for command in self.recorder.commands
            if command.authority in (Authority.GUARD, Authority.OPERATOR)
        }
        fleet = self.mock.fleet
        return Outcome(
            trips=fleet.departures,
            arrivals_below_min_soc=sum(arrival.below_min_soc for arrival in fleet.arrivals),
            interrupted_charges=sum(
                (cut.pile, cut.stopped) not in others for cut in self.mock.interruptions
            ),
            costs=costs(usage, depot.tariff.demand, depot.site.zone),
            hindsight_cost=lower_bound(hindsight_case(depot, usage, journeys, opening, closing)),
            usage=usage,
            journeys=journeys,
        )

    def _script(self) -> list[tuple[datetime, Callable[[], object]]]:
        """What is to happen when, last first."""
        act = self.controller.act
        script: list[tuple[datetime, Callable[[], object]]] = [
            (when, partial(self.mock.inject, disturbance))
            for when, disturbance in self.scenario.disturbances
        ]
        for record in self.scenario.overrides:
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


def _memory_of(scenario: Scenario) -> Memory:
    start = scenario.start
    under_way = [
        replace(journey, arrived=None, soc_in=None, kwh=None)
        for journey in scenario.journeys
        if journey.departed < start and (journey.arrived is None or journey.arrived > start)
    ]
    opening = replace(scenario.opening, alarms=()) if scenario.opening else None
    return Memory(opening, journeys=under_way, series=scenario.series)
