"""Many things with the same trouble make one alarm."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from pebgui.control.alarms.book import Condition
from pebgui.control.alarms.wording import MOST_NAMED


def without_floods(
    conditions: Iterable[Condition], named: Callable[[Sequence[object]], str]
) -> Iterator[Condition]:
    """Keys are `kind:subject`. A merged condition's key is the bare kind."""
    kinds: dict[str, list[Condition]] = {}
    for condition in conditions:
        kinds.setdefault(condition.key.partition(":")[0], []).append(condition)
    for kind, (first, *others) in kinds.items():
        if len(others) < MOST_NAMED:
            yield from (first, *others)
        else:
            text = f"{first.text}; likewise {named([c.key.partition(':')[2] for c in others])}"
            yield replace(
                first,
                key=kind,
                text=text,
                bus=None,
                pile=None,
                subjects=frozenset(c.key for c in (first, *others)),
            )
