"""Which bus is on which pile."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from pebgui.control.logbook import Logbook
from pebgui.control.sensing.bus_tracker import BusTracker
from pebgui.control.sensing.pile_tracker import PileTracker
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.snapshot import Quality
from pebgui.domain.vehicle_id import normalise_vehicle_id

DUE_WITHIN = 90 * MINUTE
"""A bus that is not expected back for longer than this is not the one that has just plugged in."""
_CERTAINTY = (Quality.GOOD, Quality.ENTERED, Quality.ESTIMATED)


class PileOccupants:
    """Names the bus on each pile: by the pile's word, else the operator's, else by inference."""

    def __init__(self, log: Logbook) -> None:
        self._log = log
        self._on: dict[int, tuple[str, Quality]] = {}

    def configure(
        self, depot: Depot, piles: Mapping[int, PileTracker], buses: Mapping[str, BusTracker]
    ) -> None:
        self._piles, self._buses = piles, buses
        self._on = {n: on for n, on in self._on.items() if n in piles and on[0] in buses}
        self._by_vehicle_id = {
            normalise_vehicle_id(name): bus.id
            for bus in depot.buses
            for name in (bus.id, *bus.vehicle_ids)
        }
        self._sole_bus: dict[int, str] = {}
        """By pile: the only bus that fits it, or else the only one that fits nothing else."""
        for pile in depot.piles:
            fitting = [bus for bus in depot.buses if bus.fits(pile)]
            own = [bus for bus in fitting if len(fitting) == 1 or bus.piles == (pile.number,)]
            if len(own) == 1:
                self._sole_bus[pile.number] = own[0].id

    def on(self, number: int) -> tuple[str | None, Quality]:
        return self._on.get(number, (None, Quality.GOOD))

    def name(self, number: int, bus: str, quality: Quality) -> None:
        self._on[number] = bus, quality

    def enter(self, number: int, bus: str) -> None:
        """The operator's word. It cannot contradict a pile that names its bus."""
        if number not in self._piles or not self._piles[number].plugged:
            raise InputError(f"No bus is plugged in at pile {number}.")
        for other, (held, quality) in self._on.items():
            certain = quality is Quality.GOOD and self._piles[other].sees
            if certain and (other == number) != (held == bus):
                raise InputError(f"Pile {other} itself reports that {held} is on it.")
        self._on = {other: on for other, on in self._on.items() if on[0] != bus}
        self.name(number, bus, Quality.ENTERED)

    def observe(self, now: datetime) -> dict[str, int]:
        """Gives the pile of each bus that is on one."""
        for number, pile in self._piles.items():
            if not pile.plugged and pile.sees:
                self._on.pop(number, None)
        for number, pile in self._piles.items():
            if pile.plugged and pile.sees:
                self._identify(number, pile, now)
        placed: dict[str, int] = {}
        for number in sorted(self._on, key=self._doubt):
            bus = self._on[number][0]
            left_unseen = not self._piles[number].sees and self._buses[bus].expected is not None
            if bus in placed or left_unseen:  # One bus cannot be in two places.
                del self._on[number]
                self._piles[number].forget_bus()
            else:
                placed[bus] = number
        return placed

    def _identify(self, number: int, pile: PileTracker, now: datetime) -> None:
        before = self._on.get(number)
        if reported := self._reported(pile):
            self.name(number, reported, Quality.GOOD)
        elif (plugged := self._new_bus_since(number, pile, now)) and (
            inferred := self._inferred(number, plugged)
        ):
            self.name(number, inferred, Quality.ESTIMATED)
        bus = self.on(number)[0]
        if bus and (before is None or before[0] != bus) and self._buses[bus].sent_to != number:
            self._log.news.append(f"{bus} was plugged in at pile {number}")

    def _new_bus_since(self, number: int, pile: PileTracker, now: datetime) -> datetime | None:
        """A driver who waits for the pile may plug in before it has been seen free."""
        if (bus := self.on(number)[0]) is None:
            return now - timedelta(seconds=pile.plugged_s)
        return now if pile.soc_fell and self._buses[bus].is_leaving(now) else None

    def _reported(self, pile: PileTracker) -> str | None:
        if not (text := pile.reading and pile.reading.vehicle_id):
            return None
        return self._by_vehicle_id.get(normalise_vehicle_id(text))

    def _inferred(self, number: int, plugged: datetime) -> str | None:
        """The bus that was sent there and is due soonest, else the one that belongs there."""
        placed = {bus for other, (bus, _) in self._on.items() if self._piles[other].sees}
        sent = [
            (bus.call is None, abs((bus.expected or plugged) - plugged), name)
            for name, bus in self._buses.items()
            if bus.sent_to == number and (bus.call or name not in placed)
            if (bus.expected or plugged) - plugged <= DUE_WITHIN
        ]
        if sent:
            return min(sent)[2]
        sole = self._sole_bus.get(number)
        return None if sole in placed else sole

    def _doubt(self, number: int) -> tuple[bool, int]:
        """Sorts the better claim to a bus first."""
        return not self._piles[number].sees, _CERTAINTY.index(self._on[number][1])
