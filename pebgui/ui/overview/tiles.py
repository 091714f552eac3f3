"""What a pile's tile says, and how it is drawn at three sizes."""

from dataclasses import dataclass

from PySide6.QtCore import QRect, QRectF, QSize
from PySide6.QtGui import QPainter

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import (
    Authority,
    BusView,
    CommandState,
    Mode,
    PileState,
    PileView,
    Quality,
)
from pebgui.ui.kit.paint import RIGHT, Bar, draw_bar, draw_icon, draw_panel, draw_text, text_width
from pebgui.ui.kit.text import kw, percent, tr
from pebgui.ui.kit.theme import Tone, font
from pebgui.ui.wording import (
    AUTHORITIES,
    COMMAND_STATES,
    PILE_STATES,
    Look,
    at,
    doubt,
    marked,
    override_story,
    override_word,
    qualified,
)

LARGE, FULL, MEDIUM, SMALL = QSize(196, 96), QSize(132, 72), QSize(98, 44), QSize(42, 26)


@dataclass(frozen=True, slots=True)
class Tile:
    number: int
    state: Look
    bus: str
    soc: str
    power: str
    bar: Bar | None
    note: tuple[str, ...]
    note_icon: str
    note_tone: Tone
    held: bool


Note = tuple[tuple[str, ...], str, Tone]


def _override_note(pile: PileView, override: Override, scene: Scene) -> Note:
    word, state = override_word(override), COMMAND_STATES[pile.command]
    held = word
    if override.kind is OverrideKind.FORCE_ON and not pile.plugged:
        return (
            (
                tr("{what}, waits for a bus").format(what=word),
                tr("{what}, no bus").format(what=word),
                word,
            ),
            "",
            Tone.NORMAL,
        )
    if override.until:
        held = tr("{what} to {time}").format(what=word, time=at(override.until, scene))
    if pile.command is CommandState.CONFIRMED:
        return (f"{held}, {state.word}", held, word), state.icon, Tone.NORMAL
    return (f"{held}, {state.word}", f"{word}, {state.word}", state.word), state.icon, Tone.NORMAL


def _trouble_note(pile: PileView, scene: Scene) -> Note | None:
    if pile.state is PileState.FAULT:
        return (pile.fault or tr("Reports a fault"),), "", Tone.ALARM
    if pile.state is PileState.OFFLINE or pile.power_kw.quality is Quality.STALE:
        old = doubt(pile.power_kw, scene.snapshot.at)
        return (tr("Silent: {doubt}").format(doubt=old), old), "", Tone.MUTED
    if pile.command is CommandState.FAILED:
        failed = tr("Command for {power} failed").format(power=kw(pile.commanded_kw))
        return (failed, tr("Command failed")), "alarm", Tone.ALARM
    if scene.snapshot.mode is Mode.STOPPED:
        state, word = COMMAND_STATES[pile.command], tr("Stop")
        return (f"{word} {state.word}",), state.icon, Tone.NORMAL
    if pile.authority is Authority.GUARD:
        held = tr("Guard holds it at {power}").format(power=kw(pile.commanded_kw))
        return (held, tr("Held by the guard")), "shield", Tone.NORMAL
    return None


def _plan_note(pile: PileView, scene: Scene) -> Note:
    if pile.command is CommandState.PENDING:
        return (tr("{power} pending").format(power=kw(pile.commanded_kw)),), "clock", Tone.MUTED
    if pile.plugged and pile.bus is None:
        return (tr("Say which bus this is"), tr("Which bus?")), "", Tone.WARNING
    parts = {"bus": pile.next_bus, "time": at(pile.next_at, scene)}
    wordings: tuple[str, ...] = ()
    if pile.until:
        until = tr("Until {time}").format(time=at(pile.until, scene))
        then = tr("{until}, then {bus}").format(until=until, bus=pile.next_bus)
        wordings = (then, until) if pile.next_bus else (until,)
    elif pile.next_bus and pile.next_bus == pile.bus:
        wordings = (tr("Starts at {time}").format(**parts),)
    elif pile.next_bus:
        wordings = tr("Next {bus} at {time}").format(**parts), "{time} {bus}".format(**parts)
    return wordings, "", Tone.MUTED


def make_tile(pile: PileView, bus: BusView | None, held: Override | None, scene: Scene) -> Tile:
    note = _trouble_note(pile, scene) or (
        _override_note(pile, held, scene) if held else _plan_note(pile, scene)
    )
    name = pile.bus or (tr("Unknown") if pile.plugged else "")
    bar = None
    if bus and bus.soc.value is not None:
        colour = "accent" if pile.state is PileState.CHARGING else "other"
        bar = Bar(round(bus.soc.value, 2), bus.target_soc or bus.need_soc, colour)
    return Tile(
        pile.number,
        PILE_STATES[pile.state],
        name + "?" * (pile.bus is not None and pile.bus_quality is Quality.ESTIMATED),
        marked(bus.soc, percent) if bus else "",
        marked(pile.power_kw, kw) if pile.plugged or pile.power_kw.value != 0 else "",
        bar,
        *note,
        held is not None,
    )


