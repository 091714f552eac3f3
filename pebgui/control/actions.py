"""Carries an operator's action to the part of control that it concerns."""

from typing import assert_never

from pebgui.control.alarms.book import AlarmBook
from pebgui.control.logbook import Logbook
from pebgui.control.overrides.manager import OverrideManager
from pebgui.control.sensing.estimator import Estimator
from pebgui.control.sensing.soc import SocEstimate
from pebgui.domain.actions import (
    Acknowledge,
    Action,
    EnterPeak,
    EnterSoc,
    IdentifyBus,
    Override,
    Release,
    Shelve,
    Telemetry,
)
from pebgui.domain.alarms import EventKind
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.snapshot import Quality


def carry_out(
    action: Action,
    depot: Depot,
    log: Logbook,
    estimator: Estimator,
    overrides: OverrideManager,
    alarms: AlarmBook,
) -> None:
    """Raises `InputError`, having changed nothing, if the action makes no sense now."""
    match action:
        case Override():
            overrides.give(action, depot, estimator.board.coming)
        case Release():
            overrides.release(action)
        case Acknowledge():
            alarms.acknowledge(action)
        case Shelve():
            alarms.shelve(action)
        case EnterSoc():
            _enter_soc(action, log, estimator)
        case IdentifyBus():
            _identify(action, log, estimator)
        case EnterPeak() | Telemetry():
            raise InputError("This version cannot take that yet.")
        case _:
            assert_never(action)


def _enter_soc(action: EnterSoc, log: Logbook, estimator: Estimator) -> None:
    if action.bus not in estimator.buses:
        raise InputError(f"There is no bus {action.bus}.")
    if not 0 <= action.soc <= 1:
        raise InputError("A SOC is between 0% and 100%.")
    estimator.buses[action.bus].enter_soc(action.soc, log.now)
    text = f"The SOC of {action.bus} was entered as {action.soc:.0%}"
    log.event(EventKind.ENTRY, text, by=action.by, bus=action.bus, replan=True)


def _identify(action: IdentifyBus, log: Logbook, estimator: Estimator) -> None:
    if action.bus not in estimator.buses:
        raise InputError(f"There is no bus {action.bus}.")
    if (pile := estimator.piles.get(action.pile)) is None or not pile.status().plugged:
        raise InputError(f"No bus is plugged in at pile {action.pile}.")
    holders = [other for other in estimator.piles.values() if other.bus == action.bus]
    for other in [pile, *holders]:
        certain = other.bus and other.bus_quality is Quality.GOOD and other.sees
        if certain and (other is pile) != (other.bus == action.bus):
            raise InputError(f"Pile {other.pile.number} itself reports that {other.bus} is on it.")
    for other in holders:
        other.name(None, Quality.GOOD)
    if pile.bus and pile.bus != action.bus:
        estimator.buses[pile.bus].soc = SocEstimate()  # What was counted for it was another's.
    pile.name(action.bus, Quality.ENTERED)
    estimator.buses[action.bus].soc.loosen()
    text = f"The bus on pile {action.pile} was entered as {action.bus}"
    log.event(EventKind.ENTRY, text, by=action.by, bus=action.bus, pile=action.pile, replan=True)
