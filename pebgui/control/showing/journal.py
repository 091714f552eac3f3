"""Writes down the changes that make up a bus's story: commands, charges, waits, the guard."""

from pebgui.control.deciding.decision import Decision, Setpoint
from pebgui.control.logbook import Logbook
from pebgui.control.situation import Situation
from pebgui.domain.alarms import EventKind
from pebgui.domain.records import CommandRecord
from pebgui.domain.snapshot import Authority, BusView, Place, Snapshot, Wait

NOTABLE_CHANGE = 0.05
"""A setpoint that moves in most cycles is recorded on a change of this share of its rating."""
_WAITS = {
    Wait.CHEAPER_LATER: "power is cheaper at {starts}",
    Wait.PEAK: "it would raise the billing peak before {starts}",
    Wait.TURN: "its turn is at {starts}",
    Wait.NO_PILE: "no working pile is free",
    Wait.GRID_LIMIT: "it is held by the grid limit",
    Wait.CIRCUIT: "its circuit is taken up by other buses",
    Wait.NO_CREW: "nobody is there to plug it in",
    Wait.OPERATOR: "it is held by an override",
}


class Journal:
    """Compares each cycle with the one before, and records what has changed."""

    def __init__(self, log: Logbook) -> None:
        self._log = log
        self._recorded: dict[int | None, Setpoint] = {}
        self._told: dict[str, set[Wait]] = {}
        """Each reason is written once in a wait, however often the reasons alternate."""

    def commands(self, situation: Situation, decision: Decision) -> None:
        for number, setpoint in decision.piles.items():
            before, pile = self._recorded.get(number), situation.piles[number]
            if not pile.heard or not _is_notable(before, setpoint, pile.pile.power_kw):
                continue
            self._record(number, setpoint)
            held_before = before and before.authority is Authority.GUARD and setpoint.power_kw
            if setpoint.authority is Authority.GUARD and not held_before:
                limit = "the grid limit" if situation.metered else "the safe power"
                limit = f"the limit of {setpoint.circuit}" if setpoint.circuit else limit
                how = "turned down" if setpoint.power_kw else "held back"
                text = f"Pile {number} is {how} to keep {limit}"
                self._log.event(EventKind.GUARD, text, bus=pile.bus, pile=number, replan=True)
        status, before = situation.storage, self._recorded.get(None)
        if (
            status
            and status.heard
            and _is_notable(before, decision.storage, status.storage.charge_kw)
        ):
            self._record(None, decision.storage)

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


def _is_notable(before: Setpoint | None, setpoint: Setpoint, rated_kw: float) -> bool:
    if before is None or before.authority is not setpoint.authority:
        return True
    change_kw = abs(setpoint.power_kw - before.power_kw)
    return change_kw >= NOTABLE_CHANGE * rated_kw or bool(change_kw and not setpoint.power_kw)
