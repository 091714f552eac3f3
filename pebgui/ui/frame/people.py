"""Who is at the desk, and the supervisor's own commands."""

from PySide6.QtWidgets import QComboBox, QRadioButton

from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label, column, form
from pebgui.ui.supervisor import PassphraseDialog
from pebgui.ui.wording import STRATEGIES

NAMES_KEPT = 12


class OperatorDialog(Dialog):
    def __init__(self, context: Context) -> None:
        super().__init__(context.window, tr("Who is on duty?"), tr("Take over"))
        self._context = context
        self._known = str(context.preferences.value("operators", "")).splitlines()
        self.name = QComboBox(editable=True)
        self.name.addItems(self._known)
        self.name.setCurrentText(context.operator)
        self.name.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        about = tr("Every override, entry and acknowledgement is logged with this name.")
        self.body.addWidget(Label(about, Tone.MUTED, wrap=True))
        self.body.addLayout(form((tr("Name"), self.name)))
        self.name.setFocus()
        if typed := self.name.lineEdit():
            typed.setMaxLength(60)
            typed.selectAll()

    def submit(self) -> None:
        if not (name := " ".join(self.name.currentText().split())):
            self.problem.say(tr("Enter a name."))
            return
        known = dict.fromkeys([name, *self._known])
        self._context.preferences.setValue("operators", "\n".join(list(known)[:NAMES_KEPT]))
        self._context.set_operator(name)
        self.accept()


class StrategyDialog(Dialog):
    def __init__(self, context: Context) -> None:
        super().__init__(context.window, tr("Planning strategy"), tr("Use it"))
        self._context = context
        self.choices = {}
        for strategy, (name, about) in STRATEGIES.items():
            choice = self.choices[strategy] = QRadioButton(name, self)
            choice.setChecked(strategy is context.depot.policy.strategy)
            note = Label(about, Tone.MUTED, size=12)
            note.setIndent(24)
            self.body.addLayout(column(choice, note, gap=0))
        self.choices[context.depot.policy.strategy].setFocus()
        context.depot_opened.connect(self.reject)

    def submit(self) -> None:
        strategy = next(key for key, choice in self.choices.items() if choice.isChecked())
        depot = self._context.desk.depot
        if strategy is depot.policy.strategy or self._context.configure(
            depot.but(policy=depot.policy.but(strategy=strategy)),
            tr("The next plan uses the strategy {name}.").format(name=STRATEGIES[strategy][0]),
        ):
            self.accept()


def change_passphrase(context: Context) -> None:
    if not context.require_supervisor():
        return
    dialog = PassphraseDialog(context.window, context.depot.policy.supervisor_hash is not None)
    if dialog.ask():
        depot, hashed = context.desk.depot, dialog.hashed
        success = tr("The passphrase is set.") if hashed else tr("Settings are open to all.")
        context.configure(depot.but(policy=depot.policy.but(supervisor_hash=hashed)), success)
