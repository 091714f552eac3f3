"""Writes down the changes that make up a bus's story: commands, charges, waits, the guard."""

from pebgui.control.deciding.decision import Decision, Setpoint
from pebgui.control.logbook import Logbook
from pebgui.control.situation import Situation
from pebgui.domain.alarms import EventKind
from pebgui.domain.records import CommandRecord
from pebgui.domain.snapshot import Authority, BusView, Place, Snapshot, Wait

STORAGE_STEP = 0.05
"""The storage's command is recorded when it has moved by this share of its rating."""
_WAITS = {
    Wait.CHEAPER_LATER: "power is cheaper from {starts}",
    Wait.PEAK: "it would raise the billing peak before {starts}",
    Wait.TURN: "its turn is at {starts}",
    Wait.NO_PILE: "no pile is free",
    Wait.GRID_LIMIT: "it is held by the grid limit",
    Wait.OPERATOR: "it is held by an override",
}


class Journal:
    def __init__(self, log: Logbook) -> None:
        self._log = log
        self._recorded: dict[int | None, Setpoint] = {}
        self._told: dict[str, set[Wait]] = {}
        """Each reason is written once in a wait, however often the reasons alternate."""

    def commands(self, situation: Situation, decision: Decision) -> None:
        for number, setpoint in decision.piles.items():
            before = self._recorded.get(number)
            if setpoint == before or not situation.piles[number].heard:
                continue
            self._record(number, setpoint)
            if setpoint.authority is Authority.GUARD:
                bus = situation.piles[number].bus
                limit = "grid limit" if situation.metered else "safe power"
                text = f"Pile {number} is held back to keep the {limit}"
                self._log.event(EventKind.GUARD, text, bus=bus, pile=number, replan=True)
        if situation.storage and situation.storage.heard:
            setpoint, before = decision.storage, self._recorded.get(None)
            step_kw = STORAGE_STEP * situation.storage.storage.charge_kw
            if (
                before is None
                or before.authority is not setpoint.authority
                or abs(setpoint.power_kw - before.power_kw) >= step_kw
                or (before.power_kw and not setpoint.power_kw)
            ):
                self._record(None, setpoint)

    def buses(self, situation: Situation, before: Snapshot | None, after: Snapshot) -> None:
        earlier = {view.id: view for view in before.buses} if before else {}
        for view in after.buses:
            if view is not (old := earlier.get(view.id)):
                self._charge(old, view)
                self._wait(situation, view)

    def _record(self, pile: int | None, setpoint: Setpoint) -> None:
        self._recorded[pile] = setpoint
        self._log.record(CommandRecord(self._log.now, pile, setpoint.power_kw, setpoint.authority))

    def _charge(self, old: BusView | None, view: BusView) -> None:
        was, now = old is not None and old.place is Place.CHARGING, view.place is Place.CHARGING
        if old and was and not now:
            soc = old.soc.value if view.place is Place.AWAY else view.soc.value
            text = f"{view.id} stopped charging on pile {old.pile}{_at(soc)}"
            self._log.event(EventKind.CHARGE_END, text, bus=view.id, pile=old.pile)
        elif now and not was:
            text = f"{view.id} started charging on pile {view.pile}{_at(view.soc.value)}"
            self._log.event(EventKind.CHARGE_START, text, bus=view.id, pile=view.pile)

    def _wait(self, situation: Situation, view: BusView) -> None:
        told = self._told.setdefault(view.id, set())
        if view.wait is None:
            told.clear()
        elif view.wait not in told and (reason := _WAITS.get(view.wait)):
            told.add(view.wait)
            starts = situation.clock_text(view.starts) if view.starts else ""
            text = f"{view.id} waits: {reason.format(starts=starts)}"
            self._log.event(EventKind.WAIT, text, bus=view.id)


def _at(soc: float | None) -> str:
    return "" if soc is None else f" at {soc:.0%}"
