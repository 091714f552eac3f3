"""The File menu's own commands, and the questions before a depot is left or its control ends."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog, save_path
from pebgui.ui.kit.jobs import in_background
from pebgui.ui.kit.text import tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label, Notice


def _kinds(context: Context) -> str:
    return tr("Depots (*{suffix});;All files (*)").format(
        suffix=context.workspace.default_path.suffix
    )


def open_depot(context: Context) -> None:
    folder = str(context.workspace.default_path.parent)
    chosen, _ = QFileDialog.getOpenFileName(
        context.window, tr("Open a depot"), folder, _kinds(context)
    )
    if chosen:
        context.change_depot(lambda workspace: workspace.open(Path(chosen)))


def open_demo(context: Context, name: str) -> None:
    if context.desk.service and not context.desk.is_demo:
        opening = in_background(lambda: context.workspace.open_demo(name))
        context.report(opening, tr("The demo opens in a window of its own."))
    else:
        context.change_depot(lambda workspace: workspace.open_demo(name))


def back_up(context: Context) -> None:
    desk = context.desk
    now = context.now().astimezone(context.depot.site.zone)
    name = f"{desk.path.stem}-{now:%Y-%m-%d-%H%M}{desk.path.suffix}"
    if target := save_path(context.window, tr("Back up the depot"), name, _kinds(context)):
        context.notify(tr("Backing up. Control goes on meanwhile."))
        saved = tr("The backup is saved as {file}").format(file=target)
        context.report(in_background(lambda: desk.backup(target)), saved)


def leaving_dialog(context: Context, unsaved: list[str], action: str) -> Dialog:
    """What ends if the user goes on, and what does not."""
    desk, name = context.desk, context.depot.site.name
    if desk.lost:
        title = tr("Leave {depot} without control?").format(depot=name)
        dialog = _question(context, title, desk.lost, action)
    elif desk.service:
        text = tr("Control goes on without this window. To end it, use the Control menu.")
        if not desk.service.status.recipients:
            text += " " + tr("Nobody will be told of an alarm: the Service screen can change that.")
        dialog = _question(context, tr("{depot} keeps running").format(depot=name), text, action)
    elif desk.simulation:
        text = tr("The simulated depot runs only while it is open here. Its history is kept.")
        dialog = _question(context, tr("End the simulation?"), text, action)
    else:
        dialog = _ending_dialog(context, action)
    if unsaved:
        lost = tr("Unsaved changes will be lost: {screens}.").format(screens=", ".join(unsaved))
        dialog.body.addWidget(Notice(lost, Tone.WARNING))
    return dialog


def end_control(context: Context) -> None:
    service = context.desk.service
    if (
        service
        and _ending_dialog(context, tr("End control")).ask()
        and context.require_supervisor()
    ):
        context.report(in_background(partial(service.end, context.operator)))


def _ending_dialog(context: Context, action: str) -> Dialog:
    title = tr("End control of {depot}?").format(depot=context.depot.site.name)
    text = tr(
        "Nothing will start a charge, hold the grid limit or raise an alarm until it is started"
        " again. Each device does what it is set to do when commands stop."
    )
    dialog = _question(context, title, text, action)
    buses = context.live.snapshot.buses if context.live else ()
    if count := sum(bus.need_min > 0 for bus in buses):
        needy = trn(
            "{n} bus still needs charge for its next trip.",
            "{n} buses still need charge for their next trips.",
            count,
        )
        dialog.body.addWidget(Notice(needy, Tone.WARNING))
    return dialog


def _question(context: Context, title: str, text: str, action: str) -> Dialog:
    """Cancel is the default."""
    dialog = Dialog(context.window, title, action, kind="danger")
    dialog.body.addWidget(Label(text, wrap=True))
    dialog.cancel.setFocus()
    return dialog
