"""The command line: one module per command."""

import sys
from contextlib import suppress
from io import TextIOWrapper

import typer

from pebgui.cli import (
    backup,
    emulate,
    imports,
    plan,
    probe,
    report,
    restore,
    serve,
    simulate,
    study,
    window,
)
from pebgui.domain.errors import InputError, NotSaved

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.callback(invoke_without_command=True)(window.window)
app.command()(serve.serve)
app.command()(plan.plan)
app.command()(simulate.simulate)
app.command()(emulate.emulate)
app.command()(probe.probe)
app.command()(report.report)
app.command()(backup.backup)
app.command()(restore.restore)
app.add_typer(study.study, name="study")
app.add_typer(imports.imports, name="import")
app.add_typer(imports.exports, name="export")


def _hoist_shared_options(arguments: list[str]) -> list[str]:
    """Move `--db FILE` and `--json` from before the command to after it: both places are valid."""
    shared: list[str] = []
    rest = list(arguments)
    while rest and (rest[0] in ("--json", "--db") or rest[0].startswith("--db=")):
        width = 2 if rest[0] == "--db" else 1
        shared, rest = shared + rest[:width], rest[width:]
    return rest + shared


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: with 2 and one message if its input was bad."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, TextIOWrapper):  # A Windows pipe cannot encode every depot's name.
            stream.reconfigure(errors="replace")
    try:
        app(_hoist_shared_options(sys.argv[1:] if arguments is None else arguments), "pebgui")
    except InputError as error:
        print(f"pebgui: {error}", file=sys.stderr)
        sys.exit(2)
    except NotSaved as error:
        sys.exit(f"pebgui: {error}")


def desktop() -> None:
    """For launchers: the window, with a dialog for whatever keeps it from opening."""
    try:
        app(sys.argv[1:], "pebgui-desktop")
    except (InputError, NotSaved) as error:
        print(f"pebgui: {error}", file=sys.stderr)
        with suppress(InputError):
            from pebgui.ui.preflight import check_display

            check_display()
            from pebgui.ui.start_failure import show_start_failure

            show_start_failure(str(error))
        sys.exit(2)
