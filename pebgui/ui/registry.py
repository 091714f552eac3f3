"""The window's screens and File commands. Each is imported only when it is first used."""

from dataclasses import dataclass

from pebgui.ui.kit.text import tr


@dataclass(frozen=True, slots=True)
class LazyPart:
    """A screen or a command, named so that it need not be imported yet."""

    key: str
    """A screen's key is also the name of its icon."""
    title: str
    target: str
    """`module:name` of what to call with the `Context`. For a screen it gives a `Page`."""


SCREENS: list[LazyPart] = [
    LazyPart("overview", tr("Overview"), "pebgui.ui.overview.screen:OverviewScreen"),
    LazyPart("schedule", tr("Schedule"), "pebgui.ui.schedule.screen:ScheduleScreen"),
    LazyPart("alarms", tr("Alarms"), "pebgui.ui.alarms.screen:AlarmsScreen"),
    LazyPart("history", tr("History"), "pebgui.ui.history.screen:HistoryScreen"),
    LazyPart("studies", tr("Studies"), "pebgui.ui.studies.screen:StudiesScreen"),
    LazyPart("timetable", tr("Timetable"), "pebgui.ui.setup.timetable_screen:TimetableScreen"),
    LazyPart("site", tr("Site"), "pebgui.ui.setup.site_screen:SiteScreen"),
    LazyPart("devices", tr("Devices"), "pebgui.ui.devices.screen:DevicesScreen"),
    LazyPart("service", tr("Service"), "pebgui.ui.service.screen:ServiceScreen"),
]

FILE_COMMANDS: list[LazyPart] = [
    LazyPart("new", tr("New depot…"), "pebgui.ui.setup.new_depot:new_depot"),
    LazyPart("timetable", tr("Import timetable…"), "pebgui.ui.setup.commands:import_timetable"),
    LazyPart("prices", tr("Import prices…"), "pebgui.ui.setup.commands:import_prices"),
    LazyPart("load", tr("Import other load…"), "pebgui.ui.setup.commands:import_load"),
    LazyPart("solar", tr("Import solar power…"), "pebgui.ui.setup.commands:import_solar"),
    LazyPart(
        "temperature", tr("Import temperatures…"), "pebgui.ui.setup.commands:import_temperature"
    ),
    LazyPart("settings", tr("Import settings…"), "pebgui.ui.setup.commands:import_settings"),
    LazyPart("export", tr("Export settings…"), "pebgui.ui.setup.commands:export_settings"),
]
