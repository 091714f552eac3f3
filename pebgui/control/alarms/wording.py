"""Small pieces of the sentences that control writes."""

from collections.abc import Sequence

MOST_NAMED = 3
"""More things than this with the same trouble make one alarm, which names this many."""


def listed(names: Sequence[object]) -> str:
    """As in "B01, B02 and B03", or "B01, B02, B03 and 4 more"."""
    words = [str(name) for name in names[:MOST_NAMED]]
    if more := len(names) - len(words):
        words.append(f"{more} more")
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def piles_named(numbers: Sequence[object]) -> str:
    return f"{'pile' if len(numbers) == 1 else 'piles'} {listed(numbers)}"
