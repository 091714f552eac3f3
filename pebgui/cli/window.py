"""`pebgui` with no command: open the window."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pebgui.cli.common import DbOption
from pebgui.domain.errors import InputError

if TYPE_CHECKING:
    from db import Store

DemoOption = Annotated[
    bool, typer.Option("--demo", help="The demo depot: a fast-charging station.")
]
YardDemoOption = Annotated[bool, typer.Option("--demo-yard", help="The other: an overnight yard.")]
SpeedOption = Annotated[
    float, typer.Option(min=0, max=3600, help="Simulated seconds per real one.")
]


def chosen_store(db: Path | None, demo: bool, demo_yard: bool) -> "Store":
    from pebgui.app import depots

    if not (demo or demo_yard):
        return depots.open_store(db)
    name = "demo-yard" if demo_yard else depots.DEMO
    store = depots.open_or_demo(db or depots.demo_path(name), name)
    if not store.is_demo:
        store.close()
        raise InputError(f"{db}: this is a depot of your own. Leave out --{name} to open it.")
    return store


def window(
    context: typer.Context,
    db: DbOption = None,
    demo: DemoOption = False,
    demo_yard: YardDemoOption = False,
    speed: SpeedOption = 30.0,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Run an electric-bus charging depot.

    With no command, open the window: on the demo depot if none is set up.
    """
    if version:
        from importlib import metadata

        print("pebgui", metadata.version("pebgui"))
        raise typer.Exit
    if command := context.invoked_subcommand:
        source = context.get_parameter_source("speed")
        if db or demo or demo_yard or (source and source.name == "COMMANDLINE"):
            raise InputError(
                f"--demo and --speed before {command} are the window's, and do not apply."
            )
        return
    from pebgui.ui.preflight import check_display

    check_display()
    from pebgui.app.attached import live_elsewhere
    from pebgui.app.process import prepare_process
    from pebgui.app.solving import SolverProcesses
    from pebgui.app.workspace import OpenDepot
    from pebgui.ui.launch import run_window

    store = chosen_store(db if db or demo or demo_yard else live_elsewhere(), demo, demo_yard)
    prepare_process()
    with (
        closing(SolverProcesses()) as planner,
        closing(OpenDepot(store, speed, planner=planner, serve_connected=True)) as workspace,
    ):
        raise typer.Exit(run_window(workspace))
