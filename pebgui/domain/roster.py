"""Which bus drives which duty on a given day."""

from dataclasses import dataclass
from datetime import date, datetime

from pebgui.domain.clock import MINUTE, wall_time
from pebgui.domain.depot import Depot


@dataclass(frozen=True, slots=True)
class Trip:
    """A duty on a date, with the timetable's figures."""

    id: str
    """Unique over all days, and the same each time that the day is rostered."""
    route: str
    bus: str | None
    """None: no bus is free for it."""
    departs: datetime
    returns: datetime
    kwh: float


def roster(depot: Depot, day: date) -> list[Trip]:
    """A service day's trips in order of departure. The bus that has stood longest goes next."""
    free_from = {bus.id: -1 for bus in depot.buses}
    kwh_per_km = {bus.id: bus.kwh_per_km for bus in depot.buses}
    trips = []
    for duty in depot.timetable.duties_on(day):
        free = (bus for bus, minute in free_from.items() if minute <= duty.out)
        bus = duty.bus or min(free, key=free_from.__getitem__, default=None)
        if bus:
            free_from[bus] = duty.back
        departs = wall_time(day, duty.out, depot.site.zone)
        kwh = duty.kwh if duty.kwh is not None else (duty.km or 0) * kwh_per_km.get(bus or "", 0)
        returns = departs + (duty.back - duty.out) * MINUTE
        trips.append(Trip(f"{day} {duty.id}", duty.route, bus, departs, returns, kwh))
    return trips
