"""One device: what to check, its error counts, and the values that it gives."""

from datetime import timedelta

from pebgui.domain.commissioning import DeviceStatus, Health, RegisterValue
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import DASH, age, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Card, Label, Notice

TONES = {Health.FAILED: Tone.ALARM, Health.DOUBTFUL: Tone.WARNING}


class Details(Card):
    def __init__(self) -> None:
        super().__init__(tr("Details"))
        self.advice = Notice()
        self.counts = Label(tone=Tone.MUTED, size=12, wrap=True)
        self.values: Table[RegisterValue] = Table(
            [
                Column(tr("Value"), lambda x: x.name, 112, 1),
                Column(tr("Register"), _register, 100, hint=tr("The address on the wire, from 0")),
                Column(tr("Raw"), lambda x: x.raw, 92, 1, hint=tr("In hexadecimal")),
                Column(tr("Decoded"), _decoded, 84, 1, numeric=True),
            ],
            key=lambda value: value.name,
        )
        self.reports: Table[RegisterValue] = Table(
            [
                Column(tr("Value"), lambda x: x.name, 112),
                Column(tr("Reported"), _decoded, 120, 1),
                Column(tr("Age"), _age, 72, numeric=True),
            ],
            key=lambda value: value.name,
            empty=tr("It is not connected."),
        )
        for part in (self.advice, self.counts):
            self.body.addWidget(part)
        self.body.addWidget(self.values, 1)
        self.body.addWidget(self.reports, 1)
        self.show_status(None)

    def show_status(self, status: DeviceStatus | None) -> None:
        self.title.say(status.device.name if status else tr("Details"))
        self.note.say(status.device.profile if status else "")
        self.values.empty = tr("Nothing has been read.") if status else tr("Select a device.")
        charger = bool(status and status.device.charger)
        self.values.setVisible(not charger)
        self.reports.setVisible(charger)
        (self.reports if charger else self.values).set_rows(status.values if status else ())
        self.counts.setVisible(bool(status and status.requests))
        if status is None:
            self.advice.say("")
            return
        lines = [f"• {cause}" for cause in (status.found, *status.causes) if cause]
        if status.health is Health.FAILED:
            lines.insert(0, sentence(status.summary))
        self.advice.say("\n".join(lines), TONES.get(status.health, Tone.ACCENT))
        errors = ", ".join(f"{kind} ({count:,})" for kind, count in status.errors.items())
        requests = trn("{n} request", "{n} requests", status.requests)
        if charger:
            requests = trn("{n} message", "{n} messages", status.requests)
        self.counts.say(f"{requests}: {errors or tr('no errors')}")


def sentence(text: str) -> str:
    """With a capital, unless it begins with a port's name."""
    first = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if first.rstrip(",").isalpha() else text


def _register(value: RegisterValue) -> str:
    return f"{tr('input') if value.table == 'input' else tr('holding')} {value.address}"


def _age(value: RegisterValue) -> str:
    return "" if value.age_s is None else age(timedelta(seconds=value.age_s))


def _decoded(value: RegisterValue) -> str | Cell:
    if value.value is None:
        return Cell(DASH, Tone.MUTED, hint=tr("The device does not know."))
    if isinstance(value.value, str):
        return value.value
    return f"{value.value:,.4f}".rstrip("0").rstrip(".").replace("-", "−")
