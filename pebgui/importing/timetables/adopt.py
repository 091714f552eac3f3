"""Fits a timetable's file to a depot, and says what will not work."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from pydantic import ValidationError

from pebgui.domain.capacity import shortcomings
from pebgui.domain.clock import DAY
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError, explain
from pebgui.domain.progress import Progress, no_progress, part
from pebgui.domain.roster import ProblemKind, problems
from pebgui.domain.timetable import DayType, Timetable
from pebgui.importing import limits, starter
from pebgui.importing.gtfs.feed import is_feed
from pebgui.importing.gtfs.reader import read_feed
from pebgui.importing.plausibility import timetable_objections
from pebgui.importing.questions import counted, listed, with_all_questions
from pebgui.importing.tables.table import TableFile
from pebgui.importing.timetables.duties import (
    BREAK_AT_DEPOT_S,
    DepotRun,
    Joiner,
    as_duty,
    with_distinct_ids,
)
from pebgui.importing.timetables.roles import ROLES
from pebgui.importing.timetables.services import repeated_weekly
from pebgui.importing.timetables.source import TimetableOptions, TimetableSource
from pebgui.importing.timetables.table import source_of

_MOST_PAIRS_CHECKED = 1_000_000
"""Duties times buses. Beyond it, rostering a whole week would hold the import up."""
_WITHOUT_CHOICES: dict[str, dict[str, object]] = {
    "duration": {"duration_min": 60},
    "date": {"day": None},
    "route": {"routes": ()},
    "charge_at": {"charge_at": ()},
    "at_depot": {"at_depot": ()},
}
"""What stands in for these answers while a file's other questions are looked for."""
_PROBLEMS = {
    ProblemKind.TOO_LONG: "too long for any bus on one charge (--max-km, --charge-at)",
    ProblemKind.NO_BUS: "without a free bus",
    ProblemKind.NO_TIME: "whose bus cannot charge enough beforehand",
    ProblemKind.OVERLAP: "overlapping another of the same block",
    ProblemKind.PIN: "whose named bus is unknown, or overlaps with another duty",
}


@dataclass(frozen=True, slots=True)
class TimetableImport:
    source: TimetableSource
    day_types: tuple[DayType, ...]
    """Those that the file brings."""
    depot: Depot
    """As it is with them."""
    warnings: tuple[str, ...]
    refusal: str | None
    """Why it can be counted but not stored."""
    objections: tuple[str, ...]
    """What cannot be true of it. It is stored only if the user insists."""


def read_source(
    path: Path | TableFile, options: TimetableOptions, today: date, progress: Progress = no_progress
) -> TimetableSource:
    """A GTFS feed or a table. Raises `Question` where the options must say more."""
    file = path if isinstance(path, TableFile) else TableFile(path)

    def read(supposed: dict[str, str]) -> TimetableSource:
        own = _supposing(options, supposed)
        if is_feed(file.path):
            return read_feed(file.path, own, today, progress)
        return source_of(file.table(own, part(progress, 0, 2)), own, part(progress, 1, 2))

    source = with_all_questions(read)
    return replace(source, depot_km=options.depot_km, depot_min=options.depot_min)


def _supposing(options: TimetableOptions, supposed: dict[str, str]) -> TimetableOptions:
    changes: dict[str, object] = {}
    columns = dict(options.columns)
    for key, answer in supposed.items():
        if key in _WITHOUT_CHOICES:
            changes |= _WITHOUT_CHOICES[key]
        elif key in TimetableOptions.model_fields:
            changes[key] = answer
        elif key in ROLES:
            columns[key] = answer
    return options.but(**changes, columns=columns)


def adopt(
    source: TimetableSource,
    depot: Depot,
    max_km: float | None,
    today: date,
    progress: Progress = no_progress,
) -> TimetableImport:
    """The file's day types take over their days. A depot without buses is given some."""
    notes = list(source.notes)
    if source.timezone and source.timezone != depot.site.timezone:
        notes.append(
            f"The feed is in {source.timezone}. Its times are taken as those of the depot, "
            f"which is in {depot.site.timezone}."
        )
    if max_km is None:
        max_km = depot.timetable.max_km or (0 if depot.buses else starter.LONGEST_KM)
    present = depot.timetable.but(max_km=max_km or None)
    try:
        kinds = _day_types(source, present, today, notes, part(progress, 0, 2))
        depot = depot.but(timetable=_merged(present, kinds, notes))
    except ValidationError as error:
        raise InputError(f"{source.name}: {explain(error)}") from None
    most = max(len(kind.all_duties()) for kind in kinds)
    refusal, objections = None, tuple(timetable_objections(kinds))
    if most > limits.DUTIES_A_DAY:
        refusal = (
            f"{source.name}: {most:,} duties a day are over one depot's limit of "
            f"{limits.DUTIES_A_DAY:,}. Choose this depot's routes with --route."
        )
        return TimetableImport(source, kinds, depot, (*notes, refusal), refusal, objections)
    if not depot.buses:
        depot = starter.equipped(depot)
        notes.append(
            f"The depot had no fleet. A first guess that suits the timetable is "
            f"{counted(len(depot.buses), 'bus', 'buses')} of {depot.buses[0].capacity_kwh:.0f} kWh "
            f"and {counted(len(depot.piles), 'pile')} of {depot.piles[0].power_kw:.0f} kW. "
            "Enter the real ones as you set the depot up, or on the Site screen."
        )
    if most * len(depot.buses) > _MOST_PAIRS_CHECKED:
        notes.append("It is too large to check against the fleet here: see the Timetable screen.")
    else:
        notes[:0] = _problem_notes(depot, kinds, today, part(progress, 1, 2))
        notes += shortcomings(depot, today)
    return TimetableImport(source, kinds, depot, tuple(notes), refusal, objections)


