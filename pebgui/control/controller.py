"""The control cycle: read, estimate, follow the plan, apply overrides, guard, send, record."""

from collections.abc import Mapping
from concurrent.futures import Future
from datetime import datetime
from itertools import chain

from pebgui.control.accounts.billing import Billing
from pebgui.control.accounts.ledger import Ledger
from pebgui.control.actions import carry_out
from pebgui.control.alarms.book import AlarmBook
from pebgui.control.alarms.buses import bus_conditions
from pebgui.control.alarms.devices import device_conditions
from pebgui.control.alarms.program import (
    history_conditions,
    planner_conditions,
    price_conditions,
)
from pebgui.control.alarms.shortages import shortages
from pebgui.control.deciding import dispatch, fallback
from pebgui.control.deciding.decision import Decision
from pebgui.control.deciding.guard import Guard
from pebgui.control.deciding.overriding import overridden
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.futures import Inbox, Launch, flattened, forward, in_thread, promised
from pebgui.control.logbook import Logbook
from pebgui.control.memory import Memory
from pebgui.control.overrides.manager import OverrideManager
from pebgui.control.plans.active_plan import ActivePlan, Shortage
from pebgui.control.plans.replanner import Planner, Replanner
from pebgui.control.plans.requests import Requests
from pebgui.control.sensing.estimator import Estimator
from pebgui.control.sensing.timers import Pace
from pebgui.control.showing import views
from pebgui.control.showing.journal import Journal
from pebgui.control.situation import Situation
from pebgui.domain.actions import Action, Override, Preview
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import Clock
from pebgui.domain.depot import Depot
from pebgui.domain.desk import Scene
from pebgui.domain.devices import Commands, Devices
from pebgui.domain.history import Recorder
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import BillView, Mode, Snapshot, Source

LISTEN_S = 10.0
"""After a start, how long the devices get to be heard before any is commanded."""
FIRST_PLAN_S = 60.0
"""How long things are held as they are for a plan, before least laxity first takes over."""


