"""Read a case from a JSON file."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pebgui.domain.case import Case
from pebgui.domain.errors import InputError, explain


def read_case(path: Path) -> tuple[Case, list[str]]:
    """The case, and a warning for each key in the file that this version does not know.

    Such a key may be a remark or come from a newer version, but it may also be misspelt.
    """
    document = _read_json(path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: a case is a JSON object, with keys such as price_per_kwh")
    unknown = _drop_unknown_keys(document)
    try:
        case = Case.model_validate(document)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    return case, [f"The key {key} is not known, and was ignored." for key in unknown]


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not valid JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not a JSON file") from None


def _drop_unknown_keys(document: dict[str, Any]) -> list[str]:
    try:
        Case.model_validate(document)
    except ValidationError as error:
        places = [fault["loc"] for fault in error.errors() if fault["type"] == "extra_forbidden"]
    else:
        return []
    for *parents, key in places:
        holder: Any = document
        for parent in parents:
            holder = holder[parent]
        del holder[key]
    return sorted({".".join(part for part in place if isinstance(part, str)) for place in places})
