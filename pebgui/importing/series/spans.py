"""From times on a wall clock to the instants at which each row starts and ends."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import tzinfo
from itertools import groupby, pairwise

from pebgui.domain.errors import InputError
from pebgui.importing.questions import Question, counted, rows_at
from pebgui.importing.series.zones import EXAMPLES, instants
from pebgui.importing.tables.moments import DAY_S

_STEADY_RUN = 3
"""So many equal gaps in a row are a step. Fewer may be rows that are missing."""


@dataclass(slots=True)
class SeriesRow:
    """A row on its way to becoming an interval. Times are seconds since 1970."""

    line: int
    value: float | None
    wall: int
    offset_s: int | None = None
    end_wall: int | None = None
    end_offset_s: int | None = None
    start: int = 0
    end: int | None = None
    length_s: int | None = None
    """Of the interval that its value is for, where the row says so."""
    mark: str = ""
    """The cell by which it was chosen."""


def oldest_first(entries: list[SeriesRow]) -> list[SeriesRow]:
    falls = sum((a.wall > b.wall) - (a.wall < b.wall) for a, b in pairwise(entries))
    return entries[::-1] if falls > 0 else entries


def look_like_ends(entries: list[SeriesRow]) -> bool:
    """Whole days stamped at their ends begin one step after midnight, and stop on it."""
    walls = sorted({entry.wall for entry in entries})
    if len(walls) < 3:
        return False
    return walls[-1] % DAY_S == 0 and walls[0] % DAY_S == walls[1] - walls[0] < DAY_S


def place(
    entries: list[SeriesRow], zone: tzinfo, are_ends: bool, notes: list[str]
) -> list[SeriesRow]:
    """Give each entry its instant. Of a time that comes twice, the first is summer time."""
    totals = Counter(entry.wall for entry in entries)
    seen: Counter[int] = Counter()
    placed: list[SeriesRow] = []
    skipped, interleaved = [], False
    for entry in entries:
        choices = _choices(entry.wall, entry.offset_s, zone, are_ends)
        if not choices:
            skipped.append(entry)
            continue
        entry.start = choices[0]
        if len(choices) > 1:
            before = placed[-1].start if placed else 0
            if totals[entry.wall] > 1:
                entry.start = choices[min(seen[entry.wall], len(choices) - 1)]
                seen[entry.wall] += 1
                interleaved |= entry.start < before
            elif choices[0] <= before:
                entry.start = choices[-1]
        if entry.end_wall is not None:
            ends = _choices(entry.end_wall, entry.end_offset_s, zone, True)
            entry.end = next((end for end in ends if end > entry.start), entry.start)
        placed.append(entry)
    _report_clock_changes(skipped, interleaved, zone, notes)
    return placed


def _choices(wall: int, offset_s: int | None, zone: tzinfo, is_end: bool) -> tuple[int, ...]:
    if offset_s is not None:
        return (wall - offset_s,)
    found = instants(wall, zone)
    if not is_end:
        return found
    # An interval that ends as the clocks change may be stamped with the time before or after.
    return tuple(sorted({*found, *(instant + 1 for instant in instants(wall - 1, zone))}))


def _report_clock_changes(
    skipped: list[SeriesRow], interleaved: bool, zone: tzinfo, notes: list[str]
) -> None:
    if skipped:
        note = (
            f"Left out {rows_at([entry.line for entry in skipped])} in the hour that {zone} skips."
        )
        if any(entry.value for entry in skipped):
            note += " If the file keeps one offset all year, give that instead (--timezone UTC+1)."
        notes.append(note)
    if interleaved:
        notes.append(
            "The rows of the hour that autumn repeats are mixed together. "
            "The earlier of each pair was taken as summer time."
        )


def periods_a_day(count: int) -> int | None:
    """Of a usual day, if one with so many periods is that or a day on which the clocks change."""
    return next((n for n in (24, 48, 96, 144, 288) if abs(n - count) in (0, n // 24)), None)


def number_periods(
    entries: list[SeriesRow], zone: tzinfo, name: str, notes: list[str]
) -> list[SeriesRow]:
    """Turn a day and the number of a period, held in `wall`, into a time."""
    days: defaultdict[int, list[SeriesRow]] = defaultdict(list)
    for entry in entries:
        days[entry.wall - entry.wall % DAY_S].append(entry)
    first = min(entry.wall % DAY_S for entry in entries) != 0
    counts = Counter(max(e.wall - day for e in own) + 1 - first for day, own in days.items())
    usual = max(counts, key=lambda count: (counts[count], count))
    if (per_day := periods_a_day(usual)) is None:
        raise InputError(f"{name}: a day has {usual} numbered periods, not 24, 48, 96 or 288")
    step = DAY_S // per_day
    notes.append(f"Period {first:d} was taken as the first {step // 60} minutes of its day.")
    for day, own in days.items():
        for entry in own:
            entry.wall = day + (entry.wall - day - first) * step
        days[day] = _fitted_to_day(own, day, step, zone, name)
    return [entry for own in days.values() for entry in own]


def _fitted_to_day(
    own: list[SeriesRow], day: int, step: int, zone: tzinfo, name: str
) -> list[SeriesRow]:
    """A day with more or fewer periods counts them as they pass. Others follow the clock."""
    midnight, following = instants(day, zone), instants(day + DAY_S, zone)
    if not midnight or not following:
        return own
    length = following[0] - midnight[0]
    # Tables of a fixed width fill the periods that a day does not have with blanks or zeros.
    fills_spring_gap = any(entry.value and not instants(entry.wall, zone) for entry in own)
    surplus = [entry for entry in own if entry.wall - day >= min(length, DAY_S)]
    blank = (None, 0) if length == DAY_S or fills_spring_gap else (None,)
    if all(entry.value in blank for entry in surplus):
        own = [entry for entry in own if entry.wall - day < min(length, DAY_S)]
    own = [entry for entry in own if entry.value or entry.wall - day < max(length, DAY_S)]
    last = max(own, key=lambda entry: entry.wall, default=None)
    if last and last.wall - day >= max(length, DAY_S):
        cause = f"{name}, line {last.line}: the day has more periods than it has in {zone}"
        raise Question(cause, "timezone", EXAMPLES)
    if last and last.wall + step - day != DAY_S:
        for entry in own:
            entry.offset_s = day - midnight[0]
    return own


def close(entries: list[SeriesRow], are_ends: bool, name: str, notes: list[str]) -> None:
    """Give every entry an end. They are in order, and no two have the same instant."""
    gaps = [b.start - a.start for a, b in pairwise(entries)]
    if not gaps and (entries[0].end or 0) <= entries[0].start:
        raise InputError(f"{name}: one row alone does not show how long its interval is")
    steps = _steps(gaps[::-1])[::-1] if are_ends else _steps(gaps)
    backwards, overlapping = [], []
    for entry, step, gap in zip(entries, steps, [*gaps, None], strict=True):
        if are_ends:
            entry.start, entry.end = entry.start - step, entry.start
        elif entry.end is None or entry.end <= entry.start:
            if entry.end is not None:
                backwards.append(entry.line)
            entry.end = entry.start + step
        elif gap is not None and entry.end > entry.start + gap:
            overlapping.append(entry.line)
            entry.end = entry.start + gap
        elif step > 60 and entry.start + step - entry.end in (1, 60):
            entry.end = entry.start + step  # As in 00:00 to 00:14.
    if backwards:
        notes.append(f"In {rows_at(backwards)} the end is not after the start, and was ignored.")
    if overlapping:
        notes.append(f"Cut {rows_at(overlapping)} short where the next row begins.")


def widened(entries: list[SeriesRow], are_ends: bool, notes: list[str]) -> list[SeriesRow]:
    """Hourly values on quarter-hour rows last their hour, and take in the empty rows within it."""
    valued = [entry for entry in entries if entry.value is not None]
    if len(valued) == len(entries):
        return entries
    gaps = [b.start - a.start for a, b in pairwise(valued)]
    steady = [0] * len(valued)
    for gap, run in groupby(range(len(gaps)), gaps.__getitem__):
        if gap in (1800, 3600) and len(own := list(run)) >= min(_STEADY_RUN, len(gaps)):
            steady[own[0] : own[-1] + 2] = [gap] * (len(own) + 1)
    count = 0
    for index, entry in enumerate(valued):
        length_s = entry.length_s or (steady[index] if entry.end_wall is None else 0)
        was = entry.start, (end := entry.end or 0)
        if length_s > end - entry.start and are_ends:
            entry.start = max(end - length_s, (valued[index - 1].end or 0) if index else 0)
        elif length_s > end - entry.start:
            following = [own.start for own in valued[index + 1 : index + 2]]
            entry.end = min([entry.start + length_s, *following])
        count += was != (entry.start, entry.end)
    if not count:
        return entries
    notes.append(f"{counted(count, 'value')} last longer than a row, and cover the empty ones.")
    return valued


def _steps(gaps: list[int]) -> list[int]:
    """How long each row lasts: until the next one, unless rows are missing in between."""
    if not gaps:
        return [0]
    runs = [(gap, len(list(same))) for gap, same in groupby(gaps)]
    steady = (gap for gap, count in runs if count >= _STEADY_RUN)
    step = next(steady, sorted(gaps)[(len(gaps) - 1) // 2])
    steps = []
    for gap, count in runs:
        if count >= _STEADY_RUN:
            step = gap
        steps += [gap if gap <= 1.5 * step else step] * count
    return [*steps, step]
