"""What a timetable's file holds, before it is fitted to a depot."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from pydantic import Field, PositiveInt

from pebgui.domain.model import NonNegative
from pebgui.domain.series import Spelling
from pebgui.domain.timetable import Headway
from pebgui.importing.questions import Question, quoted


class TimetableOptions(Spelling):
    day: date | None = None
    """The service date to count, and for a feed the week to take."""
    routes: tuple[str, ...] = ()
    """Empty: all bus routes."""
    charge_at: tuple[str, ...] = ()
    """The stops at which a bus is at this depot's piles."""
    max_km: NonNegative | None = None
    """Sets the timetable's `max_km`, and 0 clears it."""
    columns: dict[str, str] = Field(default_factory=dict)
    """For a table: the column of each role that is not recognised rightly."""
    unit: str | None = None
    """Of a table's distances."""
    duration_min: PositiveInt | None = None
    """Of each outing, where a table gives only departures."""
    at_depot: tuple[str, ...] = ()
    """For a table: cells that mark rows as time in the depot."""
    depot_km: NonNegative | None = None
    depot_min: int | None = Field(default=None, ge=0, le=180)
    """Of each run between the depot and a duty's first or last stop, where the file has none."""


@dataclass(frozen=True, slots=True)
class TimetableLeg:
    """One row or trip of the file. Seconds count from the service day's midnight."""

    id: str
    out_s: int
    back_s: int
    route: str = ""
    block: str = ""
    km: float | None = None
    kwh: float | None = None
    bus: str = ""
    origin: str = ""
    destination: str = ""
    """A leg that starts where another ends can follow it."""
    ends_at_piles: bool = False
    detour: float = 1.0
    """The road's length as a multiple of `km`, where that is measured in straight lines."""


@dataclass(frozen=True, slots=True)
class TimetableService:
    """The legs that run on some days."""

    name: str
    legs: Sequence[TimetableLeg]
    weekdays: tuple[int, ...] = ()
    dates: tuple[date, ...] = ()
    headways: tuple[Headway, ...] = ()
    """Where there are any, `legs` are their departures, and serve only to be counted."""


@dataclass(frozen=True, slots=True)
class Figures:
    trips: int
    blocks: int
    km: float | None
    """None where the file gives no distances."""

    @classmethod
    def of(cls, *groups: Sequence[TimetableLeg]) -> "Figures":
        """Block names count once within each group."""
        distances = [leg.km for legs in groups for leg in legs if leg.km is not None]
        return cls(
            trips=sum(map(len, groups)),
            blocks=sum(len({leg.block for leg in legs} - {""}) for legs in groups),
            km=round(sum(distances), 3) if distances else None,
        )


@dataclass(frozen=True, slots=True)
class TimetableSource:
    name: str
    services: Sequence[TimetableService]
    figures: Figures
    """Of `day` if there is one, otherwise of the whole file."""
    are_duties: bool
    """Each leg runs from the piles and back to them. Otherwise legs are joined into duties."""
    notes: Sequence[str]
    day: date | None = None
    timezone: str | None = None
    operator: str = ""
    routes: Sequence[str] = ()
    termini: Sequence[str] = ()
    """What `routes` and `charge_at` can choose from."""
    columns: dict[str, str] = field(default_factory=dict)
    """For a table: the column that each role was read from."""
    depot_km: float | None = None
    depot_min: int | None = None
    """Of each run to or from the depot that is still to be added."""


def matching(
    wanted: Sequence[str], known: dict[str, set[str]], name: str, option: str, offer: Sequence[str]
) -> set[str]:
    """The ids that the user's names stand for. `known` is by case-folded name."""
    found: set[str] = set()
    for entry in wanted:
        whole = entry.strip().casefold()
        for key in [whole] if whole in known else map(str.strip, whole.split(",")):
            if key not in known:
                raise Question(f"{name}: {quoted(key)} is not in the file", option, offer)
            found |= known[key]
    return found
