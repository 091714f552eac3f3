"""Puts a cycle on the screens and into the history."""

from collections.abc import Mapping
from dataclasses import replace

from pebgui.control.accounts.billing import Billing
from pebgui.control.accounts.ledger import Ledger
from pebgui.control.deciding.decision import Decision
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.roster.trip_board import TripBoard
from pebgui.control.showing import views
from pebgui.control.situation import Situation
from pebgui.domain.actions import Override, ShortBus
from pebgui.domain.alarms import Alarm
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BillView, BusView, Mode, PileView, Snapshot, Source


class Publisher:
    """Builds each cycle's scene, and keeps the newest."""

    def __init__(
        self, forecast: SiteForecast, billing: Billing, ledger: Ledger, board: TripBoard
    ) -> None:
        self.scene: Scene | None = None
        self._piles, self._buses = views.ViewCache(PileView), views.ViewCache(BusView)
        self._forecast, self._billing, self._ledger, self._board = forecast, billing, ledger, board

    def publish(
        self,
        situation: Situation,
        decision: Decision,
        active: ActivePlan | None,
        short: Mapping[str, ShortBus],
        mode: Mode,
        alarms: tuple[Alarm, ...],
    ) -> Scene:
        snapshot = Snapshot(
            at=situation.now,
            source=Source.LIVE if situation.depot.wiring else Source.SIMULATION,
            mode=mode,
            grid_kw=views.rounded(situation.grid_kw, 0),
            bill=self._bill(situation, active),
            piles=tuple(views.pile_views(situation, decision, active, self._piles)),
            buses=tuple(views.bus_views(situation, decision, active, short, self._buses)),
            storage=views.storage_view(situation, decision),
            schedule_id=active.schedule.id if active else None,
            overrides=situation.overrides.all,
            alarms=alarms,
            consumption=round(self._board.consumption, 2),
        )
        schedule = active.schedule if active else None
        self.scene = Scene(situation.depot, snapshot, schedule, self._ledger.trend)
        return self.scene

    def amend(self, mode: Mode, overrides: tuple[Override, ...], alarms: tuple[Alarm, ...]) -> None:
        """With no new picture, the last one keeps its time but shows the alarms and overrides."""
        if scene := self.scene:
            snapshot = replace(scene.snapshot, mode=mode, overrides=overrides, alarms=alarms)
            self.scene = replace(scene, snapshot=snapshot)

    def _bill(self, situation: Situation, active: ActivePlan | None) -> BillView:
        now, billing, price = situation.now, self._billing, self._forecast.price(situation.now)
        return BillView(
            price.per_kwh,
            price.band,
            price.estimated,
            *views.next_price(active, now),
            cost_today=round(self._ledger.cost_today(situation.depot, now), 2),
            period_start=billing.period[0],
            peak_kw=round(billing.peak_kw, 1),
            target_peak_kw=round(billing.target_kw, 1),
        )
