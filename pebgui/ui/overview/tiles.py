"""What a pile's tile says, and the sizes that it comes in."""

from dataclasses import dataclass

from PySide6.QtCore import QRect, QSize

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import MINUTE
from pebgui.domain.depot import Pile
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import (
    Authority,
    BusView,
    CommandState,
    Mode,
    PileState,
    PileView,
    Quality,
    Wait,
)
from pebgui.ui.acting.commands import modulated_piles, pile_overrides
from pebgui.ui.kit.paint import Bar
from pebgui.ui.kit.text import kw, number, percent, tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.overview.buses import doing
from pebgui.ui.overview.circuits import circuit_loads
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
    stop_caveat,
    term,
)

FOLLOWS_WITHIN = 30 * MINUTE
"""A pile's next bus is named only if it comes so soon. A later one may be on another pile now."""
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
    power_of_rating: str = ""
    gauge: Bar | None = None
    """These two are for a modulated pile that charges. The gauge's mark is its setpoint."""


_STOPS = OverrideKind.FORCE_OFF, OverrideKind.OUT_OF_SERVICE
_DONE = Wait.READY, Wait.FULL
Note = tuple[tuple[str, ...], str, Tone]


def _loose_stop_note(pile: PileView, word: str) -> Note | None:
    """For a pile that is held off. That the stop has not arrived yet would come first."""
    if pile.keeps_stop or pile.command is not CommandState.CONFIRMED:
        return None
    return (tr("{what}, not fail-safe").format(what=word), tr("Not fail-safe")), "", Tone.WARNING


def _override_note(pile: PileView, override: Override, scene: Scene) -> Note:
    word, state = override_word(override), COMMAND_STATES[pile.command]
    held = word
    if override.kind in _STOPS and (note := _loose_stop_note(pile, word)):
        return note
    if override.kind is OverrideKind.FORCE_ON and not pile.plugged:
        waits, brief = tr("{what}, waits for a bus"), tr("{what}, no bus")
        return (waits.format(what=word), brief.format(what=word), word), "", Tone.NORMAL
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
        told = f"{word} {state.word}"
        return _loose_stop_note(pile, told) or ((told,), state.icon, Tone.NORMAL)
    if pile.authority is Authority.GUARD and scene.snapshot.mode is not Mode.OBSERVING:
        held = tr("Guard holds it at {power}").format(power=kw(pile.commanded_kw))
        return (held, tr("Held by the guard")), "shield", Tone.NORMAL
    return None


def _driving_to(pile: PileView, scene: Scene) -> BusView | None:
    """The next bus whose driver is to plug in there, which may be hours before it charges."""
    if scene.depot.crew is None:
        return None
    coming = (bus for bus in scene.snapshot.buses if bus.call_pile == pile.number and bus.arrives)
    return min(coming, key=lambda bus: bus.arrives or scene.snapshot.at, default=None)


def _plan_note(pile: PileView, modulated: Pile | None, scene: Scene) -> Note:
    # A setpoint changes often, and its mark on the gauge shows whether the power has followed.
    modulating = modulated and pile.state is PileState.CHARGING and pile.commanded_kw > 0
    if pile.command is CommandState.PENDING and not modulating:
        return (tr("{power} pending").format(power=kw(pile.commanded_kw)),), "clock", Tone.MUTED
    if pile.plugged and pile.bus is None:
        return (tr("Say which bus this is"), tr("Which bus?")), "", Tone.WARNING
    if pile.plugged and scene.snapshot.mode is Mode.OBSERVING:
        return (tr("Not controlled"),), "", Tone.MUTED
    parts = {"bus": pile.next_bus, "time": at(pile.next_at, scene)}
    wordings: tuple[str, ...] = ()
    if pile.state is PileState.FREE and (bus := _driving_to(pile, scene)):
        parts = {"bus": bus.id, "time": at(bus.arrives, scene)}
        wordings = tr("{bus} arrives at {time}").format(**parts), "{time} {bus}".format(**parts)
    elif modulated and modulating and pile.commanded_kw < modulated.power_kw:
        wordings = (tr("Set to {power}").format(power=kw(pile.commanded_kw)),)
    elif modulated and pile.next_at and pile.next_bus == pile.bus and not pile.until:
        wordings = (
            tr("Rests as planned until {time}").format(**parts),
            tr("Rests until {time}").format(**parts),
        )
    elif pile.until:
        until = tr("Until {time}").format(time=at(pile.until, scene))
        then = tr("{until}, then {bus}").format(until=until, bus=pile.next_bus)
        soon = (pile.next_at or pile.until) - pile.until <= FOLLOWS_WITHIN
        wordings = (then, until) if soon and pile.next_bus not in (None, pile.bus) else (until,)
    elif pile.next_bus and pile.next_bus == pile.bus:
        wordings = (tr("Starts at {time}").format(**parts),)
    elif pile.plugged and (scene.depot.crew or not pile.next_bus):
        # Where buses stay on their piles, the next one is many hours off.
        wordings = tuple(
            doing(b, scene) for b in scene.snapshot.buses if b.id == pile.bus and b.wait in _DONE
        )
    elif pile.next_bus:
        wordings = tr("Next {bus} at {time}").format(**parts), "{time} {bus}".format(**parts)
    return wordings, "", Tone.MUTED


