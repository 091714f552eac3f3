"""A feed's files, in a zip or a folder, read a row at a time."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import IO

from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress
from pebgui.importing import limits
from pebgui.importing.tables.text import legacy_encoding, marked_encoding
from pebgui.importing.tables.unread import HEAD_BYTES, refuse_unread_format

_NEEDED = ("routes", "trips", "stop_times", "stops")
_READ = (*_NEEDED, "agency", "calendar", "calendar_dates", "frequencies", "shapes")
_WITHOUT_PROSE = {"trips", "stop_times", "frequencies", "shapes", "calendar", "calendar_dates"}
"""In these, a cell of several lines can only be rows swallowed by a stray quotation mark."""
_Files = dict[str, tuple[int, Callable[[], IO[bytes]]]]


def is_feed(path: Path) -> bool:
    with limits.reading(path.name):
        if path.is_dir():
            return True
        if not path.is_file() or not zipfile.is_zipfile(path):
            return False
        with zipfile.ZipFile(path) as archive:
            names = {Path(name).name.casefold() for name in archive.namelist()}
    return any(f"{name}.txt" in names for name in _READ)


class Feed:
    def __init__(self, name: str, files: _Files, encoding: str | None, progress: Progress) -> None:
        self.name, self._files, self._encoding, self._progress = name, files, encoding, progress
        self._total = sum(size for size, _ in files.values())
        self._done = 0
        self._place = name
        self._line: Callable[[], int] = lambda: 0
        limits.require_size(name, self._total, limits.FEED_UNPACKED_BYTES, " unpacked")

    def has(self, file: str) -> bool:
        return file in self._files

    def fault(self, cause: str) -> InputError:
        """An error about the row that was read last."""
        return InputError(f"{self._place}, line {self._line()}: {cause}")

    def rows(
        self, file: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[tuple[str, ...]]:
        """The named columns of each row, trimmed. A file that the feed lacks has no rows."""
        if file not in self._files:
            return
        size, opener = self._files[file]
        with limits.reading(self.name), opener() as raw:
            with opener() as sample:
                encoding = self._encoding or _encoding_of(sample.read(200_000))
            try:
                with io.TextIOWrapper(raw, encoding, "replace", newline="") as text:
                    yield from self._parse(file, text, raw, required, optional)
            except LookupError:
                raise InputError(f"--encoding: {encoding} is not an encoding") from None
            except csv.Error as error:
                raise self.fault(f"a quotation mark is not closed ({error})") from None
        self._done += size

    def _parse(
        self,
        file: str,
        text: IO[str],
        raw: IO[bytes],
        required: Sequence[str],
        optional: Sequence[str],
    ) -> Iterator[tuple[str, ...]]:
        lines = iter(partial(text.readline, limits.LINE_CHARS), "")
        first = next((line for line in lines if line.strip()), "").lstrip("\ufeff")
        separator = max(",;\t", key=first.count)
        header = [cell.strip(' "').casefold() for cell in first.strip().split(separator)]
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        self._place, self._line = f"{self.name}: {file}.txt", lambda: reader.line_num + 1
        missing = [column for column in required if column not in header]
        width = len(header)
        pick = itemgetter(
            *(header.index(c) if c in header else width for c in (*required, *optional))
        )
        for count, cells in enumerate(reader):
            if count % limits.ROWS_PER_REPORT == 0:
                limits.require_count(self._place, count, limits.FEED_ROWS, "rows")
                self._progress((self._done + raw.tell()) / max(self._total, 1))
            if reader.line_num > count + 1 and file in _WITHOUT_PROSE:
                raise InputError(f"{self._place}, line {count + 2}: a quotation mark is not closed")
            if any(cells):
                if missing:
                    raise InputError(f"{self._place}: there is no column {missing[0]}")
                cells[width:] = [""] * max(1, width + 1 - len(cells))
                yield tuple(map(str.strip, pick(cells)))


def _encoding_of(head: bytes) -> str:
    """The standard asks for UTF-8, and spreadsheets save otherwise."""
    if marked := marked_encoding(head):
        return marked
    try:
        head.rpartition(b"\n")[0].decode("utf-8")
    except UnicodeDecodeError:
        return legacy_encoding(head)
    return "utf-8"


@contextmanager
def open_feed(path: Path, encoding: str | None, progress: Progress) -> Iterator[Feed]:
    files: _Files = {}
    if path.is_dir():
        with limits.reading(path.name):
            for child in path.iterdir():
                if key := _key(child.name):
                    files[key] = child.stat().st_size, partial(_open, child)
                elif (
                    child.suffix.casefold() in (".x10", ".xml")
                    and not (path / "trips.txt").exists()
                ):
                    with child.open("rb") as file:
                        refuse_unread_format(path.name, file.read(HEAD_BYTES))
        yield _checked(Feed(path.name, files, encoding, progress))
        return
    with limits.reading(path.name), zipfile.ZipFile(path) as archive:
        for member in limits.members(archive, path.name):
            if key := _key(Path(member.filename).name):
                if key in files:
                    raise InputError(f"{path.name}: it holds {key}.txt twice. Import one feed.")
                files[key] = member.file_size, partial(archive.open, member)
        yield _checked(Feed(path.name, files, encoding, progress))


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _key(name: str) -> str | None:
    stem, _, suffix = name.casefold().rpartition(".")
    return stem if stem in _READ and suffix in ("txt", "csv") else None


def _checked(feed: Feed) -> Feed:
    for file in _NEEDED:
        if not feed.has(file):
            raise InputError(f"{feed.name}: a GTFS feed needs {file}.txt, and this has none")
    if not feed.has("calendar") and not feed.has("calendar_dates"):
        raise InputError(f"{feed.name}: the feed has neither calendar.txt nor calendar_dates.txt")
    return feed
