"""The guided check that ends observe-only mode."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from pebgui.domain.commissioning import Verdict
from pebgui.domain.devices import Connector
from pebgui.domain.progress import Progress
from pebgui.domain.wiring import Role, Wiring
from pebgui.ui.context import Context
from pebgui.ui.devices.forms import picker, spinner
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.jobs import JobBar
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import GAP, Tone
from pebgui.ui.kit.widgets import Button, Glyph, Label, column, row

TEST_SHARE = 0.1
"""Of the storage's rating."""
NEARLY_FULL = 0.8

Work = Callable[[Progress], Verdict]


class Step(QWidget):
    def __init__(self, title: str, text: str, work: Callable[[], Work], *inputs: QWidget) -> None:
        """`work` reads the inputs on the GUI's thread, and gives what is to run on another."""
        super().__init__()
        self.title, self.work = title, work
        self.verdict: Verdict | None = None
        self._text = text
        self._glyph = Glyph("free")
        self.outcome = Label(size=12, wrap=True)
        self.run = Button(tr("Check"))
        self.correct = Button(tr("Correct the sign"))
        heading = row(self._glyph, Label(title, strong=True), None, *inputs, self.correct, self.run)
        self.outcome.setContentsMargins(16 + GAP, 0, 0, 0)
        self.setLayout(column(heading, self.outcome, gap=2))
        self.show_verdict(None)

    @property
    def passed(self) -> bool:
        return self.verdict is not None and self.verdict.passed

    def show_verdict(self, verdict: Verdict | None) -> None:
        self.verdict = verdict
        self.correct.setVisible(bool(verdict and verdict.corrected))
        if verdict is None:
            self._glyph.become("free", Tone.MUTED)
            self.outcome.say(self._text, Tone.MUTED)
        else:
            self._glyph.become(*(("ok", Tone.ACCENT) if self.passed else ("alarm", Tone.ALARM)))
            self.outcome.say(verdict.text, Tone.NORMAL if self.passed else Tone.ALARM)


