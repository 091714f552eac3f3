"""Reads a feed as a week of services, with its coming holidays."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress, no_progress
from pebgui.importing import limits
from pebgui.importing.gtfs.calendar import Calendar, Running
from pebgui.importing.gtfs.feed import Feed, open_feed
from pebgui.importing.gtfs.legs import FeedTrip, distance_note, read_legs
from pebgui.importing.questions import counted, listed, quoted
from pebgui.importing.series.zones import known_zones
from pebgui.importing.timetables.source import (
    Figures,
    TimetableLeg,
    TimetableOptions,
    TimetableService,
    TimetableSource,
    matching,
)
from pebgui.importing.timetables.weekdays import name_of

BUS_TYPES = frozenset({3, 11, *range(200, 300), *range(700, 900)})
"""Bus and trolleybus, and the extended types for coach, bus and trolleybus services."""
MOST_SPECIAL_SERVICES = 12


def read_feed(
    path: Path, options: TimetableOptions, today: date, progress: Progress = no_progress
) -> TimetableSource:
    notes: list[str] = []
    with open_feed(path, options.encoding, progress) as feed:
        operator, timezone = _agency(feed, notes)
        routes, known, offer = _routes(feed, options.routes, notes)
        trips = _trips(feed, routes, known, notes)
        calendar = Calendar(feed, {trip.service for trip in trips})
        if unlisted := sorted(calendar.unlisted):
            notes.append(f"Left out the trips of services not in the calendar: {listed(unlisted)}.")
        day = options.day or calendar.usual_day(today)
        calendar.require_service(day)
        week = calendar.week_of(day)
        special = _special_days(calendar, week, today, notes)
        needed = frozenset().union(*week.values(), *special)
        running = [trip for trip in trips if trip.service in needed]
        legs, termini = read_legs(feed, running, options.charge_at, notes)
    services = _services(week, special, legs)
    shown = [leg for service in sorted(calendar.on(day)) for leg in legs.get(service, ())]
    if not shown:
        raise InputError(f"{feed.name}: none of the trips on {day} has stop times")
    limits.require_count(feed.name, len(shown), limits.TRIPS_A_DAY, "trips a day")
    notes.append(distance_note(shown))
    if options.day is None:
        notes.append(f"The figures are for {day:%A %Y-%m-%d}, a usual day of the feed (--date).")
    if calendar.last < today:
        notes.append(f"The feed ended on {calendar.last}. Its week around {day} repeats.")
    figures = Figures.of(shown)
    return TimetableSource(
        feed.name, services, figures, False, notes, day, timezone, operator, offer, termini
    )


def _agency(feed: Feed, notes: list[str]) -> tuple[str, str | None]:
    agencies = list(feed.rows("agency", (), ("agency_name", "agency_timezone")))
    name, zone = agencies[0] if agencies else ("", "")
    if zone in known_zones().values():
        return name, zone
    notes.append(f"The feed names no known time zone ({quoted(zone)}).")
    return name, None


def _routes(
    feed: Feed, wanted: Sequence[str], notes: list[str]
) -> tuple[dict[str, str], set[str], list[str]]:
    """The names of the routes to take by their ids, all ids, and the names to choose from."""
    names, buses = {}, set()
    known: defaultdict[str, set[str]] = defaultdict(set)
    by_id: dict[str, set[str]] = {}
    optional = ("route_short_name", "route_long_name")
    for id_, kind, short, long in feed.rows("routes", ("route_id", "route_type"), optional):
        if not kind.isdecimal() or len(kind) > 9:
            raise feed.fault(f"route_type is {quoted(kind)}, not a number")
        names[id_], by_id[id_.casefold()] = short or long or id_, {id_}
        for name in filter(None, (short, long)):
            known[name.casefold()].add(id_)
        if int(kind) in BUS_TYPES:
            buses.add(id_)
    offer = sorted({names[id_] for id_ in buses}, key=lambda name: (len(name), name))
    chosen = matching(wanted, by_id | known, feed.name, "route", offer)
    taken = chosen & buses or chosen or buses
    if not taken:
        raise InputError(f"{feed.name}: the feed has no bus routes. Name others with --route.")
    if not chosen and (others := [name for id_, name in names.items() if id_ not in buses]):
        notes.append(f"Left out {counted(len(others), 'route')} not run by bus: {listed(others)}.")
    return {id_: names[id_] for id_ in taken}, set(names), offer


def _trips(feed: Feed, routes: dict[str, str], known: set[str], notes: list[str]) -> list[FeedTrip]:
    trips: dict[str, FeedTrip] = {}
    faults: defaultdict[str, list[str]] = defaultdict(list)
    for id_, route, service, block, shape in feed.rows(
        "trips", ("trip_id", "route_id", "service_id"), ("block_id", "shape_id")
    ):
        if id_ in trips:
            faults["listed a second time"].append(id_)
        elif route in routes:
            trips[id_] = FeedTrip(id_, routes[route], service, block, shape)
        elif route not in known:
            faults["whose route is not in routes.txt"].append(id_)
    notes += [
        f"Left out {counted(len(ids), 'trip')} {why}: {listed(ids)}." for why, ids in faults.items()
    ]
    if not trips:
        raise InputError(f"{feed.name}: these routes have no trips")
    return list(trips.values())


def _special_days(
    calendar: Calendar, week: dict[int, Running], today: date, notes: list[str]
) -> dict[Running, list[date]]:
    """The coming dates that differ from their weekday, as far as a few more day types reach."""
    special: defaultdict[Running, list[date]] = defaultdict(list)
    for day in calendar.days_from(today):
        if (running := calendar.on(day)) != week[day.isoweekday()]:
            if running not in special and len(special) == MOST_SPECIAL_SERVICES:
                notes.append(
                    f"The feed's holidays are followed until {day}. Import it again by then."
                )
                break
            special[running].append(day)
    return special


def _services(
    week: dict[int, Running],
    special: dict[Running, list[date]],
    legs: dict[str, list[TimetableLeg]],
) -> list[TimetableService]:
    """Days on which the same trips run share a service, whatever the feed calls them."""
    found: dict[frozenset[object], TimetableService] = {}
    for running in dict.fromkeys([*week.values(), *special]):
        own = [leg for service in sorted(running) for leg in legs.get(service, ())]
        key = frozenset(Counter((leg.out_s, leg.back_s, leg.route, leg.km) for leg in own).items())
        alike = found.get(key, TimetableService("", own))
        weekdays = [day for day, usual in week.items() if usual == running]
        found[key] = replace(
            alike,
            weekdays=tuple(sorted((*alike.weekdays, *weekdays))),
            dates=tuple(sorted((*alike.dates, *special.get(running, ())))),
        )
    return [replace(service, name=_name(service)) for service in found.values()]


def _name(service: TimetableService) -> str:
    if not service.legs:
        return "No service"
    return name_of(service.weekdays) or f"As on {service.dates[0]}"