def story(pile: PileView, scene: Scene) -> str:
    """All that is known of a pile, for its tooltip."""
    now = scene.snapshot.at
    lines = [tr("Pile {n}").format(n=pile.number) + ": " + PILE_STATES[pile.state].word, pile.fault]
    for bus in scene.snapshot.buses:
        if bus.id == pile.bus:
            presumed = tr(" (presumed)") if pile.bus_quality is Quality.ESTIMATED else ""
            lines.append(f"{bus.id}{presumed}: {qualified(bus.soc, percent, now)}")
    lines.append(tr("Measured: {power}").format(power=qualified(pile.power_kw, kw, now)))
    lines.append(
        tr("Commanded: {power} {by}, {state}").format(
            power=kw(pile.commanded_kw),
            by=AUTHORITIES[pile.authority],
            state=COMMAND_STATES[pile.command].word,
        )
    )
    lines += _plan_note(pile, scene)[0][:1]
    lines += (override_story(o, scene) for o in scene.snapshot.overrides if o.pile == pile.number)
    return "\n".join(filter(None, lines))


def _fits(box: QRect, size: QSize) -> bool:
    return box.width() >= size.width() and box.height() >= size.height()


def release_button(box: QRect) -> QRect:
    """Where an overridden tile has its way back to automatic. Small tiles have only their menu."""
    return QRect(box.right() - 26, box.y() + 3, 24, 20) if _fits(box, MEDIUM) else QRect()


def paint_tile(painter: QPainter, box: QRect, tile: Tile, edge: str | None) -> None:
    """`edge` marks the tile that has the focus."""
    tone = Tone.ALARM if tile.note_tone is Tone.ALARM else tile.state.tone
    fill = "raised" if tone in (Tone.NORMAL, Tone.MUTED) else f"{tone}_soft"
    own_edge = tone if tone in (Tone.ALARM, Tone.WARNING) else "text" if tile.held else "line"
    draw_panel(painter, box, fill, edge or own_edge, 2 if edge else 1)
    if _fits(box, FULL):
        _paint_full(painter, box, tile)
    elif _fits(box, MEDIUM):
        _paint_medium(painter, box, tile)
    else:
        _paint_small(painter, box, tile)
    if tile.held and (button := release_button(box)).isValid():
        draw_panel(painter, button, "card", "strong_line", radius=5)
        draw_icon(painter, button.x() + 4, button.y() + 2, "undo", "text", 15)


def _paint_heading(painter: QPainter, line: QRect, tile: Tile, size: int) -> None:
    line = line.adjusted(0, 0, -26 * tile.held, 0)
    taken = draw_text(painter, line, str(tile.number), "text", font(size + 1, strong=True)) + 4
    state = tile.state
    draw_icon(painter, line.x() + taken, line.center().y() - 6, state.icon, state.tone, 14)
    draw_text(
        painter,
        line.adjusted(taken + 17, 0, 5, 0),
        (state.word, state.word.split()[0], ""),
        state.tone,
        font(size),
    )


def _paint_full(painter: QPainter, box: QRect, tile: Tile) -> None:
    spare, size = (box.height() - FULL.height()) // 4, 14 if _fits(box, LARGE) else 12
    line = QRect(box.x() + size - 3, box.y() + 3 + spare, box.width() - 2 * (size - 3), 20)
    _paint_heading(painter, line, tile, size + 1)
    line.translate(0, 19 + spare)
    soc_room = text_width(tile.soc, font(size)) + 5
    # A long name goes before the power, which is in the tooltip too.
    left_over = soc_room + text_width(tile.bus, font(size + 1, strong=True)) + 4
    powers = tile.power, ""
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
    _paint_heading(painter, line, tile, 11)
    line.translate(0, 18)
    if tile.note_icon or tile.note_tone is not Tone.MUTED or not tile.bus:
        draw_text(painter, line, tile.note, tile.note_tone, font(11))
    else:
        taken = draw_text(painter, line, tile.soc, "muted", font(11), RIGHT)
        draw_text(painter, line.adjusted(0, 0, -taken - 4, 0), tile.bus, "text", font(11))


def _paint_small(painter: QPainter, box: QRect, tile: Tile) -> None:
    failed = tile.note_tone is Tone.ALARM
    icon, tone = ("alarm", Tone.ALARM) if failed else (tile.state.icon, tile.state.tone)
    draw_icon(painter, box.x() + 4, box.center().y() - 6, icon, tone, 12)
    face = font(11 if tile.number > 99 else 12, strong=tile.held)
    line = box.adjusted(19, 0, -2 if box.width() < 50 else -5, -1)
    line.setLeft(line.x() + draw_text(painter, line, str(tile.number), "text", face) + 3)
    draw_text(painter, line, (tile.bus, ""), "muted", font(11), RIGHT)
    if tile.bar and box.height() > 30:
        strip = QRectF(box.x() + 5, box.bottom() - 5, box.width() - 10, 3)
        draw_bar(painter, strip, Bar(tile.bar.level, None, tile.bar.colour))
