"""How a pile's tile is drawn, at three sizes."""

from PySide6.QtCore import QRect, QRectF
from PySide6.QtGui import QPainter

from pebgui.ui.kit.paint import RIGHT, Bar, draw_bar, draw_icon, draw_panel, draw_text, text_width
from pebgui.ui.kit.theme import Tone, font
from pebgui.ui.kit.widgets import TONE_ICONS
from pebgui.ui.overview.tiles import FULL, LARGE, MEDIUM, Tile, fits, release_button


def paint_tile(painter: QPainter, box: QRect, tile: Tile, edge: str | None) -> None:
    """`edge` marks the tile that has the focus."""
    tone = Tone.ALARM if tile.note_tone is Tone.ALARM else tile.state.tone
    fill = "raised" if tone in (Tone.NORMAL, Tone.MUTED) else f"{tone}_soft"
    own_edge = tone if tone in (Tone.ALARM, Tone.WARNING) else "text" if tile.held else "line"
    draw_panel(painter, box, fill, edge or own_edge, 2 if edge else 1)
    if fits(box, FULL):
        _paint_full(painter, box, tile)
    elif fits(box, MEDIUM):
        _paint_medium(painter, box, tile)
    else:
        _paint_small(painter, box, tile)
    if tile.gauge and fits(box, MEDIUM):
        # Its mark must stay inside the tile, which is all that is repainted.
        draw_bar(painter, QRectF(box.x() + 6, box.y() + 2, box.width() - 12, 2), tile.gauge)
    if tile.held and (button := release_button(box)).isValid():
        draw_panel(painter, button, "card", "strong_line", radius=5)
        draw_icon(painter, button.x() + 4, button.y() + 2, "undo", "text", 15)


def _state_words(tile: Tile) -> tuple[str, str]:
    return tile.state.word, tile.state.word.split()[0]


def _paint_heading(painter: QPainter, line: QRect, tile: Tile, size: int, *words: str) -> None:
    line = line.adjusted(0, 0, -26 * tile.held, 0)
    taken = draw_text(painter, line, str(tile.number), "text", font(size + 1, strong=True)) + 4
    state = tile.state
    draw_icon(painter, line.x() + taken, line.center().y() - 6, state.icon, state.tone, 14)
    line.setLeft(line.x() + taken + 17)
    draw_text(painter, line.adjusted(0, 0, 5, 0), (*words, ""), state.tone, font(size))


def _paint_full(painter: QPainter, box: QRect, tile: Tile) -> None:
    spare, size = (box.height() - FULL.height()) // 4, 14 if fits(box, LARGE) else 12
    line = QRect(box.x() + size - 3, box.y() + 3 + spare, box.width() - 2 * (size - 3), 20)
    _paint_heading(painter, line, tile, size + 1, *_state_words(tile))
    line.translate(0, 19 + spare)
    soc_room = text_width(tile.soc, font(size)) + 5
    # A long name goes before the power, which is in the tooltip too.
    left_over = soc_room + text_width(tile.bus, font(size + 1, strong=True)) + 4
    powers = tile.power_of_rating or tile.power, tile.power, ""
    taken = draw_text(painter, line.adjusted(left_over, 0, 0, 0), powers, "text", font(size), RIGHT)
    room = line.width() - taken
    name = QRect(line.x(), line.y(), room - soc_room, 20)
    taken = draw_text(painter, name, tile.bus, "text", font(size + 1, strong=True))
    draw_text(painter, line.adjusted(taken + 5, 0, 0, 0), tile.soc, "muted", font(size))
    if tile.bar:
        draw_bar(painter, QRectF(line.x(), line.y() + size + 10, line.width(), size - 8), tile.bar)
    line.translate(0, 27 + spare)
    if tile.note_icon:
        draw_icon(painter, line.x(), line.y() + 4, tile.note_icon, tile.note_tone, 12)
        line.setLeft(line.x() + 15)
    draw_text(painter, line.adjusted(0, 0, 5, 0), tile.note, tile.note_tone, font(min(size, 13)))


def _paint_medium(painter: QPainter, box: QRect, tile: Tile) -> None:
    line = QRect(box.x() + 6, box.center().y() - 18, box.width() - 12, 18)
    if box.height() >= 52:
        line.translate(0, -4)
        if tile.bar:
            draw_bar(painter, QRectF(line.x(), line.y() + 39, line.width(), 3), tile.bar)
    # The bolt says that it charges, which leaves the word's place to a power that varies.
    words = (tile.power_of_rating, tile.power) if tile.gauge else _state_words(tile)
    _paint_heading(painter, line, tile, 11, *words)
    line.translate(0, 18)
    if tile.note_icon or tile.note_tone is not Tone.MUTED or not tile.bus:
        draw_text(painter, line, tile.note, tile.note_tone, font(11))
    else:
        taken = draw_text(painter, line, tile.soc, "muted", font(11), RIGHT)
        draw_text(painter, line.adjusted(0, 0, -taken - 4, 0), tile.bus, "text", font(11))


def _paint_small(painter: QPainter, box: QRect, tile: Tile) -> None:
    icon, tone = tile.state.icon, tile.state.tone
    if tile.note_tone in TONE_ICONS:
        icon, tone = TONE_ICONS[tile.note_tone], tile.note_tone
    draw_icon(painter, box.x() + 4, box.center().y() - 6, icon, tone, 12)
    face = font(11 if tile.number > 99 else 12, strong=tile.held)
    line = box.adjusted(19, 0, -2 if box.width() < 50 else -5, -1)
    line.setLeft(line.x() + draw_text(painter, line, str(tile.number), "text", face) + 3)
    draw_text(painter, line, (tile.bus, ""), "muted", font(11), RIGHT)
    if tile.bar and box.height() > 30:
        strip = QRectF(box.x() + 5, box.bottom() - 5, box.width() - 10, 3)
        draw_bar(painter, strip, Bar(tile.bar.level, None, tile.bar.colour))
