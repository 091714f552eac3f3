"""All piles at once, each always in the same place."""

import math
from collections import Counter

from PySide6.QtCore import QEvent, QPoint, QRect, QSize, Qt
from PySide6.QtGui import (
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QSizePolicy, QToolTip, QWidget

from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import PileState
from pebgui.ui.acting.commands import pile_overrides, refusal, release
from pebgui.ui.acting.menus import pile_menu
from pebgui.ui.context import Context
from pebgui.ui.kit.paint import CENTRE, RIGHT, draw_icon, draw_text
from pebgui.ui.kit.text import tip, tr
from pebgui.ui.kit.theme import font
from pebgui.ui.kit.widgets import Card
from pebgui.ui.overview import tiles
from pebgui.ui.overview.tile_painting import paint_tile
from pebgui.ui.wording import PILE_STATES

LARGEST = QSize(260, 112)


def arrange(count: int, room: QSize) -> list[QRect]:
    """The most telling size of tile at which all fit. Rows of five or ten are easiest to read."""
    for least, gap in ((tiles.FULL, 6), (tiles.MEDIUM, 4), (tiles.SMALL, 3)):
        most_columns = max((room.width() + gap) // (least.width() + gap), 1)
        most_rows = (room.height() + gap) // (least.height() + gap)
        if most_columns * most_rows >= count:
            break
    fitting = range(min(math.ceil(count / max(most_rows, 1)), most_columns), most_columns + 1)

    def misfit(columns: int) -> tuple[bool, float]:
        rows = math.ceil(count / columns)
        shape = room.width() * rows / (columns * max(room.height(), 1))
        return count > 5 and columns % 5 != 0, abs(math.log(shape / 1.9))

    columns = min(fitting, key=misfit)
    rows = math.ceil(count / columns)
    width = min((room.width() + gap) / columns, LARGEST.width() + gap)
    height = min((room.height() + gap) // rows, LARGEST.height() + gap)
    return [
        QRect(round(n % columns * width), n // columns * height, int(width) - gap, height - gap)
        for n in range(count)
    ]


class PileGrid(QWidget):
    """One widget for all tiles, which repaints only those that changed."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._scene: Scene | None = None
        self.tiles: list[tiles.Tile] = []
        self.boxes: list[QRect] = []
        self.current = 0
        self.setAccessibleName(tr("Piles"))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def draw(self, scene: Scene) -> None:
        self._scene, old, self.tiles = scene, self.tiles, tiles.make_tiles(scene)
        if len(old) != len(self.tiles):
            self.current = 0
            self._arrange()
            return
        for box, was, tile in zip(self.boxes, old, self.tiles, strict=True):
            if tile != was:
                self.update(box)

    def show_pile(self, number: int) -> None:
        for index, tile in enumerate(self.tiles):
            if tile.number == number:
                self._choose(index)
                self.setFocus()

    def _choose(self, index: int) -> None:
        if self._scene and 0 <= index < len(self.tiles):
            self.current = index
            pile = self._scene.snapshot.piles[index]
            self.setAccessibleDescription(tiles.story(pile, self._scene))
            self.update()

    def _arrange(self) -> None:
        count = len(self.tiles)
        columns = max((self.width() + 3) // (tiles.SMALL.width() + 3), 1)
        self.setMinimumHeight(max(math.ceil(count / columns) * (tiles.SMALL.height() + 3), 44))
        self.boxes = arrange(count, self.size()) if count else []
        self.update()

    def _index_at(self, point: QPoint) -> int | None:
        return next((n for n, box in enumerate(self.boxes) if box.contains(point)), None)

    def _on_release_button(self, index: int, point: QPoint) -> bool:
        return self.tiles[index].held and tiles.release_button(self.boxes[index]).contains(point)

    def _open_menu(self) -> None:
        if self._scene and self.tiles:
            menu = pile_menu(self._context, self._scene, self._scene.snapshot.piles[self.current])
            menu.pop_up(self.mapToGlobal(self.boxes[self.current].bottomLeft() + QPoint(0, 3)))

    def _release(self) -> None:
        if self._scene and self.tiles:
            number = self.tiles[self.current].number
            release(self._context, *pile_overrides(self._scene.snapshot, number))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (index := self._index_at(event.position().toPoint())) is not None:
            self._choose(index)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        point = event.position().toPoint()
        if event.button() != Qt.MouseButton.LeftButton or self._index_at(point) != self.current:
            return
        if self._on_release_button(self.current, point) and not refusal(self._context):
            self._release()
        else:
            self._open_menu()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        by_key = event.reason() != QContextMenuEvent.Reason.Mouse
        if by_key or self._index_at(event.pos()) is not None:
            self._open_menu()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        columns = sum(box.y() == 0 for box in self.boxes)
        key = Qt.Key
        moves = {key.Key_Left: -1, key.Key_Right: 1, key.Key_Up: -columns, key.Key_Down: columns}
        if event.key() in moves:
            self._choose(self.current + moves[key(event.key())])
        elif event.key() in (key.Key_Return, key.Key_Enter, key.Key_Space):
            self._open_menu()
        elif event.key() == key.Key_Backspace:
            self._release()
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().event(event)
        if self._scene and (index := self._index_at(event.pos())) is not None:
            text = tiles.story(self._scene.snapshot.piles[index], self._scene)
            if self._on_release_button(index, event.pos()):
                text = refusal(self._context) or tr("Back to automatic")
            QToolTip.showText(event.globalPos(), tip(text), self, self.boxes[index])
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        region, focused = event.region(), self.current if self.hasFocus() else None
        with QPainter(self) as painter:
            if not self.tiles:
                text = tr("The depot has no piles. Add them under Site.")
                draw_text(painter, self.rect(), text, "muted", align=CENTRE)
            for index, (box, tile) in enumerate(zip(self.boxes, self.tiles, strict=True)):
                if region.intersects(box):
                    paint_tile(painter, box, tile, "accent" if index == focused else None)


class Tally(QWidget):
    """How many piles are in each state. It is also the key to the shapes on small tiles."""

    def __init__(self) -> None:
        super().__init__()
        self.counts: Counter[PileState] = Counter()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def count(self, scene: Scene) -> None:
        if (counts := Counter(pile.state for pile in scene.snapshot.piles)) != self.counts:
            self.counts = counts
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        box = self.rect()
        with QPainter(self) as painter:
            for state, look in reversed(PILE_STATES.items()):
                if self.counts[state] and box.width() > 60:
                    text = f"{self.counts[state]} {look.word.lower()}"
                    taken = draw_text(painter, box, text, "muted", font(12), RIGHT)
                    x = box.right() - taken - 16
                    draw_icon(painter, x, box.center().y() - 5, look.icon, look.tone, 13)
                    box.setRight(x - 12)


class PilesCard(Card):
    def __init__(self, context: Context) -> None:
        super().__init__(tr("Piles"), tr("Click a pile to override it."))
        self.grid, self.tally = PileGrid(context), Tally()
        self.note.hide()
        self.tools.addWidget(self.tally)
        self.body.addWidget(self.grid)

    def draw(self, scene: Scene) -> None:
        self.grid.draw(scene)
        self.tally.count(scene)
        # A few piles leave the room that they cannot use to the queue.
        rows = math.ceil(len(scene.snapshot.piles) / 5) or 1
        self.setMaximumHeight(rows * (LARGEST.height() + 6) + 42)
