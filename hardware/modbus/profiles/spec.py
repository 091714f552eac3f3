"""One device as the depot's settings and its profile together describe it."""

from dataclasses import dataclass

from hardware.modbus.profiles.catalogue import load_profile
from hardware.modbus.profiles.profile import Profile
from pebgui.domain.depot import Depot, Pile
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Device, Role

ROUNDING_KW = 0.05


@dataclass(frozen=True, slots=True)
class DeviceSpec:
    device: Device
    profile: Profile
    rated_kw: float = 0.0
    """For a meter: a generous guess at the site's size."""
    least_kw: float = 0.0
    """The lowest command at which a pile runs."""
    fallback_kw: float = 0.0
    bus_ids: tuple[str, ...] = ()

    @property
    def watchdog_s(self) -> int | None:
        watchdog = self.profile.watchdog
        return None if watchdog is None else self.device.watchdog_s or watchdog.default_s

    @property
    def most_kw(self) -> float:
        return min(self.rated_kw, self.profile.most_kw or self.rated_kw)

    def runs_at(self, limit_kw: float) -> bool:
        return limit_kw > self.profile.pause_kw and limit_kw >= self.least_kw - ROUNDING_KW


def safe_power_kw(depot: Depot) -> float | None:
    """What the piles may draw together with nobody watching. None: no limit is known."""
    site = depot.site
    if site.safe_power_kw is not None or site.grid_limit_kw is None:
        return site.safe_power_kw
    return max(0.0, site.grid_limit_kw - max(site.other_load_kw))


def specify(depot: Depot, device: Device) -> DeviceSpec:
    """Raises `InputError` if the device cannot be driven as it is set up."""
    profile = load_profile(device.profile)
    if profile.role is not device.role:
        raise InputError(f"profile {device.profile} is for a {profile.role}, not a {device.role}")
    if device.connector > profile.connectors:
        raise InputError(f"profile {device.profile} has no connector {device.connector}")
    storage = depot.storage
    storage_kw = max(storage.charge_kw, storage.discharge_kw) if storage else 0.0
    match device.role:
        case Role.PILE:
            return _pile(depot, device, profile)
        case Role.STORAGE | Role.BATTERY:
            if storage is None:
                raise InputError("the depot has no storage. Add it on the Site screen")
            return DeviceSpec(device, profile, storage_kw)
        case Role.METER:
            load_kw = sum(pile.power_kw for pile in depot.piles) + max(depot.site.other_load_kw)
            return DeviceSpec(
                device, profile, max(load_kw + storage_kw, depot.site.grid_limit_kw or 0)
            )
        case Role.YARD:
            return DeviceSpec(device, profile, bus_ids=tuple(bus.id for bus in depot.buses))


def _pile(depot: Depot, device: Device, profile: Profile) -> DeviceSpec:
    pile = next((pile for pile in depot.piles if pile.number == device.pile), None)
    if pile is None:
        raise InputError(f"the depot has no pile {device.pile}. Add it on the Site screen")
    least_kw, fallback_kw = profile.least_kw, device.fallback_kw
    if profile.switched:  # All or nothing, and "all" is as much as the bus takes.
        draws_kw = (bus.power_kw(pile) for bus in depot.buses if bus.fits(pile))
        least_kw = min(draws_kw, default=pile.power_kw)
    if fallback_kw is None:
        fallback_kw = _share_kw(depot, device, pile, profile.switched)
    if profile.switched and fallback_kw < pile.power_kw:
        fallback_kw = 0.0
    return DeviceSpec(device, profile, pile.power_kw, least_kw, min(fallback_kw, pile.power_kw))


def _share_kw(depot: Depot, device: Device, pile: Pile, switched: bool) -> float:
    """Switched piles pool their shares of the safe power, and the lowest numbers run on them."""
    safe_kw, total_kw = safe_power_kw(depot), sum(other.power_kw for other in depot.piles)
    share = 1.0 if safe_kw is None else min(1.0, safe_kw / total_kw)
    if not switched:
        return share * pile.power_kw
    others = depot.wiring.devices if depot.wiring else ()
    alike = {x.pile for x in (device, *others) if x.profile == device.profile}
    pool = [other for other in depot.piles if other.number in alike]
    ahead_kw = sum(other.power_kw for other in pool if other.number <= pile.number)
    return pile.power_kw * (ahead_kw <= share * sum(x.power_kw for x in pool) + ROUNDING_KW)
