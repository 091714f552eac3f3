"""The queue: which bus is most urgent, where it is to go, and why it waits."""

from enum import IntEnum
from typing import NamedTuple

from PySide6.QtCore import QModelIndex, QPoint, Qt
from PySide6.QtWidgets import QLineEdit

from pebgui.domain.desk import Scene
from pebgui.domain.moves import next_moves
from pebgui.domain.snapshot import BusView, Place, Quality, Traits, Wait
from pebgui.ui.acting.commands import bus_overrides, refusal, release
from pebgui.ui.acting.menus import bus_menu
from pebgui.ui.context import Context
from pebgui.ui.kit.paint import Bar
from pebgui.ui.kit.table import Cell, Column, Table
from pebgui.ui.kit.text import DASH, kwh, minutes, percent, tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import TONE_ICONS, Button, Card, Choice, restyle
from pebgui.ui.overview.buses import (
    arrivals,
    at_risk,
    doing,
    is_arriving,
    is_settled,
    oddities,
    urgency,
    why_short,
)
from pebgui.ui.overview.moves import show_moves
from pebgui.ui.wording import at, doubt, marked, override_story, override_word, qualified, term


class QueueRow(NamedTuple):
    bus: BusView
    scene: Scene
    odd_first: bool
    to_unplug: bool
    risk: Tone | None


class QueueFilter(IntEnum):
    IN_DEPOT = 0
    ALL = 1
    ARRIVING = 2
    UNUSUAL = 3


def _quiet(row: QueueRow) -> Tone:
    return Tone.MUTED if row.bus.place is Place.AWAY else Tone.NORMAL


def _name(row: QueueRow) -> Cell:
    hint = "  ·  ".join(filter(None, (row.bus.id, row.bus.route)))
    return Cell(row.bus.id, _quiet(row), strong=True, hint="\n".join([hint, *oddities(row.bus)]))


def _soc(row: QueueRow) -> Cell:
    soc, now = row.bus.soc, row.scene.snapshot.at
    hint = qualified(soc, percent, now)
    if row.bus.need_soc is not None:
        hint += "\n" + tr("It must leave with {soc}.").format(soc=percent(row.bus.need_soc))
    if soc.value is None:
        return Cell(DASH, Tone.MUTED, hint=hint)
    if soc.quality is Quality.STALE:
        return Cell(f"{marked(soc, percent)} {doubt(soc, now)}", Tone.MUTED, hint=hint)
    colour = "accent" if row.bus.place is Place.CHARGING else "other"
    bar = Bar(soc.value, row.bus.need_soc, colour)
    return Cell(marked(soc, percent), _quiet(row), bar=bar, hint=hint)


def _needs(row: QueueRow) -> Cell:
    if row.bus.departs is None:
        return Cell(DASH, Tone.MUTED)
    return Cell(minutes(row.bus.need_min), _quiet(row) if row.bus.need_min else Tone.MUTED)


def _laxity(row: QueueRow) -> Cell:
    bus = row.bus
    if is_settled(bus):
        return Cell(DASH, Tone.MUTED, hint=tr("It has no charge to wait for."))
    text = minutes(bus.laxity_min, signed=True)
    if bus.laxity_min is not None:
        text = marked(bus.soc, lambda _: text)
    late = row.risk in TONE_ICONS and (bus.laxity_min or 0) < 0
    why = doubt(bus.soc, row.scene.snapshot.at)
    hint = tr("From a SOC that is {doubt}.").format(doubt=why) if why else ""
    return Cell(text, row.risk if row.risk and late else _quiet(row), strong=late, hint=hint)


def _pile(row: QueueRow) -> Cell:
    bus = row.bus
    if bus.call_pile not in (None, bus.pile):
        due = bus.wait is Wait.CALLED
        tone = Tone.ACCENT if due else _quiet(row)
        hint = tr("To go to pile {n}").format(n=bus.call_pile)
        return Cell(str(bus.call_pile), tone, "arrow", strong=due, hint=hint)
    if bus.pile is None:
        return Cell("")
    icon = "bolt" if bus.place is Place.CHARGING else "plug"
    return Cell(str(bus.pile), icon=icon, hint=tr("On pile {n}").format(n=bus.pile))


