"""Turns the situation into work for the planner: the next plan, or an override's preview."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from uuid import uuid4

from pebgui.control.accounts.billing import Billing
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.overrides.active import fault_in
from pebgui.control.plans.case_builder import Outlook, build_case
from pebgui.control.plans.preview import compare
from pebgui.control.plans.replanner import PlanRequest, Replanner, paid_peak_kw
from pebgui.control.plans.typical import busiest_day, usual_case
from pebgui.control.sensing.estimator import Estimator
from pebgui.control.situation import STEP, Situation
from pebgui.domain.actions import Override, Preview
from pebgui.domain.case import Case
from pebgui.domain.clock import floor_time
from pebgui.domain.errors import InputError


class Requests:
    def __init__(
        self, estimator: Estimator, forecast: SiteForecast, billing: Billing, replanner: Replanner
    ) -> None:
        self.peak_found: date | None = None
        """The day for which the expected peak is known. None asks for it afresh."""
        self._estimator, self._forecast = estimator, forecast
        self._billing, self._replanner = billing, replanner

    def plan(self, situation: Situation, trigger: str) -> PlanRequest:
        outlook, now, billing = self._outlook(situation), situation.now, self._billing
        estimated = (step for step, price in enumerate(outlook.prices) if price.estimated)
        return PlanRequest(
            id=uuid4().hex,
            made=now,
            trigger=trigger,
            strategy=situation.depot.policy.strategy,
            case=self._case(situation, outlook),
            prices_end=next(estimated, None),
            billed_peak_kw=billing.peak_kw,
            expected_peak_kw=billing.expected_peak_kw,
            usual_day=self._usual_day(situation),
        )

    def preview(self, situation: Situation, override: Override) -> Callable[[], Preview]:
        """The job that makes the preview. It may run in any thread."""
        if fault := fault_in(override, situation.depot):
            raise InputError(fault)
        board, overrides = self._estimator.board, situation.overrides.adding(override)
        trips = board.under(overrides)
        # Trips keep the forecast that they have, so that only the override tells the cases apart.
        known = {leg.trip.id: leg for bus in situation.buses.values() for leg in bus.legs}
        buses = {
            name: replace(
                situation.buses[name],
                legs=tuple(replace(known.get(leg.trip.id, leg), trip=leg.trip) for leg in legs),
            )
            for name, legs in board.legs(trips).items()
        }
        outlook, newest = self._outlook(situation), self._replanner.newest
        trial = replace(situation, overrides=overrides, buses=buses)
        uncovered = [len(board.without_bus(t, situation.now)) for t in (trips, board.trips)]
        return partial(
            compare,
            self._replanner.planner,
            situation.depot.policy.strategy,
            newest.schedule.plan if newest else None,
            (self._case(situation, outlook), self._case(trial, outlook)),
            max(0, uncovered[0] - uncovered[1]),
            overrides.roster == situation.overrides.roster
            and not situation.overrides.replaced_by(override),
        )

    def _case(self, situation: Situation, outlook: Outlook) -> Case:
        newest = self._replanner.newest
        return build_case(situation, outlook, newest.short_buses if newest else ())

    def _outlook(self, situation: Situation) -> Outlook:
        start, billing = floor_time(situation.now, STEP), self._billing
        return Outlook(
            self._forecast.prices(start),
            self._forecast.loads_kw(start),
            billing.price_per_kw,
            paid_peak_kw(billing.target_kw),
            billing.demand_window(start),
        )

    def _usual_day(self, situation: Situation) -> Case | None:
        depot, now = situation.depot, situation.now
        today = now.astimezone(depot.site.zone).date()
        # If the usual day is what fails, a plan without it gets its turn in between.
        settled = self._billing.expected_peak_kw > 0 or bool(self._replanner.error)
        known = self.peak_found == today and settled
        if known or not self._billing.price_per_kw:
            return None
        self.peak_found, day = today, busiest_day(depot, today)
        case = usual_case(depot, day, self._estimator.trip_forecast, self._forecast)
        return case.but(capacity_charge_per_kw=self._billing.daily_price_per_kw(now))
