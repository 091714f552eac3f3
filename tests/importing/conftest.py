from datetime import date
from zoneinfo import ZoneInfo

import pytest

from pebgui.domain.series import SeriesKind, SeriesMapping
from pebgui.importing.series.reader import read_series
from pebgui.importing.starter import blank_depot
from pebgui.importing.timetables.adopt import adopt, read_source
from pebgui.importing.timetables.source import TimetableOptions

BERLIN, MONDAY = ZoneInfo("Europe/Berlin"), date(2026, 6, 1)


@pytest.fixture
def write(tmp_path):
    """Save text as a file, and give its path."""

    def save(text, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.fixture
def read(write):
    def run(text, kind=SeriesKind.PRICES, zone=BERLIN, day=None, **mapping):
        return read_series(write(text), kind, SeriesMapping(**mapping), zone, day)

    return run


@pytest.fixture
def take(write):
    def run(text, depot=None, **options):
        path = write(text) if isinstance(text, str) else text
        source = read_source(path, TimetableOptions(**options), MONDAY)
        return adopt(source, depot or blank_depot("Test", "UTC"), options.get("max_km"), MONDAY)

    return run