def _starts(row: QueueRow) -> Cell:
    waiting = row.bus.starts and row.bus.place is not Place.CHARGING
    return Cell(at(row.bus.starts, row.scene) if waiting else "", _quiet(row))


def _status(row: QueueRow) -> Cell:
    bus, scene = row.bus, row.scene
    held = bus_overrides(scene.snapshot, bus.id)
    unplug = tr("Take it off pile {pile} now").format(pile=bus.pile)
    parts = [*map(override_word, held), unplug if row.to_unplug else doing(bus, scene)]
    called = bus.wait is Wait.CALLED or row.to_unplug
    if bus.at_risk:
        quiet = row.risk is Tone.NORMAL
        short = tr("{energy} short of its reserve") if quiet else tr("{energy} short")
        if row.risk is Tone.WARNING and bus.id in scene.short_of_reserve:
            short = tr("Reserve −{energy}")  # The cause has to fit beside it.
        short = short.format(energy=kwh(max(bus.short_kwh, 1)))
        if bus.short_at and bus.short_at != bus.departs:
            short = tr("{short} at {time}").format(short=short, time=at(bus.short_at, scene))
        if quiet:  # Nothing has to be done about it, so it must not hide a call.
            parts.insert(len(parts) if called else 0, short)
        else:
            parts = [short if bus.short_kwh else tr("Short"), why_short(bus, scene), *parts[:-1]]
    odd = oddities(bus)
    text = " · ".join([*odd, *parts] if row.odd_first else [*parts, *odd])
    hint = "\n".join([text, *(override_story(override, scene) for override in held)])
    if row.risk in TONE_ICONS:
        return Cell(text, row.risk, TONE_ICONS[row.risk], hint=hint)
    if called:
        return Cell(text, Tone.ACCENT, "user" * bool(held), strong=True, hint=hint)
    settled = bus.wait in (Wait.READY, Wait.FULL) and not held
    return Cell(text, Tone.MUTED if settled else _quiet(row), "user" * bool(held), hint=hint)


COLUMNS: list[Column[QueueRow]] = [
    Column(tr("Bus"), _name, 48),
    Column(tr("SOC"), _soc, 116, 1, hint=term("soc")),
    Column(tr("Needs"), _needs, 62, 0, True, tr("The charging that its next trip still needs.")),
    Column(tr("Leaves"), lambda r: Cell(at(r.bus.departs, r.scene), _quiet(r)), 62, 0, True),
    Column(tr("Laxity"), _laxity, 96, 0, True, term("laxity")),
    Column(tr("Pile"), _pile, 60, hint=term("call")),
    Column(tr("Starts"), _starts, 56, 0, True, tr("When its planned charge begins.")),
    Column(tr("Status"), _status, 140, 8),
    Column("", lambda _: Cell("", Tone.MUTED, "more", hint=tr("Act on this bus")), 30),
]


