"""Headless runs that go into a depot's history."""

import logging
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path

from db import Store
from pebgui.app.child import in_child
from pebgui.app.day_so_far import opening_time
from pebgui.app.headless import HeadlessRun
from pebgui.control.memory import Memory, recall, recall_series
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.case import Strategy
from pebgui.domain.clock import DAY, HOUR, MINUTE, SystemClock, wall_time
from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.domain.records import OverrideRecord
from pebgui.domain.simulation import Disturbance, DisturbanceKind, Outcome, Scenario, Stress

PAST_DAYS = 2
"""Enough for a calendar, a replay and a report, and done within a minute or so."""
SHORTEST_GAP = 10 * MINUTE
"""A shorter one may be minutes that the running demo has yet to write."""

logger = logging.getLogger(__name__)


def simulate_into(
    store: Store,
    days: int,
    seed: int,
    strategy: Strategy | None,
    first_day: date | None,
    progress: Progress,
    stress: Stress,
) -> Outcome:
    """Go on from where the history ends. An empty one gets the days that lead up to today."""
    depot = store.depot()
    if depot.wiring:
        raise InputError(
            f"{store.path}: this depot is connected to hardware, and simulated days would mix with"
            " its real ones. Name another file with --db."
        )
    store.claim()
    past = store.salvage(logger.warning)
    zone, last = depot.site.zone, store.last_snapshot()
    if first_day is None and last:
        start = last.at
        while ran_on := past.usage(start, start + MINUTE):  # The last snapshots were damaged.
            start = ran_on[-1].end
    else:
        today = SystemClock().now().astimezone(zone).date()
        start = wall_time(first_day or today - days * DAY, 0, zone)
    end = (start.astimezone(zone) + days * DAY).astimezone(start.tzinfo)
    if taken := past.usage(start, end):
        day = taken[0].start.astimezone(zone).date()
        raise InputError(f"{store.path}: {day} is already recorded. Choose another --start.")
    resumes = last is not None and last.at == start
    memory = recall(store, start) if resumes else Memory(series=recall_series(store, start))
    for sentence in memory.damage:
        logger.warning("%s", sentence)
    depot = depot.but(policy=depot.policy.but(strategy=strategy or depot.policy.strategy))
    scenario = Scenario(depot, start, end, seed, memory.snapshot, memory.series, stress=stress)
    with closing(store.recorder(depot=depot)) as recorder:
        run = HeadlessRun(scenario, recorder, memory)
        run.run(progress)
        recorder.sync().result()
    return run.outcome()


def missing_past(store: Store, now: datetime) -> Scenario | None:
    """What has yet to be simulated of the demo's last days, and of today before it opened."""
    depot, past = store.depot(), store.salvage(logger.warning)
    today = now.astimezone(depot.site.zone).date()
    start, midnight = (wall_time(d, 0, depot.site.zone) for d in (today - PAST_DAYS * DAY, today))
    opened = opening_time(depot, now)
    end = opened if opened and opened <= now else midnight
    recorded = past.usage(start, end)
    start = recorded[-1].end if recorded else start
    if end - start < SHORTEST_GAP:
        return None
    opening = past.snapshot_at(start) if recorded else None
    journeys = tuple(past.journeys(start - DAY, start))
    scenario = Scenario(depot, start, end, 0, opening, recall_series(store, start), journeys)
    return _with_incident(scenario, midnight - 15 * HOUR)


def _with_incident(scenario: Scenario, at: datetime) -> Scenario:
    """A pile fails and is taken out of service, so that the replay has something to explain."""
    if at < scenario.start or not scenario.depot.piles:
        return scenario
    pile, noticed = scenario.depot.piles[0].number, at + 6 * MINUTE
    order = Override(
        OverrideKind.OUT_OF_SERVICE, "Demo", noticed, at + HOUR, "Waiting for service", pile
    )
    fault = Disturbance(DisturbanceKind.PILE_FAULT, minutes=50, pile=pile)
    return replace(scenario, overrides=(OverrideRecord(order),), disturbances=((at, fault),))


def fill_past(store: Store, scenario: Scenario, progress: Progress) -> None:
    """In a child process. If it is cancelled, `missing_past` gives what is left."""
    in_child(partial(_backfill, store.path, scenario), progress)


def _backfill(path: Path, scenario: Scenario, progress: Progress) -> None:
    with (
        Store.open(path) as store,
        closing(store.recorder(backfill=True, depot=scenario.depot)) as recorder,
    ):
        HeadlessRun(scenario, recorder).run(progress)
