"""Turns the situation into work for the planner: the next plan, or an override's preview."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from uuid import uuid4

from pebgui.control.accounts.billing import Billing
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.overrides.active import fault_in
from pebgui.control.plans.active_plan import short_departures
from pebgui.control.plans.case_builder import Outlook, build_case
from pebgui.control.plans.preview import compare
from pebgui.control.plans.replanner import PlanRequest, Replanner, paid_peak_kw, quick
from pebgui.control.plans.typical import busiest_day, usual_case
from pebgui.control.roster.trip_board import TripBoard
from pebgui.control.situation import STEP, Situation
from pebgui.domain.actions import Override, OverrideKind, Preview, ShortBus
from pebgui.domain.case import Case
from pebgui.domain.clock import floor_time
from pebgui.domain.errors import InputError

RESIZE_AFTER = 0.05
"""Once consumption has changed by this share, the expected peak is found afresh."""
SIZED_AT_SOC = 0.96
"""The expected peak is that of a day which begins so. Buses really leave fuller, which leaves room
under the peak for trips that take more than forecast."""


class Requests:
    """Gathers forecasts and the terms of the peak, and writes the cases."""

    def __init__(
        self,
        board: TripBoard,
        trips: TripForecast,
        forecast: SiteForecast,
        billing: Billing,
        replanner: Replanner,
    ) -> None:
        self._board, self._trips, self._forecast = board, trips, forecast
        self._billing, self._replanner = billing, replanner
        self._sized_for = 1.0
        """The consumption for which the expected peak was found."""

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
        trial, uncovered = self._under(situation, override)
        outlook, before = self._outlook(situation), situation.overrides
        same_trips = trial.overrides.roster == before.roster
        return partial(
            compare,
            self._replanner.planner,
            situation.depot.policy.strategy,
            self._replanner.previous,
            (self._case(situation, outlook), self._case(trial, outlook)),
            uncovered,
            only_restricts=same_trips and not before.replaced_by(override),
        )

    def shortages_as_planned(self) -> list[ShortBus]:
        newest = self._replanner.newest
        return short_departures(newest.schedule.case, newest.schedule.plan) if newest else []

    def shortages_under(
        self, situation: Situation, override: Override
    ) -> Callable[[], list[ShortBus]] | None:
        """The job that plans with an override. None if that would leave a trip without a bus."""
        trial, uncovered = self._under(situation, override)
        if uncovered:
            return None
        case = self._case(trial, self._outlook(situation))
        planner, previous = self._replanner.planner, self._replanner.previous
        strategy = quick(situation.depot.policy.strategy)
        return lambda: short_departures(case, planner(case, strategy, previous=previous))

    def _under(self, situation: Situation, override: Override) -> tuple[Situation, int]:
        """The situation with one more override, and how many more trips would have no bus."""
        board, overrides = self._board, situation.overrides.adding(override)
        trips = board.under(overrides)
        # Trips keep the forecast that they have, so that only the override tells the cases apart.
        known = {leg.trip.id: leg for bus in situation.buses.values() for leg in bus.legs}
        if override.kind is OverrideKind.EXPECT:
            known = {}
        self._trips.expect(overrides.expectation)
        buses = {
            name: situation.buses[name]._replace(
                legs=tuple(replace(known.get(leg.trip.id, leg), trip=leg.trip) for leg in legs),
            )
            for name, legs in board.legs(trips).items()
        }
        self._trips.expect(situation.overrides.expectation)
        uncovered = [len(board.without_bus(t, situation.now)) for t in (trips, board.trips)]
        trial = replace(situation, overrides=overrides, buses=buses)
        return trial, max(0, uncovered[0] - uncovered[1])

    def _case(self, situation: Situation, outlook: Outlook) -> Case:
        return build_case(situation, outlook, self._replanner.newest)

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
        same_trips = abs(self._board.consumption - self._sized_for) < RESIZE_AFTER
        known = self._billing.expected_for == today and settled and same_trips
        if known or not self._billing.price_per_kw:
            return None
        self._billing.expected_for, day = today, busiest_day(depot, today)
        self._sized_for = self._board.consumption
        case = usual_case(depot, day, self._trips, self._forecast, SIZED_AT_SOC)
        return case.but(capacity_charge_per_kw=self._billing.daily_price_per_kw(now))
