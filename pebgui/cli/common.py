"""What the commands share: options, output and progress."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from pebgui.domain.progress import Progress

DbOption = Annotated[
    Path | None,
    typer.Option("--db", metavar="FILE", help="The depot's file. Default: in your data folder."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def emit(document: dict[str, Any], text: str, as_json: bool) -> None:
    """Print a command's result, for a program or for a person."""
    print(json.dumps(document, default=str, allow_nan=False) if as_json else text, flush=True)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on standard error, which is gone when the job is."""
    import rich.progress  # Not at the top: a service that restarts has no use for it.
    from rich.console import Console

    console = Console(stderr=True)
    with rich.progress.Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda done: bar.update(task, completed=done)
