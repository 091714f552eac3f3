"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

import charset_normalizer

from pebgui.domain.errors import InputError
from pebgui.importing import limits
from pebgui.importing.questions import Question

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|,，"  # noqa: RUF001
"""In order of preference: a comma may be a decimal one, and the others may not."""
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
_SAMPLE_CHARS = 200_000
ENCODINGS = ("utf-8", "cp1252", "gbk", "cp1250", "cp1251", "big5", "shift_jis")


def marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    chosen = encoding or marked_encoding(data)
    if chosen is None:
        if b"\0" in data[:4096]:
            raise InputError(f"{name}: it holds zero bytes, so it is damaged or not a table")
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError:
            chosen = legacy_encoding(data)  # It may say UTF-8, and then the line is named below.
            notes.append(f"The file is not UTF-8 and was read as {chosen} (--encoding).")
    try:
        return data.decode(chosen).lstrip("\ufeff")
    except LookupError:
        raise Question(f"{name}: {chosen} is not an encoding", "encoding", ENCODINGS) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"{name}, line {line}: this is not valid {chosen}"
        raise Question(cause, "encoding", ENCODINGS) from None


def legacy_encoding(data: bytes) -> str:
    """Western text has its accents one by one among letters, and Chinese comes in byte pairs."""
    sample = data[: _SAMPLE_CHARS * 5]
    as_utf8 = sample.decode("utf-8", "replace")
    if 0 < 3 * as_utf8.count("\ufffd") < len(re.findall("[\x80-\ufffc]", as_utf8)):
        return "utf-8"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    paired = sum(len(run) for run in runs if len(run) % 2 == 0 and min(run) >= 0xA1)
    in_words = 2 * len(re.findall(rb"[A-Za-z][\x80-\xff]{2}[a-z]", sample))
    # The common Chinese characters come first in the code, and Cyrillic small letters late.
    rare = 2 * sum(lead > 0xD7 for run in runs for lead in run[::2])
    if paired - in_words - rare / 2 > 0.8 * sum(map(len, runs)):
        return "gb18030"
    if all(len(run) < 4 for run in runs):
        return "cp1252"
    guess = charset_normalizer.from_bytes(sample).best()
    return guess.encoding if guess else "cp1252"


def separator_of(text: str) -> str | None:
    """The one that parts most lines into the same number of fields."""
    lines = [line for line in text[:_SAMPLE_CHARS].splitlines() if line.strip()]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    # A bar in a name such as BZN|NL is no separator where a comma closes that name.
    if sum(bool(re.search(r",\w+\|[\w() -]+,", line)) for line in bare) > len(bare) / 2:
        bare = [re.sub(r"(?<=[A-Za-z])\|(?=[A-Za-z])", "", line) for line in bare]
    steady = {}
    for separator in _SEPARATORS:
        counts = Counter(count for line in bare if (count := line.count(separator)))
        steady[separator] = max(counts.values(), default=0)
    best = max(steady.values())
    if best == 0 or best < len(lines) / 10:
        return None
    return next(separator for separator in _SEPARATORS if steady[separator] >= 0.6 * best)


def split_rows(
    text: str, name: str, given: str | None
) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The separator, and each row with the number of its line."""
    text = text.rstrip("\x1a\0")
    if declared := re.match(r'"?sep=(.)"?[ ,;]*(?=[\r\n])', text, re.IGNORECASE):
        text = text[declared.end() :]
    if separator := SEPARATORS[given] if given else declared[1] if declared else separator_of(text):
        return separator, _rows(text, separator, name)
    # A spreadsheet that did not know the separator saves each whole line as one quoted cell.
    if separator := separator_of(_unwrapped(text[:_SAMPLE_CHARS])):
        _require_few_cells(text, separator, name)
        return separator, _rows(_unwrapped(text), separator, name)
    sample = text[:_SAMPLE_CHARS]
    gaps = len(re.findall(r"\S(?:\s{2}|\n)", sample)) * len(text) // max(len(sample), 1)
    limits.require_count(name, gaps, limits.TABLE_CELLS, "cells")
    lines = enumerate(text.splitlines(), 1)
    return " ", ((number, re.split(r"\s{2,}", line.strip())) for number, line in lines)


def _unwrapped(text: str) -> str:
    return "\n".join(line.strip().strip('"').replace('""', '"') for line in text.splitlines())


def line_count(text: str) -> int:
    return text.count("\n") or text.count("\r")


def _require_few_cells(text: str, separator: str, name: str) -> None:
    cells = text.count(separator) + line_count(text)
    limits.require_count(name, cells, limits.TABLE_CELLS, "cells")


def _rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    _require_few_cells(text, separator, name)
    stream = io.StringIO(text, newline=None)
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallowed_rows(cells, separator):
                raise InputError(f"{name}, line {line}: a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: a cell does not end ({error})") from None


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like rows of the table."""
    later = (part for cell in cells for part in cell.split("\n")[1:])
    return any(separator in part and re.search(r"\d[:/.-]\d\d", part) for part in later)
