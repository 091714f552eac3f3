"""Which services run on which dates, and the week that stands for the feed."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from pebgui.domain.clock import DAY
from pebgui.domain.errors import InputError
from pebgui.domain.tariff import EVERY_DAY
from pebgui.importing.gtfs.feed import Feed
from pebgui.importing.questions import Question, quoted
from pebgui.importing.tables.moments import parse_moment

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKS_AROUND = 3
_SEASON = 8 * 7
_DAYS_AHEAD = 366
Running = frozenset[str]


@dataclass(frozen=True, slots=True)
class _Weekly:
    service: str
    first: date
    last: date


class Calendar:
    def __init__(self, feed: Feed, used: set[str]) -> None:
        """Only the services in `used` count."""
        self._name = feed.name
        self.unlisted = set(used)
        """The services that neither file of the calendar knows."""
        self._weekly: dict[int, list[_Weekly]] = {day: [] for day in EVERY_DAY}
        self._added: defaultdict[date, set[str]] = defaultdict(set)
        self._removed: defaultdict[date, set[str]] = defaultdict(set)
        self._read_weeks(feed, used)
        self._read_exceptions(feed, used)
        spans = [weekly for own in self._weekly.values() for weekly in own]
        edges = [*self._added, *(edge for span in spans for edge in (span.first, span.last))]
        if not edges:
            raise InputError(f"{feed.name}: its calendar runs none of these routes on any day")
        self.first, self.last = min(edges), max(edges)

    def _read_weeks(self, feed: Feed, used: set[str]) -> None:
        columns = ("service_id", "start_date", "end_date", *_WEEKDAYS)
        for service, first, last, *runs in feed.rows("calendar", columns):
            self.unlisted.discard(service)
            for day, flag in zip(EVERY_DAY, runs, strict=True):
                if flag not in ("", "0", "1"):
                    raise feed.fault(f"{_WEEKDAYS[day - 1]} is {quoted(flag)}, not 0 or 1")
                if flag == "1" and service in used:
                    self._weekly[day].append(
                        _Weekly(service, _date(feed, first), _date(feed, last))
                    )

    def _read_exceptions(self, feed: Feed, used: set[str]) -> None:
        for service, day_text, kind in feed.rows(
            "calendar_dates", ("service_id", "date", "exception_type")
        ):
            self.unlisted.discard(service)
            if kind not in ("1", "2"):
                raise feed.fault(f"exception_type is {quoted(kind)}, not 1 or 2")
            if service in used:
                (self._added if kind == "1" else self._removed)[_date(feed, day_text)].add(service)

    def on(self, day: date) -> Running:
        weekly = (w.service for w in self._weekly[day.isoweekday()] if w.first <= day <= w.last)
        return frozenset({*weekly, *self._added.get(day, ())} - self._removed.get(day, set()))

    def days_from(self, start: date, count: int = _DAYS_AHEAD) -> Iterator[date]:
        start = max(start, self.first)
        return (start + n * DAY for n in range(min(count, (self.last - start).days + 1)))

    def require_service(self, day: date) -> None:
        if not self.on(day):
            raise Question(
                f"{self._name}: no bus runs on {day:%A %Y-%m-%d}; "
                f"the feed covers {self.first} to {self.last}",
                "date",
            )

    def usual_day(self, today: date) -> date:
        """The first working day with the commonest service in the weeks from today, or before."""
        lately = max(min(today, self.last), self.first + _SEASON * DAY) - _SEASON * DAY
        for start, count in (
            (today, _SEASON if (self.last - today).days >= len(EVERY_DAY) else 0),
            (lately, _DAYS_AHEAD),
            (self.first, 20 * _DAYS_AHEAD),
        ):
            running = {day: own for day in self.days_from(start, count) if (own := self.on(day))}
            working = {day: own for day, own in running.items() if day.isoweekday() <= 5}
            if days := working or running:
                [(commonest, _)] = Counter(days.values()).most_common(1)
                return next(day for day, own in days.items() if own == commonest)
        raise InputError(f"{self._name}: its calendar runs none of these routes on any day")

    def week_of(self, chosen: date) -> dict[int, Running]:
        """Each weekday's commonest service around a date, so that no holiday becomes the rule."""
        offsets = sorted(range(-7 * _WEEKS_AROUND, 7 * _WEEKS_AROUND + 7), key=lambda n: abs(n - 3))
        inside = range((self.first - chosen).days, (self.last - chosen).days + 1)
        near = [chosen + offset * DAY for offset in offsets if offset in inside]
        week = {}
        for weekday in EVERY_DAY:
            counts = Counter(self.on(day) for day in near if day.isoweekday() == weekday)
            week[weekday] = max(counts, key=counts.__getitem__, default=frozenset())
        return week | {chosen.isoweekday(): self.on(chosen)}


def _date(feed: Feed, text: str) -> date:
    moment = parse_moment(text)
    try:
        if moment and moment.day and moment.day.order:
            return date(*moment.day.numbers)
        return date.fromisoformat(text)  # Open-ended feeds run until 99991231.
    except ValueError:
        raise feed.fault(f"{quoted(text)} is not a date such as 20260131") from None
