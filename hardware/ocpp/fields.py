"""Lenient reading of what chargers send. A value that cannot be read is missing, and no more."""

import math
from datetime import UTC, datetime
from typing import Any

Payload = dict[str, Any]
LONGEST_TEXT = 200
"""More than any id needs, and as much of a fault's text as a screen can show."""
LARGEST_NUMBER = 1e15
"""Beyond any counter, and still safe to multiply and to print."""


class Fields:
    """A JSON object whose keys may be missing or hold anything at all."""

    def __init__(self, value: object) -> None:
        self.raw: Payload = value if isinstance(value, dict) else {}

    def child(self, key: str) -> "Fields":
        return Fields(self.raw.get(key))

    def children(self, key: str, most: int = 100) -> list["Fields"]:
        """The last `most` of a list."""
        items = self.raw.get(key)
        return [Fields(item) for item in items[-most:]] if isinstance(items, list) else []

    def text(self, key: str, longest: int = LONGEST_TEXT) -> str:
        value = self.raw.get(key)
        readable = isinstance(value, str) or type(value) is int
        return printable(str(value)[:longest]).strip() if readable else ""

    def number(self, key: str) -> float | None:
        value = self.raw.get(key)
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            return None
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return None
        return number if math.isfinite(number) and abs(number) < LARGEST_NUMBER else None

    def integer(self, key: str) -> int | None:
        number = self.number(key)
        return int(number) if number is not None and number.is_integer() else None

    def time(self, key: str) -> float | None:
        """In Unix seconds. One without a zone is in UTC."""
        try:
            when = datetime.fromisoformat(self.text(key).upper())
            return when.replace(tzinfo=when.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            return None


def printable(text: str) -> str:
    """Without the control characters that could forge a log's lines or command a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def timestamp(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
