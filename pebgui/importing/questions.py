"""How an importer says what it cannot decide, and what it decided."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TypeVar

from pebgui.domain.errors import InputError

T = TypeVar("T")
MOST_LISTED = 5


class Question(InputError):
    """The file can be read in more than one way, and an option has to settle it.

    The window asks `cause` beside that option's field. The command line names the flag.
    """

    def __init__(self, cause: str, option: str, choices: Sequence[str] = ()) -> None:
        self.cause, self.option, self.choices = cause, option, tuple(choices)
        offer = f" ({listed(choices, 20)})" if choices else ""
        super().__init__(f"{cause}. Give --{option.replace('_', '-')}{offer}.")
        self.all = [self]
        """It, and the others that are open."""


def with_all_questions(read: Callable[[dict[str, str]], T]) -> T:
    """Read a file, or raise all of its questions at once.

    After a question the file is read again, supposing the first choice, to find the next one.
    `read` takes those suppositions by option, or for `map` by role. Its result is then never used.
    """
    asked: dict[str, Question] = {}
    supposed: dict[str, str] = {}
    while True:
        try:
            found = read(supposed)
        except Question as question:
            key, answer = question.option, next(iter(question.choices), "")
            if key == "map":
                key, _, answer = answer.partition("=")
            if asked.setdefault(key, question) is not question:
                break
            supposed[key] = re.sub(r"^(\d+): .*", r"\1", answer)
        except InputError:
            if not asked:
                raise
            break  # The fault may come from a supposition.
        else:
            if not asked:
                return found
            break
    first, *others = asked.values()
    first.all += others
    first.args = ("\n".join(map(str, first.all)),)
    raise first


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