class CheckDialog(Dialog):
    def __init__(self, parent: QWidget, context: Context) -> None:
        super().__init__(parent, tr("Guided check"), tr("Start control"))
        self._context = context
        self._saving = False
        self.steps = [
            Step(
                tr("Every device answers"),
                tr("Reads each one, and checks that the lines can meet the watchdogs."),
                lambda: context.desk.commissioning.check_devices,
            )
        ]
        if self._wiring.only(Role.METER):
            self.steps.append(self._meter_step())
        if self._wiring.only(Role.STORAGE):
            self.steps.append(self._storage_step())
        self.waiver = QCheckBox(tr("Start control although no charger has passed its check."))
        self._waivable = (
            self._charger_step() if any(x.charger for x in self._wiring.devices) else None
        )
        self.steps += filter(None, [self._waivable])
        self.promises = [
            QCheckBox(tr("Each pile has the same number here as in the yard.")),
            QCheckBox(tr("Nobody is working on any of these devices.")),
        ]
        self.job = JobBar()
        for step in self.steps:
            step.run.clicked.connect(lambda _=False, step=step: self._run(step))
            step.correct.clicked.connect(lambda _=False, step=step: self._correct(step))
            self.body.addWidget(step)
        for promise in (*self.promises, self.waiver):
            promise.toggled.connect(self._enable)
        self.body.addLayout(column(*self.promises, self.waiver))
        self.body.addStretch(1)
        self.body.addWidget(self.job)
        self.body.addStrut(640)
        self.setMinimumHeight(400)
        self.finished.connect(self.job.cancel)
        self._enable()

    @property
    def _wiring(self) -> Wiring:
        return self._context.depot.wiring or Wiring()

    def _meter_step(self) -> Step:
        self.flow = picker({True: tr("The site imports now"), False: tr("The site exports now")})

        def work() -> Work:
            commissioning, importing = self._context.desk.commissioning, self.flow.currentData()
            return lambda progress: commissioning.check_meter(importing, progress)

        text = tr("Say what the site is really doing, by the utility's meter if in doubt.")
        return Step(tr("Sign of the meter"), text, work, self.flow)

    def _storage_step(self) -> Step:
        storage, scene = self._context.depot.storage, self._context.live
        most_kw = min(storage.charge_kw, storage.discharge_kw) if storage else 1
        view = scene.snapshot.storage if scene else None
        full = bool(view and (view.soc.value or 0) > NEARLY_FULL)
        self.direction = picker({1: tr("Charge at"), -1: tr("Discharge at")}, -1 if full else 1)
        self.power = spinner(max(TEST_SHARE * most_kw, min(10, most_kw)), 1, most_kw, "kW")

        def work() -> Work:
            commissioning = self._context.desk.commissioning
            power_kw = self.direction.currentData() * self.power.value()
            return lambda progress: commissioning.check_storage(power_kw, progress)

        text = tr(
            "This really runs the storage for some seconds, and watches the meter follow. Make "
            "sure that nobody is working on it, and that the site has room for this power."
        )
        step = Step(tr("Signs of the storage"), text, work, self.direction, self.power)
        step.run.setText(tr("Run"))
        return step

    def _charger_step(self) -> Step:
        outlets = {x.name: x for x in self._wiring.devices if x.charger}
        statuses = self._context.desk.commissioning.status()
        busy = (x.device.name for x in statuses if x.summary.startswith(Connector.CHARGING))
        self.outlet = picker({x: x for x in outlets}, next((x for x in busy if x in outlets), None))

        def work() -> Work:
            device = outlets[self.outlet.currentData()]
            return partial(self._context.desk.commissioning.check_charger, device)

        text = tr(
            "This lowers, pauses and resumes a real charge, and lets a limit lapse. It takes about "
            "a minute. Choose a pile on which a bus charges, and repeat it for each make."
        )
        step = Step(tr("Chargers follow limits"), text, work, self.outlet)
        step.run.setText(tr("Run"))
        return step

    def _enable(self) -> None:
        waiting = tr("Wait for the running step.") if self.job.running or self._saving else None
        for step in self.steps:
            step.run.disable_because(waiting)
            step.correct.disable_because(waiting)
            passed = step.passed or (step is self._waivable and self.waiver.isChecked())
            waiting = waiting or (None if passed else tr("Pass the steps above first."))
        self.waiver.setVisible(self._waivable is not None and not self._waivable.passed)
        promised = all(promise.isChecked() for promise in self.promises)
        self.confirm.disable_because(waiting or (None if promised else tr("Tick both boxes.")))

    def _forget_from(self, step: Step) -> None:
        """Each step rests on those before it."""
        for later in self.steps[self.steps.index(step) :]:
            later.show_verdict(None)

    def _run(self, step: Step) -> None:
        def show(verdict: Verdict) -> None:
            step.show_verdict(verdict)
            self._enable()

        self._forget_from(step)
        self.job.start(step.title, step.work(), show, ended=self._enable)
        self._enable()

    def _correct(self, step: Step) -> None:
        if step.verdict and (fixed := step.verdict.corrected):
            devices = [fixed if x.name == fixed.name else x for x in self._wiring.devices]
            done = tr("The sign is corrected. Run the step again.")
            self._save(self._wiring.but(devices=devices), done, lambda: self._forget_from(step))

    def submit(self) -> None:
        done = tr("pebgui now controls the depot.")
        self._save(self._wiring.but(observe_only=False), done, self.accept)

    def _save(self, wiring: Wiring, success: str, then: Callable[[], None]) -> None:
        def end(problem: str) -> None:
            self._saving = False
            self.problem.say(problem)
            if not problem:
                then()
            self._enable()

        depot = self._context.depot.but(wiring=wiring)
        self._saving = self._context.configure(depot, success, lambda _: end(""), end, owner=self)
        self._enable()
