"""Circuits: cabinets and feeders that several piles share."""

from collections.abc import Collection, Iterable
from typing import Self

from pydantic import Field, PositiveInt, model_validator

from pebgui.domain.model import Model, Name, NonNegative, require_unique


class Circuit(Model):
    """Piles behind one cabinet or cable. A pile may be in several circuits, so they can nest."""

    name: Name
    piles: tuple[PositiveInt, ...] = Field(min_length=1)
    limit_kw: NonNegative | None = None
    """What its piles may draw together."""
    at_once: PositiveInt | None = None
    """How many of its piles can deliver at the same time."""

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        require_unique(f"circuit {self.name}: pile", self.piles)
        if self.limit_kw is None and self.at_once is None:
            raise ValueError(f"circuit {self.name} needs limit_kw or at_once")
        return self


def require_known_piles(circuits: Collection[Circuit], numbers: Iterable[int]) -> None:
    require_unique("circuit", (circuit.name for circuit in circuits))
    known = set(numbers)
    for circuit in circuits:
        if unknown := set(circuit.piles) - known:
            raise ValueError(
                f"circuit {circuit.name} names pile {min(unknown)}, which does not exist"
            )
