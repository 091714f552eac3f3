"""The File menu's own commands, and the question before control of a depot ends."""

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


def open_demo(context: Context) -> None:
    context.change_depot(lambda workspace: workspace.open_demo())


def back_up(context: Context) -> None:
    desk = context.desk
    now = context.now().astimezone(context.depot.site.zone)
    name = f"{desk.path.stem}-{now:%Y-%m-%d-%H%M}{desk.path.suffix}"
    if target := save_path(context.window, tr("Back up the depot"), name, _kinds(context)):
        context.notify(tr("Backing up. Control goes on meanwhile."))
        saved = tr("The backup is saved as {file}").format(file=target)
        context.report(in_background(lambda: desk.backup(target)), saved)


def leaving_dialog(context: Context, unsaved: list[str], action: str) -> Dialog:
    """What ends if the user goes on. Cancel is the default."""
    name = context.depot.site.name
    if context.desk.simulation:
        title = tr("End the simulation?")
        text = tr("The simulated depot runs only while it is open here. Its history is kept.")
    else:
        title = tr("End control of {depot}?").format(depot=name)
        text = tr(
            "Nothing will start a charge, hold the grid limit or raise an alarm until it is opened"
            " again. Each device does what it is set to do when commands stop."
        )
    dialog = Dialog(context.window, title, action, kind="danger")
    dialog.body.addWidget(Label(text, wrap=True))
    buses = context.live.snapshot.buses if context.live else ()
    if not context.desk.simulation and (count := sum(bus.need_min > 0 for bus in buses)):
        needy = trn(
            "{n} bus still needs charge for its next trip.",
            "{n} buses still need charge for their next trips.",
            count,
        )
        dialog.body.addWidget(Notice(needy, Tone.WARNING))
    if unsaved:
        lost = tr("Unsaved changes will be lost: {screens}.").format(screens=", ".join(unsaved))
        dialog.body.addWidget(Notice(lost, Tone.WARNING))
    dialog.cancel.setFocus()
    return dialog
