"""A recorded day, run again on the mock with something changed. The record is only read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo
from itertools import groupby

from pebgui.control import hindsight_case
from pebgui.domain.actions import OverrideKind
from pebgui.domain.case import Strategy
from pebgui.domain.clock import DAY, HOUR, MINUTE, day_span
from pebgui.domain.costs import Costs, costs, put_by_kwh, stored_kwh_price
from pebgui.domain.depot import Depot, Pile, Storage
from pebgui.domain.errors import InputError
from pebgui.domain.history import History
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.records import Journey, Usage
from pebgui.domain.series import Interval, Series, SeriesKind
from pebgui.domain.simulation import Disturbance, DisturbanceKind, Scenario, Simulate, Stress
from pebgui.domain.snapshot import PileState, Quality, Snapshot
from pebgui.domain.tariff import Tariff
from pebgui.planning import lower_bound
from pebgui.review.incidents import came_back_low

BRIDGED_GAP = 10 * MINUTE
"""A restart does not part a day in two."""
SHORTEST = HOUR
_FORECASTS = (SeriesKind.PRICES, SeriesKind.TEMPERATURE)
_PILE_TROUBLE = {
    PileState.FAULT: DisturbanceKind.PILE_FAULT,
    PileState.OFFLINE: DisturbanceKind.PILE_SILENT,
}


@dataclass(frozen=True, slots=True)
class Changes:
    """None leaves a thing as it was."""

    strategy: Strategy | None = None
    storage_kwh: float | None = None
    """0 takes the storage away. Its power changes in proportion."""
    storage_price_per_kwh: float | None = None
    piles: int | None = None
    """The last piles go first, and new ones are like the last, but on no circuit."""
    tariff: Tariff | None = None
    without_overrides: bool = False
    stress: Stress = field(default_factory=Stress)
    """Its cold begins with the day."""

    def applied(self, depot: Depot) -> Depot:
        piles = depot.piles if self.piles is None else _piles(depot.piles, self.piles)
        gone = {pile.number for pile in depot.piles} - {pile.number for pile in piles}
        buses = []
        for bus in depot.buses:
            fitting = bus.piles and tuple(number for number in bus.piles if number not in gone)
            if fitting == ():
                raise InputError(f"With {len(piles)} piles, none would be left that {bus.id} fits.")
            buses.append(bus.but(piles=fitting))
        circuits = (
            circuit.but(piles=left)
            for circuit in depot.circuits
            if (left := tuple(number for number in circuit.piles if number not in gone))
        )
        return depot.but(
            piles=piles,
            circuits=tuple(circuits),
            buses=tuple(buses),
            storage=self._storage(depot.storage),
            tariff=self.tariff or depot.tariff,
            policy=depot.policy.but(strategy=self.strategy or depot.policy.strategy),
            wiring=None,
        )

    def _storage(self, storage: Storage | None) -> Storage | None:
        if self.storage_kwh == 0:
            return None
        if kwh := self.storage_kwh:
            # A depot without storage gets one that fills in two hours.
            storage = storage or Storage(capacity_kwh=2, charge_kw=1, discharge_kw=1)
            scale = kwh / storage.capacity_kwh
            storage = storage.but(
                capacity_kwh=kwh,
                charge_kw=storage.charge_kw * scale,
                discharge_kw=storage.discharge_kw * scale,
            )
        if storage and self.storage_price_per_kwh is not None:
            storage = storage.but(price_per_kwh=self.storage_price_per_kwh)
        return storage


def _piles(piles: tuple[Pile, ...], count: int) -> tuple[Pile, ...]:
    if count < 1 or not piles:
        raise InputError("A depot needs a pile to be run again.")
    top = max(pile.number for pile in piles)
    added = (piles[-1].but(number=top + 1 + index) for index in range(count - len(piles)))
    return (*piles[:count], *added)


@dataclass(frozen=True, slots=True)
class DayResult:
    """How the day went, or would have."""

    costs: Costs
    hindsight_cost: float
    """The least that `costs.charging` could have been with each bus as ready as it was."""
    stored_value: float
    """What it leaves in buses and storage beyond what the recorded day did, in money."""
    departures: int
    short_departures: int
    arrivals_below_min_soc: int
    moves: int
    usage: Sequence[Usage]

    @property
    def cost(self) -> float:
        """With the other load, as a report has it."""
        return self.costs.charging + self.costs.other_energy

    @property
    def least_cost(self) -> float:
        return self.hindsight_cost + self.costs.other_energy

    @property
    def like_for_like(self) -> float:
        return self.cost - self.stored_value


class WhatIf:
    """A day's longest recorded stretch, with its trips, other load, prices and device faults."""

    def __init__(self, history: History, day: date, zone: tzinfo) -> None:
        usage = _longest_stretch(history.usage(*day_span(day, zone)))
        if not usage or usage[-1].end - usage[0].start < SHORTEST:
            raise InputError(f"Less than an hour of {day} was recorded in one piece.")
        start, end = usage[0].start, usage[-1].end
        snapshots = list(history.snapshots(start, end + MINUTE, MINUTE))
        if not snapshots:
            raise InputError(f"The buses' state on {day} was not recorded.")
        load = (Interval(m.start, m.end, m.other_kwh / m.hours) for m in usage)
        self.scenario = Scenario(
            depot=history.depot_at(start),
            start=start,
            end=end,
            opening=snapshots[0],
            series={
                SeriesKind.LOAD: Series(load),
                **{kind: history.series(kind, start - DAY, end + DAY) for kind in _FORECASTS},
            },
            journeys=tuple(history.journeys(start - DAY, end)),
            overrides=tuple(
                replace(record, override=replace(record.override, since=start))
                if record.override.since < start
                else record
                for record in history.overrides(start, end)
            ),
            exact_load=True,
            disturbances=tuple(sorted(_faults(snapshots), key=lambda fault: fault[0])),
        )
        self.settings_changed = history.depot_at(end - MINUTE) != self.scenario.depot
        """During the day. A run keeps those of the start."""
        self._put_by_kwh = put_by_kwh(usage, self.scenario.depot.storage)
        depot, journeys = self.scenario.depot, self.scenario.journeys
        bound = lower_bound(hindsight_case(depot, usage, journeys, snapshots[0], snapshots[-1]))
        self.recorded = self._run(depot, usage, journeys, bound, history.digest(start, end).moves)

    def run(
        self, changes: Changes, simulate: Simulate, progress: Progress = no_progress
    ) -> DayResult:
        depot = changes.applied(self.scenario.depot)
        piles = {None, *(pile.number for pile in depot.piles)}
        overrides = () if changes.without_overrides else self.scenario.overrides
        scenario = replace(
            self.scenario,
            depot=depot,
            overrides=tuple(
                record
                for record in overrides
                if record.override.pile in piles
                and (depot.storage or record.override.kind is not OverrideKind.STORAGE_POWER)
            ),
            disturbances=tuple(d for d in self.scenario.disturbances if d[1].pile in piles),
            stress=replace(changes.stress, mild_days=0),
        )
        outcome = simulate(scenario, progress)
        return self._run(
            depot, outcome.usage, outcome.journeys, outcome.hindsight_cost, outcome.moves
        )

    def _run(
        self,
        depot: Depot,
        usage: Sequence[Usage],
        journeys: Sequence[Journey],
        bound: float,
        moves: int,
    ) -> DayResult:
        start, end = self.scenario.start, self.scenario.end
        left = [journey for journey in journeys if start <= journey.departed < end]
        gained_kwh = put_by_kwh(usage, depot.storage) - self._put_by_kwh
        return DayResult(
            costs=costs(usage, depot.tariff.demand, depot.site.zone),
            hindsight_cost=bound,
            stored_value=gained_kwh * stored_kwh_price(usage),
            departures=len(left),
            short_departures=sum(journey.short_kwh > 0 for journey in left),
            arrivals_below_min_soc=sum(came_back_low(journey, depot) for journey in left),
            moves=moves,
            usage=usage,
        )


