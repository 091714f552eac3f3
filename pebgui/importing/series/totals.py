"""Running totals: telling a meter's readings from the energy of each interval, and undoing them."""

import re
from itertools import pairwise
from statistics import median

from pebgui.domain.errors import InputError
from pebgui.domain.series import Readings, SeriesMapping
from pebgui.importing.questions import Question, rows_at
from pebgui.importing.series.grid import Grid
from pebgui.importing.series.spans import SeriesRow
from pebgui.importing.tables.kinds import CellKind
from pebgui.importing.tables.moments import DAY_S
from pebgui.importing.tables.table import words

READINGS = ("interval", "total", "daily")
_TOTAL_WORDS = re.compile(
    r"z(ä|ae)hlerst|register|[ck]umul|acc?umul|meter ?(reading|stand)|counter|lifetime|\bindex\b"
    r"|total yield|gesamtertrag|\be total"
    r"|tellerstand|m[äå]l?t?[ae]rst|lectura|\b[12] 8 \d\b|示[数值度]|表[码底]|读数|累计"
)
_DAILY_WORDS = re.compile(
    r"daily|today|\bday\b|tages|heute|\bdag|\bjour|diari|\bhoy\b|[当今]日|^日"
)
_RATIO_WORDS = (
    r"倍率|变比|multiplier|multiplikator|wandler\w*|\b(ct|pt|vt|transformer|meter) (ratio|factor)"
    r"|^(ratio|fa[ck]tor)$|vermenigvuldig\w*|rapport de transformation|multiplicador"
)
_SURE, _SUSPECT = 200, 20
"""A first reading of so many times the largest step is surely a total, or may be one."""


def readings_of(
    entries: list[SeriesRow], label: str, given: Readings | None, name: str
) -> Readings:
    """What an energy column holds. The entries are in order of time."""
    read = [entry for entry in entries if entry.value is not None]
    if given in ("interval", "daily") or (len(read) < 2 and not given):
        return given or "interval"
    values = [_value(entry) for entry in _without_dropouts(read)]
    gains = [b - a for a, b in pairwise(values)]
    rises, falls = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
    height = values[0] / max(gains) if rises else 0.0
    resets = _resets(read) if height < _SURE else None
    if given:
        return "daily" if falls and resets else given
    says_total = bool(_TOTAL_WORDS.search(words(label)))
    says_daily = bool(_DAILY_WORDS.search(words(label)))
    span_s = read[-1].start - read[0].start
    if not rises:
        return "total" if says_total and not falls and span_s else "interval"
    if resets is not None and rises >= 3 * max(1, len(resets)) and span_s < len(read) * DAY_S / 4:
        rests = sum(n > 1 and read[n - 1].value == read[n - 2].value for n in resets)
        if (says_daily and height < _SUSPECT) or (
            falls and (says_total or rests == len(resets) > 0)
        ):
            return "daily"
        if falls and span_s > DAY_S:
            raise _question(name, "rise through each day and start again at midnight")
    if falls > 0.1 * (rises + falls):
        if min(values) > _SURE * max(map(abs, gains)) and rises > 2 * falls:
            raise _question(name, "are large and mostly rise")
        return "interval"
    is_high = height > 10 * _SURE or (height > _SURE and rises >= 6)
    is_long = span_s >= 2 * DAY_S and rises >= 24 and not falls
    if says_total or is_long or (is_high and rises >= 2):
        return "total"
    is_high = median(values) > _SUSPECT * median(gain for gain in gains if gain > 0)
    # A morning's energies rise too, but not all day, and they do not come to rest.
    goes_on = rises >= 6 and (span_s > 0.6 * DAY_S or gains[-1] == 0)
    if height > 10 * _SURE or (is_high and rises >= 3) or goes_on:
        raise _question(name, "hardly ever fall" if falls else "never fall")
    return "interval"


def is_named_total(entries: list[SeriesRow], label: str) -> bool:
    """Whether both its header and its values are those of a running total."""
    values = (
        [entry.value for entry in entries if entry.value]
        if _TOTAL_WORDS.search(words(label))
        else []
    )
    return len(set(values)) > 2 and values == sorted(values)


def _question(name: str, sign: str) -> Question:
    cause = f"{name}: the values {sign}, so they may be a running total, not each interval's energy"
    return Question(cause, "readings", READINGS)


def _value(entry: SeriesRow) -> float:
    return entry.value or 0.0


def _without_dropouts(read: list[SeriesRow]) -> list[SeriesRow]:
    """A logger writes 0, or one reading that is too low, when it cannot reach the meter."""
    counted = [entry for entry in read if entry.value]
    step = max((abs(_value(b) - _value(a)) for a, b in pairwise(counted)), default=0.0)
    if step and _value(counted[0]) > _SUSPECT * step:
        return counted
    kept = read[:1]
    for index, entry in enumerate(read[1:-1], 1):
        before, after = _value(kept[-1]), _value(read[index + 1])
        if not _value(entry) < before / 2 < before <= after:
            kept.append(entry)
    return kept + read[1:][-1:]


