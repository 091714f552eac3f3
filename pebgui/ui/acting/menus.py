"""The menus of a pile, a bus and a figure. Each keeps the target that it was opened on."""

from collections.abc import Sequence
from functools import partial

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BusView, PileView
from pebgui.ui.acting import limits, overrides
from pebgui.ui.acting.commands import (
    bus_overrides,
    modulated_piles,
    overrides_of,
    pile_overrides,
    refusal,
    release,
)
from pebgui.ui.acting.entries import IdentifyDialog, SocDialog, enter_peak
from pebgui.ui.context import Context
from pebgui.ui.kit.menu import Menu
from pebgui.ui.kit.text import tr
from pebgui.ui.wording import PILE_STATES, override_name, override_story

_PILE_ITEMS = {
    OverrideKind.FORCE_ON: tr("Force on…"),
    OverrideKind.FORCE_OFF: tr("Force off…"),
    OverrideKind.OUT_OF_SERVICE: tr("Take out of service…"),
}


def _add_releases(menu: Menu, context: Context, scene: Scene, held: Sequence[Override]) -> None:
    menu.addSeparator()
    if not held:
        menu.add(tr("Back to automatic"), lambda: None, refusal=tr("No override"))
    for override in held:
        text = tr("Back to automatic")
        menu.add(
            text if len(held) == 1 else f"{text}: {override_name(override)}",
            partial(release, context, override),
            refusal=refusal(context),
            hint=override_story(override, scene),
        )


def pile_menu(context: Context, scene: Scene, pile: PileView) -> Menu:
    menu, barred = Menu(context.window), refusal(context)
    name = tr("Pile {n}").format(n=pile.number)
    menu.add_heading("  ·  ".join(filter(None, (name, PILE_STATES[pile.state].word, pile.bus))))
    for kind, text in _PILE_ITEMS.items():
        menu.add(text, partial(overrides.override_pile, context, pile, kind), refusal=barred)
    rated = modulated_piles(scene).get(pile.number)
    menu.add(
        tr("Cap its power…"),
        lambda: limits.cap_pile(context, rated) if rated else None,
        refusal=barred or (None if rated else tr("It is only on or off")),
    )
    menu.addSeparator()
    empty = None if pile.plugged else tr("No bus is plugged in")
    menu.add(
        tr("Say which bus is here…"),
        lambda: IdentifyDialog(context, scene, pile=pile.number).pop_up(),
        refusal=barred or empty,
    )
    bus = next((view for view in scene.snapshot.buses if view.id == pile.bus), None)
    menu.add(
        tr("Enter its SOC…"),
        lambda: SocDialog(context, bus).pop_up() if bus else None,
        refusal=barred or empty or (None if bus else tr("The bus is not known")),
    )
    _add_releases(menu, context, scene, pile_overrides(scene.snapshot, pile.number))
    return menu


def site_menu(context: Context, scene: Scene) -> Menu:
    menu = Menu(context.window)
    menu.add(
        tr("Cap the site's power…"), partial(limits.cap_site, context), refusal=refusal(context)
    )
    _add_releases(menu, context, scene, overrides_of(scene.snapshot, OverrideKind.SITE_CAP))
    return menu


def peak_menu(context: Context, scene: Scene) -> Menu:
    menu = Menu(context.window)
    menu.add(tr("Enter the peak so far…"), partial(enter_peak, context), refusal=refusal(context))
    return menu


def bus_menu(context: Context, scene: Scene, bus: BusView) -> Menu:
    menu, barred, snapshot = Menu(context.window), refusal(context), scene.snapshot
    idle = None if bus.trip else tr("It has no trip")
    alone = None if len(snapshot.buses) > 1 else tr("There is no other bus")
    unplugged = None if any(pile.plugged for pile in snapshot.piles) else tr("No pile is in use")
    menu.add_heading("  ·  ".join(filter(None, (bus.id, bus.route))))
    for text, do, why_not in (
        (tr("Charge first…"), lambda: overrides.prioritise(context, bus), None),
        (tr("Delay departure…"), lambda: overrides.delay(context, scene, bus), idle),
        (tr("Swap with another bus…"), lambda: overrides.swap(context, scene, bus), alone),
        (tr("Withdraw…"), lambda: overrides.withdraw(context, bus), None),
    ):
        menu.add(text, do, refusal=barred or why_not)
    menu.addSeparator()
    menu.add(tr("Enter SOC…"), lambda: SocDialog(context, bus).pop_up(), refusal=barred)
    menu.add(
        tr("Say which pile it is on…"),
        lambda: IdentifyDialog(context, scene, bus=bus.id).pop_up(),
        refusal=barred or unplugged,
    )
    menu.add(tr("Show in the schedule"), lambda: context.show_bus(bus.id, "schedule"))
    _add_releases(menu, context, scene, bus_overrides(snapshot, bus.id))
    return menu
