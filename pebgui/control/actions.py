"""Carries an operator's action to the part of control that it concerns."""

from dataclasses import dataclass
from math import isfinite
from typing import assert_never

from pebgui.control.accounts.billing import Billing
from pebgui.control.alarms.book import AlarmBook
from pebgui.control.logbook import Logbook
from pebgui.control.overrides.manager import OverrideManager
from pebgui.control.roster.trip_board import TripBoard
from pebgui.control.sensing.bus_tracker import BusTracker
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

MOST_OVER_THE_LIMIT = 2.0
"""No meter bills more than this multiple of the grid limit, so such an entry is a slip."""


@dataclass(frozen=True)
class ActionHandler:
    """Checks each action, and hands it on."""

    log: Logbook
    estimator: Estimator
    board: TripBoard
    overrides: OverrideManager
    alarms: AlarmBook
    billing: Billing

    def carry_out(self, action: Action, depot: Depot) -> None:
        """Raises `InputError`, having changed nothing, if the action makes no sense now."""
        match action:
            case Override():
                self.overrides.give(action, depot, self.board.coming)
            case Release():
                self.overrides.release(action)
            case Acknowledge():
                self.alarms.acknowledge(action)
            case Shelve():
                self.alarms.shelve(action)
            case EnterSoc():
                self._enter_soc(action)
            case IdentifyBus():
                self._identify(action)
            case EnterPeak():
                self._enter_peak(action, depot)
            case Telemetry():
                self._bus(action.bus).post(action, self.log.now)
            case _:
                assert_never(action)

    def _bus(self, name: str) -> BusTracker:
        if name not in self.estimator.buses:
            raise InputError(f"There is no bus {name}.")
        return self.estimator.buses[name]

    def _enter_soc(self, action: EnterSoc) -> None:
        bus = self._bus(action.bus)
        if not 0 <= action.soc <= 1:
            raise InputError("A SOC is between 0% and 100%.")
        bus.enter_soc(action.soc, self.log.now)
        text = f"The SOC of {action.bus} was entered as {action.soc:.0%}"
        self.log.event(EventKind.ENTRY, text, by=action.by, bus=action.bus, replan=True)

    def _identify(self, action: IdentifyBus) -> None:
        bus, occupancy = self._bus(action.bus), self.estimator.occupancy
        before, _ = occupancy.on(action.pile)
        occupancy.enter(action.pile, action.bus)
        if before and before != action.bus:
            self._bus(before).soc = SocEstimate()  # What was counted for it was another's.
        bus.soc.unanchor()
        text = f"The bus on pile {action.pile} was entered as {action.bus}"
        self.log.event(
            EventKind.ENTRY, text, by=action.by, bus=action.bus, pile=action.pile, replan=True
        )

    def _enter_peak(self, action: EnterPeak, depot: Depot) -> None:
        peak_kw, limit_kw = action.peak_kw, depot.site.grid_limit_kw
        if not isfinite(peak_kw) or peak_kw < 0:
            raise InputError("A billing peak is 0 kW or more.")
        if limit_kw and peak_kw > MOST_OVER_THE_LIMIT * limit_kw:
            raise InputError(
                f"{peak_kw:,.0f} kW is far above the grid limit of {limit_kw:,.0f} kW. "
                "Check the unit."
            )
        text = f"The billing peak so far was entered as {peak_kw:,.0f} kW"
        text += f", in place of {self.billing.peak_kw:,.0f} kW"
        self.billing.enter_peak(peak_kw)
        self.log.event(EventKind.ENTRY, text, by=action.by, replan=True)
