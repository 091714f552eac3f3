"""The supervisor's dialogs for the service's settings."""

from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from PySide6.QtWidgets import QDoubleSpinBox, QFileDialog, QLineEdit, QPlainTextEdit

from pebgui.domain.errors import InputError, explain
from pebgui.domain.service import ServiceSettings, read_pem
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.jobs import in_background
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, Label, form, row

EXAMPLES = (
    "mailtos://user:password@mail.example.org?to=on-call@example.org\n"
    "jsons://example.org/hook\n"
    "tgram://BOT_TOKEN/CHAT_ID"
)


class SettingsDialog(Dialog):
    """It stays open if the service refuses the change."""

    def __init__(self, context: Context, settings: ServiceSettings, title: str, about: str) -> None:
        super().__init__(context.window, title, tr("Save"))
        self._context, self._base = context, settings
        self.body.addWidget(Label(about, Tone.MUTED, wrap=True))
        self.body.addStrut(560)
        context.depot_opened.connect(self.reject)
        context.operator_changed.connect(self._close_if_locked)

    def changes(self) -> dict[str, Any]:
        raise NotImplementedError

    def submit(self) -> None:
        try:
            settings = self._base.but(**self.changes())
        except ValidationError as error:
            self.problem.say(explain(error))
            return
        context = self._context
        if (service := context.desk.service) and context.require_supervisor():
            self.confirm.disable_because(tr("It is being saved."))
            saving = in_background(partial(service.change, settings, self._base))
            saved = tr("The settings are saved.")
            context.report(saving, saved, lambda _: self.accept(), self._refused, owner=self)

    def _refused(self, why: str) -> None:
        self.confirm.disable_because(None)
        self.problem.say(why)

    def _close_if_locked(self) -> None:
        if self._context.depot.policy.supervisor_hash and not self._context.unlocked:
            self.reject()


class RecipientsDialog(SettingsDialog):
    def __init__(self, context: Context, settings: ServiceSettings) -> None:
        about = tr(
            "Give one Apprise address on each line. The heartbeat is a web address that is fetched"
            " every minute, so that an outside monitor notices when this PC is dead."
        )
        super().__init__(context, settings, tr("Notification"), about)
        self.recipients = QPlainTextEdit("\n".join(settings.recipients), placeholderText=EXAMPLES)
        self.recipients.setTabChangesFocus(True)
        self.recipients.setFixedHeight(110)
        self.after = QDoubleSpinBox(decimals=1, maximum=24 * 60, suffix=" min")
        self.after.setValue(settings.notify_after_min)
        self.heartbeat = QLineEdit(settings.heartbeat_url, placeholderText=tr("None"))
        self.body.addLayout(
            form(
                (tr("Recipients"), self.recipients),
                (tr("Send after"), self.after),
                (tr("Heartbeat"), self.heartbeat),
            )
        )

    def changes(self) -> dict[str, Any]:
        lines = map(str.strip, self.recipients.toPlainText().splitlines())
        return {
            "recipients": list(filter(None, lines)),
            "notify_after_min": self.after.value(),
            "heartbeat_url": self.heartbeat.text().strip(),
        }


class AddressDialog(SettingsDialog):
    def __init__(self, context: Context, settings: ServiceSettings) -> None:
        about = tr(
            "At 127.0.0.1 only this PC reaches the board and the API. For others, give this PC's"
            " address on their network, and choose a certificate with its key for TLS."
        )
        super().__init__(context, settings, tr("Address"), about)
        self.listen, self.tls = QLineEdit(settings.listen), Label()
        self._off = Button(tr("Turn off"), lambda: self.use_tls(""))
        self.body.addLayout(form((tr("Host and port"), self.listen)))
        self.body.addLayout(row(self.tls, None, self._off, Button(tr("Choose files…"), self._pick)))
        self.use_tls(settings.tls_pem)

    def use_tls(self, pem: str) -> None:
        self._pem = pem
        self.tls.say(tr("TLS is on.") if pem else tr("TLS is off."))
        self._off.setVisible(bool(pem))

    def changes(self) -> dict[str, Any]:
        return {"listen": self.listen.text().strip(), "tls_pem": self._pem}

    def _pick(self) -> None:
        kinds = tr("PEM (*.pem *.crt *.key);;All files (*)")
        files, _ = QFileDialog.getOpenFileNames(self, tr("The certificate and its key"), "", kinds)
        try:
            self.use_tls(read_pem(*map(Path, files)) or self._pem)
        except InputError as error:
            self.problem.say(str(error))
