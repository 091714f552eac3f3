"""The command line: one module per command."""

import sys

import typer

from pebgui.domain.errors import InputError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback()
def window() -> None:
    """Run an electric-bus charging depot."""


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
    try:
        app(_hoist_shared_options(sys.argv[1:] if arguments is None else arguments), "pebgui")
    except InputError as error:
        print(f"pebgui: {error}", file=sys.stderr)
        sys.exit(2)
