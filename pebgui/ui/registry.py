"""The window's screens and File commands. Each is imported only when it is first used."""

from dataclasses import dataclass

from pebgui.ui.kit.text import tr


@dataclass(frozen=True, slots=True)
class Entry:
    key: str
    """A screen's key is also the name of its icon."""
    title: str
    target: str
    """`module:name` of what to call with the `Context`. For a screen it gives a `Page`."""


ORDER = ("overview", "schedule", "alarms", "history", "studies", "timetable", "site", "devices")

SCREENS: list[Entry] = [
    Entry("overview", tr("Overview"), "pebgui.ui.overview.screen:OverviewScreen"),
    Entry("schedule", tr("Schedule"), "pebgui.ui.schedule.screen:ScheduleScreen"),
    Entry("alarms", tr("Alarms"), "pebgui.ui.alarms.screen:AlarmsScreen"),
    Entry("history", tr("History"), "pebgui.ui.history.screen:HistoryScreen"),
    # Screens
]

FILE_COMMANDS: list[Entry] = [
    # File commands
]
