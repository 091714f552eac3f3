"""What the devices are to do. It passes from the plan through the overrides to the guard."""

from collections.abc import Mapping
from dataclasses import dataclass

from pebgui.control.situation import Situation
from pebgui.domain.devices import Connector
from pebgui.domain.snapshot import Authority


@dataclass(frozen=True, slots=True)
class Setpoint:
    power_kw: float
    authority: Authority


@dataclass(frozen=True, slots=True)
class Decision:
    piles: Mapping[int, Setpoint]
    storage: Setpoint
    calls: Mapping[str, int]


def _most_kw(situation: Situation, number: int, setpoint: Setpoint) -> float:
    """A silent pile is counted in the other load."""
    pile = situation.piles[number]
    if not pile.online or not pile.plugged:
        return 0.0
    if pile.stuck_on:
        return pile.power_kw.value or pile.pile.power_kw
    if setpoint.power_kw <= 0:
        return pile.paused_kw
    bus = situation.bus_on(pile)
    return min(setpoint.power_kw, bus.bus.power_kw(pile.pile)) if bus else setpoint.power_kw


def draw_kw(situation: Situation, number: int, setpoint: Setpoint) -> float:
    """What a pile will draw under a setpoint: a charge that is under way may have tapered."""
    pile, most_kw = situation.piles[number], _most_kw(situation, number, setpoint)
    if pile.state is Connector.FINISHED:
        return pile.power_kw.value or 0.0
    settled = pile.running and pile.steady and setpoint.power_kw > 0
    return min(most_kw, pile.power_kw.value or most_kw) if settled else most_kw
