"""What people in the yard are to do next, as the window and the board both show it."""

from dataclasses import dataclass
from datetime import datetime

from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import Place, Wait


@dataclass(frozen=True, slots=True)
class NextMove:
    at: datetime
    bus: str
    pile: int
    plugs_in: bool
    """False: the bus is to be taken off the pile."""
    due: bool


def next_moves(scene: Scene) -> list[NextMove]:
    """Soonest first, and none that has been made. Without a crew, the calls are the moves."""
    now, crew = scene.snapshot.at, scene.depot.crew
    calls = [
        NextMove(bus.starts or now, bus.id, bus.call_pile, True, bus.wait is Wait.CALLED)
        for bus in scene.snapshot.buses
        if bus.place in (Place.PARKED, Place.PLUGGED) and bus.call_pile not in (None, bus.pile)
        if bus.call_pile is not None and (crew is None or bus.wait is Wait.CALLED)
    ]
    called = {(call.bus, call.pile) for call in calls}
    planned = _planned(scene) if crew else []
    moves = calls + [m for m in planned if not (m.plugs_in and (m.bus, m.pile) in called)]
    return sorted(moves, key=lambda move: (not move.due, move.at, move.plugs_in))


def _planned(scene: Scene) -> list[NextMove]:
    if (schedule := scene.schedule) is None:
        return []
    now, buses = scene.snapshot.at, {bus.id: bus for bus in scene.snapshot.buses}
    moves: list[NextMove] = []
    to_move: set[str] = set()
    for move in schedule.plan.moves:
        at = schedule.case.time_of(move.step)
        if (bus := buses.get(move.bus)) is None:
            continue
        here = bus.place is not Place.AWAY
        if move.plugs_in:
            made = bus.pile == move.pile and (bus.departs is None or at < bus.departs)
        else:
            made = bus.pile != move.pile and at <= now
        # Where a bus stands says nothing of the moves after its first open one.
        if move.bus in to_move or not made:
            to_move.add(move.bus)
            moves.append(NextMove(at, move.bus, move.pile, move.plugs_in, here and at <= now))
    return moves