def _sound_readings(entries: list[SeriesRow], name: str, notes: list[str]) -> list[SeriesRow]:
    read = [entry for entry in entries if entry.value is not None]
    kept = _without_dropouts(read)
    own = set(map(id, kept))
    if dropped := [entry.line for entry in read if id(entry) not in own]:
        notes.append(f"Left out {rows_at(dropped)} where the total drops out for a moment.")
    if len(kept) < 2:
        raise InputError(f"{name}: a running total needs at least two readings")
    return kept


def _resets(read: list[SeriesRow]) -> list[int] | None:
    """Where a counter starts again, if it falls only as a day begins."""
    found = []
    for index, (before, entry) in enumerate(pairwise(read), 1):
        if _value(entry) < _value(before):
            if (before.wall - 1) // DAY_S == entry.wall // DAY_S:
                return None
            found.append(index)
    return found


def differences(entries: list[SeriesRow], name: str, notes: list[str]) -> list[SeriesRow]:
    """The energy between each two readings. A row with a start and an end was read at its end."""
    notes.append(
        "The values are a meter's running total: their differences were used (--readings)."
    )
    kept = _sound_readings(entries, name, notes)
    found = []
    for before, entry in pairwise(kept):
        if _value(entry) < _value(before):
            raise InputError(
                f"{name}, line {entry.line}: the running total falls from {before.value:.10g} to "
                f"{entry.value:.10g}. If the meter was changed, split the file there. "
                "If this is no running total, or one that starts again each day, give --readings."
            )
        start, end = before.end or before.start, entry.end or entry.start
        gain = round(_value(entry) - _value(before), 8)
        if end > start:
            found.append(SeriesRow(before.line, gain, before.wall, start=start, end=end))
    return found


def is_read_at_ends(entries: list[SeriesRow]) -> bool:
    """A day's counter is read as an interval ends, unless midnight's row has a first energy."""
    read = [entry for entry in entries if entry.value is not None]
    midnights = [(_value(a), _value(b)) for a, b in pairwise(read) if a.wall % DAY_S == 0]
    return not midnights or not all(0 < at < after for at, after in midnights)


def daily_gains(
    entries: list[SeriesRow], are_ends: bool, name: str, notes: list[str]
) -> list[SeriesRow]:
    """Each row keeps what the counter gained. The entries have their starts and ends."""
    notes.append("The values add up through each day: their differences were used (--readings).")
    read = _sound_readings(entries, name, notes)
    sums = [_value(entry) for entry in read]
    days = [(entry.wall - are_ends) // DAY_S for entry in read]
    # A counter that runs on over most midnights starts again each month, not each day.
    carried = [sums[n] >= sums[n - 1] > 0 for n in range(1, len(read)) if days[n] != days[n - 1]]
    is_daily = 2 * sum(carried) <= len(carried)
    for index, (before, entry) in enumerate(pairwise(read), 1):
        falls = sums[index] < sums[index - 1]
        if days[index] != days[index - 1] and (falls or is_daily):
            continue
        if not falls:
            entry.value = round(sums[index] - sums[index - 1], 8)
            entry.start = before.end or entry.start
        elif entry.wall % DAY_S == 0:
            # It was cleared before its last gain was read, which is known only if it had stopped.
            entry.value = 0.0 if before.value == 0 else None
        elif sums[index] > sums[index - 1] / 2:  # Or else its day begins at another hour.
            cause = "the day's sum falls before the day is over (--readings)"
            raise InputError(f"{name}, line {entry.line}: {cause}")
    # The first sum holds what was counted before the file begins, unless its day begins with it.
    began_s = (read[0].wall - are_ends * ((read[0].end or 0) - read[0].start)) % DAY_S
    return read if began_s == 0 and sums[0] <= 2 * max(map(_value, read[1:])) else read[1:]


def ratio_of(grid: Grid, readings: Readings, mapping: SeriesMapping, notes: list[str]) -> float:
    """A meter behind transformers counts a small share of what flows."""
    if mapping.ratio:
        return mapping.ratio
    columns = [n for n, label in enumerate(grid.labels) if re.search(_RATIO_WORDS, words(label))]
    written = {row[n] for n in columns for row in grid.body} - {""}
    for remark in grid.remarks:
        if match := re.search(rf"(?i)(?:{_RATIO_WORDS})[\s:=]+(?P<ratio>\d[\d.,/:]*\d|\d)", remark):
            written.add(match["ratio"])
    if not (ratios := sorted({re.sub(r"[.,]0{1,2}$", "", text) for text in written} - {"1"})):
        return 1.0
    is_clear = len(ratios) == 1 and re.fullmatch(r"[1-9]\d{0,6}", ratios[0])
    if is_clear and mapping.rate == int(ratios[0]):
        return 1.0  # The user has already multiplied by it.
    if is_clear and readings == "total":
        notes.append(f"The readings were multiplied by the file's ratio of {ratios[0]} (--ratio).")
        return int(ratios[0])
    labels = (words(grid.labels[n]) for n in grid.columns(CellKind.NUMBER))
    if readings != "total" and any(map(_TOTAL_WORDS.search, labels)):
        return 1.0  # The ratio is for the readings beside the values.
    cause = (
        f"{grid.table.name}: it names a transformer ratio ({', '.join(ratios[:5])}), "
        "and it is not clear by what the values are still to be multiplied"
    )
    raise Question(cause, "ratio", ["1", *filter(str.isdecimal, ratios[:5])])
