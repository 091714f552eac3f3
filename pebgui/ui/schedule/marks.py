"""How each kind of stretch looks in the chart and its legend, and what it says."""

from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter

from pebgui.domain.case import Case
from pebgui.domain.plan import Plan
from pebgui.ui.kit.paint import CENTRE, LEFT, draw_text
from pebgui.ui.kit.plot import Legend
from pebgui.ui.kit.text import clock, kw, kwh, tr
from pebgui.ui.kit.theme import font, theme
from pebgui.ui.schedule.lanes import Stretch, StretchKind

TALL = 16
MOVE_WIDTH = 3


class Mark(NamedTuple):
    colour: str
    height: int
    story: str
    alpha: float = 1.0


_K = StretchKind
MARKS = {
    _K.STAY: Mark("strong_line", 2, tr("{bus} is in the depot")),
    _K.TRIP: Mark("other", 8, tr("{bus} is on a trip of {energy}")),
    _K.SHORT_TRIP: Mark("alarm", TALL, tr("{bus} leaves {short} short for a trip of {energy}")),
    _K.THIN_TRIP: Mark(
        "muted", TALL, tr("{bus} leaves {short} short of its reserve for a trip of {energy}")
    ),
    _K.BLOCKED: Mark("strong_line", TALL, tr("Pile {pile} is not available")),
    _K.CHARGE: Mark("accent", TALL, tr("{bus} takes {energy} on pile {pile}")),
    _K.PLUGGED: Mark("piles", TALL, tr("{bus} is on pile {pile}, and takes {energy} in all"), 0.28),
    _K.POWER: Mark("piles", TALL, tr("{bus} takes {power} on pile {pile}")),
    _K.PRECONDITIONING: Mark("storage", 6, tr("{bus} heats or cools itself at {power}")),
    _K.PLUG_IN: Mark("text", TALL + 4, tr("The crew plugs {bus} in at pile {pile}")),
    _K.UNPLUG: Mark("text", TALL + 4, tr("The crew takes {bus} off pile {pile}")),
}
"""In the order in which they are drawn."""


def describe(stretch: Stretch, zone: tzinfo) -> str:
    times = (datetime.fromtimestamp(s, UTC) for s in sorted({stretch.start_s, stretch.end_s}))
    away = stretch.kind is _K.TRIP and not stretch.kwh
    text = (tr("{bus} is away") if away else MARKS[stretch.kind].story).format(
        bus=stretch.bus,
        pile=stretch.pile,
        energy=kwh(stretch.kwh),
        short=kwh(stretch.short_kwh),
        power=kw(stretch.power_kw),
    )
    return "–".join(clock(when, zone) for when in times) + "  " + text


def box_of(stretch: Stretch, left: int, right: int, middle: int) -> QRect:
    """Power stands on the foot of its row, and preconditioning hangs from the top."""
    height = MARKS[stretch.kind].height
    if stretch.kind is _K.POWER:
        height = max(round(height * stretch.share), 2)
        return QRect(left, middle + TALL // 2 - height, max(right - left, 1), height)
    if stretch.kind in (_K.PLUG_IN, _K.UNPLUG):
        return QRect(left - MOVE_WIDTH // 2, middle - height // 2, MOVE_WIDTH, height)
    top = middle - (TALL if stretch.kind is _K.PRECONDITIONING else height) // 2
    return QRect(left, top, max(right - left - 1, 2), height)


def paint_stretches(
    painter: QPainter, boxes: Sequence[tuple[QRect, Stretch]], by_pile: bool
) -> None:
    """There are a thousand of them, so each kind is drawn in one call."""
    by_kind: dict[StretchKind, list[QRect]] = {kind: [] for kind in MARKS}
    for box, stretch in boxes:
        by_kind[stretch.kind].append(box)
    painter.setPen(Qt.PenStyle.NoPen)
    for kind, mark in MARKS.items():
        if kind is _K.PLUGGED:  # Prices show through it, but the line of the stay must not.
            inset = (TALL - MARKS[_K.STAY].height) // 2
            painter.setBrush(theme.colour("card"))
            painter.drawRects([box.adjusted(0, inset, 0, -inset) for box in by_kind[kind]])
        painter.setBrush(theme.colour(mark.colour, mark.alpha))
        painter.drawRects(by_kind[kind])
    for box, stretch in boxes:
        if box.width() >= 12:
            _paint_label(painter, box, stretch, str(stretch.bus if by_pile else stretch.pile))


def _paint_label(painter: QPainter, box: QRect, stretch: Stretch, name: str) -> None:
    face = font(11)
    match stretch.kind:
        case _K.BLOCKED:
            draw_text(painter, box, (tr("Not available"), ""), "text", face, CENTRE)
        case _K.SHORT_TRIP:
            short = tr("{energy} short").format(energy=kwh(stretch.short_kwh)), tr("Short"), "!"
            draw_text(painter, box, short, "on_accent", face, CENTRE)
        case _K.THIN_TRIP:
            thin = tr("{energy} short of its reserve").format(energy=kwh(stretch.short_kwh))
            draw_text(painter, box, (thin, tr("Low reserve"), ""), "on_accent", face, CENTRE)
        case _K.CHARGE:
            draw_text(painter, box, (name, ""), "on_accent", face, CENTRE)
        case _K.PLUGGED:
            draw_text(painter, box.adjusted(4, 0, 0, 0), (name, ""), "text", face, LEFT)


def fill_legend(legend: Legend, case: Case, plan: Plan) -> None:
    """With only what this plan has."""
    legend.clear()
    if any(block.kw is not None for block in plan.charging):
        legend.add(tr("Power"), MARKS[_K.POWER].colour)
        legend.add(tr("Plugged in"), MARKS[_K.PLUGGED].colour, alpha=MARKS[_K.PLUGGED].alpha)
    else:
        legend.add(tr("Charging, with its pile or bus"), "accent")
    if any(stay.precondition_steps for bus in case.buses for stay in bus.stays):
        legend.add(tr("Preconditioning"), MARKS[_K.PRECONDITIONING].colour)
    if plan.moves:
        legend.add(tr("Move"), "text")
    legend.add(tr("Trip"), "other")
    legend.add(tr("In the depot"), "strong_line", Qt.PenStyle.SolidLine)
    legend.add(tr("Leaves short"), "alarm")
    if plan.short_departures:
        legend.add(tr("Low reserve"), MARKS[_K.THIN_TRIP].colour)
    if case.crew:
        legend.add(tr("No crew"), "muted", hatched=True)
    legend.add(tr("Darker: dearer"), "price", alpha=0.35)
