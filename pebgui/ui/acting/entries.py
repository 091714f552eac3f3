"""Dialogs in which the operator tells control what no device can, or shelves an alarm."""

from PySide6.QtWidgets import QComboBox, QLineEdit, QSpinBox

from pebgui.domain.actions import EnterPeak, EnterSoc, IdentifyBus, Shelve
from pebgui.domain.alarms import Alarm
from pebgui.domain.clock import MINUTE
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BillView, BusView, Place
from pebgui.ui.acting.dialog import MOST_SITE_KW, ActionDialog, span_box
from pebgui.ui.context import Context
from pebgui.ui.kit.text import kw, percent, stamp, tr
from pebgui.ui.kit.widgets import add_field


class SocDialog(ActionDialog):
    def __init__(self, context: Context, bus: BusView) -> None:
        about = tr("Read it from the bus's own display. It holds until a device measures one.")
        title = tr("Enter the SOC of {bus}").format(bus=bus.id)
        super().__init__(context, title, tr("Enter SOC"), about)
        self._bus = bus.id
        self.soc = QSpinBox(maximum=100, suffix="%")
        self.soc.setValue(round(100 * (bus.soc.value or 0)))
        add_field(self.fields, tr("SOC"), self.soc)
        self.soc.setFocus()
        self.soc.selectAll()

    def submit(self) -> None:
        soc = self.soc.value() / 100
        success = tr("{bus} is taken to be at {soc}").format(bus=self._bus, soc=percent(soc))
        self.send(EnterSoc(self._bus, soc, self.context.operator), success)


class IdentifyDialog(ActionDialog):
    """Opened on a pile or on a bus: the other is then the likeliest one."""

    def __init__(
        self, context: Context, scene: Scene, pile: int | None = None, bus: str | None = None
    ) -> None:
        about = tr("For piles that cannot tell. It holds until the bus is unplugged.")
        super().__init__(context, tr("Say which bus is on a pile"), tr("Confirm"), about)
        self.pile, self.bus = QComboBox(), QComboBox()
        plugged = [view for view in scene.snapshot.piles if view.plugged]
        plugged.sort(key=lambda p: (p.number != pile, p.bus != bus, p.bus is not None))
        for view in plugged:
            now = view.bus or tr("unknown bus")
            self.pile.addItem(tr("{n}  ·  now {bus}").format(n=view.number, bus=now), view.number)
        for other in sorted(scene.snapshot.buses, key=lambda b: b.place is Place.AWAY):
            self.bus.addItem(other.id, other.id)
        likely = bus or next((view.bus or view.next_bus for view in plugged), None)
        self.bus.setCurrentIndex(max(self.bus.findData(likely), 0))
        add_field(self.fields, tr("Pile"), self.pile)
        add_field(self.fields, tr("Bus"), self.bus)
        (self.pile if bus else self.bus).setFocus()

    def submit(self) -> None:
        pile, bus = self.pile.currentData(), self.bus.currentData()
        success = tr("{bus} is taken to be on pile {n}").format(bus=bus, n=pile)
        self.send(IdentifyBus(pile, bus, self.context.operator), success)


class PeakDialog(ActionDialog):
    def __init__(self, context: Context, bill: BillView) -> None:
        about = tr(
            "The highest interval mean since {start}, as the supplier has it. It replaces what was"
            " measured. Power up to it costs nothing extra, so too high a figure raises the bill."
        ).format(start=stamp(bill.period_start, context.depot.site.zone))
        super().__init__(context, tr("Enter the billing peak so far"), tr("Enter peak"), about)
        self.peak = QSpinBox(maximum=MOST_SITE_KW, singleStep=10, suffix=" kW")
        self.peak.setValue(round(bill.peak_kw))
        add_field(self.fields, tr("Peak"), self.peak)
        self.peak.setFocus()
        self.peak.selectAll()

    def submit(self) -> None:
        if self.context.require_supervisor():
            peak_kw = float(self.peak.value())
            success = tr("The peak so far is taken to be {power}").format(power=kw(peak_kw))
            self.send(EnterPeak(peak_kw, self.context.operator), success)


def enter_peak(context: Context) -> None:
    if context.live and context.require_supervisor():
        PeakDialog(context, context.live.snapshot.bill).pop_up()


class ShelveDialog(ActionDialog):
    def __init__(self, context: Context, alarm: Alarm) -> None:
        about = (
            alarm.text + "\n" + tr("It stays in the list, and returns to the banner afterwards.")
        )
        super().__init__(context, tr("Shelve this alarm"), tr("Shelve"), about)
        self._key = alarm.key
        self.span = span_box(60, open_ended=False)
        self.reason = QLineEdit(maxLength=200)
        add_field(self.fields, tr("For"), self.span)
        add_field(self.fields, tr("Reason"), self.reason)
        self.reason.setFocus()

    def submit(self) -> None:
        if not (reason := self.reason.text().strip()):
            self.problem.say(tr("Give a reason, so that the next shift knows why."))
            return
        span = self.span.currentData() * MINUTE
        self.send(Shelve(self._key, self.context.operator, reason, span), tr("Alarm shelved"))
