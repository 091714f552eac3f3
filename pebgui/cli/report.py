"""`pebgui report`: what a day, a month or a range used, cost and saved."""

import calendar
import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pebgui.cli.common import DbOption, JsonOption, emit, progress_bar
from pebgui.domain.errors import InputError
from pebgui.domain.files import save_file

if TYPE_CHECKING:
    from pebgui.review.report import Report

_WHEN = "A day as 2027-03-01, a month as 2027-03, `yesterday` or `today`."


def report(
    when: Annotated[str, typer.Argument(metavar="DATE", help=_WHEN)],
    until: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day or month of a range.")
    ] = None,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", metavar="FILE", help="Write a .pdf, .xlsx or .csv. Repeatable."),
    ] = None,
    table: Annotated[
        str | None, typer.Option("--table", metavar="NAME", help="Put only this table in a .csv.")
    ] = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Report energy, cost, savings and incidents of a day, a month or a range."""
    from pebgui.app.depots import open_store
    from pebgui.review.report import build_report
    from pebgui.review.report.files import as_document, as_text

    if table and not any(path.suffix.lower() == ".csv" for path in outputs or ()):
        raise InputError("--table chooses what goes into a .csv: name one with --output.")
    writers = {path: _writer(path, table) for path in outputs or ()}
    with open_store(db) as store, progress_bar("Making the report") as progress:
        depot, latest = store.depot(), store.last_snapshot()
        # A simulation keeps its own time, which stands still while it is not running.
        now = latest.at if latest and depot.wiring is None else datetime.now(UTC)
        today = now.astimezone(depot.site.zone).date()
        first, last = _days(when, today)[0], _days(until or when, today)[1]
        made = build_report(store, first, last, progress)
    for path, write in writers.items():
        save_file(path, write(made))
    written = "".join(f"\nWrote {path}" for path in writers)
    text = as_text(made) + (f"\n{written}" if written else "")
    emit(as_document(made) | {"files": list(writers)}, text, as_json)


def _days(text: str, today: date) -> tuple[date, date]:
    """The first and last day of what the user named."""
    if text in ("today", "yesterday"):
        return (today - timedelta(days=text == "yesterday"),) * 2
    try:
        if re.fullmatch(r"\d{4}-\d\d", text):
            first = date.fromisoformat(f"{text}-01")
            return first, first.replace(day=calendar.monthrange(first.year, first.month)[1])
        return (date.fromisoformat(text),) * 2
    except ValueError:
        raise InputError(f"{text!r} is not a date. {_WHEN}") from None


def _writer(path: Path, table: str | None) -> Callable[["Report"], bytes]:
    from pebgui.review.report.files import as_csv, as_xlsx

    match path.suffix.lower():
        case ".csv":
            return partial(as_csv, only=table)
        case ".xlsx":
            return as_xlsx
        case ".pdf":
            try:
                from pebgui.ui.history.pdf import as_pdf, start_qt_without_display
            except ImportError as error:
                raise InputError(f"{path}: a PDF needs Qt, which cannot load: {error}") from error
            start_qt_without_display()
            return as_pdf
    raise InputError(f"{path}: a report's name must end in .pdf, .xlsx or .csv.")
