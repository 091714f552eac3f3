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


SCREENS: list[Entry] = [
    Entry("overview", tr("Overview"), "pebgui.ui.overview.screen:OverviewScreen"),
    Entry("schedule", tr("Schedule"), "pebgui.ui.schedule.screen:ScheduleScreen"),
    Entry("alarms", tr("Alarms"), "pebgui.ui.alarms.screen:AlarmsScreen"),
    Entry("history", tr("History"), "pebgui.ui.history.screen:HistoryScreen"),
    Entry("studies", tr("Studies"), "pebgui.ui.studies.screen:StudiesScreen"),
    Entry("timetable", tr("Timetable"), "pebgui.ui.setup.timetable_screen:TimetableScreen"),
    Entry("site", tr("Site"), "pebgui.ui.setup.site_screen:SiteScreen"),
    Entry("devices", tr("Devices"), "pebgui.ui.devices.screen:DevicesScreen"),
]

FILE_COMMANDS: list[Entry] = [
    Entry("new", tr("New depot…"), "pebgui.ui.setup.new_depot:new_depot"),
    Entry("timetable", tr("Import timetable…"), "pebgui.ui.setup.commands:import_timetable"),
    Entry("prices", tr("Import prices…"), "pebgui.ui.setup.commands:import_prices"),
    Entry("load", tr("Import other load…"), "pebgui.ui.setup.commands:import_load"),
    Entry("solar", tr("Import solar power…"), "pebgui.ui.setup.commands:import_solar"),
    Entry("settings", tr("Import settings…"), "pebgui.ui.setup.commands:import_settings"),
    Entry("export", tr("Export settings…"), "pebgui.ui.setup.commands:export_settings"),
]
