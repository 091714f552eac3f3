"""The control cycle: sense, decide and send, and only then keep accounts, alarm, plan and show."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from datetime import datetime

from pebgui.control.accounts.billing import Billing
from pebgui.control.accounts.ledger import Ledger
from pebgui.control.actions import ActionHandler
from pebgui.control.alarms.book import AlarmBook
from pebgui.control.alarms.monitor import AlarmMonitor
from pebgui.control.alarms.shortages import shortages
from pebgui.control.deciding.decider import Decider
from pebgui.control.deciding.decision import Decision
from pebgui.control.forecasts.site import SiteForecast
from pebgui.control.forecasts.trips import TripForecast
from pebgui.control.futures import Inbox, Launch, at_once, flattened, forward, in_thread, promised
from pebgui.control.logbook import Logbook
from pebgui.control.memory import Memory
from pebgui.control.overrides.manager import OverrideManager
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.plans.remedies import Remedies
from pebgui.control.plans.replanner import Planner, Replanner
from pebgui.control.plans.requests import Requests
from pebgui.control.roster.trip_board import TripBoard
from pebgui.control.sender import Sender
from pebgui.control.sensing.estimator import Estimator
from pebgui.control.sensing.timers import Pace, uptime_s
from pebgui.control.showing.journal import Journal
from pebgui.control.showing.publisher import Publisher
from pebgui.control.situation import STEP, Situation
from pebgui.control.stages import Stage, Stages
from pebgui.domain.actions import Action, Override, Preview, ShortBus
from pebgui.domain.alarms import EventKind
from pebgui.domain.clock import MINUTE, Clock, floor_time
from pebgui.domain.depot import Depot
from pebgui.domain.desk import Scene
from pebgui.domain.devices import Devices
from pebgui.domain.history import Recorder
from pebgui.domain.series import Series, SeriesKind
from pebgui.domain.snapshot import Mode

LISTEN_S = 10.0
"""After a start, how long the devices get to be heard before any is commanded."""


class Controller:
    """Runs one depot. `cycle` and `close` belong to one thread; any thread may call the rest."""

    def __init__(
        self,
        depot: Depot,
        clock: Clock,
        devices: Devices,
        recorder: Recorder,
        memory: Memory,
        planner: Planner,
        launch: Launch = in_thread,
        uptime: Callable[[], float] = uptime_s,
    ) -> None:
        now, last = clock.now(), memory.snapshot
        self._depot, self._series = depot, memory.series
        self._clock, self._devices, self._recorder = clock, devices, recorder
        self._stages, self._inbox, self._pace = Stages(), Inbox(), Pace(uptime)
        self._log = log = Logbook(recorder, self._stages, now)
        self._overrides = OverrideManager(log, memory.overrides)
        self._overrides.fit(depot)
        self._alarms = AlarmBook(log, last.alarms if last else ())

        self._site = site = SiteForecast(depot, memory.series)
        self._trips = TripForecast(
            depot, memory.series.get(SeriesKind.TEMPERATURE), memory.journeys
        )
        self._board = TripBoard(depot, log, self._trips, memory.journeys, self._overrides.departed)
        self._estimator = Estimator(depot, log, self._board, self._trips, site)
        self._billing = billing = Billing(depot, now)
        if last:
            billing.resume(last.bill)
            self._estimator.resume(last, memory.journeys, now)
        else:
            billing.recall(memory.usage)
        self._ledger = Ledger(log, billing, site, memory.usage)

        self._replanner = Replanner(planner, launch, memory.schedule)
        self._requests = Requests(self._board, self._trips, site, billing, self._replanner)
        self._remedies = Remedies(self._requests, launch)
        self._decider = Decider(self._stages, billing)
        self._sender = Sender(devices, log, self._estimator, self._board)
        self._journal, self._publisher = (
            Journal(log),
            Publisher(site, billing, self._ledger, self._board),
        )
        self._actions = ActionHandler(
            log, self._estimator, self._board, self._overrides, self._alarms, billing
        )
        self._monitor = AlarmMonitor(
            self._alarms,
            self._stages,
            self._board,
            site,
            billing,
            self._replanner,
            self._remedies,
            recorder,
            memory.damage,
        )
        self._unsaved: list[Future[None]] = []
        self._seconds = self._listened_s = 0.0
        log.event(EventKind.SYSTEM, "Control started", replan=True)

    @property
    def scene(self) -> Scene | None:
        return self._publisher.scene

    @property
    def planning_since(self) -> datetime | None:
        return self._replanner.asked if self._replanner.busy else None

    @property
    def next_duty(self) -> datetime:
        """When a cycle has work to do even if no reading changes: a plan, or its next step."""
        now = self._log.now
        if self._log.news or self._replanner.pending:
            return now
        return min(floor_time(now, STEP) + STEP, self._replanner.due(now))

    def act(self, action: Action) -> Future[None]:
        """Done once the action is in force, and the cycle that shows it is on disk."""

        def take() -> Future[None]:
            self._actions.carry_out(action, self._depot)
            self._unsaved.append(promised())
            return self._unsaved[-1]

        return flattened(self._inbox.post(take))

    def preview(self, override: Override) -> Future[Preview]:
        def begin() -> Future[Preview]:
            return self._replanner.launch(self._requests.preview(self._situation(), override))

        return flattened(self._inbox.post(begin))

    def configure(
        self, depot: Depot, series: Mapping[SeriesKind, Series] | None = None
    ) -> Future[None]:
        def apply() -> None:
            self._depot, self._series = depot, self._series if series is None else series
            self._overrides.fit(depot)
            self._site.configure(depot, self._series)
            self._trips.configure(depot, self._series.get(SeriesKind.TEMPERATURE))
            self._board.configure(depot)
            self._billing.configure(depot, self._log.now)
            self._estimator.configure(depot)
            self._log.news.append("The settings changed" if series is None else "New data came in")

        return self._inbox.post(apply)

    def cycle(self) -> Scene:
        """A stage that fails raises an alarm, and stops only those that need its result.

        It raises only if there has never been a picture to show that alarm in.
        """
        run = self._stages.run
        self._stages.begin_cycle()
        self._log.now, self._seconds = self._clock.now(), 0.0
        run(Stage.SENSING, self._keep_time)
        self._inbox.work_off()
        sensed = run(Stage.SENSING, self._sense)
        active = run(Stage.PLANNING, self._newest_plan)
        planner_failed = bool(self._replanner.error)
        decision = self._decider.decide(sensed, active, planner_failed) if sensed else None
        situation = self._send(sensed, decision) or sensed

        if sensed:
            run(Stage.ACCOUNTS, self._ledger.add, sensed, self._estimator.meter.import_kwh)
        short = (situation and run(Stage.ALARMS, shortages, situation, active)) or {}
        self._raise_alarms(situation, decision, short)
        if situation and not self._listening:
            run(Stage.PLANNING, self._ask_for_plans, situation, active, short)
        self._show(situation, decision, active, short)
        while self._unsaved:
            forward(flattened(at_once(self._recorder.sync)), self._unsaved.pop())
        if self.scene is None:
            raise RuntimeError(f"Control has a fault in {' and '.join(self._stages.failed)}")
        return self.scene

    def close(self) -> None:
        self._inbox.close()
        self._stages.run(Stage.ACCOUNTS, self._ledger.close_minute)

    @property
    def _mode(self) -> Mode:
        if self._depot.wiring and self._depot.wiring.observe_only:
            return Mode.OBSERVING
        if self._overrides.active.stop:
            return Mode.STOPPED
        if self._overrides.active.pause:
            return Mode.PAUSED
        return Mode.FALLBACK if self._decider.without_plan else Mode.AUTOMATIC

    @property
    def _listening(self) -> bool:
        """Whether some device has yet to be heard, and still may be."""
        return self._listened_s < LISTEN_S and not self._overrides.active.stop

    def _situation(self) -> Situation:
        return self._estimator.situation(self._log.now, self._overrides.active)

    def _keep_time(self) -> None:
        now = self._log.now
        self._seconds, gap = self._pace.tick(now)
        if gap:
            cause = "the PC's clock was set" if gap.clock_step else "the PC slept or stood still"
            text = f"Time moved by {(now - gap.since) / MINUTE:+,.0f} min in one cycle: {cause}"
            self._log.event(EventKind.SYSTEM, text, replan=True)
            self._overrides.shift(gap.clock_step)
            self._board.rewind(now)
            self._estimator.lose_track(gap.since)
            self._decider.wait_for_plan()
            self._stages.run(Stage.ACCOUNTS, self._ledger.interrupt)
        self._overrides.expire()

    def _sense(self) -> Situation:
        self._estimator.follow_roster(self._log.now, self._overrides.active)
        self._estimator.observe(self._devices.read(), self._log.now, self._seconds)
        # A bus that has just come back may have changed the forecast for all the others.
        self._estimator.follow_roster(self._log.now, self._overrides.active)
        situation = self._situation()
        self._listened_s = LISTEN_S if situation.all_heard else self._listened_s + self._seconds
        return situation

    def _newest_plan(self) -> ActivePlan | None:
        if made := self._replanner.collect(self._log.now):
            schedule, expected_peak_kw = made
            self._log.record(schedule)
            if expected_peak_kw is not None:
                self._billing.expected_peak_kw = expected_peak_kw
        return self._replanner.active(self._log.now)

    def _send(self, situation: Situation | None, decision: Decision | None) -> Situation | None:
        """Gives the situation as the commands leave it, if they change it."""
        run = self._stages.run
        if self._mode is Mode.OBSERVING:
            self._sender.let_go()
        elif situation and self._listening:
            self._sender.safe_kw = situation.safe_kw
            run(Stage.SENDING, self._sender.send_stops, self._depot, self._overrides.active)
        elif situation and decision and run(Stage.SENDING, self._sender.send, decision, situation):
            run(Stage.HISTORY, self._journal.commands, situation, decision)
            if run(Stage.SENSING, self._sender.note, decision, situation):
                return run(Stage.SENSING, self._situation)
        else:
            run(Stage.SENDING, self._sender.send_stops, self._depot, self._overrides.active)
        return None

    def _raise_alarms(
        self, situation: Situation | None, decision: Decision | None, short: Mapping[str, ShortBus]
    ) -> None:
        run, monitor, mode, found = self._stages.run, self._monitor, self._mode, None
        if situation and decision and not self._listening:
            changed_at = self._overrides.changed_at
            found = run(
                Stage.ALARMS, monitor.conditions, situation, decision, short, mode, changed_at
            )
        busy = bool(self._log.news) or self._replanner.busy
        run(Stage.ALARMS, monitor.report, found, self._seconds, busy and mode is not Mode.FALLBACK)

    def _ask_for_plans(
        self, situation: Situation, active: ActivePlan | None, short: Mapping[str, ShortBus]
    ) -> None:
        news = self._log.news
        if self._replanner.wants(situation.now, bool(news)):
            trigger = news[0] if news else "Every five minutes"
            news.clear()
            self._replanner.ask(situation.now, lambda: self._requests.plan(situation, trigger))
        elif active and not news and not self._replanner.busy:
            self._remedies.search(situation, short)
        del news[1:]

    def _show(
        self,
        situation: Situation | None,
        decision: Decision | None,
        active: ActivePlan | None,
        short: Mapping[str, ShortBus],
    ) -> None:
        run, before, alarms = self._stages.run, self.scene, self._alarms.alarms
        publish, mode = self._publisher.publish, self._mode
        scene = None
        if situation and decision:
            scene = run(Stage.VIEWS, publish, situation, decision, active, short, mode, alarms)
        if situation and scene:
            earlier = before.snapshot if before else None
            run(Stage.HISTORY, self._journal.buses, situation, earlier, scene.snapshot)
            self._log.record(scene.snapshot)
        else:
            self._publisher.amend(mode, self._overrides.active.all, alarms)
