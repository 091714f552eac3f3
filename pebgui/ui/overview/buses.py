"""What the screens say of a bus: whether it is at risk, and why it waits."""

import math

from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BusView, Mode, PileState, Place, Snapshot, Wait
from pebgui.ui.kit.text import percent, tr
from pebgui.ui.wording import MODES, at

_WAITS = {
    Wait.READY: tr("Ready for its trip"),
    Wait.CHEAPER_LATER: tr("Cheaper from {time}"),
    Wait.PEAK: tr("Waits to keep the peak down"),
    Wait.TURN: tr("Waits its turn; sooner saves nothing"),
    Wait.NO_PILE: tr("No free pile"),
    Wait.GRID_LIMIT: tr("Held by the grid limit"),
    Wait.CALLED: tr("Take it to pile {pile} now"),
    Wait.STARTING: tr("Plugged in, starts at {time}"),
    Wait.OPERATOR: tr("Held by the operator"),
    Wait.WITHDRAWN: tr("Out of service"),
    Wait.FULL: tr("Full"),
    Wait.NO_PLAN: tr("Waits for a plan"),
    Wait.NO_CREW: tr("Nobody is there to plug it in"),
    Wait.CIRCUIT: tr("Its circuit serves other buses first"),
}


def at_risk(snapshot: Snapshot) -> list[BusView]:
    """The one that leaves short soonest comes first."""
    short = (bus for bus in snapshot.buses if bus.at_risk)
    return sorted(short, key=lambda bus: bus.short_at or bus.departs or snapshot.at)


def is_settled(bus: BusView) -> bool:
    """It neither needs a charge before it leaves nor is to get one, so it waits for nothing."""
    wanted = bus.need_min or bus.starts or bus.call_pile or bus.place is Place.CHARGING
    return not wanted and not bus.at_risk


def urgency(bus: BusView) -> tuple[bool, bool, float]:
    laxity_min = math.inf if bus.laxity_min is None else bus.laxity_min
    return not bus.at_risk, is_settled(bus), laxity_min


def why_short(bus: BusView, scene: Scene) -> str:
    if scene.snapshot.mode in (Mode.STOPPED, Mode.PAUSED):
        return MODES[scene.snapshot.mode].word
    if (bus.laxity_min or 0) < 0 and bus.place is Place.CHARGING:
        return tr("Too little time")
    later = bus.short_at and bus.departs and bus.short_at > bus.departs
    settled = bus.wait in (Wait.READY, Wait.FULL) or bus.place is Place.CHARGING
    return tr("A later trip") if later and settled else doing(bus, scene)


def doing(bus: BusView, scene: Scene) -> str:
    if bus.place is Place.AWAY:
        if bus.arrives and bus.arrives < scene.snapshot.at:
            return tr("Away, was due at {time}").format(time=at(bus.arrives, scene))
        return tr("Away, back at {time}").format(time=at(bus.arrives, scene))
    if bus.place is Place.CHARGING:
        if bus.ends is None or bus.target_soc is None:
            return tr("Charging")
        return tr("Charging to {soc} by {time}").format(
            soc=percent(bus.target_soc), time=at(bus.ends, scene)
        )
    if bus.wait is None:
        return tr("Parked")
    if bus.wait is Wait.STARTING and _on_silent_pile(bus, scene.snapshot):
        return tr("Pile {pile} does not answer").format(pile=bus.pile)
    return _WAITS[bus.wait].format(time=at(bus.starts, scene), pile=bus.call_pile)


def _on_silent_pile(bus: BusView, snapshot: Snapshot) -> bool:
    return any(p.number == bus.pile and p.state is PileState.OFFLINE for p in snapshot.piles)


def next_calls(snapshot: Snapshot) -> list[BusView]:
    """The buses in the depot that someone has yet to take to a pile, soonest first."""
    called = (
        bus
        for bus in snapshot.buses
        if bus.place in (Place.PARKED, Place.PLUGGED) and bus.call_pile not in (None, bus.pile)
    )
    return sorted(called, key=lambda bus: (bus.wait is not Wait.CALLED, bus.starts or snapshot.at))
