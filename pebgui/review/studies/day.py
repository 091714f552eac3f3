"""The day that a study plans again and again, and what one such plan comes to in a year."""

from dataclasses import dataclass, replace
from datetime import date

from pebgui.control import typical_day
from pebgui.domain.case import Case, CaseBus, Strategy
from pebgui.domain.clock import DAY, wall_time
from pebgui.domain.depot import Depot, Storage
from pebgui.domain.errors import InputError
from pebgui.domain.history import Past
from pebgui.domain.plan import Plan, storage_gains_kwh, storage_soc
from pebgui.domain.series import SeriesKind
from pebgui.planning import lower_bound, plan_case

DAYS_A_YEAR = 365
LOAD_HISTORY = 28 * DAY
ON_ARRIVAL = (Strategy.UNCOORDINATED, Strategy.STORAGE_ONLY)


@dataclass(frozen=True, slots=True)
class StudyRun:
    case: Case
    plan: Plan

    @property
    def annual_cost(self) -> float:
        """Energy, wear, moves and demand charge, were every day of the year like this one."""
        return DAYS_A_YEAR * self.plan.cost

    @property
    def stored_kwh_per_day(self) -> float:
        return sum(gain for gain in storage_gains_kwh(self.case, self.plan) if gain > 0)

    @property
    def storage_soc(self) -> list[float]:
        return storage_soc(self.case, self.plan)


@dataclass(frozen=True, slots=True)
class StudyDay:
    case: Case
    """It has a storage, and ends as it began."""
    storage_price: float
    """Of a kWh of capacity."""
    cycles: int
    notes: tuple[str, ...] = ()
    """What was assumed for want of a setting."""

    def with_storage(self, price: float, capacity_kwh: float | None = None) -> Case:
        """Its power rating stays as it is. A capacity of 0 is no storage."""
        assert self.case.storage
        if capacity_kwh == 0:
            return self.case.but(storage=None)
        storage = self.case.storage.but(wear_per_kwh=price / self.cycles)
        return self.case.but(storage=storage.but(capacity_kwh=capacity_kwh or storage.capacity_kwh))


def run(case: Case, strategy: Strategy, time_limit_s: float | None = None) -> StudyRun:
    if strategy in ON_ARRIVAL:
        # Such buses fill up, so they must start as full, or the day would pay for tomorrow's trips.
        first = plan_case(case.but(storage=None), Strategy.UNCOORDINATED)
        case = case.but(buses=tuple(_as_it_ends(bus, first, case.step_hours) for bus in case.buses))
    return StudyRun(case, plan_case(case, strategy, time_limit_s=time_limit_s))


def _as_it_ends(bus: CaseBus, plan: Plan, step_hours: float) -> CaseBus:
    charged_kwh = sum(block.kwh for block in plan.charging if block.bus == bus.id)
    heated_kwh = step_hours * sum(s.precondition_kw * s.precondition_steps for s in bus.stays)
    gained_kwh = charged_kwh - heated_kwh - sum(stay.trip_kwh for stay in bus.stays)
    filled = min(bus.soc + gained_kwh / bus.capacity_kwh, bus.max_soc)
    return bus.but(soc=max(bus.soc, filled))


def study_day(depot: Depot, day: date, past: Past) -> StudyDay:
    """That day's timetable, prices and other load. A depot without a storage is lent one."""
    midnight = wall_time(day, 0, depot.site.zone)
    span = midnight - LOAD_HISTORY, midnight + 2 * DAY
    series = {kind: past.series(kind, *span) for kind in SeriesKind}
    if not depot.piles:
        raise InputError("There is nothing to study: the depot has no piles.")
    storage = depot.storage or _likely_storage(depot)
    case = typical_day(depot.but(storage=storage), day, series)
    if not any(stay.trip_kwh for bus in case.buses for stay in bus.stays):
        raise InputError(f"There is nothing to study: the timetable has no trips on {day}.")
    study = StudyDay(_best_start(case), storage.price_per_kwh, storage.cycles)
    if depot.storage is None:
        note = (
            f"The depot has no storage, so one of {storage.capacity_kwh:,.0f} kWh and "
            f"{storage.charge_kw:,.0f} kW that lasts {storage.cycles:,} cycles is assumed."
        )
        study = replace(study, notes=(note,))
    if not storage.price_per_kwh:
        note = "No storage price is set, so the suggested prices are scaled to the tariff."
        study = replace(
            study, storage_price=_likely_price(case, storage), notes=(*study.notes, note)
        )
    if len(set(case.price_per_kwh)) == 1 and not case.capacity_charge_per_kw:
        note = "The tariff has one price all day and no demand charge, so there is little to save."
        study = replace(study, notes=(note, *study.notes))
    return study


def two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _likely_storage(depot: Depot) -> Storage:
    """Roughly in the proportion of the paper's depot."""
    piles_kw = sum(pile.power_kw for pile in depot.piles)
    power_kw = two_digits(0.85 * piles_kw)
    return Storage(
        capacity_kwh=two_digits(0.8 * power_kw), charge_kw=power_kw, discharge_kw=power_kw
    )


def _likely_price(case: Case, storage: Storage) -> float:
    """A price at which wear takes a quarter of what the tariff's spread could earn."""
    prices = case.price_per_kwh
    return two_digits(0.25 * storage.cycles * (max(prices) - min(prices) or abs(prices[0]) or 1))


def _best_start(case: Case) -> Case:
    """The storage ends as it began. How full is best at that hour depends on the tariff."""
    assert case.storage
    storage, floor = case.storage, case.storage.min_soc
    socs = (floor + share * (1 - floor) for share in (1, 0.75, 0.5, 0))
    starts = (case.but(storage=storage.but(soc=min(s, 1), end_soc=min(s, 1))) for s in socs)
    return min(starts, key=lower_bound)
