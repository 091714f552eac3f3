"""Any table file as rows of text, before anything is known of what they mean."""

import gzip
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.series import Spelling
from pebgui.importing import limits
from pebgui.importing.questions import Question, quoted
from pebgui.importing.tables import markup, text, workbook
from pebgui.importing.tables.unread import HEAD_BYTES, refuse_unread_format
from pebgui.importing.tables.xml_documents import xml_rows

_XLS_MARK = b"\xd0\xcf\x11\xe0"
_GZIP_MARK = b"\x1f\x8b"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))
_TOTAL = re.compile(
    r"(?i)^#|total|sum|mean|average|avg|min|max|mittel|schnitt|gesamt|peak|合计|总计|小计|平均|最"
)
_NARROWED = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0xFFE5: ord("¥")}


@dataclass(frozen=True, slots=True)
class TableRow:
    line: int
    cells: Sequence[str]
    """Trimmed, and without the empty ones at the end."""

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class FileTable:
    name: str
    rows: list[TableRow]
    """Without the empty ones."""
    separator: str = ""
    notes: tuple[str, ...] = ()
    title: str = ""
    """Of a workbook's sheet."""
    values: tuple[int, ...] = ()
    """The only columns that can hold a series' values, where the layout shows them."""

    def fault(self, row: TableRow, cause: str) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {cause}")

    def require_within(self, rows: Iterable[TableRow], width: int) -> None:
        """More cells than the header has mean that the columns have slipped."""
        for row in rows:
            if len(row.cells) > width:
                raise self.fault(
                    row,
                    f"it has {len(row.cells)} cells and the header has {width}. "
                    "A separator inside a value, such as a decimal comma, needs quotes.",
                )


class TableFile:
    """A file whose table is read again only when it is to be split in another way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._kept: tuple[Spelling, FileTable] | None = None

    @property
    def last_read(self) -> FileTable | None:
        return self._kept[1] if self._kept else None

    def table(self, spelling: Spelling, progress: Progress = no_progress) -> FileTable:
        wanted = Spelling(
            sheet=spelling.sheet, encoding=spelling.encoding, separator=spelling.separator
        )
        if (kept := self._kept) is None or kept[0] != wanted:
            kept = self._kept = wanted, read_table(self.path, wanted, progress)
        return kept[1]


def read_table(path: Path, spelling: Spelling, progress: Progress = no_progress) -> FileTable:
    """The file's content decides how it is read, since its extension often lies."""
    name, title, notes = path.name, "", list[str]()
    data = limits.read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"PK"):
        data = _unpacked(data, name)
    elif data.startswith(_GZIP_MARK):
        with limits.reading(name), gzip.open(io.BytesIO(data)) as packed:
            data = packed.read(limits.TABLE_BYTES + 1)
        limits.require_size(name, len(data), limits.TABLE_BYTES, " or more unpacked")
    refuse_unread_format(name, data)
    if data.startswith((b"PK\x03\x04", _XLS_MARK)):
        title, rows = workbook.sheet_rows(data, name, spelling.sheet, notes)
        separator, lines = "", 0
    else:
        content = text.decode(data, name, spelling.encoding, notes)
        lines = text.line_count(content)
        limits.require_count(name, lines, limits.TABLE_ROWS, "rows")
        if re.match(r"\s*(\{|\[\s*[{\]])", content):
            separator, rows = "", enumerate(markup.json_rows(content, name), 1)
        elif re.match(r"\s*<[!?a-zA-Z]", content):
            cells = xml_rows(content, name) or markup.html_rows(content, name)
            separator, rows = "", enumerate(cells, 1)
        else:
            separator, rows = text.split_rows(content, name, spelling.separator)
    del data
    return FileTable(name, _tidy(rows, name, lines, progress), separator, tuple(notes), title)


