"""How an importer says what it cannot decide, and what it decided."""

from collections.abc import Iterable, Sequence
from itertools import islice

from pebgui.domain.errors import InputError

MOST_LISTED = 5


class Question(InputError):
    """The file can be read in more than one way, and an option has to settle it.

    The window asks `cause` beside that option's field. The command line names the flag.
    """

    def __init__(self, cause: str, option: str, choices: Sequence[str] = ()) -> None:
        self.cause, self.option, self.choices = cause, option, tuple(choices)
        offer = f" ({listed(choices, 20)})" if choices else ""
        super().__init__(f"{cause}. Give --{option.replace('_', '-')}{offer}.")


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    """The first few, as in `3, 8, 9 and 40 more`."""
    rest = iter(items)
    shown = ", ".join(map(str, islice(rest, most)))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def rows_at(lines: Sequence[int]) -> str:
    """As in `2 rows (lines 4, 9)`."""
    return f"{counted(len(lines), 'row')} (line{'s' * (len(lines) > 1)} {listed(lines)})"


def quoted(text: str) -> str:
    """A cell's text in a message: short, and without control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
