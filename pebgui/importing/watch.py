"""The watched folders, into which each day's prices and temperatures are saved."""

import time
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.series import Interval, SeriesKind, SeriesMapping, Spelling
from pebgui.domain.tariff import PriceFolder
from pebgui.importing.plausibility import series_objections
from pebgui.importing.series.formats import is_weather
from pebgui.importing.series.placing import WATCHED
from pebgui.importing.series.reader import read_series
from pebgui.importing.series.units import PRICE_WORDS, mentions_unit, temperature_unit
from pebgui.importing.series.values import TEMPERATURE_WORDS
from pebgui.importing.tables.table import TableFile, words

_Watches = dict[SeriesKind, PriceFolder]
SETTLE_S = 5.0
"""A file changed more lately than this may still be being written."""
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".download")
_LITTER = (".", "~", "desktop.ini", "thumbs.db")


@dataclass(frozen=True, slots=True)
class WatchedFile:
    """A new or changed file's values, or why it has none."""

    kind: SeriesKind
    source: str
    intervals: tuple[Interval, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = None


class FolderWatch:
    """Gives each version of a file once. It only reads: nothing in a folder is moved."""

    def __init__(self) -> None:
        self._watches: _Watches = {}
        self._seen: dict[Path, tuple[float, int]] = {}
        self._troubles: set[str] = set()

    def poll(self, depot: Depot) -> list[WatchedFile]:
        """What has arrived since the last call, oldest first, so that a correction comes last."""
        watches = {
            kind: own for kind, key in WATCHED.items() if (own := getattr(depot.tariff, key))
        }
        if watches != self._watches:
            self._watches, self._seen, self._troubles = watches, {}, set()
        versions: dict[Path, tuple[float, int]] = {}
        wanted: dict[Path, _Watches] = {}
        arrivals, troubles = [], set[str]()
        for kind, watch in watches.items():
            folder = Path(watch.folder).expanduser()
            try:
                own_versions = _versions(folder, watch.pattern)
            except OSError as error:
                trouble = f"The watched folder {folder} cannot be read: {error.strerror}"
                if trouble not in self._troubles | troubles:
                    arrivals.append(WatchedFile(kind, str(folder), error=trouble))
                troubles.add(trouble)
                continue
            versions |= own_versions
            for path in own_versions:
                wanted.setdefault(path, {})[kind] = watch
        self._troubles = troubles
        if not troubles:
            self._seen = {path: seen for path, seen in self._seen.items() if path in versions}
        for path, version in sorted(versions.items(), key=lambda item: item[::-1]):
            if self._seen.get(path) != version and abs(time.time() - version[0]) >= SETTLE_S:
                self._seen[path] = version
                arrivals.append(_read(path, wanted[path], depot))
        return arrivals

    def forget(self, arrival: WatchedFile) -> None:
        """Have the next poll give this file again, as when it could not be stored."""
        self._seen = {
            path: seen for path, seen in self._seen.items() if path.name != arrival.source
        }


def _versions(folder: Path, pattern: str) -> dict[Path, tuple[float, int]]:
    versions = {}
    for path in folder.resolve().iterdir():
        name = path.name.casefold()
        wanted = not name.startswith(_LITTER) and not name.endswith(_UNFINISHED)
        if wanted and fnmatch(name, pattern.casefold()) and path.is_file():
            status = path.stat()
            versions[path] = status.st_mtime, status.st_size
    return versions


def _read(path: Path, watches: _Watches, depot: Depot) -> WatchedFile:
    file = TableFile(path)
    kind = _kind_of(file, watches)
    mapping = watches[kind].mapping if kind in watches else SeriesMapping()
    try:
        found = read_series(file, kind, mapping, depot.site.zone)
    except InputError as error:
        return WatchedFile(kind, path.name, error=str(error))
    if objections := series_objections(found, depot):  # Nobody is there to insist.
        cause = f"{path.name}: {' '.join(objections)} If it is right, import it by hand."
        return WatchedFile(kind, path.name, error=cause)
    return WatchedFile(kind, path.name, found.intervals, found.warnings)


def _kind_of(file: TableFile, watches: _Watches) -> SeriesKind:
    """A folder of prices also takes files that speak of temperatures, and not of prices."""
    if (prices := watches.get(SeriesKind.PRICES)) is None:
        return SeriesKind.TEMPERATURE
    try:
        table = file.table(Spelling())
    except InputError:
        return SeriesKind.PRICES
    cells = [cell for row in table.rows[:30] for cell in row.cells]
    if (not (prices.mapping.column or "0").isdecimal() and prices.mapping.column in cells) or any(
        mentions_unit(cell, SeriesKind.PRICES) or PRICE_WORDS.search(words(cell)) for cell in cells
    ):
        return SeriesKind.PRICES
    named = any(
        TEMPERATURE_WORDS.search(words(cell)) or (len(cell) > 1 and temperature_unit(cell))
        for cell in cells
    )
    return SeriesKind.TEMPERATURE if named or is_weather(table) else SeriesKind.PRICES
