"""On which days each of a table's services runs."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from pebgui.domain.tariff import EVERY_DAY
from pebgui.importing.questions import listed
from pebgui.importing.timetables.source import TimetableService
from pebgui.importing.timetables.weekdays import name_of, weekdays_in

_LONGEST_NAME = 100


def named_services(groups: Sequence[TimetableService], notes: list[str]) -> list[TimetableService]:
    """Rows marked `Mo-Fr` and rows marked `daily` all run on a Monday.

    Names that say more, as `Mo-Fr school` and `Mo-Fr holidays` do, are alternatives instead: the
    one with most trips takes the weekdays that are still free.
    """
    members: dict[int, list[TimetableService]] = {day: [] for day in EVERY_DAY}
    names = [group.name for group in groups[:50]]
    read = [(group, *weekdays_in(group.name or "daily", names)) for group in groups]
    for group, days, plain in sorted(read, key=lambda one: (not one[2], -len(one[0].legs))):
        for day in days:
            if plain or not members[day]:
                members[day].append(group)
    if not any(members.values()):
        busiest = max(groups, key=lambda group: len(group.legs))
        members = {day: [busiest] for day in EVERY_DAY}
        notes.append(f"No day type names a weekday, so {busiest.name} runs every day.")
    alike: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
    for day, own in members.items():
        if own:
            alike[tuple(group.name for group in own)].append(day)
    services = [_merged(members[days[0]], tuple(days)) for days in alike.values()]
    running = {name for own in alike for name in own}
    idle = [replace(g, name=g.name[:_LONGEST_NAME]) for g in groups if g.name not in running]
    if idle:
        notes.append(
            f"No weekday runs {listed(group.name for group in idle)}. "
            "Give each its weekdays or dates on the Timetable screen."
        )
    return [*services, *idle]


def named_by_sheet(
    groups: Sequence[TimetableService], title: str, notes: list[str]
) -> Sequence[TimetableService]:
    """Rows that name no days take those of their sheet, or one sheet would replace the last."""
    days, plain = weekdays_in(title)
    # The F of `Depot F` is no Friday.
    spelt_out = any(weekdays_in(word)[0] for word in re.findall(r"[^\W\d_]{3,}", title))
    if any(group.name for group in groups) or not days or not (plain or spelt_out):
        return groups
    notes.append(f"By its name, the sheet is for {name_of(days)}. Import other days' sheets too.")
    return [replace(group, name=title.strip()) for group in groups]


def _merged(groups: list[TimetableService], weekdays: tuple[int, ...]) -> TimetableService:
    own_name = groups[0].name[:_LONGEST_NAME] if len(groups) == 1 else ""
    return TimetableService(
        name=own_name or ("Every day" if weekdays == EVERY_DAY else name_of(weekdays)),
        legs=[leg for group in groups for leg in group.legs],
        weekdays=weekdays,
        headways=tuple(headway for group in groups for headway in group.headways),
    )


def dated_services(groups: Sequence[TimetableService]) -> list[TimetableService]:
    """Groups that are named after their dates. Rows before the first date have none."""
    return [
        replace(group, dates=(date.fromisoformat(group.name),))
        if group.name[:1].isdigit() and len(group.name) == len("2026-01-31")
        else replace(group, name=group.name or "Undated")
        for group in sorted(groups, key=lambda group: group.name)
    ]


def repeated_weekly(
    services: Sequence[TimetableService], notes: list[str]
) -> list[TimetableService]:
    """Let dated services run on: each weekday takes its last date, or else the busiest one."""
    latest = {service.dates[0].isoweekday(): service for service in services if service.dates}
    if len(latest) < len(EVERY_DAY) - 2:
        busiest = max(latest.values(), key=lambda service: len(service.legs))
        missing = [day for day in EVERY_DAY if day not in latest]
        latest |= dict.fromkeys(missing, busiest)
        notes.append(f"The file has no {name_of(missing)}, so those run as {busiest.name} does.")
    notes.append("The file's dates repeat each week, on their weekdays.")
    return [
        replace(service, weekdays=tuple(day for day in EVERY_DAY if latest.get(day) is service))
        for service in services
    ]
