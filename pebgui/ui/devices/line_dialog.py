"""Add or edit a line."""

from collections.abc import Sequence
from itertools import count

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from pebgui.domain.commissioning import SerialPort
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Line, Transport
from pebgui.ui.devices.draft import Draft
from pebgui.ui.devices.forms import EditDialog, picker, spinner
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label, form

BAUDS = (2400, 4800, 9600, 19200, 38400, 57600, 115200)


def transport_names() -> dict[Transport, str]:
    return {
        Transport.SERIAL: tr("Modbus RTU on a serial port"),
        Transport.RTU_OVER_TCP: tr("Modbus RTU through a TCP gateway"),
        Transport.TCP: tr("Modbus TCP"),
        Transport.OCPP: tr("OCPP chargers"),
    }


class LineDialog(EditDialog):
    def __init__(
        self, parent: QWidget, draft: Draft, ports: Sequence[SerialPort], old: Line | None = None
    ) -> None:
        super().__init__(parent, tr("Edit line") if old else tr("Add a line"), tr("OK"))
        self._draft, self._ports, self._old = draft, ports, old
        taken = {line.name for line in draft.wiring.lines}
        names = (tr("Line {n}").format(n=n) for n in count(1))
        line = old or Line(name=next(name for name in names if name not in taken), port="-")
        self.name = QLineEdit(line.name)
        self.transport = picker(transport_names(), line.transport)
        self.port = QComboBox(editable=True)
        self.port.addItems([port.path for port in ports])
        if old:
            self.port.setEditText(old.port)
        self.address = QLineEdit(old.port if old else "")
        self.certificate = QLineEdit(line.tls_certificate or "", placeholderText=tr("None: no TLS"))
        self.certificate.setToolTip(tr("The path of a PEM file that the chargers trust."))
        self.key = QLineEdit(line.tls_key or "", placeholderText=tr("In the certificate's file"))
        listening = tr(
            "Chargers connect to this PC. Give its address on their network, and a free port. "
            "0.0.0.0 listens on all of its networks."
        )
        self._address_note = Label(listening, Tone.MUTED, size=12, wrap=True)
        self._port_note = Label(tone=Tone.MUTED, size=12, wrap=True)
        self.baud = picker({x: str(x) for x in sorted({*BAUDS, line.baud})}, line.baud)
        self.baud.setToolTip(tr("For a gateway, that of its RS-485 side."))
        parities = {"none": tr("None"), "even": tr("Even"), "odd": tr("Odd")}
        self.parity = picker(parities, line.parity)
        self.stop_bits = picker({1: "1", 2: "2"}, line.stop_bits)
        self.echo = QCheckBox(tr("The adapter returns what is sent"))
        self.echo.setChecked(line.echo)
        directions = {
            "automatic": tr("The adapter switches by itself"),
            "rts-high": tr("RTS is high while sending"),
            "rts-low": tr("RTS is low while sending"),
        }
        self.direction = picker(directions, line.direction)
        self.frame_gap = spinner(line.frame_gap_ms, 0, 1000, "ms", 1)
        self.frame_gap.setSpecialValueText(tr("The standard's, or the profile's"))
        self.timeout = spinner(line.timeout_s, 0.01, 10, "s", 2)
        self.poll = spinner(line.poll_s, 0.01, 5, "s", 2)
        self._form = form(
            (tr("Name"), self.name),
            (tr("Kind"), self.transport),
            (tr("Port"), self.port),
            ("", self._port_note),
            (tr("Address"), self.address),
            ("", self._address_note),
            (tr("TLS certificate"), self.certificate),
            (tr("TLS key"), self.key),
            (tr("Baud rate"), self.baud),
            (tr("Parity"), self.parity),
            (tr("Stop bits"), self.stop_bits),
            (tr("RS-485 direction"), self.direction),
            (tr("Echo"), self.echo),
            (tr("Frame gap"), self.frame_gap),
            (tr("Time-out"), self.timeout),
            (tr("Poll every"), self.poll),
        )
        self.body.addLayout(self._form)
        self.body.addStretch(1)
        self.transport.currentIndexChanged.connect(self._show_fields)
        self.port.editTextChanged.connect(self._describe_port)
        self._show_fields()
        self._describe_port()

    def _show_fields(self) -> None:
        transport = Transport(self.transport.currentData())
        serial, ocpp = transport is Transport.SERIAL, transport is Transport.OCPP
        rows: list[tuple[Sequence[QWidget], bool]] = [
            ((self.port, self._port_note, self.parity, self.stop_bits, self.direction), serial),
            ((self.address,), not serial),
            ((self._address_note, self.certificate, self.key), ocpp),
            ((self.baud, self.frame_gap, self.timeout, self.poll), not ocpp),
            ((self.echo,), serial or transport is Transport.RTU_OVER_TCP),
        ]
        for fields, shown in rows:
            for field in fields:
                self._form.setRowVisible(field, shown)
        self.address.setPlaceholderText("192.168.1.10:9000" if ocpp else "192.168.1.20:502")

    def _describe_port(self) -> None:
        known = {port.path: port.description for port in self._ports}
        unlisted = tr("This PC does not list it.") if known else tr("No serial port was found.")
        self._port_note.say(known.get(self.port.currentText(), unlisted))

    def save(self) -> None:
        transport = Transport(self.transport.currentData())
        port = self.port.currentText() if transport is Transport.SERIAL else self.address.text()
        if not port.strip():
            raise InputError(tr("Give the line's port or address."))
        ocpp = transport is Transport.OCPP
        line = Line(
            name=self.name.text(),
            transport=transport,
            port=port.strip(),
            baud=self.baud.currentData(),
            parity=self.parity.currentData(),
            stop_bits=self.stop_bits.currentData(),
            direction=self.direction.currentData(),
            echo=self.echo.isChecked(),
            frame_gap_ms=self.frame_gap.value(),
            timeout_s=self.timeout.value(),
            poll_s=self.poll.value(),
            tls_certificate=(self.certificate.text().strip() or None) if ocpp else None,
            tls_key=(self.key.text().strip() or None) if ocpp else None,
        )
        self._draft.put_line(line, self._old)
