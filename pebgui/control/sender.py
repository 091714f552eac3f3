"""Sends a decision to the devices, and notes what each pile and bus has been told."""

from pebgui.control.deciding.decision import Decision, Setpoint, total_draw_kw
from pebgui.control.logbook import Logbook
from pebgui.control.overrides.active import ActiveOverrides
from pebgui.control.roster.trip_board import TripBoard
from pebgui.control.sensing.estimator import Estimator
from pebgui.control.situation import Call, PileStatus, Situation
from pebgui.domain.alarms import EventKind
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Commands, Devices
from pebgui.domain.snapshot import Authority

NEAR_THE_LIMIT = 0.97
"""Of the grid limit. A site that would pass this without the storage counts as relying on it."""


class Sender:
    """The only part of control that writes to the device port."""

    def __init__(
        self, devices: Devices, log: Logbook, estimator: Estimator, board: TripBoard
    ) -> None:
        self._devices, self._log, self._estimator, self._board = devices, log, estimator, board
        self.safe_kw: float | None = None
        """As it was last known."""

    def send(self, decision: Decision, situation: Situation) -> Commands:
        storage, limit_kw = situation.storage, situation.depot.site.grid_limit_kw
        self.safe_kw = situation.safe_kw
        demand_kw = situation.other_kw + total_draw_kw(situation, decision.piles)
        commands = Commands(
            {n: s.power_kw for n, s in decision.piles.items() if situation.piles[n].heard},
            decision.storage.power_kw if storage and storage.heard else None,
            decision.calls,
            self._board.trips,
            decision.parking,
            decision.unplug,
            stopped=_stopped(situation.depot, situation.overrides),
            safe_kw=self.safe_kw,
            on_storage=bool(storage and limit_kw and demand_kw > NEAR_THE_LIMIT * limit_kw),
        )
        self._devices.send(commands)
        return commands

    def send_stops(self, depot: Depot, overrides: ActiveOverrides) -> None:
        """With no decision to send, the operator's stops hold, and all else is left to lapse."""
        stopped = _stopped(depot, overrides)
        storage_kw = 0.0 if overrides.stop and depot.storage else None
        pile_kw = dict.fromkeys(stopped, 0.0)
        trips, safe_kw = self._board.trips, self.safe_kw
        self._devices.send(
            Commands(pile_kw, storage_kw, None, trips, stopped=stopped, safe_kw=safe_kw)
        )

    def let_go(self) -> None:
        """Nothing is being sent, so each device's own state is taken for its command."""
        for pile in self._estimator.piles.values():
            pile.let_go(self._log.now)
        if self._estimator.storage:
            self._estimator.storage.let_go()

    def note(self, decision: Decision, situation: Situation) -> bool:
        """Tell the trackers what has been sent. Gives whether it changed a pile or a bus."""
        changed, estimator = False, self._estimator
        for number, setpoint in decision.piles.items():
            changed |= setpoint.power_kw != situation.piles[number].commanded_kw
            self._note_pile(situation.piles[number], setpoint, situation)
        if storage := estimator.storage:
            estimator.meter.expect(decision.storage.power_kw - storage.commanded_kw)
            storage.command(decision.storage.power_kw)
        for name, bus in estimator.buses.items():
            if (called := decision.calls.get(name)) != (bus.call and bus.call.pile):
                bus.call, changed = Call(called, situation.now) if called else None, True
                if called:
                    text = f"{name} is called to pile {called}"
                    self._log.event(EventKind.CALL, text, bus=name, pile=called)
            if name in decision.unplug and not bus.unplugging:
                text = f"{name} is to be taken off pile {bus.pile}"
                self._log.event(EventKind.CALL, text, bus=name, pile=bus.pile)
            changed |= bus.parking != decision.parking.get(name)
            bus.parking, bus.unplugging = decision.parking.get(name), name in decision.unplug
        return changed

    def _note_pile(self, before: PileStatus, setpoint: Setpoint, situation: Situation) -> None:
        estimator, change_kw = self._estimator, setpoint.power_kw - before.commanded_kw
        pile = estimator.piles[before.pile.number]
        shed = setpoint.authority is Authority.GUARD and not setpoint.circuit and change_kw < 0
        if estimator.storage and before.running and shed:
            estimator.storage.note_shedding()
        if before.plugged and before.last_reading and before.last_reading.lag_s:
            estimator.meter.expect(change_kw, before.last_reading.lag_s)
        pile.command(setpoint.power_kw, situation.now, setpoint.authority is Authority.OPERATOR)
        if before.bus is None:
            return
        ended_for_good = before.running and not before.borrowed and not before.pile.modulates
        if pile.running_since:
            estimator.buses[before.bus].charged = None
        elif ended_for_good and setpoint.authority is Authority.PLAN:
            estimator.buses[before.bus].charged = situation.now


def _stopped(depot: Depot, overrides: ActiveOverrides) -> frozenset[int]:
    return frozenset(pile.number for pile in depot.piles if overrides.holding(pile.number))
