"""What the Site and Timetable screens share: a draft, which is saved whole or discarded."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pydantic import ValidationError
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QSizePolicy, QWidget

from pebgui.domain.capacity import shortcomings
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError, explain
from pebgui.ui.context import Context
from pebgui.ui.kit.jobs import in_background, when_done
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button, Card, Notice, Page

PAUSE_MS = 600
"""The week is checked once the typing has stopped for this long."""


@contextmanager
def checked(place: str = "") -> Iterator[None]:
    """Give a fault in the settings as `InputError`, and say where on the screen it is."""
    try:
        yield
    except (ValidationError, InputError) as error:
        cause = explain(error) if isinstance(error, ValidationError) else str(error)
        raise InputError(f"{place}: {cause}" if place else cause[:1].upper() + cause[1:]) from None


def _warning(found: list[str]) -> str:
    return "\n".join([tr("The depot cannot serve its timetable."), *found]) if found else ""


def check_saved(context: Context, depot: Depot) -> Callable[[None], None]:
    """What to do once settings are saved: warn if they cannot serve the coming week."""

    def warn(found: list[str]) -> None:
        if found:
            context.notify(_warning(found[:1]), Tone.WARNING)

    today = context.today()
    return lambda _: context.report(in_background(lambda: shortcomings(depot, today)), then=warn)


class Editor(Page):
    """A screen whose draft is checked with every key, and against the timetable at each pause."""

    def __init__(self, context: Context, title: str, note: str) -> None:
        super().__init__(title, note)
        self.context = context
        self.problem, self.outlook = Notice(), Notice()
        self._base = context.depot
        """The settings that the edits began from."""
        self._drafted: Depot | None = None
        self._pause = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._pause.timeout.connect(self._look_ahead)
        self.discard_button = Button(tr("Discard"), self.discard, icon="undo")
        self.save_button = Button(tr("Save"), self.save, kind="primary")
        context.settings_changed.connect(self._on_settings)

    def lay_out(self, content: QWidget, *buttons: Button) -> None:
        card = Card()
        card.body.addWidget(content)
        # The card gives way to a fault's message, which would otherwise be pushed out of view.
        card.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        card.setMinimumHeight(card.minimumSizeHint().height())
        self.body.addWidget(card, 1)
        self.body.addWidget(self.outlook)
        self.body.addWidget(self.problem)
        for button in (*buttons, self.discard_button, self.save_button):
            self.tools.addWidget(button)

    def load(self, depot: Depot, keep_edits: bool) -> None:
        """Show these settings; with `keep_edits`, only where the user has changed nothing."""
        raise NotImplementedError

    def draft(self, depot: Depot) -> Depot:
        """These settings with the user's changes. Raises `InputError` if they cannot stand."""
        raise NotImplementedError

    def drafted(self, depot: Depot | None) -> None:
        """Called after each change, with None while there is a fault."""

    def review(self) -> None:
        depot = None
        try:
            with checked():
                depot = self.draft(self.context.depot)
        except InputError as error:
            self.problem.say(str(error))
        else:
            self.problem.say("")
        unchanged = tr("Nothing has been changed.") if depot == self.context.depot else None
        self.discard_button.disable_because(unchanged)
        self.save_button.disable_because(unchanged if depot else self.problem.label.text())
        self.drafted(depot)
        if depot != self._drafted:
            self._drafted = depot
            self._pause.start()

    def _look_ahead(self) -> None:
        def show(found: list[str]) -> None:
            if depot is self._drafted:
                self.outlook.say(_warning(found), Tone.WARNING)

        if depot := self._drafted:
            today = self.context.today()
            checking = in_background(lambda: shortcomings(depot, today))
            when_done(self, checking, show, self.outlook.say)
        else:
            self.outlook.say("")

    def unsaved(self) -> bool:
        return self.discard_button.isEnabled()

    def discard(self) -> None:
        self._base = self.context.depot
        self.load(self.context.depot, keep_edits=False)
        self.review()

    def save(self) -> None:
        self.context.poll()
        if not self.save_button.isEnabled():
            return
        depot = self.draft(self.context.depot)
        if self.may_save(depot):
            then = check_saved(self.context, depot)
            self.context.configure(depot, "", then, self.problem.say, owner=self, base=self._base)

    def may_save(self, depot: Depot) -> bool:
        return True

    def _on_settings(self) -> None:
        """Edits survive a change made elsewhere. Once they are what is stored, they are done."""
        self.load(self.context.depot, keep_edits=True)
        self.review()
        if not self.unsaved():
            self.discard()
