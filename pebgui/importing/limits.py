"""How much an import may hold. Beyond these it is refused, where possible before it is read."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pebgui.domain.errors import InputError

MB = 1_000_000
TABLE_BYTES = 200 * MB
WORKBOOK_UNPACKED_BYTES = 500 * MB
TABLE_ROWS = 2_000_000
TABLE_COLUMNS = 2_000
TABLE_CELLS = 20_000_000
XML_BYTES, XML_ROWS = 50 * MB, 200_000
"""A document is held whole. Both are about five years of quarter hours."""
FEED_UNPACKED_BYTES = 4_000 * MB
FEED_ROWS = 60_000_000
"""In any one file of a GTFS feed."""
LINE_CHARS = 1 * MB
TRIPS_A_DAY = 200_000
DUTIES_A_DAY = 5_000
"""What one depot can store and roster. A dry run counts larger timetables too."""
DEPOT_FILE_BYTES = 20 * MB
ROWS_PER_REPORT = 5_000
"""How often a long loop reports progress, and so can be cancelled."""


def require_size(name: str, size: int, limit: int, state: str = "") -> None:
    if size > limit:
        raise InputError(
            f"{name}: {size / MB:,.0f} MB{state} is over the limit of {limit // MB:,} MB"
        )


def require_count(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{name}: it is over the limit of {limit:,} {what}")


def read_bytes(path: Path, limit: int) -> bytes:
    with reading(path.name):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file")
        require_size(path.name, path.stat().st_size, limit)
        with path.open("rb") as file:
            data = file.read(limit + 1)  # A pipe has no size to ask for.
    require_size(path.name, len(data), limit)
    return data


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the failures of a disk or a zip file into messages."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or name}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{name}: the zip file is damaged or incomplete ({error})") from None


def members(archive: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    """An archive's files, without the litter that macOS adds."""
    found = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not Path(member.filename).name.startswith(".")
    ]
    for member in found:
        if member.flag_bits & 1:
            raise InputError(f"{name}: the zip file has a password. Unpack it first.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name}: the zip file is packed in an unusual way. Unpack it first.")
    return found
