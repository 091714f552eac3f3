"""A record's fields as text, and what is wrong with that text. Forms and grids share it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from pebgui.domain.model import Model
from pebgui.ui.kit.text import tr
from pebgui.ui.setup.notation import PERCENT, TEXT, Notation

M = TypeVar("M", bound=Model)
WHOLE_RECORD = ""
"""The key of a fault that lies between fields."""


@dataclass(frozen=True, slots=True)
class Field:
    key: str
    title: str
    notation: Notation = TEXT
    hint: str = ""
    blank: str = ""
    """What it means to leave it empty."""
    width: int = 90
    choices: Mapping[str, Any] = field(default_factory=dict)
    """Its only values, by their names."""
    suggestions: Sequence[str] = ()
    places: int | None = None
    """A table's cell shows no more decimals than these until it is edited."""

    def show(self, record: Model) -> str:
        value = getattr(record, self.key)
        if self.choices:
            return next(name for name, choice in self.choices.items() if choice == value)
        return "" if value is None else self.notation.show(value)


@dataclass(frozen=True, slots=True)
class Parsed(Generic[M]):
    """The record that the typed text makes, or what is wrong with it."""

    record: M | None
    faults: dict[str, str]
    """By the field's key."""

    def complaint(self, fields: Sequence[Field]) -> str:
        key, fault = next(iter(self.faults.items()))
        title = next((one.title for one in fields if one.key == key), "")
        return f"{title}: {fault}" if title else fault


def read_record(
    model: type[M], fields: Sequence[Field], texts: Sequence[str], base: M | None = None
) -> Parsed[M]:
    """An empty field takes the model's default. What has no field is kept from `base`."""
    values: dict[str, Any] = dict(base) if base else {}
    faults = {}
    for one, text in zip(fields, map(str.strip, texts), strict=True):
        values.pop(one.key, None)
        try:
            if text:
                values[one.key] = one.choices[text] if one.choices else one.notation.read(text)
        except ValueError as error:
            faults[one.key] = str(error)
    try:
        record = model(**values)
    except ValidationError as error:
        notations = {one.key: one.notation for one in fields}
        for fault in error.errors():
            key = str(fault["loc"][0]) if fault["loc"] else WHOLE_RECORD
            if key != WHOLE_RECORD or not faults:
                faults.setdefault(key, _worded(fault, notations.get(key, TEXT)))
        return Parsed(None, faults)
    return Parsed(None if faults else record, faults)


def _worded(fault: Any, notation: Notation) -> str:
    bounds = {
        "gt": tr("must be more than {bound}"),
        "ge": tr("must be at least {bound}"),
        "lt": tr("must be less than {bound}"),
        "le": tr("must be at most {bound}"),
    }
    context = fault.get("ctx", {})
    if fault["type"] == "missing":
        return tr("fill this in")
    if fault["type"] in ("too_short", "too_long") and "actual_length" in context:
        wanted = context.get("min_length") or context["max_length"]
        return tr("{n} values are needed").format(n=wanted)
    for name, wording in bounds.items():
        if name in context:
            shown = notation if len(fault["loc"]) == 1 else TEXT
            bound = shown.show(context[name]) + "%" * (shown is PERCENT)
            return wording.format(bound=bound)
    return str(fault["msg"]).removeprefix("Value error, ")