def _day_types(
    source: TimetableSource,
    present: Timetable,
    today: date,
    notes: list[str],
    progress: Progress,
) -> tuple[DayType, ...]:
    services = source.services
    dates = [day for service in services for day in service.dates]
    only_dated = dates and not any(service.weekdays for service in services)
    names = {service.name for service in services}
    has_week = any(kind.weekdays and kind.name not in names for kind in present.day_types)
    if only_dated and (max(dates) < today or not has_week):
        services = repeated_weekly(services, notes)
    run = DepotRun.of(source.depot_km, source.depot_min, present.speed_kmh)
    joiner, kinds = Joiner(present.speed_kmh, present.max_km, run), []
    for index, service in enumerate(services):
        progress(index / len(services))
        if service.headways:
            duties = []
        elif source.are_duties:
            duties = with_distinct_ids(as_duty(run.added(leg)) for leg in service.legs)
            if shared := sorted({duty.id for duty in duties} - {leg.id for leg in service.legs}):
                notes.append(f"Duties that share a name were numbered: {listed(shared)}.")
        else:
            duties = joiner.duties(service.legs)
        kinds.append(
            DayType(
                name=service.name,
                weekdays=service.weekdays,
                dates=service.dates,
                duties=tuple(duties),
                headways=tuple(map(run.added_to_headway, service.headways)),
            )
        )
    if not source.are_duties:
        notes += _joining_notes(joiner)
    if run != DepotRun():
        notes.append(f"Each run to or from the depot adds {run.km:g} km and {run.minutes} minutes.")
    elif not source.are_duties:
        notes.append("Runs to and from the depot count only if the file has them (--depot-km).")
    if blind := sum(leg.km is None and leg.kwh is None for s in services for leg in s.legs):
        notes.append(
            f"There is no distance or energy for {counted(blind, 'trip')}, so a mean speed of "
            f"{present.speed_kmh:g} km/h stands in. It can be set on the Timetable screen."
        )
    return tuple(kinds)


def _joining_notes(joiner: Joiner) -> list[str]:
    notes = [
        f"Trips were joined into duties. A bus is at the depot in gaps of "
        f"{BREAK_AT_DEPOT_S // 60} minutes or more, and in layovers at stops with piles "
        "(--charge-at)."
    ]
    if joiner.chained:
        notes.append(
            f"Up to {counted(joiner.chained, 'trip')} a day had no block, "
            "and were chained where one ends and the next begins."
        )
    if joiner.overlapping:
        notes.append(
            f"Trips overlap in {counted(len(joiner.overlapping), 'block')}, where a second bus "
            f"takes them: {listed(sorted(joiner.overlapping))}."
        )
    if joiner.cut:
        notes.append(
            f"{counted(len(joiner.cut), 'block')} cannot be driven on one charge "
            f"({joiner.max_km:g} km, --max-km), so a fresh bus takes over between two trips: "
            f"{listed(sorted(joiner.cut))}."
        )
    return notes


def _merged(present: Timetable, kinds: Sequence[DayType], notes: list[str]) -> Timetable:
    names = {kind.name for kind in kinds}
    weekdays = {day for kind in kinds for day in kind.weekdays}
    dates = {day for kind in kinds for day in kind.dates}
    kept, replaced = [], []
    for old in present.day_types:
        rest = old.model_copy(
            update={
                "weekdays": tuple(day for day in old.weekdays if day not in weekdays),
                "dates": tuple(day for day in old.dates if day not in dates),
            }
        )
        if old.name not in names and (rest == old or rest.weekdays or rest.dates):
            kept.append(rest)
        elif old not in kinds:
            replaced.append(old.name)
    if replaced:
        notes.append(f"It replaces the depot's {listed(replaced)}.")
    return present.but(day_types=(*kept, *kinds))


def _problem_notes(
    depot: Depot, kinds: Sequence[DayType], today: date, progress: Progress
) -> list[str]:
    notes = []
    for index, kind in enumerate(kinds):
        progress(index / len(kinds))
        if (day := next_day_of(kind, depot.timetable, today)) is None:
            continue
        found = defaultdict(list)
        for problem in problems(depot, day):
            found[problem.kind].append(problem.duty)
        notes += [
            f"{kind.name}: {counted(len(ids), 'duty', 'duties')} {_PROBLEMS[what]}: {listed(ids)}."
            for what, ids in found.items()
        ]
    return notes


def next_day_of(kind: DayType, timetable: Timetable, today: date) -> date | None:
    """The next date on which a day type runs without one-day changes."""
    changed = {change.day for change in timetable.changes}
    days = sorted(
        {*(today + n * DAY for n in range(8 * 7)), *(d for d in kind.dates if d >= today)}
    )
    running = (day for day in days if day not in changed and timetable.day_type_on(day) is kind)
    return next(running, None)