def make_tiles(scene: Scene) -> list[Tile]:
    snapshot = scene.snapshot
    modulated = modulated_piles(scene)
    buses = {bus.id: bus for bus in snapshot.buses}
    # A pile may be both capped and forced. The later one in this order is what its tile tells.
    overrides = sorted(snapshot.overrides, key=lambda o: o.kind is not OverrideKind.PILE_CAP)
    held = {override.pile: override for override in overrides}
    return [
        _tile(
            pile,
            modulated.get(pile.number),
            buses.get(pile.bus or ""),
            held.get(pile.number),
            scene,
        )
        for pile in snapshot.piles
    ]


def _tile(
    pile: PileView, modulated: Pile | None, bus: BusView | None, held: Override | None, scene: Scene
) -> Tile:
    note = _trouble_note(pile, scene) or (
        _override_note(pile, held, scene) if held else _plan_note(pile, modulated, scene)
    )
    of_rating, gauge = "", None
    if modulated and pile.state is PileState.CHARGING:
        of_rating = f"{marked(pile.power_kw, number)}/{kw(modulated.power_kw)}"
        share = (pile.power_kw.value or 0) / modulated.power_kw
        observing = scene.snapshot.mode is Mode.OBSERVING
        gauge = Bar(share, None if observing else pile.commanded_kw / modulated.power_kw, "piles")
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
        _power(pile),
        bar,
        *note,
        held is not None,
        of_rating,
        gauge,
    )


def _idles(pile: PileView) -> bool:
    return pile.state is not PileState.CHARGING and 0 < (pile.power_kw.value or 0) <= pile.paused_kw


def _power(pile: PileView) -> str:
    power = marked(pile.power_kw, kw) if pile.plugged or pile.power_kw.value != 0 else ""
    return tr("{power} idle").format(power=power) if _idles(pile) else power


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
    modulated = modulated_piles(scene).get(pile.number)
    if modulated:
        span = tr(
            "It modulates from {least} to {most}. Less than full power, or a rest, is normal."
        )
        lines.append(span.format(least=number(modulated.min_kw), most=kw(modulated.power_kw)))
    if _idles(pile):
        lines.append(term("idle"))
    lines += _plan_note(pile, modulated, scene)[0][:1]
    lines += (str(load) for load in circuit_loads(scene) if pile.number in load.circuit.piles)
    held = pile_overrides(scene.snapshot, pile.number)
    lines += (override_story(override, scene) for override in held)
    if scene.snapshot.mode is Mode.STOPPED or any(override.kind in _STOPS for override in held):
        lines.append(stop_caveat([pile]))
    return "\n".join(filter(None, lines))


def fits(box: QRect, size: QSize) -> bool:
    return box.width() >= size.width() and box.height() >= size.height()


def release_button(box: QRect) -> QRect:
    """Where an overridden tile has its way back to automatic. Small tiles have only their menu."""
    return QRect(box.right() - 26, box.y() + 3, 24, 20) if fits(box, MEDIUM) else QRect()
