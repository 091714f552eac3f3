"""What the devices are to do. It passes from the plan through the overrides to the guard."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pebgui.control.situation import IDLE_KW, Situation
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority


@dataclass(frozen=True, slots=True)
class Setpoint:
    """A power for one device, and whose word it is."""

    power_kw: float
    authority: Authority
    circuit: str = ""
    """The circuit for whose sake the guard has lowered it, if it was one."""


@dataclass(frozen=True, slots=True)
class Decision:
    """One cycle's setpoints, and what the people in the yard are asked to do."""

    piles: Mapping[int, Setpoint]
    storage: Setpoint
    calls: Mapping[str, int]
    """Buses to be brought to a pile now."""
    parking: Mapping[str, int] = field(default_factory=dict)
    """Where drivers are to plug in when they arrive."""
    unplug: frozenset[str] = frozenset()


def draw_kw(situation: Situation, number: int, setpoint_kw: float) -> float:
    """What a pile will draw under a setpoint. A silent pile is accounted for elsewhere."""
    pile = situation.piles[number]
    if not pile.online or not pile.plugged:
        return 0.0
    measured_kw = pile.power_kw.value
    if pile.stuck_on:
        return measured_kw or pile.pile.power_kw
    if pile.state is Connector.FINISHED:
        return measured_kw or 0.0
    if setpoint_kw <= 0:
        return pile.paused_kw
    most_kw = pile.pile.power_kw if pile.ignores_limit else setpoint_kw
    if pile.running and pile.steady and measured_kw:
        # It may have tapered. A pile that its own setpoint holds back says nothing of the bus.
        tapered = not pile.pile.modulates or measured_kw < 0.9 * pile.commanded_kw - IDLE_KW
        if tapered:
            return min(most_kw, measured_kw)
    bus = situation.bus_on(pile)
    rated = bus is not None and bus.traits.charging_rate == 1
    return min(most_kw, bus.bus.power_kw(pile.pile)) if bus and rated else most_kw


def total_draw_kw(situation: Situation, piles: Mapping[int, Setpoint]) -> float:
    return sum(draw_kw(situation, number, each.power_kw) for number, each in piles.items())
