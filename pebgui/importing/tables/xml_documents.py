"""The XML documents that people download, as rows: ENTSO-E's markets and the DWD's forecasts."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import islice
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from pebgui.domain.errors import InputError
from pebgui.importing import limits
from pebgui.importing.questions import quoted
from pebgui.importing.tables.numbers import Exact

_Rows = Iterator[list[str]]
_MEASURES = {"MAW": "MW", "KWT": "kW"}
"""ENTSO-E's codes for units, where they are not the usual letters."""


def xml_rows(text: str, name: str) -> list[list[str]] | None:
    """None where it is no document that is known. Entities and outside files are never loaded."""
    root = re.search(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", text[:10_000])
    read = next((own for end, own in _READERS.items() if root and root[1].endswith(end)), None)
    if read is None:
        return None
    limits.require_size(name, len(text), limits.XML_BYTES)
    try:
        rows = read(ElementTree.fromstring(text.lstrip(), forbid_dtd=True))
        found = list(islice(rows, limits.XML_ROWS + 1))
    except DefusedXmlException:
        raise InputError(f"{name}: XML with a DOCTYPE is not read, as it can do harm") from None
    except ParseError as error:
        raise InputError(f"{name}: the XML is damaged or incomplete ({error})") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name}: {error}") from None
    limits.require_count(name, len(found), limits.XML_ROWS, "values")
    return found


def _text(element: Element, *path: str) -> str:
    return element.findtext("/".join(f"{{*}}{tag}" for tag in path), "").strip()


def _entsoe(root: Element) -> _Rows:
    if not (all_series := root.findall("{*}TimeSeries")):
        raise ValueError(
            f"it holds no values. ENTSO-E says {quoted(_text(root, 'Reason', 'text'))}"
        )
    yield ["Start", "End", "Series", "Value", "Unit"]
    for series in all_series:
        unit = _text(series, "quantity_Measure_Unit.name")
        if per := _text(series, "price_Measure_Unit.name"):
            unit = f"{_text(series, 'currency_Unit.name')}/{per}"
        area = _text(series, "in_Domain.mRID") or _text(series, "outBiddingZone_Domain.mRID")
        auction = _text(series, "classificationSequence_AttributeInstanceComponent.position")
        # Some areas' answers have the intraday auctions beside the day-ahead one.
        market = " intraday" * (_text(series, "contract_MarketAgreement.type") == "A07")
        for period in series.iterfind("{*}Period"):
            mark = f"{area} {_text(period, 'resolution')} {auction and 'sequence'} {auction}"
            for start, end, value in _points(period, _text(series, "curveType") == "A03"):
                yield [start, end, mark.strip() + market, Exact(value), _MEASURES.get(unit, unit)]


def _points(period: Element, holds: bool) -> Iterator[tuple[str, str, str]]:
    """A curve of type A03 leaves out each point that repeats the one before: its value `holds`."""
    resolution = _text(period, "resolution")
    if not (match := re.fullmatch(r"PT([1-9]\d{0,3})([MH])", resolution)):
        raise ValueError(f"the resolution {quoted(resolution)} is not in minutes or hours")
    step = timedelta(minutes=int(match[1]) * (60 if match[2] == "H" else 1))
    first, last = (_text(period, "timeInterval", edge) for edge in ("start", "end"))
    if not (first.endswith("Z") and last.endswith("Z")):
        raise ValueError("a period lacks its start or end in UTC")
    start = datetime.fromisoformat(first)
    count = (datetime.fromisoformat(last) - start) // step
    values = {}
    for point in period.iterfind("{*}Point"):
        position = _text(point, "position")
        if not position.isdecimal() or not 1 <= int(position) <= count or int(position) in values:
            raise ValueError(f"the period from {first} has no place for point {quoted(position)}")
        values[int(position)] = _text(point, "price.amount") or _text(point, "quantity")
    value = ""
    for index in range(count):
        value = values.get(index + 1, value if holds else "")
        yield (start + index * step).isoformat(), (start + (index + 1) * step).isoformat(), value


def _mosmix(root: Element) -> _Rows:
    times = [step.text or "" for step in root.iterfind(".//{*}TimeStep")]
    yield ["Time", "Station", "Temperature (K)"]
    for place in root.iterfind(".//{*}Placemark"):
        for forecast in place.iterfind(".//{*}Forecast"):
            if "TTT" in forecast.attrib.values():
                values = _text(forecast, "value").split()
                if len(values) != len(times):
                    raise ValueError(f"it has {len(times)} times and {len(values)} temperatures")
                for time, value in zip(times, values, strict=True):
                    yield [time, _text(place, "name"), Exact(value)]


_READERS: dict[str, Callable[[Element], _Rows]] = {"_MarketDocument": _entsoe, "kml": _mosmix}
"""By how the root element's name ends."""
