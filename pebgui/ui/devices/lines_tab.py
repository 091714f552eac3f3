"""The table of lines."""

from PySide6.QtWidgets import QWidget

from pebgui.domain.wiring import Line, Transport
from pebgui.ui.context import Context
from pebgui.ui.devices.draft import Draft
from pebgui.ui.devices.line_dialog import LineDialog, transport_names
from pebgui.ui.kit.dialogs import confirm
from pebgui.ui.kit.table import Column, Table
from pebgui.ui.kit.text import DASH, number, tr, trn
from pebgui.ui.kit.widgets import Button, Card, column


class LinesTab(QWidget):
    def __init__(self, context: Context, draft: Draft) -> None:
        super().__init__()
        self._context, self._draft = context, draft
        self.table: Table[Line] = Table(
            [
                Column(tr("Line"), lambda x: x.name, 110, 1),
                Column(tr("Kind"), lambda x: transport_names()[x.transport], 230),
                Column(tr("Port"), lambda x: x.port, 150, 3),
                Column(tr("Settings"), _settings, 130),
                Column(tr("Time-out"), lambda x: _polling(x, x.timeout_s), 70, numeric=True),
                Column(tr("Poll"), lambda x: _polling(x, x.poll_s), 70, numeric=True),
                Column(tr("Devices"), lambda x: str(len(draft.wiring.on(x))), 70, numeric=True),
            ],
            key=lambda line: line.name,
            empty=tr("A line is one serial port, gateway or network address."),
        )
        self.add_button = Button(tr("Add…"), self.add, icon="add")
        self.edit_button = Button(tr("Edit…"), self._edit, icon="edit")
        self.remove_button = Button(tr("Remove"), self._remove, icon="delete")
        card = Card(tr("Lines"))
        for button in (self.add_button, self.edit_button, self.remove_button):
            card.tools.addWidget(button)
        card.body.addWidget(self.table)
        self.setLayout(column(card))
        self.table.selected.connect(self._show)
        self.table.opened.connect(self._edit)
        draft.changed.connect(self._show)
        self._show()

    def add(self) -> bool:
        return LineDialog(
            self.window(), self._draft, self._context.desk.commissioning.ports()
        ).ask()

    def _edit(self) -> None:
        if line := self.table.current:
            LineDialog(self, self._draft, self._context.desk.commissioning.ports(), line).ask()

    def _remove(self) -> None:
        if (line := self.table.current) is None:
            return
        count = len(self._draft.wiring.on(line))
        text = trn("Its device goes with it.", "Its {n} devices go with it.", count)
        title = tr("Remove {line}?").format(line=line.name)
        if not count or confirm(self, title, text, tr("Remove"), danger=True):
            self._draft.remove_line(line)

    def _show(self) -> None:
        self.table.set_rows(self._draft.wiring.lines)
        for button in (self.edit_button, self.remove_button):
            button.disable_because(None if self.table.current else tr("Select a line first."))


def _polling(line: Line, seconds: float) -> str:
    return DASH if line.transport is Transport.OCPP else number(seconds, 2, "s")


def _settings(line: Line) -> str:
    if line.transport is Transport.OCPP:
        return tr("TLS") if line.tls_certificate else tr("No TLS")
    if line.transport is Transport.TCP:
        return DASH
    text = line.framing if line.transport is Transport.SERIAL else str(line.baud)
    return tr("{settings}, echo").format(settings=text) if line.echo else text