class QueueCard(Card):
    def __init__(self, context: Context) -> None:
        super().__init__(tr("Queue"), term("laxity"))
        self._context = context
        self._scene: Scene | None = None
        self.table = Table(COLUMNS, lambda row: row.bus.id)
        self.table.setAccessibleName(tr("Queue"))
        self.table.setMinimumHeight(140)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.back = Button(tr("Back to automatic"), self._release, icon="undo")
        self.search = QLineEdit(placeholderText=tr("Find a bus"), clearButtonEnabled=True)
        self.search.setAccessibleName(tr("Find a bus"))
        self.search.setFixedWidth(116)
        self.which = Choice(tr("In depot"), tr("All"), tr("Arriving"), tr("Unusual"))
        self.moves = Button(tr("Moves…"), lambda: show_moves(context), hint=term("move"))
        for tool in (self.back, self.which, self.search, self.moves):
            self.tools.addWidget(tool)
        self.back.hide()
        self.body.addWidget(self.table)
        self.search.textChanged.connect(self._fill)
        self.search.returnPressed.connect(self._take_first)
        self.which.changed.connect(self._fill)
        self.table.selected.connect(self._offer_release)
        self.table.opened.connect(self._open_menu)
        self.table.clicked.connect(self._clicked)
        self.table.customContextMenuRequested.connect(self._open_menu)

    def draw(self, scene: Scene) -> None:
        if self._scene is None or scene.depot is not self._scene.depot:
            self.table.fit_column(0, [bus.id for bus in scene.depot.buses])
        self._scene = scene
        buses = scene.snapshot.buses
        for index, times in ((3, [b.departs for b in buses]), (6, [b.starts for b in buses])):
            self.table.fit_column(index, [at(max(filter(None, times), default=None), scene)])
        unusual = any(bus.traits != Traits() for bus in buses)
        for which, wanted in (
            (QueueFilter.ARRIVING, scene.depot.crew),
            (QueueFilter.UNUSUAL, unusual),
        ):
            self.which.buttons[which].setVisible(bool(wanted) or self.which.index == which)
        self._fill()

    def show_bus(self, bus: str) -> None:
        self.search.clear()
        if all(row.bus.id != bus for row in self.table.rows):
            self.which.buttons[QueueFilter.ALL].click()
        self.table.select(bus)
        self.table.setFocus()

    def _fill(self) -> None:
        if (scene := self._scene) is None:
            return
        wanted, chosen = self.search.text().strip().casefold(), self.table.current
        which = QueueFilter.ALL if wanted else QueueFilter(self.which.index)
        risks = at_risk(scene)
        buses = sorted(
            (bus for bus in scene.snapshot.buses if wanted in bus.id.casefold()),
            key=lambda bus: urgency(bus, risks.get(bus.id)),
        )
        order, empty = tr("Least laxity first"), tr("No bus has that name.")
        if which is QueueFilter.IN_DEPOT:
            kept, empty = chosen and chosen.bus.id, tr("No bus is in the depot.")
            buses = [
                b
                for b in buses
                if b.place is not Place.AWAY or b.at_risk or b.id == kept or is_arriving(b, scene)
            ]
        elif which is QueueFilter.ARRIVING:
            buses, order, empty = arrivals(scene), tr("Soonest back first"), tr("No bus is away.")
        elif which is QueueFilter.UNUSUAL:
            buses, empty = [bus for bus in buses if oddities(bus)], tr("No bus stands out.")
        self.note.setText(order)
        self.table.empty = empty
        due = [move for move in next_moves(scene) if move.due]
        off, odd_first = {m.bus for m in due if not m.plugs_in}, which is QueueFilter.UNUSUAL
        self.table.set_rows(
            [QueueRow(bus, scene, odd_first, bus.id in off, risks.get(bus.id)) for bus in buses]
        )
        # An alarm takes the banner, and a move that is due must still be seen.
        self.moves.setText(tr("Moves: {n} now…").format(n=len(due)) if due else tr("Moves…"))
        restyle(self.moves, "kind", "primary" if due else "normal")
        self._offer_release()

    def _take_first(self) -> None:
        self.table.selectRow(0)
        self.table.setFocus()

    def _offer_release(self) -> None:
        row = self.table.current
        self.back.setVisible(bool(row and bus_overrides(row.scene.snapshot, row.bus.id)))
        self.back.disable_because(refusal(self._context))

    def _release(self) -> None:
        if row := self.table.current:
            release(self._context, *bus_overrides(row.scene.snapshot, row.bus.id))

    def _clicked(self, index: QModelIndex) -> None:
        if index.column() == len(COLUMNS) - 1:
            self._open_menu(self.table.visualRect(index).bottomLeft())

    def _open_menu(self, where: QPoint | None = None) -> None:
        if row := self.table.current:
            under = QPoint(60, self.table.visualRect(self.table.currentIndex()).bottom())
            menu = bus_menu(self._context, row.scene, row.bus)
            menu.pop_up(self.table.viewport().mapToGlobal(where or under))
