"""`pebgui` with no command: open the window."""

from contextlib import closing
from typing import Annotated

import typer

from pebgui.cli.common import DbOption
from pebgui.domain.errors import InputError


def window(
    context: typer.Context,
    db: DbOption = None,
    demo: Annotated[bool, typer.Option("--demo", help="Open the demo depot.")] = False,
    speed: Annotated[
        float, typer.Option(min=0, max=3600, help="Simulated seconds per real one.")
    ] = 30.0,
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
        if db or demo or (source and source.name == "COMMANDLINE"):
            raise InputError(f"--demo and --speed are the window's. They do not go with {command}.")
        return
    from pebgui.ui.preflight import check_display

    check_display()
    from pebgui.app import depots
    from pebgui.app.process import prepare_process
    from pebgui.app.workspace import OpenDepot
    from pebgui.ui.launch import run_window

    store = depots.open_or_demo(db or depots.demo_path()) if demo else depots.open_store(db)
    if demo and not store.is_demo:
        store.close()
        raise InputError(f"{db}: this is a depot of your own. Leave out --demo to open it.")
    prepare_process()
    with closing(OpenDepot(store, speed)) as workspace:
        raise typer.Exit(run_window(workspace))
