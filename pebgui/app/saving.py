"""The rules that a save of settings keeps, whichever window it comes from."""

from collections.abc import Iterator

from pydantic import BaseModel

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError


def settings_to_save(edited: Depot, base: Depot, present: Depot) -> Depot:
    """What may replace `present`, of an edit that began from `base`. Raises `InputError`."""
    if undone := list(_undone(edited, base, present)):
        raise InputError(
            f"Nothing was saved: newer settings would be lost ({', '.join(undone)}). They were"
            " changed after you began. Discard your changes, and make them again."
        )
    if present.wiring and not edited.wiring:
        raise InputError(
            "A depot with a real history cannot go back to the simulation. Export its settings"
            " and make a new depot from them."
        )
    wiring, before = edited.wiring, present.wiring
    if wiring and not wiring.observe_only and wiring.but(observe_only=True) != before:
        return edited.but(wiring=wiring.replacing(before))
    return edited


def _undone(edited: object, base: object, present: object, place: str = "") -> Iterator[str]:
    """The settings that have changed since `base`, and that the edit has otherwise."""
    if present in (base, edited):
        return
    if isinstance(present, BaseModel) and type(edited) is type(base) is type(present):
        for name, value in present:
            yield from _undone(getattr(edited, name), getattr(base, name), value, f"{place}.{name}")
    else:
        yield place[1:]
