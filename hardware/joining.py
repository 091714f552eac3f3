"""The readings of several lines, joined into those of one site."""

from collections.abc import Sequence
from dataclasses import replace

from hardware.lines import LineReadings
from pebgui.domain.depot import Depot
from pebgui.domain.devices import Readings, StorageReading
from pebgui.domain.wiring import Role, Wiring

BATTERY_SOC_LASTS_S = 10.0
"""A battery's SOC that is older than its converter's reading by more than this is unknown."""


def joined(parts: Sequence[LineReadings], wiring: Wiring, earlier: Readings) -> Readings:
    """What was heard `earlier` stands, and ages, until a line has heard more."""
    piles = dict(earlier.piles)
    for part in parts:
        piles.update(part.piles)
    storage = next((part.storage for part in parts if part.storage), None)
    if storage and wiring.only(Role.BATTERY):
        storage = _with_battery(storage, next((x.battery for x in parts if x.battery), None))
    return Readings(
        piles,
        storage or earlier.storage,
        next((part.meter for part in parts if part.meter), earlier.meter),
        next((part.buses for part in parts if part.buses), earlier.buses),
        tuple(dead for part in parts for dead in part.dead_lines),
    )


def still_wired(readings: Readings, depot: Depot) -> Readings:
    """Without the devices that these settings no longer have, which would seem silent for ever."""
    wiring = depot.wiring or Wiring()
    piles = {device.pile for device in wiring.devices}
    buses = {bus.id for bus in depot.buses} if wiring.only(Role.YARD) else set()
    return Readings(
        {number: pile for number, pile in readings.piles.items() if number in piles},
        readings.storage if wiring.only(Role.STORAGE) else None,
        readings.meter if wiring.only(Role.METER) else None,
        {name: bus for name, bus in readings.buses.items() if name in buses},
    )


def _with_battery(storage: StorageReading, battery: StorageReading | None) -> StorageReading:
    if battery is None:
        return replace(storage, soc=None)
    fresh = (storage.at - battery.at).total_seconds() <= BATTERY_SOC_LASTS_S
    fault = ", ".join(filter(None, (storage.fault, battery.fault)))
    return replace(storage, soc=battery.soc if fresh else None, fault=fault)
