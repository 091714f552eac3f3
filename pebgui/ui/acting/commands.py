"""The actions that take one click, and the rule for when no action is possible."""

from pebgui.domain.actions import Acknowledge, Override, OverrideKind, Release
from pebgui.domain.alarms import Alarm
from pebgui.domain.depot import Pile
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import Mode, Snapshot
from pebgui.ui.context import Context
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.wording import MODE_HINTS, override_name


def refusal(context: Context) -> str | None:
    """Why what is on the screen cannot be acted on."""
    if context.desk.lost:
        return tr("Control is not running")
    if context.replaying:
        return tr("Not in a replay")
    return None if context.live else tr("Control is still starting")


def modulated_piles(scene: Scene) -> dict[int, Pile]:
    return {pile.number: pile for pile in scene.depot.piles if pile.modulates}


def pile_overrides(snapshot: Snapshot, pile: int) -> list[Override]:
    return [override for override in snapshot.overrides if override.pile == pile]


def overrides_of(snapshot: Snapshot, *kinds: OverrideKind) -> list[Override]:
    return [override for override in snapshot.overrides if override.kind in kinds]


def bus_overrides(snapshot: Snapshot, bus: str) -> list[Override]:
    return [
        override
        for override in snapshot.overrides
        if override.pile is None and bus in (override.bus, override.other_bus)
    ]


def stop_all(context: Context) -> None:
    """Nothing stands before it: no question, no passphrase, no replay."""
    context.act(Override(OverrideKind.STOP_ALL, context.operator, context.now()))
    if context.live and context.live.snapshot.mode is Mode.OBSERVING:
        context.notify(MODE_HINTS[Mode.OBSERVING], Tone.WARNING)


def release(context: Context, *overrides: Override) -> None:
    if refusal(context):
        return
    for override in overrides:
        ended = tr("Ended: {what}").format(what=override_name(override))
        if override.kind is OverrideKind.STOP_ALL:  # "Ended: All charging stopped" reads as a stop.
            ended = tr("Stop all is lifted")
        context.act(Release(override.id, context.operator), ended)


def resume(context: Context) -> None:
    if context.live:
        holds = overrides_of(context.live.snapshot, OverrideKind.STOP_ALL, OverrideKind.PAUSE)
        release(context, *holds)


def acknowledge(context: Context, *alarms: Alarm) -> None:
    for alarm in alarms:
        context.act(Acknowledge(alarm.key, context.operator))


def point_to(context: Context, alarm: Alarm) -> None:
    """Select what an alarm is about, where it can be acted on."""
    if alarm.pile is not None:
        context.show_pile(alarm.pile)
    elif alarm.bus or alarm.buses:
        context.show_bus(alarm.bus or alarm.buses[0])


def has_place(alarm: Alarm) -> bool:
    return bool(alarm.pile or alarm.bus or alarm.buses)
