"""One device as the depot's settings and its profile together describe it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from hardware.lines import LineSetup
from hardware.modbus.profiles.loading import load_profile
from hardware.modbus.profiles.profile import ROUNDING_KW, Profile
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Device, Role


@dataclass(frozen=True, slots=True)
class DeviceSpec:
    device: Device
    profile: Profile
    rated_kw: float = 0.0
    """For a meter: a generous guess at the site's size."""
    least_kw: float = 0.0
    """The lowest command at which a pile runs."""
    fallback_kw: float = 0.0
    """As the settings alone give it."""
    bus_ids: tuple[str, ...] = ()

    @property
    def watchdog_s(self) -> int | None:
        watchdog = self.profile.watchdog
        if watchdog is None:
            return None
        return max(self.device.watchdog_s or watchdog.default_s, watchdog.least_s)

    @property
    def most_kw(self) -> float:
        return min(self.rated_kw, self.profile.most_kw or self.rated_kw)

    def runs_at(self, limit_kw: float) -> bool:
        return limit_kw > self.profile.pause_kw and limit_kw >= self.least_kw - ROUNDING_KW


def usable_specs(setup: LineSetup) -> list[DeviceSpec]:
    """A line's devices, less those whose settings cannot work."""
    specs = []
    for device in setup.devices:
        with suppress(InputError):  # The site's status and review say why.
            specs.append(specify(setup.depot, device, setup.fallback_kw))
    return specs


def specify(depot: Depot, device: Device, shares: Mapping[int, float] | None = None) -> DeviceSpec:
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
            return _pile(depot, device, profile, shares or {})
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


def _pile(
    depot: Depot, device: Device, profile: Profile, shares: Mapping[int, float]
) -> DeviceSpec:
    pile = next((pile for pile in depot.piles if pile.number == device.pile), None)
    if pile is None:
        raise InputError(f"the depot has no pile {device.pile}. Add it on the Site screen")
    least_kw = max(profile.least_kw, pile.min_kw or 0.0)
    if profile.switched:  # All or nothing, and "all" is as much as the bus takes.
        draws_kw = (bus.power_kw(pile) for bus in depot.buses if bus.fits(pile))
        least_kw = min(draws_kw, default=pile.power_kw)
    fallback_kw = shares.get(pile.number, device.fallback_kw or 0.0)
    return DeviceSpec(device, profile, pile.power_kw, least_kw, fallback_kw)
