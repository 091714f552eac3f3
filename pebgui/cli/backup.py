"""`pebgui backup`: copy a depot, also while it runs."""

from pathlib import Path
from typing import Annotated

import typer

from pebgui.cli.common import DbOption, JsonOption, emit
from pebgui.domain.errors import InputError


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to write.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace FILE if it exists.")
    ] = False,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the depot's settings and history to one file, also while it runs."""
    from pebgui.app.depots import open_store

    with open_store(db) as store:
        if file.is_file() and not overwrite:
            raise InputError(f"{file} already exists. Give another name, or --overwrite.")
        store.backup(file)
    size = file.stat().st_size
    document = {"db": store.path, "backup": file, "bytes": size}
    emit(document, f"Backed up {store.path} to {file} ({size / 1e6:,.1f} MB).", as_json)
