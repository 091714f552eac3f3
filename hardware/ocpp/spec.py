"""One outlet as the depot's settings and its profile together describe it."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hardware.catalogue import parsed, profile_path
from hardware.lines import LineSetup
from hardware.ocpp.profile import SHORTEST_LEASE_S, ChargerProfile
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Device


@dataclass(frozen=True, slots=True)
class OutletSpec:
    device: Device
    profile: ChargerProfile
    rated_kw: float

    @property
    def pile(self) -> int:
        return self.device.pile or 0

    @property
    def lease_s(self) -> int:
        return self.device.watchdog_s or self.profile.lease_s

    @property
    def short_lease_s(self) -> int:
        """For a limit that leans on the storage."""
        return min(self.lease_s, self.profile.storage_lease_s)


def read_charger_profile(path: Path) -> ChargerProfile:
    if (profile := parsed(path, "ocpp", ChargerProfile)) is None:
        raise InputError(f"profile {path.stem} is not for OCPP. Try ocpp-dc")
    return profile


def specify_outlet(depot: Depot, device: Device) -> OutletSpec:
    """Raises `InputError` if the outlet cannot be driven as it is set up."""
    profile = read_charger_profile(profile_path(device.profile))
    pile = next((pile for pile in depot.piles if pile.number == device.pile), None)
    if pile is None:
        raise InputError(f"the depot has no pile {device.pile}. Add it on the Site screen")
    if device.connector > profile.connectors:
        raise InputError(f"profile {device.profile} has no connector {device.connector}")
    if (device.watchdog_s or SHORTEST_LEASE_S) < SHORTEST_LEASE_S:
        raise InputError(f"its lease must last at least {SHORTEST_LEASE_S} s")
    if not device.password:
        raise InputError(f"charger {device.charger} has no password, so it is not let in")
    return OutletSpec(device, profile, pile.power_kw)


def specs_by_charger(setup: LineSetup) -> dict[str, list[OutletSpec]]:
    """Without the outlets that cannot be driven. The review says why."""
    chargers: dict[str, list[OutletSpec]] = {}
    for device in setup.devices:
        with suppress(InputError):
            spec = specify_outlet(setup.depot, device)
            chargers.setdefault(device.charger or "", []).append(spec)
    return chargers
