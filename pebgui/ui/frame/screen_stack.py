"""Where the screens stand, and the frame around them in a replay."""

import pkgutil
from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QScrollArea, QStackedWidget

from pebgui.ui.context import Context
from pebgui.ui.kit.text import age, stamp, tr, trn
from pebgui.ui.kit.theme import GAP, MARGIN
from pebgui.ui.kit.widgets import Button, ElidedLabel, Label, Page, column, restyle, row
from pebgui.ui.registry import LazyPart
from pebgui.ui.wording import MODES

REPLAYED = ("overview", "schedule", "alarms", "history")
"""The other screens edit the live depot's settings, and so stand outside the frame."""
LOAD_EVERY_MS = 400
"""The screens' code is loaded this far apart, so that a click waits for one of them at most."""


class ReplayStrip(QFrame):
    """What the header and the banner showed at the recorded instant."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.setObjectName("replay")
        self._context = context
        self.time, self.state = Label(size=15, strong=True), ElidedLabel()
        self.back = Button(tr("Back to live"), context.leave_replay)
        layout = row(
            Label(tr("REPLAY"), size=15, strong=True), self.time, self.state, self.back, gap=16
        )
        layout.setStretch(2, 1)
        layout.setContentsMargins(MARGIN, 1, GAP, 4)
        self.setLayout(layout)
        context.scene_changed.connect(self._refresh)

    def _refresh(self) -> None:
        if not self._context.replaying:
            return
        if (scene := self._context.scene) is None:
            self.time.setText("")
            self.state.setText(tr("Nothing was recorded at this time"))
            return
        snapshot = scene.snapshot
        parts = [MODES[snapshot.mode].word]
        if scene.schedule:
            parts.append(tr("Plan {age} old").format(age=age(snapshot.at - scene.schedule.made)))
        if snapshot.overrides:
            parts.append(trn("{n} override", "{n} overrides", len(snapshot.overrides)))
        parts += [alarm.text for alarm in snapshot.alarms if alarm.active][:1]
        self.time.setText(stamp(snapshot.at, scene.depot.site.zone, seconds=True))
        self.state.setText("  ·  ".join(parts))


class ScreenStack(QFrame):
    """Each screen is built when it is first shown, and scrolls if the window is too small."""

    def __init__(self, context: Context, entries: Sequence[LazyPart]) -> None:
        super().__init__()
        self.setObjectName("stage")
        self._context = context
        self._targets = {entry.key: entry.target for entry in entries}
        self.pages: dict[str, Page] = {}
        self._scrolls: dict[str, QScrollArea] = {}
        self.key = ""
        self.strip, self._stack, self._foot = ReplayStrip(context), QStackedWidget(), QFrame()
        self._foot.setObjectName("foot")
        under = column()
        under.setContentsMargins(GAP, 0, GAP, 0)
        self._foot.setLayout(under)
        self._column = column(self.strip, self._stack, self._foot, gap=0)
        self._column.setStretch(1, 1)
        self.setLayout(self._column)
        self._frame()
        context.replay_changed.connect(self._on_replay)

    def load_ahead(self) -> None:
        """Import the screens while nobody waits for them, which shortens each first visit."""
        for place, target in enumerate(self._targets.values(), 1):
            QTimer.singleShot(place * LOAD_EVERY_MS, self, partial(pkgutil.resolve_name, target))

    def show_page(self, key: str) -> Page:
        if key not in self.pages:
            self.pages[key] = pkgutil.resolve_name(self._targets[key])(self._context)
            scroll = self._scrolls[key] = QScrollArea(widgetResizable=True)
            scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._stack.addWidget(scroll)  # First, since each new parent restyles the whole page.
            scroll.setWidget(self.pages[key])
        if key != self.key and self._stack.isAncestorOf(self.window().focusWidget() or self):
            # Qt would hand the focus to the screen's first button, for a stray Space to press.
            self.setFocus()
        self.key = key
        self._stack.setCurrentWidget(self._scrolls[key])
        self._frame()
        return self.pages[key]

    def reveal_focus(self) -> None:
        if focused := self.pages[self.key].focusWidget():
            self._scrolls[self.key].ensureWidgetVisible(focused)

    def clear(self) -> None:
        while self.pages:
            key, page = self.pages.popitem()
            page.shut()
            scroll = self._scrolls.pop(key)
            self._stack.removeWidget(scroll)
            scroll.hide()
            scroll.deleteLater()

    def _on_replay(self) -> None:
        self._frame()
        if self._context.replay_bar is None:
            # Space was Play a moment ago, and must not press whatever inherits the bar's focus.
            self.setFocus()

    def _frame(self) -> None:
        bar, foot = self._context.replay_bar, self._foot.layout()
        if bar and foot and foot.indexOf(bar) < 0:
            foot.addWidget(bar)
            bar.show()
        framed = bar is not None and self.key in REPLAYED
        self.strip.setVisible(framed)
        self._foot.setVisible(framed)
        self._column.setContentsMargins(*[3 * framed] * 4)
        restyle(self, "replay", "on" if framed else "")
