"""What passes between a window and the service: JSON, laid out by the annotations of `Desk`.

Members are named by their path from the desk, as in `act` or `simulation.speed`. A method or a
field that is added to a port crosses without a change here. Both ways, a message is lines that
each hold a word and a JSON value.
"""

import inspect
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, TypeAdapter

from pebgui.domain.desk import Desk, Scene
from pebgui.domain.errors import Cancelled, InputError, NotSaved
from pebgui.domain.progress import Progress

ON_THE_FILE = {"path", "is_demo", "history", "simulate", "backup", "lost"}
"""The window does these itself, so that a long report takes nothing from control."""
WATCHED = {"scene", "cycle_age_s"}
"""These come with the values, so that the window has them without waiting."""
ERRORS = {error.__name__: error for error in (InputError, NotSaved, Cancelled)}


def _choices(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    """A record takes no configuration of its own, so the value travels in a tuple of one."""
    return TypeAdapter(tuple[hint], config=ConfigDict(ser_json_inf_nan="constants"))


def _records(hint: Any) -> dict[bytes, Any]:
    records: list[Any] = [kind for kind in _choices(hint) if is_dataclass(kind)]
    return {kind.__name__.encode(): kind for kind in records}


def encode(hint: Any, value: Any) -> bytes:
    """A record is led by its class's name, since the fields of two actions may be alike."""
    if isinstance(value, Path):
        value = value.absolute()  # The other side works in another folder.
    name = type(value).__name__.encode()
    if name in _records(hint):
        return name + _adapter(_records(hint)[name]).dump_json((value,))
    return _adapter(hint).dump_json((value,))


def decode(hint: Any, data: bytes) -> Any:
    """Raises `ValueError` for what is not a value of that type."""
    name = data[: data.index(b"[")]
    if name and name not in _records(hint):
        raise ValueError("the record is of an unknown kind")
    return _adapter(_records(hint).get(name, hint)).validate_json(data[len(name) :])[0]


def line(word: str, data: bytes) -> bytes:
    return b"%s %s\n" % (word.encode(), data)


def split(text: bytes) -> tuple[str, bytes]:
    word, _, data = text.partition(b" ")
    return word.decode(), data


@dataclass(frozen=True, slots=True)
class Method:
    signature: inspect.Signature
    parameters: Mapping[str, Any]
    """The type of each, but for `progress`."""
    progress: str | None
    """The name of its `Progress` parameter. Progress comes back in lines before the result."""
    result: Any
    later: bool
    """It gives a future of its result."""


def _method(function: Any) -> Method:
    hints = get_type_hints(function)
    result = hints.pop("return")
    later = get_origin(result) is Future
    progress = next((name for name, hint in hints.items() if hint == Progress), None)
    parameters = {name: hint for name, hint in hints.items() if name != progress}
    result = get_args(result)[0] if later else result
    return Method(inspect.signature(function), parameters, progress, result, later)


def _members(port: Any, prefix: str = "") -> Iterator[tuple[str, str, Any]]:
    """Each one's sort, path and type."""
    for name, hint in get_type_hints(port).items():
        yield "variable", prefix + name, hint
    for name, member in inspect.getmembers(port):
        path = prefix + name
        if name.startswith("_") or path in ON_THE_FILE | WATCHED:
            continue
        if not isinstance(member, property):
            yield "method", path, _method(member)
            continue
        hint = get_type_hints(member.fget)["return"]
        if getattr(inner := _choices(hint)[0], "_is_protocol", False):
            yield "port", path, NoneType in _choices(hint)
            yield from _members(inner, f"{path}.")
        else:
            yield "value", path, hint


def _all(*sorts: str) -> dict[str, Any]:
    return {path: detail for sort, path, detail in _members(Desk) if sort in sorts}


METHODS: dict[str, Method] = _all("method")
PORTS: dict[str, bool] = _all("port")
"""Whether each may be None."""
VARIABLES = _all("variable")
"""Values that a window may set."""
VALUES = _all("value", "variable")
SCENE = {f"scene.{name}": hint for name, hint in get_type_hints(Scene).items()}
STATE = VALUES | SCENE | dict.fromkeys([*PORTS, "scene"], bool) | {"cycle_age_s": float}
"""All that a window keeps a copy of. Of a port and of the scene: whether there is one."""
