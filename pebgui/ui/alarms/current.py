"""The alarms that are active, unacknowledged or shelved."""

from datetime import timedelta
from typing import NamedTuple

from pebgui.domain.actions import Shelve
from pebgui.domain.alarms import Alarm
from pebgui.domain.desk import Scene
from pebgui.ui.acting.commands import acknowledge, has_place, point_to, refusal
from pebgui.ui.acting.entries import ShelveDialog
from pebgui.ui.acting.offer import OfferButton
from pebgui.ui.context import Context
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, Card, Notice
from pebgui.ui.wording import PRIORITIES, at


class AlarmRow(NamedTuple):
    alarm: Alarm
    scene: Scene


def _priority(row: AlarmRow) -> Cell:
    look = PRIORITIES[row.alarm.priority]
    quiet = not row.alarm.active or row.alarm.shelved_until
    return Cell(look.word, Tone.MUTED if quiet else look.tone, look.icon)


def _handling(row: AlarmRow) -> Cell:
    alarm = row.alarm
    if alarm.shelved_until:
        text = tr("Shelved until {time}").format(time=at(alarm.shelved_until, row.scene))
        return Cell(text, Tone.MUTED, "clock", hint=alarm.shelved_reason)
    if alarm.acknowledged_by is not None:
        hint = tr("Acknowledged by {name}").format(name=alarm.acknowledged_by)
        return Cell(alarm.acknowledged_by, Tone.MUTED, "check", hint=hint)
    return Cell(tr("Not yet"), strong=True)


COLUMNS: list[Column[AlarmRow]] = [
    Column(tr("Priority"), _priority, 90),
    Column(tr("Since"), lambda row: at(row.alarm.raised, row.scene), 74),
    Column(tr("Alarm"), lambda row: Cell(row.alarm.text, strong=row.alarm.needs_attention), 260, 2),
    Column(tr("What to do"), lambda row: row.alarm.remedy, 150, 3),
    Column(tr("State"), lambda row: tr("Active") if row.alarm.active else tr("Cleared"), 72),
    Column(tr("Acknowledged"), _handling, 156),
]


class AlarmsCard(Card):
    def __init__(self, context: Context) -> None:
        super().__init__(
            tr("Alarms"), tr("Each is listed until it is both cleared and acknowledged.")
        )
        self._context = context
        self.table = Table(COLUMNS, lambda row: row.alarm.key)
        self.table.setAccessibleName(tr("Alarms"))
        self.table.setMinimumHeight(120)
        self.detail = Notice()
        self.point = Button(tr("Show"), self._point, hint=tr("Go to its bus or pile."))
        self.shelve = Button(
            tr("Shelve…"), self._shelve, hint=tr("Keep it off the banner for a while.")
        )
        self.acknowledge_all = Button(tr("Acknowledge all"), self._acknowledge_all)
        self.acknowledge = Button(tr("Acknowledge"), self._acknowledge, kind="primary")
        self.offer = OfferButton(context)
        self.detail.line.addWidget(self.offer)
        for tool in (self.point, self.shelve, self.acknowledge_all, self.acknowledge):
            self.tools.addWidget(tool)
        self.shelve.setMinimumWidth(92)
        self.body.addWidget(self.table, 1)
        self.body.addWidget(self.detail)
        self.table.selected.connect(self._explain)
        self.table.opened.connect(self._point)

    def draw(self, scene: Scene) -> None:
        alarms = scene.snapshot.alarms
        self.table.fit_column(1, [at(min((a.raised for a in alarms), default=None), scene)])
        unknown = tr("No alarm is raised without control.")
        self.table.empty = unknown if self._context.outdated else tr("No alarms. All is well.")
        self.table.viewport().update()
        first = not self.table.rows
        self.table.set_rows([AlarmRow(alarm, scene) for alarm in alarms])
        if first:
            self.table.selectRow(0)
        active = sum(alarm.active for alarm in alarms)
        counts = tr("{active} active, {new} not acknowledged")
        self.note.setText(counts.format(active=active, new=len(self._new())) if alarms else "")
        self._explain()

    @property
    def _chosen(self) -> Alarm | None:
        return self.table.current.alarm if self.table.current else None

    def _new(self) -> list[Alarm]:
        return [row.alarm for row in self.table.rows if row.alarm.acknowledged_by is None]

    def _explain(self) -> None:
        alarm, barred = self._chosen, refusal(self._context)
        self.acknowledge_all.disable_because(
            barred or (None if self._new() else tr("None is new."))
        )
        self.offer.show_for(alarm)
        if alarm is None:
            self.detail.say("")
            for button in (self.point, self.shelve, self.acknowledge):
                button.disable_because(tr("Select an alarm first."))
            return
        lines = [alarm.text, alarm.remedy]
        if len(alarm.buses) > 1:
            lines.append(tr("It concerns {buses}.").format(buses=", ".join(alarm.buses)))
        if alarm.shelved_until:
            lines.append(tr("Shelved: {reason}").format(reason=alarm.shelved_reason))
        self.detail.say("\n".join(lines), Tone.MUTED)
        placed = has_place(alarm)
        self.point.disable_because(None if placed else tr("It concerns no one bus or pile."))
        self.shelve.setText(tr("Unshelve") if alarm.shelved_until else tr("Shelve…"))
        self.shelve.disable_because(barred)
        done = alarm.acknowledged_by is not None
        self.acknowledge.disable_because(barred or (tr("It is acknowledged.") if done else None))

    def _point(self) -> None:
        if alarm := self._chosen:
            point_to(self._context, alarm)

    def _acknowledge(self) -> None:
        if alarm := self._chosen:
            acknowledge(self._context, alarm)

    def _acknowledge_all(self) -> None:
        acknowledge(self._context, *self._new())

    def _shelve(self) -> None:
        alarm, context = self._chosen, self._context
        if alarm and alarm.shelved_until:
            context.act(Shelve(alarm.key, context.operator, "", timedelta(0)))
        elif alarm:
            ShelveDialog(context, alarm).pop_up()
