"""`pebgui restore`: put a backup in a depot's place."""

from pathlib import Path
from typing import Annotated

import typer

from pebgui.cli.common import DbOption, JsonOption, emit


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to restore.")],
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replace the depot with a backup. What it replaces is kept beside it."""
    from db.restore import restore_backup
    from pebgui.app.depots import origin_of

    path = db or origin_of(file)
    kept = restore_backup(file, path)
    text = f"Restored {path} from {file}." + (f" What was there is kept as {kept}." if kept else "")
    emit({"db": path, "backup": file, "kept": kept}, text, as_json)
