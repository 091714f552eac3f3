"""Putting a draft in force, with a word first wherever that changes what the depot is."""

from itertools import count
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.home import home
from pebgui.domain.wiring import Wiring, emulator_wiring_path, load_wiring
from pebgui.ui.context import Context
from pebgui.ui.devices.draft import Draft
from pebgui.ui.devices.forms import EditDialog
from pebgui.ui.kit.dialogs import confirm
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.widgets import Label, form


class CopyDialog(EditDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, tr("Connect a copy of this depot"), tr("Connect"))
        text = tr(
            "This depot stays a simulation. Its settings, without history or imported prices, are "
            "copied to a new depot, which opens now, and later from the File menu. It only "
            "observes until the guided check is passed."
        )
        names = (home() / f"connected-{number}.sqlite" for number in count(1))
        self.file = QLineEdit(str(next(name for name in names if not name.exists())))
        self.body.addWidget(Label(text, wrap=True))
        self.body.addLayout(form((tr("New file"), self.file)))
        self.body.addStrut(520)

    @property
    def path(self) -> Path:
        return Path(self.file.text().strip())

    def save(self) -> None:
        try:
            usable = self.path.parent.is_dir() and not self.path.exists()
        except (OSError, ValueError):
            usable = False
        if not usable:
            raise InputError(tr("Name a file that does not exist yet, in a folder that does."))


def apply(parent: QWidget, context: Context, draft: Draft) -> None:
    depot, in_force = draft.depot, context.depot.wiring
    if depot.wiring and not in_force and (context.desk.is_demo or _is_emulated(depot.wiring)):
        _connect_copy(parent, context, draft)
    elif _agreed(
        parent, depot, connected=in_force is not None, controlling=controls(context.depot)
    ):
        context.configure(depot, base=draft.base)


def _is_emulated(wiring: Wiring) -> bool:
    """A trial on the emulator is no reason to end a depot's simulation for good."""
    try:
        served = load_wiring(emulator_wiring_path())
    except InputError:
        return False
    return {line.port for line in wiring.lines} == {line.port for line in served.lines}


def controls(depot: Depot) -> bool:
    return depot.wiring is not None and not depot.wiring.observe_only


def observe_only(parent: QWidget, context: Context) -> None:
    text = tr(
        "The storage comes to rest, and the piles go to their fallback power. Control returns "
        "only through the guided check."
    )
    wiring = context.depot.wiring
    if wiring and confirm(parent, tr("Only observe?"), text, tr("End control"), danger=True):
        depot = context.depot.but(wiring=wiring.but(observe_only=True))
        context.configure(depot, tr("pebgui now only observes."))


def _agreed(parent: QWidget, depot: Depot, *, connected: bool, controlling: bool) -> bool:
    if depot.wiring and not connected:
        text = tr(
            "This ends the depot's simulation for good, and sets its simulated history aside. "
            "It only observes until the guided check is passed."
        )
        return confirm(parent, tr("Connect the devices?"), text, tr("Connect"))
    if controlling and not controls(depot):
        text = tr(
            "The meter, the storage or their ports have changed. Until the guided check is passed "
            "again, the storage rests and the piles run at their fallback power."
        )
        return confirm(parent, tr("This ends control"), text, tr("Save"), danger=True)
    return True


def _connect_copy(parent: QWidget, context: Context, draft: Draft) -> None:
    dialog = CopyDialog(parent)
    if not (dialog.ask() and context.require_supervisor()):
        return
    path, depot, by = dialog.path, draft.depot, context.operator
    draft.handed_on = depot
    if context.change_depot(lambda workspace: workspace.create(path, depot, by)):
        once = Qt.ConnectionType.SingleShotConnection
        context.depot_opened.connect(lambda: context.show_screen("devices"), once)
