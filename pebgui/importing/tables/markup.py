"""Tables in other clothes: the JSON of price services, and web pages saved as `.xls`."""

import json
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any

from pebgui.domain.errors import InputError
from pebgui.importing import limits
from pebgui.importing.tables.numbers import Exact

_DEEPEST = 6
_FEWEST_NESTED = 12
"""Shorter lists within records that have numbers of their own are details, not the series."""


def json_rows(text: str, name: str) -> list[list[str]]:
    """The document's longest list of records, or of values side by side, under a header."""
    limits.require_count(name, text.count(","), limits.TABLE_CELLS, "cells")
    try:
        document = json.loads(text, parse_float=Exact, parse_int=Exact)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested too deeply") from None
    records = max(_record_lists(document, 0), key=len, default=[])
    if not records:
        raise InputError(f"{name}: the JSON holds no list of records")
    flat = [dict(_flatten(record, "", 0)) for record in records]
    header = list(dict.fromkeys(key for record in flat[:1000] for key in record))
    limits.require_count(name, len(header) * len(flat), limits.TABLE_CELLS, "cells")
    top = document.items() if isinstance(document, dict) else ()
    titles = [[f"{key}: {value}"] for key, value in top if isinstance(value, str)]
    return [*titles, header, *([record.get(key, "") for key in header] for record in flat)]


def _record_lists(node: Any, depth: int) -> Iterator[list[dict[str, Any]]]:
    if depth > _DEEPEST:
        return
    if isinstance(node, list) and all(isinstance(item, dict) for item in node):
        yield node
        yield _nested_records(node, depth)
    elif isinstance(node, dict):
        for key, value in node.items():
            if isinstance(value, dict) and isinstance(units := node.get(f"{key}_units"), dict):
                value = {f"{own} ({units.get(own, '')})": cells for own, cells in value.items()}
            yield from _record_lists(value, depth + 1)
        columns = {key: value for key, value in node.items() if isinstance(value, list)}
        if len(columns) > 1 and len({len(value) for value in columns.values()}) == 1:
            rows = zip(*columns.values(), strict=True)
            yield [dict(zip(columns, row, strict=True)) for row in rows]


def _nested_records(parents: list[dict[str, Any]], depth: int) -> list[dict[str, Any]]:
    """The records within each record. They take its texts along, such as its area and unit."""
    records = []
    for parent in parents:
        if any(isinstance(value, list | dict) for value in parent.values()):
            own = max(_record_lists(parent, depth + 1), key=len, default=[])
            texts = {key: value for key, value in parent.items() if type(value) is str}
            records += [record | texts | record for record in own]
    are_details = len(records) < _FEWEST_NESTED * len(parents) and len(parents) > 1
    has_numbers = any(isinstance(value, Exact) for one in parents[:1] for value in one.values())
    return [] if are_details and has_numbers else records


def _flatten(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flatten(value, f"{prefix}{key} ", depth + 1)
        elif value is not None:
            yield prefix + key, value if isinstance(value, str) else str(value)


class _Cells(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._inside = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
            self._inside = True

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr"):
            self._inside = False

    def handle_data(self, data: str) -> None:
        if self._inside and self.rows[-1]:
            self.rows[-1][-1] += data


def html_rows(text: str, name: str) -> list[list[str]]:
    limits.require_count(name, text.count("<t") + text.count("<T"), limits.TABLE_CELLS, "cells")
    parser = _Cells()
    parser.feed(text)
    if not parser.rows:
        raise InputError(f"{name}: this is XML or a web page without a table. Export it as CSV.")
    return parser.rows
