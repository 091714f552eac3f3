"""Labels, buttons and frames. Whatever text they are given stays text."""

from collections.abc import Callable, Sequence
from typing import Literal

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QButtonGroup,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from pebgui.ui.kit.icons import icon, pixmap
from pebgui.ui.kit.text import literal, tip
from pebgui.ui.kit.theme import GAP, MARGIN, Tone, font, theme

Part = QWidget | QLayout | None
"""What `row` and `column` take. None is a stretch."""
ButtonKind = Literal["normal", "primary", "quiet", "danger"]
TONE_ICONS = {Tone.WARNING: "warning", Tone.ALARM: "alarm"}


def _fill(layout: QBoxLayout, parts: Sequence[Part], gap: int) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(gap)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part)
        else:
            layout.addLayout(part)


def row(*parts: Part, gap: int = GAP) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, parts, gap)
    return layout


def column(*parts: Part, gap: int = GAP) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, parts, gap)
    return layout


def form(*fields: tuple[str, QWidget]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(2 * GAP)
    layout.setVerticalSpacing(GAP)
    for name, field in fields:
        add_field(layout, name, field)
    return layout


def add_field(layout: QFormLayout, name: str, field: QWidget, place: int = -1) -> None:
    field.setAccessibleName(name)
    layout.insertRow(place, Label(name, Tone.MUTED), field)


def restyle(widget: QWidget, name: str, value: str) -> None:
    """Change a property that the style sheet selects by."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


class Label(QLabel):
    def __init__(
        self,
        text: str = "",
        tone: Tone = Tone.NORMAL,
        *,
        size: int = 13,
        strong: bool = False,
        wrap: bool = False,
        hint: str = "",
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setProperty("tone", tone.value)
        self.setFont(font(size, strong=strong))
        self.setWordWrap(wrap)
        self.setToolTip(tip(hint))

    def say(self, text: str, tone: Tone | None = None) -> None:
        self.setText(text)
        if tone is not None:
            restyle(self, "tone", tone.value)


class ElidedLabel(Label):
    """One line that gives way when room is short, and then has its whole text as a tooltip."""

    def minimumSizeHint(self) -> QSize:
        return QSize(24, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, self.width() + 1
        )
        self.setToolTip("" if shown == self.text() else tip(self.text()))
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(self.foregroundRole()))
            painter.drawText(self.rect(), self.alignment() | Qt.TextFlag.TextSingleLine, shown)


class Glyph(QWidget):
    """An icon by itself."""

    def __init__(self, name: str, colour: str = Tone.MUTED, size: int = 16) -> None:
        super().__init__()
        self._look = name, colour
        self.setFixedSize(size, size)

    def become(self, name: str, colour: str) -> None:
        if self._look != (name, colour):
            self._look = name, colour
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, pixmap(*self._look, self.width(), self.devicePixelRatio()))


class Button(QPushButton):
    def __init__(
        self,
        text: str,
        on_click: Callable[[], object] | None = None,
        *,
        kind: ButtonKind = "normal",
        icon: str = "",
        hint: str = "",
    ) -> None:
        super().__init__(literal(text))
        self._icon, self._hint = icon, hint
        self.setProperty("kind", kind)
        self.setAutoDefault(False)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.setToolTip(tip(hint))
        self.setAccessibleName("" if text else hint)
        if on_click:
            self.clicked.connect(lambda: on_click())
        self._tint()
        theme.changed.connect(self._tint)

    def set_icon(self, name: str) -> None:
        if name != self._icon:
            self._icon = name
            self._tint()

    def disable_because(self, reason: str | None) -> None:
        """A disabled control says why. No reason enables it."""
        self.setEnabled(not reason)
        self.setToolTip(tip(reason or self._hint))

    def _tint(self) -> None:
        if self._icon:
            colour = {"primary": "on_accent", "danger": "alarm"}.get(self.property("kind"), "text")
            gap = 4 if self.text() else 0
            self.setIcon(icon(self._icon, colour, gap=gap))
            self.setIconSize(QSize(16 + gap, 16))


class Choice(QWidget):
    """A few buttons of which one is down."""

    changed = Signal(int)

    def __init__(self, *names: str) -> None:
        super().__init__()
        self.buttons = [Button(name, kind="quiet") for name in names]
        self._group = QButtonGroup(self)
        for index, button in enumerate(self.buttons):
            button.setCheckable(True)
            self._group.addButton(button, index)
        self.buttons[0].setChecked(True)
        self._group.idClicked.connect(self.changed)
        self.setLayout(row(*self.buttons, gap=2))

    @property
    def index(self) -> int:
        return self._group.checkedId()


class Card(QFrame):
    """A titled surface. Controls go in `tools`, at the right of the title; the rest in `body`."""

    def __init__(self, title: str = "", hint: str = "") -> None:
        super().__init__()
        self.setObjectName("card")
        self.title = Label(title, size=14, strong=True, hint=hint)
        self.note = ElidedLabel("", Tone.MUTED, size=12)
        self.tools = row(gap=GAP // 2)
        self.body = column()
        layout = column()
        if title:
            heading = row(self.title, self.note, self.tools)
            heading.setStretch(1, 1)
            layout.addLayout(heading)
        layout.addLayout(self.body, 1)
        layout.setContentsMargins(MARGIN, GAP if title else MARGIN, MARGIN, MARGIN - 2)
        self.setLayout(layout)


class Notice(QFrame):
    """A message in place, as under a form. It is hidden while it has nothing to say."""

    def __init__(self, text: str = "", tone: Tone = Tone.ACCENT) -> None:
        super().__init__()
        self.setObjectName("notice")
        self._glyph = Glyph("info")
        self.label = Label(wrap=True)
        self.line = row(self._glyph, self.label)
        self.line.setStretch(1, 1)
        self.line.setContentsMargins(MARGIN, GAP, MARGIN, GAP)
        self.setLayout(self.line)
        self._fill(text, tone)
        if not text:
            self.hide()

    def say(self, text: str, tone: Tone = Tone.ALARM) -> None:
        self._fill(text, tone)
        self.setVisible(bool(text))

    def _fill(self, text: str, tone: Tone) -> None:
        self.label.setText(text)
        self._glyph.become(TONE_ICONS.get(tone, "info"), tone)
        restyle(self, "tone", tone.value)


class EmptyState(QWidget):
    """What stands where there is nothing yet: why not, and what to do about it."""

    def __init__(self, title: str, text: str = "", *buttons: QWidget, icon: str = "info") -> None:
        super().__init__()
        self.title = Label(title, size=15, strong=True, wrap=True)
        self.text = Label(text, Tone.MUTED, wrap=True)
        for label in (self.title, self.text):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        glyph = row(None, Glyph(icon, "faint", 32), None)
        layout = column(None, glyph, self.title, self.text, row(None, *buttons, None), None)
        layout.setContentsMargins(2 * MARGIN, GAP, 2 * MARGIN, GAP)
        self.setLayout(layout)


class Page(QWidget):
    """The base of a screen. Controls go in `tools`, right of the title; the rest in `body`."""

    def __init__(self, title: str = "", note: str = "") -> None:
        super().__init__()
        self.setObjectName("page")
        self.note = ElidedLabel(note, Tone.MUTED)
        self.tools = row()
        self.body = column(gap=MARGIN)
        layout = column(gap=GAP)
        if title:
            heading = row(Label(title, size=18, strong=True), self.note, self.tools, gap=MARGIN)
            heading.setStretch(1, 1)
            layout.addLayout(heading)
        layout.addLayout(self.body, 1)
        layout.setContentsMargins(MARGIN, GAP if title else MARGIN, MARGIN, MARGIN)
        self.setLayout(layout)

    def unsaved(self) -> bool:
        """Whether closing the window, or opening another depot, would lose the user's edits."""
        return False

    def show_bus(self, bus: str) -> None:
        """Select a bus that an alarm or another screen points to."""

    def show_pile(self, pile: int) -> None:
        """The same for a pile."""

    def start_search(self) -> None:
        """Ctrl+F."""

    def shut(self) -> None:
        """Called once before the screen is thrown away: stop timers, release ports."""