class Controller:
    """`cycle` and `close` belong to one thread. Any thread may call the rest."""

    def __init__(
        self,
        depot: Depot,
        clock: Clock,
        devices: Devices,
        recorder: Recorder,
        memory: Memory,
        planner: Planner,
        launch: Launch = in_thread,
    ) -> None:
        now, last = clock.now(), memory.snapshot
        self.scene: Scene | None = None
        self._depot, self._series = depot, memory.series
        self._clock, self._devices, self._recorder = clock, devices, recorder
        self._log = log = Logbook(recorder, now)
        self._inbox, self._pace, self._guard, self._journal = Inbox(), Pace(), Guard(), Journal(log)
        self._overrides = OverrideManager(log, memory.overrides)
        self._overrides.fit(depot)
        self._alarms = AlarmBook(log, last.alarms if last else ())
        self._forecast = SiteForecast(depot, memory.series)
        self._billing = Billing(depot, now)
        self._estimator = Estimator(depot, log, self._overrides, self._forecast, memory.journeys)
        if last:
            self._billing.resume(last.bill)
            self._estimator.resume(last, memory.journeys, now)
        self._ledger = Ledger(log, self._billing, self._forecast, memory.usage)
        self._replanner = Replanner(planner, launch, memory.schedule)
        self._requests = Requests(self._estimator, self._forecast, self._billing, self._replanner)
        self._unsaved: list[Future[None]] = []
        self._listened_s = self._planless_s = 0.0
        log.event(EventKind.SYSTEM, "Control started", replan=True)

    @property
    def planning_since(self) -> datetime | None:
        return self._replanner.asked if self._replanner.busy else None

    def act(self, action: Action) -> Future[None]:
        """Done once the action is in force, and the cycle that shows it is on disk."""

        def take() -> Future[None]:
            carry_out(
                action, self._depot, self._log, self._estimator, self._overrides, self._alarms
            )
            self._unsaved.append(promised())
            return self._unsaved[-1]

        return flattened(self._inbox.post(take))

    def preview(self, override: Override) -> Future[Preview]:
        def begin() -> Future[Preview]:
            situation = self._estimator.situation(self._log.now)
            return self._replanner.launch(self._requests.preview(situation, override))

        return flattened(self._inbox.post(begin))

    def configure(
        self, depot: Depot, series: Mapping[SeriesKind, Series] | None = None
    ) -> Future[None]:
        def apply() -> None:
            self._depot, self._series = depot, self._series if series is None else series
            self._overrides.fit(depot)
            self._forecast.configure(depot, self._series)
            self._billing.configure(depot, self._log.now)
            self._estimator.configure(depot)
            self._requests.peak_found = None
            self._log.news.append("The settings changed" if series is None else "New data came in")

        return self._inbox.post(apply)

    def cycle(self) -> Scene:
        now = self._log.now = self._clock.now()
        seconds = self._keep_time(now)
        self._inbox.work_off()
        self._overrides.expire()
        readings = self._devices.read()
        self._estimator.observe(readings, now, seconds)
        situation = self._estimator.situation(now)
        counter_kwh = readings.meter.import_kwh if readings.meter and situation.metered else None
        self._ledger.add(situation, counter_kwh)

        active = self._newest_plan(situation)
        mode = self._mode(situation, active)
        decision = self._decide(situation, active)
        listening = self._listening(situation)
        situation = self._send(situation, decision, mode, listening)

        short = shortages(situation, active)
        if not listening:
            self._raise_alarms(situation, decision, short, mode)
            self._ask_for_plan(situation)
        return self._publish(situation, decision, active, short, mode)

    def close(self) -> None:
        self._inbox.close()
        self._ledger.close_minute()
        self._log.event(EventKind.SYSTEM, "Control ended")

    def _keep_time(self, now: datetime) -> float:
        last = self._pace.last
        if (seconds := self._pace.seconds(now)) is not None or last is None:
            return seconds or 0.0
        minutes = (now - last).total_seconds() / 60
        text = f"Time moved by {minutes:+,.0f} min between two cycles: the PC slept or was reset"
        self._log.event(EventKind.SYSTEM, text, replan=True)
        self._ledger.interrupt()
        self._estimator.board.rewind(now)
        self._estimator.lose_track(last)
        self._planless_s = 0.0
        return 0.0

    def _newest_plan(self, situation: Situation) -> ActivePlan | None:
        if answer := self._replanner.collect(situation.now):
            schedule = answer.active.schedule
            self._log.record(schedule)
            if answer.expected_peak_kw is not None:
                self._billing.expected_peak_kw = answer.expected_peak_kw
        active = self._replanner.active(situation.now)
        self._planless_s = 0.0 if active else self._planless_s + situation.seconds
        return active

    def _mode(self, situation: Situation, active: ActivePlan | None) -> Mode:
        if self._depot.wiring and self._depot.wiring.observe_only:
            return Mode.OBSERVING
        if situation.overrides.stop:
            return Mode.STOPPED
        if situation.overrides.pause:
            return Mode.PAUSED
        return Mode.FALLBACK if self._gave_up_on_plan(active) else Mode.AUTOMATIC

    def _gave_up_on_plan(self, active: ActivePlan | None) -> bool:
        return active is None and bool(self._planless_s > FIRST_PLAN_S or self._replanner.error)

    def _decide(self, situation: Situation, active: ActivePlan | None) -> Decision:
        if active:
            decision = overridden(dispatch.follow(situation, active), situation)
            decision = dispatch.hold_peak(decision, situation, active, self._billing)
        elif self._gave_up_on_plan(active):
            decision = overridden(fallback.least_laxity_first(situation), situation)
        else:
            decision = overridden(fallback.hold(situation), situation)
        return self._guard.apply(decision, situation)

    def _listening(self, situation: Situation) -> bool:
        """Whether some device has yet to be heard, and still may be."""
        self._listened_s += situation.seconds
        heard = situation.metered and all(pile.online for pile in situation.piles.values())
        if heard and (situation.storage is None or situation.storage.online):
            self._listened_s = LISTEN_S
        return self._listened_s < LISTEN_S and not situation.overrides.stop

    def _send(
        self, situation: Situation, decision: Decision, mode: Mode, listening: bool
    ) -> Situation:
        """Returns the situation as the commands leave it."""
        estimator = self._estimator
        if mode is Mode.OBSERVING:
            estimator.let_go()
            return situation
        if listening:
            self._devices.send(Commands())
            return situation
        pile_kw = {n: s.power_kw for n, s in decision.piles.items() if situation.piles[n].heard}
        heard = situation.storage is not None and situation.storage.heard
        storage_kw = decision.storage.power_kw if heard else None
        self._devices.send(Commands(pile_kw, storage_kw, decision.calls, estimator.board.trips))
        self._journal.commands(situation, decision)
        changed = estimator.commanded(decision, situation.now)
        return estimator.situation(situation.now) if changed else situation

    def _raise_alarms(
        self, situation: Situation, decision: Decision, short: Mapping[str, Shortage], mode: Mode
    ) -> None:
        conditions = chain(
            bus_conditions(situation, short, self._estimator.board.uncovered),
            device_conditions(situation, decision),
            planner_conditions(situation, self._replanner, self._billing, mode),
            price_conditions(self._forecast.price(situation.now)),
            history_conditions(self._recorder.trouble),
        )
        replanning = mode is not Mode.FALLBACK and (bool(self._log.news) or self._replanner.busy)
        self._alarms.update(conditions, situation.seconds, replanning)

    def _ask_for_plan(self, situation: Situation) -> None:
        news = self._log.news
        if self._replanner.wants(situation.now, bool(news)):
            trigger = news[0] if news else "Every five minutes"
            news.clear()
            self._replanner.ask(situation.now, lambda: self._requests.plan(situation, trigger))
        del news[1:]

    def _publish(
        self,
        situation: Situation,
        decision: Decision,
        active: ActivePlan | None,
        short: Mapping[str, Shortage],
        mode: Mode,
    ) -> Scene:
        now, billing = situation.now, self._billing
        before = self.scene.snapshot if self.scene else None
        price = self._forecast.price(now)
        piles = views.pile_views(situation, decision, active)
        buses = views.bus_views(situation, decision, active, short)
        snapshot = Snapshot(
            at=now,
            source=Source.LIVE if self._depot.wiring else Source.SIMULATION,
            mode=mode,
            grid_kw=views.rounded(situation.grid_kw, 0),
            bill=BillView(
                price.per_kwh,
                price.band,
                price.estimated,
                *views.next_price(active, now),
                cost_today=round(self._ledger.cost_today(self._depot, now), 2),
                period_start=billing.period[0],
                peak_kw=round(billing.peak_kw, 1),
                target_peak_kw=round(billing.target_kw, 1),
            ),
            piles=views.reusing(piles, before.piles if before else ()),
            buses=views.reusing(buses, before.buses if before else ()),
            storage=views.storage_view(situation, decision),
            schedule_id=active.schedule.id if active else None,
            overrides=situation.overrides.all,
            alarms=self._alarms.alarms,
        )
        self._journal.buses(situation, before, snapshot)
        self._log.record(snapshot)
        schedule = active.schedule if active else None
        self.scene = Scene(self._depot, snapshot, schedule, self._ledger.trend)
        while self._unsaved:
            forward(self._recorder.sync(), self._unsaved.pop())
        return self.scene
