"""A depot's settings as one TOML file, to read, keep under version control or take elsewhere."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError, explain
from pebgui.domain.files import save_file
from pebgui.importing import limits
from pebgui.importing.tables.text import marked_encoding

_HEADING = "# A pebgui depot. Read it back with: pebgui import depot FILE\n\n"


def depot_text(depot: Depot) -> str:
    """Without the hashes of passphrase and passwords, since the file is made to be passed on."""
    depot = depot.but(wiring=depot.wiring and depot.wiring.without_passwords())
    private = {"policy": {"supervisor_hash"}}
    full = depot.model_dump(mode="json", exclude_none=True, exclude=private)
    # Defaults are spelt out where there is one of a thing, and left out of the long lists.
    short = depot.model_dump(mode="json", exclude_defaults=True, exclude=private)
    settings = full | {key: short[key] for key in ("buses", "timetable", "wiring") if key in short}
    settings["tariff"]["bands"] = short["tariff"]["bands"]
    return _HEADING + _section(settings, "")


def _section(table: dict[str, Any], path: str) -> str:
    """Lists of records get a line for each, so that they read as the tables that they are."""
    lines, below = [], []
    for key, value in table.items():
        records = isinstance(value, list) and value and isinstance(value[0], dict)
        if isinstance(value, dict):
            below.append(f"\n[{path}{key}]\n{_section(value, f'{path}{key}.')}")
        elif records and key == "day_types":
            below += [f"\n[[{path}{key}]]\n{_section(item, f'{path}{key}.')}" for item in value]
        elif records:
            lines.append(f"{key} = [\n" + "".join(f"    {_inline(v)},\n" for v in value) + "]\n")
        else:
            lines.append(f"{key} = {_inline(value)}\n")
    return "".join([*lines, *below])


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return tomli_w.dumps({"x": int(value) if whole else value}).removeprefix("x = ").rstrip("\n")


def write_depot(depot: Depot, path: Path) -> None:
    save_file(path, depot_text(depot).encode("utf-8"))


def read_depot(path: Path) -> Depot:
    data = limits.read_bytes(path, limits.DEPOT_FILE_BYTES)
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
        return Depot.model_validate(tomllib.loads(text))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name}, line {line}: save the file as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path.name}: this is not a depot in TOML: {error}") from None
    except ValidationError as error:
        raise InputError(f"{path.name}: {explain(error)}") from None


def taken_over(imported: Depot, present: Depot | None) -> tuple[Depot, list[str]]:
    """A file sets no passphrase, connects no hardware and vouches for no wiring."""
    notes = []
    wiring = present.wiring if present else None
    if imported.wiring and (
        wiring is None
        or imported.wiring.but(observe_only=wiring.observe_only).without_passwords()
        != wiring.without_passwords()
    ):
        notes.append("The file's wiring was not taken: connect hardware on the Devices screen.")
    policy = imported.policy.but(
        supervisor_hash=present.policy.supervisor_hash if present else None
    )
    if policy.retention_days and (
        not present or policy.retention_days != present.policy.retention_days
    ):
        notes.append(f"History older than {policy.retention_days} days will be deleted.")
    try:
        return imported.but(wiring=wiring, policy=policy), notes
    except ValidationError as error:
        raise InputError(f"The file does not fit this depot's wiring: {explain(error)}") from None
