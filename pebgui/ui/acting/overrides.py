"""A dialog for each kind of override."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, tzinfo
from itertools import pairwise
from typing import Any

from PySide6.QtCore import QTimer, SignalInstance
from PySide6.QtWidgets import QComboBox, QLineEdit, QSpinBox, QWidget

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import DAY_MIN, MINUTE, wall_time
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BusView, Mode, PileView, Place
from pebgui.ui.acting.commands import bus_overrides
from pebgui.ui.acting.dialog import ActionDialog, span_box
from pebgui.ui.acting.preview import PreviewPanel
from pebgui.ui.context import Context
from pebgui.ui.kit.text import percent, tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Notice, add_field
from pebgui.ui.wording import MODE_HINTS, at, idle_caveat, marked, override_name, stop_caveat

SETTLE_MS = 300
DAY_ENDS_MIN = 180
"""Trips that leave before 03:00 count to the day before."""
_PILE_TEXTS = {
    OverrideKind.FORCE_ON: (
        tr("Force pile {n} on"),
        tr("Force on"),
        tr("It charges whichever bus is plugged in, at any price. The grid limit still holds."),
    ),
    OverrideKind.FORCE_OFF: (
        tr("Force pile {n} off"),
        tr("Force off"),
        tr("A running charge stops, and the plan uses the other piles meanwhile."),
    ),
    OverrideKind.OUT_OF_SERVICE: (
        tr("Take pile {n} out of service"),
        tr("Take out of service"),
        tr("It stops, and no bus is called to it. This does not isolate it for electrical work."),
    ),
}


class OverrideDialog(ActionDialog):
    """Confirming never waits for the preview: the planner may be the very thing that is wrong."""

    def __init__(
        self, context: Context, texts: tuple[str, str, str], kind: OverrideKind, **target: Any
    ) -> None:
        super().__init__(context, *texts)
        self._draft = Override(kind, context.operator, context.now(), **target)
        self._details: dict[str, Callable[[], Any]] = {}
        self.inputs: list[QWidget] = []
        self.reason = QLineEdit(placeholderText=tr("Optional, for the log"), maxLength=200)
        add_field(self.fields, tr("Reason"), self.reason)
        self.effect = PreviewPanel(context)
        self.body.addWidget(self.effect)
        self.reason.setFocus()
        self._settle = QTimer(self, singleShot=True)
        self._settle.timeout.connect(self._preview)
        self._settle.start(0)
        self.finished.connect(self._settle.stop)
        self.finished.connect(self.effect.forget)

    def add_input(
        self, title: str, field: QWidget, changed: SignalInstance, **read: Callable[[], Any]
    ) -> None:
        """Each of `read` gives the value of the override's attribute of that name."""
        add_field(self.fields, title, field, len(self.inputs))
        self.inputs.append(field)
        self._details |= read
        for first, second in pairwise([*self.inputs, self.reason, self.cancel, self.confirm]):
            self.setTabOrder(first, second)
        self.inputs[0].setFocus()
        changed.connect(self._changed)

    def add_span(self, chosen_min: int | None) -> None:
        box, context = span_box(chosen_min), self.context

        def until() -> Any:
            return box.currentData() and context.now() + box.currentData() * MINUTE

        self.add_input(tr("For"), box, box.currentIndexChanged, until=until)

    def override(self) -> Override:
        """Its time runs from now, however long the dialog has stood open."""
        return replace(
            self._draft,
            by=self.context.operator,
            since=self.context.now(),
            reason=self.reason.text().strip(),
            **{name: read() for name, read in self._details.items()},
        )

    def submit(self) -> None:
        override = self.override()
        self.send(override, override_name(override))

    def _changed(self) -> None:
        self.effect.forget()
        self._settle.start(SETTLE_MS)

    def _preview(self) -> None:
        self.effect.ask(self.override())


def day_end(now: datetime, zone: tzinfo, days_ahead: int = 0) -> datetime:
    service_day = (now - DAY_ENDS_MIN * MINUTE).astimezone(zone).date()
    return wall_time(service_day, (1 + days_ahead) * DAY_MIN + DAY_ENDS_MIN, zone)


def override_pile(context: Context, pile: PileView, kind: OverrideKind) -> None:
    title, confirm, about = _PILE_TEXTS[kind]
    if kind is OverrideKind.FORCE_ON and not pile.plugged:
        about += " " + tr("No bus is plugged in now.")
    elif kind is not OverrideKind.FORCE_ON:
        about = f"{about} {idle_caveat([pile])}".rstrip()
    texts = title.format(n=pile.number), confirm, about
    dialog = OverrideDialog(context, texts, kind, pile=pile.number)
    if kind is not OverrideKind.FORCE_ON and (caveat := stop_caveat([pile])):
        advice = tr("To be sure that it stays off, switch it off on site.")
        dialog.body.insertWidget(1, Notice(f"{caveat} {advice}", Tone.WARNING))
    dialog.add_span(None if kind is OverrideKind.OUT_OF_SERVICE else 30)
    dialog.pop_up()


