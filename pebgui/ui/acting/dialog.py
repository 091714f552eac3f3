"""The base of the dialogs that end in an action."""

from PySide6.QtWidgets import QComboBox

from pebgui.domain.actions import Action
from pebgui.domain.errors import NotSaved
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.text import minutes, tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import ElidedLabel, Label, form

SPANS_MIN = (15, 30, 60, 120, 240, 480, 1440)
MOST_SITE_KW = 100_000
"""More than any depot draws. It bounds a field that nothing else does."""


def span_box(chosen_min: int | None, *, open_ended: bool = True) -> QComboBox:
    """Its `currentData()` is in minutes, or None for no end."""
    box = QComboBox()
    for span_min in SPANS_MIN:
        box.addItem(minutes(span_min).removesuffix(" 00"), span_min)
    if open_ended:
        box.addItem(tr("Until released"), None)
    box.setCurrentIndex(SPANS_MIN.index(chosen_min) if chosen_min else len(SPANS_MIN))
    return box


class ActionDialog(Dialog):
    """It keeps the target that it was opened on, and stays open if the action is refused."""

    def __init__(self, context: Context, title: str, confirm: str, about: str) -> None:
        super().__init__(context.window, title, confirm)
        self.context = context
        self.fields = form()
        self.body.addWidget(Label(about, Tone.MUTED, wrap=True))
        self.body.addLayout(self.fields)
        self.buttons.insertWidget(0, _signature(context))
        context.depot_opened.connect(self.reject)
        context.replay_changed.connect(self.reject)

    def send(self, action: Action, success: str) -> None:
        context, outcome = self.context, self.context.desk.act(action)
        self.confirm.disable_because(tr("It is being sent."))
        self.cancel.disable_because(tr("It is being sent."))
        shown = True

        def closed() -> None:
            nonlocal shown
            shown = False

        def done(_: None) -> None:
            if shown:
                self.accept()

        def failed(message: str) -> None:
            if shown and not isinstance(outcome.exception(), NotSaved):
                self.confirm.disable_because(None)
                self.cancel.disable_because(None)
                self.problem.say(message)
            else:
                context.notify(message, Tone.ALARM)
                done(None)

        # The outcome is told even if the dialog has been closed meanwhile.
        self.finished.connect(closed)
        context.report(outcome, success, done, failed)


def _signature(context: Context) -> Label:
    signature = ElidedLabel(
        tr("Logged as {name}").format(name=context.operator), Tone.MUTED, size=12
    )
    signature.setMaximumWidth(220)
    return signature
