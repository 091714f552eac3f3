"""Looks over each cycle for what is wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain

from pebgui.control.accounts.billing import Billing
from pebgui.control.alarms import program
from pebgui.control.alarms.book import AlarmBook, Condition
from pebgui.control.alarms.buses import bus_conditions
from pebgui.control.alarms.devices import device_conditions
from pebgui.control.alarms.shortages import shortage_conditions
from pebgui.control.deciding.decision import Decision
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.plans.remedies import Remedies
from pebgui.control.plans.replanner import Replanner
from pebgui.control.roster.trip_board import TripBoard
from pebgui.control.situation import Situation
from pebgui.control.stages import Stage, Stages
from pebgui.domain.actions import ShortBus
from pebgui.domain.history import Recorder
from pebgui.domain.snapshot import Mode


@dataclass
class AlarmMonitor:
    """Gathers the conditions from every part of control, and hands them to the alarm book."""

    book: AlarmBook
    stages: Stages
    board: TripBoard
    site: SiteForecast
    billing: Billing
    replanner: Replanner
    remedies: Remedies
    recorder: Recorder
    damage: Sequence[str]
    """What could not be read of the history. It is told once."""
    _shortages: list[Condition] = field(default_factory=list)

    def conditions(
        self,
        situation: Situation,
        decision: Decision,
        short: Mapping[str, ShortBus],
        mode: Mode,
        overridden_at: datetime | None,
    ) -> list[Condition]:
        damage, self.damage = self.damage, ()
        active = self.replanner.active(situation.now)
        if not (active and overridden_at and active.schedule.made < overridden_at):
            # New overrides with the old plan would give the wrong cause.
            self._shortages = list(shortage_conditions(situation, short, self.remedies))
        return [
            *self._shortages,
            *bus_conditions(situation, self.board.uncovered),
            *device_conditions(situation, decision),
            *program.planner_conditions(situation, self.replanner, self.billing, mode),
            *program.price_conditions(self.site.price(situation.now)),
            *program.history_conditions(self.recorder.trouble, damage),
        ]

    def report(self, found: Sequence[Condition] | None, seconds: float, replanning: bool) -> None:
        """`found` is None if nothing could be checked. What was not checked has not cleared."""
        conditions = chain(found or (), program.fault_conditions(self.stages.failed))
        if found is None or Stage.ALARMS in self.stages.failed:
            self.book.add(conditions)
        else:
            self.book.update(conditions, seconds, replanning)