def _longest_stretch(usage: list[Usage]) -> list[Usage]:
    stretches: list[list[Usage]] = []
    for minute in usage:
        if not stretches or _parted(stretches[-1][-1], minute):
            stretches.append([minute])
        elif minute.start >= stretches[-1][-1].end:  # Not a minute that the clock ran twice.
            stretches[-1].append(minute)
    return max(stretches, key=len, default=[])


def _parted(before: Usage, after: Usage) -> bool:
    """A counter that starts again marks a new simulation, whose buses start with other SOCs."""
    restarted = after.meter_kwh is not None and after.meter_kwh < (before.meter_kwh or 0.0)
    return restarted or after.start - before.end > BRIDGED_GAP


def _faults(snapshots: list[Snapshot]) -> Iterator[tuple[datetime, Disturbance]]:
    """A pile that had failed must fail in the run too, or every change would look good."""
    troubles = [set(_troubles(snapshot)) for snapshot in snapshots]
    for kind, pile in sorted(set().union(*troubles), key=str):
        marked = zip(snapshots, ((kind, pile) in found for found in troubles), strict=True)
        for troubled, group in groupby(marked, key=lambda pair: pair[1]):
            times = [snapshot.at for snapshot, _ in group]
            if troubled:
                yield times[0], Disturbance(kind, (times[-1] - times[0]) / MINUTE + 1, pile)


def _troubles(snapshot: Snapshot) -> Iterator[tuple[DisturbanceKind, int | None]]:
    for pile in snapshot.piles:
        if kind := _PILE_TROUBLE.get(pile.state):
            yield kind, pile.number
    storage = snapshot.storage
    if storage and (storage.fault or storage.power_kw.quality is Quality.STALE):
        yield DisturbanceKind.STORAGE_FAULT, None
    if snapshot.grid_kw.quality is Quality.STALE:
        yield DisturbanceKind.METER_SILENT, None
