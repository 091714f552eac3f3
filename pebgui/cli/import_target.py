"""What the import commands share: their options, and the depot that they write to."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from pydantic import BaseModel, ValidationError

from pebgui.cli.common import emit
from pebgui.domain.errors import InputError, explain

if TYPE_CHECKING:
    from db import Store
    from pebgui.domain.depot import Depot

M = TypeVar("M", bound=BaseModel)
BY = "command line"

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The file to read.")]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Report, and store nothing.")]
SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")]
EncodingOption = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1252 or gbk.")]
SeparatorOption = Annotated[
    str | None, typer.Option(metavar="comma|semicolon|tab|bar", help="What parts the cells.")
]
InsistOption = Annotated[
    bool, typer.Option("--insist", help="Import values that seem impossible for this depot.")
]
DecimalOption = Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")]
DateOrderOption = Annotated[
    str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read 01/02/2026.")
]


@dataclass(slots=True)
class Target:
    """The depot's file, which may not exist yet."""

    path: Path
    store: "Store | None"
    depot: "Depot | None"

    @property
    def zone(self) -> tzinfo | None:
        return self.depot.site.zone if self.depot else None

    def save(self, depot: "Depot") -> "Store":
        """A running controller would not see new settings, so they are refused while one runs."""
        from db import Store

        if self.store is None:
            self.store = Store.create(self.path, depot, datetime.now(UTC), BY)
        elif depot != self.depot:
            self.store.claim()
            self.store.save_depot(depot, datetime.now(UTC), BY)
        return self.store


@contextmanager
def open_target(db: Path | None) -> Iterator[Target]:
    from pebgui.app.depots import default_path, open_store

    target = Target(db or default_path(), None, None)
    try:
        if target.path.exists():
            target.store = open_store(target.path)
            target.depot = target.store.depot()
        yield target
    finally:
        if target.store:
            target.store.close()


def options(model: type[M], **given: Any) -> M:
    try:
        return model(**given)
    except ValidationError as error:
        raise InputError(f"--{explain(error).replace('_', '-')}") from None


def today_in(zone: tzinfo | None) -> date:
    return datetime.now(UTC).astimezone(zone).date()


def parse_date(text: str | None, flag: str, zone: tzinfo | None) -> date | None:
    from pebgui.importing.tables.moments import YEARS

    if text is None:
        return None
    try:
        day = today_in(zone) if text == "today" else date.fromisoformat(text)
    except ValueError:
        day = None
    if day is None or day.year not in YEARS:
        raise InputError(f"{flag}: {text!r} is not a date such as 2026-01-31")
    return day


def report(
    document: dict[str, Any],
    summary: str,
    warnings: Sequence[str],
    stored_in: Path | None,
    as_json: bool,
) -> None:
    ending = f"Stored in {stored_in}." if stored_in else "Dry run: nothing was stored."
    text = "\n".join([summary, *(f"- {warning}" for warning in warnings), ending])
    emit(document | {"warnings": list(warnings), "db": stored_in}, text, as_json)
