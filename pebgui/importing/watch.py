"""The watched folder, into which each day's price file is saved."""

import time
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.tariff import PriceFolder
from pebgui.importing.series.reader import read_series

SETTLE_S = 5.0
"""A file changed more lately than this may still be being written."""
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".download")
_LITTER = (".", "~", "desktop.ini", "thumbs.db")


@dataclass(frozen=True, slots=True)
class WatchedFile:
    """A new or changed file's prices, or why it has none."""

    kind: SeriesKind
    source: str
    intervals: tuple[Interval, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = None


class FolderWatch:
    """Gives each version of a file once. It only reads: nothing in the folder is moved."""

    def __init__(self) -> None:
        self._settings: PriceFolder | None = None
        self._seen: dict[str, tuple[float, int]] = {}
        self._trouble: str | None = None

    def poll(self, depot: Depot) -> list[WatchedFile]:
        """What has arrived since the last call, oldest first, so that a correction comes last."""
        if depot.tariff.watch != self._settings:
            self._settings, self._seen, self._trouble = depot.tariff.watch, {}, None
        if (settings := self._settings) is None:
            return []
        folder = Path(settings.folder).expanduser()
        try:
            versions = _versions(folder, settings.pattern)
        except OSError as error:
            trouble = f"The price folder {folder} cannot be read: {error.strerror}"
            known, self._trouble = self._trouble == trouble, trouble
            return [] if known else [WatchedFile(SeriesKind.PRICES, str(folder), error=trouble)]
        self._trouble = None
        self._seen = {name: seen for name, seen in self._seen.items() if versions.get(name) == seen}
        arrivals = []
        for name in sorted(versions, key=lambda name: (versions[name], name)):
            if name not in self._seen and abs(time.time() - versions[name][0]) >= SETTLE_S:
                self._seen[name] = versions[name]
                arrivals.append(_read(folder / name, settings, depot))
        return arrivals

    def forget(self, arrival: WatchedFile) -> None:
        """Have the next poll give this file again, as when it could not be stored."""
        self._seen.pop(arrival.source, None)


def _versions(folder: Path, pattern: str) -> dict[str, tuple[float, int]]:
    versions = {}
    for path in folder.iterdir():
        name = path.name.casefold()
        wanted = not name.startswith(_LITTER) and not name.endswith(_UNFINISHED)
        if wanted and fnmatch(name, pattern.casefold()) and path.is_file():
            status = path.stat()
            versions[path.name] = status.st_mtime, status.st_size
    return versions


def _read(path: Path, settings: PriceFolder, depot: Depot) -> WatchedFile:
    try:
        found = read_series(path, SeriesKind.PRICES, settings.mapping, depot.site.zone)
    except InputError as error:
        return WatchedFile(SeriesKind.PRICES, path.name, error=str(error))
    return WatchedFile(SeriesKind.PRICES, path.name, found.intervals, found.warnings)
