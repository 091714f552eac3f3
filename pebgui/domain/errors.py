"""Errors that are the user's to mend. Their text is shown as it is, never with a traceback."""

from pydantic import ValidationError

MOST_FAULTS_SHOWN = 5


class InputError(Exception):
    """Bad input. The message names the file, the place and the cause."""


class NotSaved(Exception):
    """The depot's file could not be written. The message says why."""


class Cancelled(Exception):
    """The user cancelled a long job. Raised by its progress callback."""


def explain(error: ValidationError) -> str:
    """Say which fields are wrong and why, as in `buses[2].soc: Input should be ...`."""
    faults = []
    for fault in error.errors()[:MOST_FAULTS_SHOWN]:
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
        place = "".join(parts).lstrip(".")
        cause = fault["msg"].removeprefix("Value error, ")
        faults.append(f"{place}: {cause}" if place else cause)
    if (more := error.error_count() - len(faults)) > 0:
        faults.append(f"and {more} more")
    return "; ".join(faults)