def prioritise(context: Context, bus: BusView) -> None:
    texts = (
        tr("Charge {bus} first").format(bus=bus.id),
        tr("Charge first"),
        tr("It charges as soon and as full as can be, at any price, until it leaves."),
    )
    OverrideDialog(context, texts, OverrideKind.PRIORITISE, bus=bus.id).pop_up()


def withdraw(context: Context, bus: BusView) -> None:
    texts = (
        tr("Withdraw {bus}").format(bus=bus.id),
        tr("Withdraw"),
        tr("Its trips go to buses that are free, and it is not charged."),
    )
    dialog = OverrideDialog(context, texts, OverrideKind.WITHDRAW, bus=bus.id)
    dialog.add_span(None)
    dialog.pop_up()


def delay(context: Context, scene: Scene, bus: BusView) -> None:
    # A new delay replaces the one in force, so it counts from the timetable's time.
    earlier_min = sum(
        override.minutes or 0
        for override in bus_overrides(scene.snapshot, bus.id)
        if override.kind is OverrideKind.DELAY and override.trip == bus.trip
    )
    due = (bus.departs or scene.snapshot.at) - earlier_min * MINUTE
    texts = (
        tr("Delay the departure of {bus}").format(bus=bus.id),
        tr("Delay"),
        tr("By the timetable it leaves at {time}. Tell the driver: only the plan changes.").format(
            time=at(due, scene)
        ),
    )
    dialog = OverrideDialog(context, texts, OverrideKind.DELAY, bus=bus.id, trip=bus.trip)
    lacking_min = max(-(bus.laxity_min or 0), 0)
    span = QSpinBox(minimum=1, maximum=720, singleStep=5)
    span.setValue(earlier_min + max(10, 5 * (lacking_min // 5 + 1)))

    def name_time() -> None:
        leaves = at(due + span.value() * MINUTE, scene)
        dialog.confirm.setText(tr("Delay to {time}").format(time=leaves))

    span.setSuffix(" min")
    span.valueChanged.connect(name_time)
    name_time()
    dialog.add_input(tr("Later by"), span, span.valueChanged, minutes=span.value)
    dialog.pop_up()


def swap(context: Context, scene: Scene, bus: BusView) -> None:
    texts = (
        tr("Swap {bus} with another bus").format(bus=bus.id),
        tr("Swap"),
        tr("The two drive each other's trips. The fullest bus in the depot is offered first."),
    )
    dialog = OverrideDialog(context, texts, OverrideKind.SWAP, bus=bus.id)
    box = QComboBox()
    others = (other for other in scene.snapshot.buses if other.id != bus.id)
    for other in sorted(others, key=lambda b: (b.place is Place.AWAY, -(b.soc.value or 0))):
        where = tr("leaves {time}").format(time=at(other.departs, scene))
        if other.place is Place.AWAY:
            where = tr("away until {time}").format(time=at(other.arrives, scene))
        elif other.departs is None:
            where = tr("no trip")
        box.addItem(f"{other.id}  ·  {marked(other.soc, percent)}  ·  {where}", other.id)
    dialog.add_input(tr("With"), box, box.currentIndexChanged, other_bus=box.currentData)
    span, zone = QComboBox(), scene.depot.site.zone
    span.addItems([tr("The rest of the day"), tr("Their next trip"), tr("Until released")])

    def until() -> datetime | None:
        now = context.now()
        pair = (b for b in scene.snapshot.buses if b.id in (bus.id, box.currentData()))
        next_trip = max([now, *(b.departs for b in pair if b.departs)]) + MINUTE
        return (day_end(now, zone), next_trip, None)[span.currentIndex()]

    dialog.add_input(tr("For"), span, span.currentIndexChanged, until=until)
    dialog.pop_up()


def set_storage_power(context: Context) -> None:
    if (storage := context.depot.storage) is None:
        return
    texts = (
        tr("Set the storage's power"),
        tr("Set power"),
        tr("It still keeps its SOC limits and the grid limit, and never exports."),
    )
    dialog = OverrideDialog(context, texts, OverrideKind.STORAGE_POWER)
    direction = QComboBox()
    for word, sign in ((tr("Rest"), 0), (tr("Charge"), 1), (tr("Discharge"), -1)):
        direction.addItem(word, sign)
    power = QSpinBox(singleStep=10, suffix=" kW")

    def limit() -> None:
        sign = direction.currentData()
        power.setEnabled(sign != 0)
        power.setMaximum(int({1: storage.charge_kw, -1: storage.discharge_kw}.get(sign, 0)))
        power.setValue(power.value() or power.maximum() // 10)

    def power_kw() -> float:
        return float(direction.currentData() * power.value())

    direction.currentIndexChanged.connect(limit)
    limit()
    dialog.add_input(tr("Storage is to"), direction, direction.currentIndexChanged)
    dialog.add_input(tr("Power"), power, power.valueChanged, power_kw=power_kw)
    dialog.add_span(30)
    dialog.pop_up()


def pause(context: Context) -> None:
    texts = tr("Pause automatic control"), tr("Pause"), MODE_HINTS[Mode.PAUSED]
    dialog = OverrideDialog(context, texts, OverrideKind.PAUSE)
    dialog.add_span(30)
    dialog.pop_up()