def _unpacked(data: bytes, name: str) -> bytes:
    """A workbook as it is, or the one table in a zip file."""
    with limits.reading(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = limits.members(archive, name)
        size = sum(member.file_size for member in members)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            limits.require_size(name, size, limits.WORKBOOK_UNPACKED_BYTES, " unpacked")
            workbook.require_sane_extent(archive, name)
            return data
        # The DWD packs notes on a station beside its measurements.
        members = [one for one in members if one.filename.startswith("produkt_")] or members
        if len(members) != 1:
            for member in members[:20]:
                with archive.open(member) as file:
                    refuse_unread_format(name, file.read(HEAD_BYTES))
            raise InputError(f"{name}: the zip file holds {len(members)} files, not one table")
        limits.require_size(name, size, limits.TABLE_BYTES, " unpacked")
        inner = archive.read(members[0])
    if inner.startswith(b"PK"):
        raise InputError(f"{name}: unpack {members[0].filename} from the zip file first")
    return inner


def _tidy(
    raw: Iterable[tuple[int, list[str]]], name: str, lines: int, progress: Progress
) -> list[TableRow]:
    rows, cell_count = [], 0
    for line, cells in raw:
        if line % limits.ROWS_PER_REPORT == 0:
            progress(min(1.0, line / lines) if lines else 0.5)
        cells = [cell if _is_plain(cell) else _clean(cell) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(TableRow(line, cells))
            cell_count += len(cells)
            limits.require_count(name, len(cells), limits.TABLE_COLUMNS, "columns")
            limits.require_count(name, cell_count, limits.TABLE_CELLS, "cells")
    limits.require_count(name, len(rows), limits.TABLE_ROWS, "rows")
    if not rows:
        raise InputError(f"{name}: the file is empty")
    return rows


def _is_plain(cell: str) -> bool:
    return cell.isascii() and cell[:1] not in "=' \t" and cell[-1] > " " and "\n" not in cell


def _clean(cell: str) -> str:
    """Undo full-width forms, odd spaces, and the marks that keep Excel from converting a cell."""
    cell = unicodedata.normalize("NFC", cell)
    cell = " ".join(cell.translate(_INVISIBLE).translate(_NARROWED).split())
    if guarded := re.fullmatch(r"""="(.*)"|'([-+\d][^']*)""", cell):
        return guarded[1] or guarded[2] or ""
    return cell


def words(label: str) -> str:
    """A header as lower-case words: `FromTime`, `from_time` and `FROM TIME` are the same."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def names_a_total(cell: str) -> bool:
    """Whether it begins a row that sums others up, or a remark."""
    return bool(_TOTAL.search(cell))


def find_column(wanted: str, labels: Sequence[str], name: str, option: str) -> int:
    """By its name, its number from 1, or a part of its name that no other column has."""
    key = _clean(wanted).casefold()
    folded = [label.casefold() for label in labels]
    if key.isdecimal() and key not in folded and 1 <= int(key) <= len(labels):
        return int(key) - 1
    whole = re.escape(key)
    for form in [whole] if key.isdecimal() else [whole, f"{whole}.*", f".*{whole}.*"]:
        found = [index for index, label in enumerate(folded) if re.fullmatch(form, label)]
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"{name}: {quoted(wanted)} fits {len(found)} columns"
            raise Question(cause, option, numbered(labels, found))
    cause = f"{name}: there is no column {quoted(wanted)}"
    raise Question(cause, option, numbered(labels, range(len(labels))))


def find_columns(wanted: str, labels: Sequence[str], name: str, option: str) -> list[int]:
    """One column, or several to add up, as in `2+3`."""
    parts = [part.strip() for part in wanted.split("+")]
    if not all(parts) or any(wanted.casefold() in label.casefold() for label in labels):
        parts = [wanted]
    return list(dict.fromkeys(find_column(part, labels, name, option) for part in parts))


def numbered(labels: Sequence[str], columns: Iterable[int]) -> list[str]:
    return [f"{column + 1}: {labels[column] or 'no name'}" for column in columns]
