"""The operator's overrides that are in force."""

from collections.abc import Iterable
from datetime import datetime
from math import inf

from pebgui.domain.actions import Override
from pebgui.domain.actions import OverrideKind as Kind
from pebgui.domain.depot import Depot, Pile

_ON_A_PILE = {Kind.FORCE_ON, Kind.FORCE_OFF, Kind.OUT_OF_SERVICE}
_ON_THE_ROSTER = {Kind.WITHDRAW, Kind.SWAP, Kind.DELAY}
_ON_A_BUS = {Kind.PRIORITISE, *_ON_THE_ROSTER}
MOST_EXPECTED_PERCENT = 200
"""No weather triples consumption, so more is a slip of the finger."""


class ActiveOverrides:
    """An unchanging set of overrides, oldest first, indexed by what they act on."""

    def __init__(self, overrides: Iterable[Override] = ()) -> None:
        self.all = tuple(overrides)
        last = {override.kind: override for override in self.all}
        self.stop = last.get(Kind.STOP_ALL)
        self.pause = last.get(Kind.PAUSE)
        self.storage = last.get(Kind.STORAGE_POWER)
        self._orders = [o for o in self.all if o.kind in _ON_A_PILE]
        self.piles = {o.pile: o for o in reversed(self._orders)}
        """Where a pile is out of service and then forced off, the former."""
        self.pile_caps = {o.pile: o for o in self.all if o.kind is Kind.PILE_CAP}
        self.site_cap = last.get(Kind.SITE_CAP)
        self.expectation = last.get(Kind.EXPECT)
        self.prioritised = {o.bus for o in self.all if o.kind is Kind.PRIORITISE}
        self.withdrawn = {o.bus: o for o in self.all if o.kind is Kind.WITHDRAW}
        self.roster = tuple(o for o in self.all if o.kind in _ON_THE_ROSTER)

    def forcing(self, pile: int) -> Override | None:
        """The override that keeps this pile on."""
        override = self.piles.get(pile)
        return override if override and override.kind is Kind.FORCE_ON and not self.stop else None

    def holding(self, pile: int) -> list[Override]:
        """The overrides that keep this pile off."""
        own = [o for o in self._orders if o.pile == pile and o.kind is not Kind.FORCE_ON]
        return [self.stop, *own] if self.stop else own

    def replaced_by(self, new: Override) -> list[Override]:
        """Forcing a pile off leaves it out of service, or it would charge when that ends."""
        kept = Kind.OUT_OF_SERVICE if new.kind is Kind.FORCE_OFF else None
        return [old for old in self.all if _subject(old) == _subject(new) and old.kind is not kept]

    def adding(self, new: Override) -> "ActiveOverrides":
        replaced = self.replaced_by(new)
        return ActiveOverrides([*(old for old in self.all if old not in replaced), new])

    def without(self, ended: Override) -> "ActiveOverrides":
        return ActiveOverrides(override for override in self.all if override is not ended)

    def expired(self, now: datetime) -> list[Override]:
        return [o for o in self.all if o.until is not None and o.until <= now]


def _subject(override: Override) -> object:
    if override.kind in _ON_A_PILE:
        return override.pile
    if override.kind is Kind.DELAY:
        return override.trip
    return override.kind, override.pile, frozenset({override.bus, override.other_bus})


def fault_in(override: Override, depot: Depot) -> str | None:
    """Why this depot cannot carry out the override, if it cannot."""
    kind, buses = override.kind, {bus.id for bus in depot.buses}
    if kind in {*_ON_A_PILE, Kind.PILE_CAP} and override.pile not in {
        pile.number for pile in depot.piles
    }:
        return f"There is no pile {override.pile}."
    if kind in _ON_A_BUS and override.bus not in buses:
        return f"There is no bus {override.bus}."
    if kind is Kind.SWAP and override.other_bus not in buses - {override.bus}:
        return f"{override.bus} can only be swapped with another bus of this depot."
    if kind is Kind.DELAY and (override.minutes or 0) <= 0:
        return "A delay is one minute or more."
    if kind is Kind.EXPECT and not 0 < (override.percent or 0) <= MOST_EXPECTED_PERCENT:
        return f"Expect between 1% and {MOST_EXPECTED_PERCENT}% more."
    if kind is Kind.SITE_CAP and not 0 < (override.power_kw or 0.0) < inf:
        return "A cap on the site's power is more than 0 kW."
    if kind is Kind.PILE_CAP:
        return _fault_in_cap(override, next(p for p in depot.piles if p.number == override.pile))
    return _fault_in_storage_power(override, depot) if kind is Kind.STORAGE_POWER else None


def _fault_in_cap(override: Override, pile: Pile) -> str | None:
    if pile.min_kw is None:
        return f"Pile {pile.number} is either on or off, so it cannot be capped. Force it off."
    if not override.power_kw or not pile.min_kw <= override.power_kw <= pile.power_kw:
        return f"Pile {pile.number} gives between {pile.min_kw:g} and {pile.power_kw:g} kW."
    return None


def _fault_in_storage_power(override: Override, depot: Depot) -> str | None:
    if (storage := depot.storage) is None:
        return "This depot has no storage."
    lowest_kw, highest_kw = -storage.discharge_kw, storage.charge_kw
    if override.power_kw is None or not lowest_kw <= override.power_kw <= highest_kw:
        return f"The storage's power is between {lowest_kw:,.0f} and {highest_kw:,.0f} kW."
    return None


def describe(override: Override) -> str:
    return _WORDS[override.kind].format(o=override)


_WORDS = {
    Kind.FORCE_ON: "Pile {o.pile} forced on",
    Kind.FORCE_OFF: "Pile {o.pile} forced off",
    Kind.OUT_OF_SERVICE: "Pile {o.pile} out of service",
    Kind.PRIORITISE: "{o.bus} prioritised",
    Kind.WITHDRAW: "{o.bus} withdrawn",
    Kind.SWAP: "{o.bus} swapped with {o.other_bus}",
    Kind.DELAY: "{o.bus} delayed by {o.minutes} min",
    Kind.STORAGE_POWER: "Storage set to {o.power_kw:,.0f} kW",
    Kind.PAUSE: "Automatic control paused",
    Kind.STOP_ALL: "All charging stopped",
    Kind.PILE_CAP: "Pile {o.pile} capped at {o.power_kw:,.0f} kW",
    Kind.SITE_CAP: "Site capped at {o.power_kw:,.0f} kW",
    Kind.EXPECT: "Trips expected to use {o.percent}% more",
}
