"""Asking for the supervisor's passphrase, and choosing a new one."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from pebgui.domain.desk import Supervisor
from pebgui.domain.passphrase import SHORTEST, hash_passphrase
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, Label, form


def _secret() -> QLineEdit:
    field = QLineEdit()
    field.setEchoMode(QLineEdit.EchoMode.Password)
    return field


class UnlockDialog(Dialog):
    def __init__(self, parent: QWidget | None, supervisor: Supervisor) -> None:
        super().__init__(parent, tr("This needs the supervisor"), tr("Unlock"))
        self._supervisor = supervisor
        self.passphrase = _secret()
        text = tr("Site, tariff and device settings are protected. Operating the depot is not.")
        self.body.addWidget(Label(text, Tone.MUTED, wrap=True))
        self.body.addLayout(form((tr("Passphrase"), self.passphrase)))
        self.passphrase.setFocus()

    def submit(self) -> None:
        self.confirm.disable_because(tr("The passphrase is being checked."))
        unlocking = in_background(partial(self._supervisor.unlock, self.passphrase.text()))
        when_done(self, unlocking, lambda _: self.accept(), self._refused)

    def _refused(self, why: str) -> None:
        self.confirm.disable_because(None)
        self.problem.say(why)
        self.passphrase.selectAll()
        self.passphrase.setFocus()


class PassphraseDialog(Dialog):
    """Once accepted, `hashed` is what to store: None for no passphrase."""

    def __init__(self, parent: QWidget | None, protected: bool) -> None:
        super().__init__(parent, tr("Supervisor passphrase"), tr("Set passphrase"))
        self.hashed: str | None = None
        self.first, self.second = _secret(), _secret()
        text = tr(
            "It protects site, tariff and device settings. Operators never need it to override"
            " or stop. It cannot be read back, so keep a copy in a safe place."
        )
        self.body.addWidget(Label(text, Tone.MUTED, wrap=True))
        self.body.addLayout(form((tr("New passphrase"), self.first), (tr("Again"), self.second)))
        self.remove = Button(tr("Remove"), self.accept, kind="danger")
        self.buttons.insertWidget(0, self.remove)
        self.remove.setVisible(protected)
        self.first.setFocus()

    def submit(self) -> None:
        typed = self.first.text()
        if len(typed) < SHORTEST:
            self.problem.say(tr("Use at least {n} characters.").format(n=SHORTEST))
        elif typed != self.second.text():
            self.problem.say(tr("The two entries differ."))
        else:
            hashing = in_background(lambda: hash_passphrase(typed))
            when_done(self, hashing, self._keep, self.problem.say)

    def _keep(self, hashed: str) -> None:
        self.hashed = hashed
        self.accept()
