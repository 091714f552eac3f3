"""A depot's settings: everything that its people configure."""

from datetime import datetime
from typing import Annotated, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, PositiveInt, model_validator

from pebgui.domain.case import Strategy
from pebgui.domain.circuit import Circuit, require_known_piles
from pebgui.domain.crew import Crew
from pebgui.domain.curve import ChargeCurve, full_power_span
from pebgui.domain.model import Efficiency, Model, Name, NonNegative, Positive, require_unique
from pebgui.domain.tariff import Tariff
from pebgui.domain.timetable import Timetable
from pebgui.domain.wiring import Wiring

Floor = Annotated[float, Field(ge=0, lt=1)]


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as Europe/Berlin") from None
    return name


class Site(Model):
    name: Name
    timezone: Annotated[str, AfterValidator(_known_zone)]
    currency: Name
    grid_limit_kw: Positive | None = None
    """What the connection can carry. It is never traded against cost."""
    safe_power_kw: NonNegative | None = None
    """What the piles may draw together while the meter is silent.

    None: the grid limit less the highest other load expected.
    """
    changeover_min: float = Field(default=5, ge=0, le=60)
    """From a call until the bus is plugged in."""
    other_load_kw: tuple[float, ...] = Field(default=(0.0,) * 24, min_length=24, max_length=24)
    """A usual day's other load on each hour, for as long as nothing is measured or imported."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def usual_load_kw(self, when: datetime) -> float:
        local = when.astimezone(self.zone)
        before, after = self.other_load_kw[local.hour], self.other_load_kw[(local.hour + 1) % 24]
        return before + (after - before) * (local.minute + local.second / 60) / 60


class Pile(Model):
    number: PositiveInt
    power_kw: Positive
    """Grid side."""
    min_kw: NonNegative | None = None
    """It modulates: it gives 0, or anything from this up. None: it is on or off."""

    @property
    def modulates(self) -> bool:
        return self.min_kw is not None

    @model_validator(mode="after")
    def _minimum_is_within_its_power(self) -> Self:
        if (self.min_kw or 0.0) > self.power_kw:
            raise ValueError(f"pile {self.number}: min_kw is more than its {self.power_kw:g} kW")
        return self


class Bus(Model):
    id: Name
    capacity_kwh: Positive
    min_soc: Floor = 0.2
    charge_efficiency: Efficiency = 0.92
    kwh_per_km: Positive = 1.4
    max_power_kw: Positive | None = None
    curve: ChargeCurve = ()
    piles: Annotated[tuple[int, ...], Field(min_length=1)] | None = None
    """The piles that it fits. None: all."""
    vehicle_ids: tuple[Name, ...] = ()
    """What piles report when it is plugged in, if that is not its `id`."""
    max_soc: Efficiency = 1.0
    """It is charged no further."""
    precondition_kw: NonNegative = 0.0
    precondition_min: float = Field(default=0, ge=0, le=240)
    """It heats or cools itself at `precondition_kw` for this long before it leaves."""

    @model_validator(mode="after")
    def _has_a_usable_range(self) -> Self:
        if self.max_soc <= self.min_soc:
            raise ValueError(f"bus {self.id}: max_soc must be above min_soc")
        return self

    def fits(self, pile: Pile) -> bool:
        return self.piles is None or pile.number in self.piles

    def power_kw(self, pile: Pile) -> float:
        """What it draws from that pile before it tapers."""
        return min(pile.power_kw, self.max_power_kw or pile.power_kw)

    def hours_to_charge(self, pile: Pile, from_soc: float, to_soc: float) -> float:
        span = full_power_span(self.curve, from_soc, max(from_soc, to_soc))
        return span * self.capacity_kwh / (self.power_kw(pile) * self.charge_efficiency)


class Storage(Model):
    capacity_kwh: Positive
    charge_kw: Positive
    discharge_kw: Positive
    charge_efficiency: Efficiency = 0.92
    discharge_efficiency: Efficiency = 0.92
    min_soc: Floor = 0.2
    price_per_kwh: NonNegative = 0.0
    """What a kWh of its capacity costs to buy."""
    cycles: PositiveInt = 6000
    """How many full cycles it lasts."""

    @property
    def wear_per_kwh(self) -> float:
        return self.price_per_kwh / self.cycles

    def stored_kw(self, power_kw: float) -> float:
        """How fast its content changes at that power on the grid side."""
        gain = self.charge_efficiency if power_kw > 0 else 1 / self.discharge_efficiency
        return power_kw * gain


class Policy(Model):
    strategy: Strategy = Strategy.FAST
    risk_one_in: int = Field(default=2000, ge=2, le=1_000_000)
    """The reserve lets at most one trip in so many come home below the minimum SOC."""
    retention_days: PositiveInt | None = None
    """History older than this is deleted. None: nothing ever is."""
    supervisor_hash: str | None = None
    """The supervisor's passphrase, salted and hashed. None: settings are open to all."""


class Depot(Model):
    """All of a depot's settings."""

    site: Site
    piles: tuple[Pile, ...]
    buses: tuple[Bus, ...]
    circuits: tuple[Circuit, ...] = ()
    crew: Crew | None = None
    """None: someone is always there, and moves a bus for nothing when it is called."""
    storage: Storage | None = None
    tariff: Tariff
    timetable: Timetable = Timetable()
    policy: Policy = Policy()
    wiring: Wiring | None = None
    """None: no hardware is connected, and the depot runs on the mock."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("pile", (pile.number for pile in self.piles))
        require_unique("bus", (bus.id for bus in self.buses))
        require_unique("vehicle id", (v.upper() for bus in self.buses for v in bus.vehicle_ids))
        numbers = {pile.number for pile in self.piles}
        require_known_piles(self.circuits, numbers)
        for bus in self.buses:
            if unknown := set(bus.piles or ()) - numbers:
                raise ValueError(
                    f"bus {bus.id} is to fit pile {min(unknown)}, which does not exist"
                )
        return self

    def safe_power_kw(self, highest_load_kw: float = 0.0) -> float | None:
        """What the piles may draw together with no meter to go by. None: no limit is known.

        `highest_load_kw` is the most other load that is forecast, where there is a forecast.
        """
        site = self.site
        if site.safe_power_kw is not None or site.grid_limit_kw is None:
            return site.safe_power_kw
        return max(0.0, site.grid_limit_kw - max(0.0, highest_load_kw, *site.other_load_kw))
