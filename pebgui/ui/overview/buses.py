"""What the screens say of a bus: whether it is at risk, and why it waits."""

import math

from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BusView, Mode, PileState, Place, Snapshot, Wait
from pebgui.ui.kit.text import percent, tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.wording import MODES, PRIORITIES, at

ARRIVING_SPAN = 30 * MINUTE
"""A bus joins the queue this long before it is back, where drivers plug in."""
_RISKS = (Tone.ALARM, Tone.WARNING, Tone.NORMAL, None)
_WAITS = {
    Wait.READY: tr("Ready for its trip"),
    Wait.CHEAPER_LATER: tr("Cheaper at {time}"),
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


def at_risk(scene: Scene) -> dict[str, Tone]:
    """Each has its alarm's tone; without an alarm, only a lack of reserve is quiet.

    The gravest come first, and of those the one that leaves short soonest.
    """
    snapshot = scene.snapshot
    known = dict.fromkeys(scene.short_of_reserve, Tone.NORMAL)
    for alarm in snapshot.alarms:
        if alarm.active:
            known |= dict.fromkeys(alarm.buses, PRIORITIES[alarm.priority].tone)
    short = [bus for bus in snapshot.buses if bus.at_risk]
    short.sort(key=lambda bus: bus.short_at or bus.departs or snapshot.at)
    tones = ((bus.id, known.get(bus.id, Tone.ALARM)) for bus in short)
    return dict(sorted(tones, key=lambda pair: _RISKS.index(pair[1])))


def is_settled(bus: BusView) -> bool:
    """It neither needs a charge before it leaves nor is to get one, so it waits for nothing."""
    wanted = bus.need_min or bus.starts or bus.call_pile or bus.place is Place.CHARGING
    return not wanted and not bus.at_risk


def urgency(bus: BusView, risk: Tone | None) -> tuple[int, bool, float]:
    laxity_min = math.inf if bus.laxity_min is None else bus.laxity_min
    return _RISKS.index(risk), is_settled(bus), laxity_min


def why_short(bus: BusView, scene: Scene) -> str:
    if scene.snapshot.mode in (Mode.STOPPED, Mode.PAUSED):
        return MODES[scene.snapshot.mode].word
    if (bus.laxity_min or 0) < 0 and bus.place is Place.CHARGING:
        return tr("Too little time")
    later = bus.short_at and bus.departs and bus.short_at > bus.departs
    to_be_plugged = bus.wait is Wait.CALLED or is_arriving(bus, scene)
    if not (later or to_be_plugged) and _leaves_full(bus, scene):
        # Why it waits just now is then not the cause.
        return tr("Even when full")
    settled = bus.wait in (Wait.READY, Wait.FULL) or bus.place is Place.CHARGING
    return tr("A later trip") if later and settled else doing(bus, scene)


def _leaves_full(bus: BusView, scene: Scene) -> bool:
    full_soc = next((known.max_soc for known in scene.depot.buses if known.id == bus.id), 1.0)
    return round(bus.target_soc or bus.soc.value or 0, 2) >= round(full_soc, 2)


def doing(bus: BusView, scene: Scene) -> str:
    if bus.place is Place.AWAY:
        return _away(bus, scene)
    if bus.place is Place.CHARGING:
        if bus.ends is None or bus.target_soc is None:
            return tr("Charging")
        return tr("Charging to {soc} by {time}").format(
            soc=percent(bus.target_soc), time=at(bus.ends, scene)
        )
    if bus.wait is Wait.READY and bus.departs is None:
        return tr("No trip is due")
    if bus.wait is Wait.NO_PLAN and bus.departs and bus.departs > scene.snapshot.at + DAY:
        return tr("Charges nearer its trip")
    if bus.wait is None:
        return tr("Parked")
    if bus.wait in (Wait.STARTING, Wait.NO_PILE) and _on_silent_pile(bus, scene.snapshot):
        return tr("Pile {pile} does not answer").format(pile=bus.pile)
    return _WAITS[bus.wait].format(time=at(bus.starts, scene), pile=bus.call_pile)


def _away(bus: BusView, scene: Scene) -> str:
    late = bus.arrives and bus.arrives < scene.snapshot.at
    if scene.depot.crew and bus.call_pile:
        overdue = tr("Was due at {time}, to plug in at pile {pile}")
        words = overdue if late else tr("Back at {time}, to plug in at pile {pile}")
    else:
        words = tr("Away, was due at {time}") if late else tr("Away, back at {time}")
    return words.format(time=at(bus.arrives, scene), pile=bus.call_pile)


def _on_silent_pile(bus: BusView, snapshot: Snapshot) -> bool:
    return any(p.number == bus.pile and p.state is PileState.OFFLINE for p in snapshot.piles)


def arrivals(scene: Scene) -> list[BusView]:
    """The buses that are away, soonest back first."""
    away = (bus for bus in scene.snapshot.buses if bus.place is Place.AWAY and bus.arrives)
    return sorted(away, key=lambda bus: bus.arrives or scene.snapshot.at)


def is_arriving(bus: BusView, scene: Scene) -> bool:
    """Its driver will soon have to know where to plug in."""
    soon = bus.arrives is not None and bus.arrives <= scene.snapshot.at + ARRIVING_SPAN
    return soon and scene.depot.crew is not None and bus.call_pile is not None


def oddities(bus: BusView) -> list[str]:
    """How it stands out from the fleet, or from its settings."""
    traits, told = bus.traits, []
    if traits.consumption != 1:
        more = tr("Uses {share} more") if traits.consumption > 1 else tr("Uses {share} less")
        told.append(more.format(share=percent(abs(traits.consumption - 1))))
    if traits.capacity != 1:
        told.append(tr("Holds {share} of its rating").format(share=percent(traits.capacity)))
    if traits.charging_rate != 1:
        told.append(tr("Charges at {share} speed").format(share=percent(traits.charging_rate)))
    if traits.stops_at_soc is not None:
        told.append(tr("Stops charging at {soc}").format(soc=percent(traits.stops_at_soc)))
    return told
