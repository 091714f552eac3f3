"""What an emulated device's points show, given the mock depot's readings."""

from datetime import datetime
from itertools import chain

from hardware.modbus.profiles.codec import Value
from hardware.modbus.profiles.layout import slot_key
from hardware.modbus.profiles.profile import Profile
from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.interpreter import WITH_BUS, rule_applies
from pebgui.domain.devices import Connector, PileReading, Readings
from pebgui.domain.wiring import Role

MAINS_V, MAINS_HZ, DC_V = 230.0, 50.0, 600.0
Points = dict[str, Value]

MAKERS_CODES = {"abb-terra-ac": (5, 2), "alpitronic-hypercharger": (5, 4)}
"""The states of a paused bus, and of one that takes nothing of what it is offered.

They are from the makers' documents and not from our profiles, so that a wrong profile shows.
"""


def newest(readings: Readings) -> datetime | None:
    """The mock's time. A device whose reading is older than this has fallen silent."""
    parts = chain(
        readings.piles.values(), readings.buses.values(), [readings.storage, readings.meter]
    )
    return max((part.at for part in parts if part), default=None)


def points(spec: DeviceSpec, readings: Readings, latched: bool) -> Points | None:
    """None while the device is silent. `latched`: its watchdog's fault has not been reset."""
    values = _measured(spec, readings)
    for rule in spec.profile.faults if latched else ():
        if values and rule.bits and not rule.equals:
            values[rule.point] = float(rule.bits)
    return values


def _measured(spec: DeviceSpec, readings: Readings) -> Points | None:
    role, now = spec.device.role, newest(readings)
    values: Points = {"maker": "pebgui", "product": "emulator", "rating_kw": spec.most_kw}
    if role is Role.PILE and (pile := readings.piles.get(spec.device.pile or 0)):
        return values | _pile(spec, pile) if pile.at == now else None
    if role in (Role.STORAGE, Role.BATTERY) and (storage := readings.storage):
        values |= _fault_codes(spec.profile, bool(storage.fault) and role is Role.STORAGE)
        values |= {"power_kw": _real(storage.power_kw), "soc": _real(storage.soc)}
        return values if storage.at == now else None
    if role is Role.METER and (meter := readings.meter) and meter.at == now:
        counters = {"import_kwh": _real(meter.import_kwh), "export_kwh": _real(meter.export_kwh)}
        return values | _mains(meter.power_kw or 0.0) | counters
    if role is Role.YARD and all(bus.at == now for bus in readings.buses.values()):
        return _yard(spec, readings)
    return None


def _real(number: float | None) -> float | None:
    return None if number is None else float(number)


def _mains(power_kw: float) -> Points:
    values: Points = {"power_kw": float(power_kw), "frequency_hz": MAINS_HZ}
    for phase in ("l1", "l2", "l3"):
        values[f"voltage_{phase}_v"] = MAINS_V
        values[f"current_{phase}_a"] = abs(power_kw) / 3 * 1000 / MAINS_V
        values[f"power_{phase}_kw"] = power_kw / 3
    return values


def _state_code(spec: DeviceSpec, pile: PileReading) -> int:
    idle = pile.state in (Connector.PLUGGED, Connector.FINISHED)
    if idle and spec.device.profile in MAKERS_CODES:
        paused, taking_nothing = MAKERS_CODES[spec.device.profile]
        return taking_nothing if pile.limit_kw else paused
    codes: dict[str, int] = {x: code for code, x in reversed(list(spec.profile.states.items()))}
    stand_ins = ("suspended", "plugged") if pile.state in WITH_BUS else ("free",)
    return next((codes[name] for name in (pile.state.value, *stand_ins) if name in codes), 0)


def _pile(spec: DeviceSpec, pile: PileReading) -> Points:
    has_bus, power_kw = pile.state in WITH_BUS, pile.power_kw or 0.0
    return {
        **_mains(power_kw),
        **_fault_codes(spec.profile, pile.state is Connector.FAULT),
        "state": float(_state_code(spec, pile)),
        "plugged": float(has_bus),
        "soc": _real(pile.soc),
        "vehicle_id": pile.vehicle_id,
        "voltage_v": DC_V * has_bus,
        "current_a": power_kw * 1000 / DC_V,
    }


def _yard(spec: DeviceSpec, readings: Readings) -> Points:
    values: Points = {"slots": float(len(spec.bus_ids))}
    for slot, name in enumerate(spec.bus_ids):
        values[slot_key("bus_id", slot)] = name
        if bus := readings.buses.get(name):
            values[slot_key("in_depot", slot)] = float(bus.in_depot)
            values[slot_key("soc", slot)] = _real(bus.soc)
    return values


def _fault_codes(profile: Profile, faulted: bool) -> Points:
    """The lowest codes that the profile reads as healthy, or as its first fault."""
    values: Points = {}
    for point in {rule.point for rule in profile.faults}:
        rules = [rule for rule in profile.faults if rule.point == point]
        healthy = (n for n in (0, 3, *range(0x10000)) if not any(rule_applies(r, n) for r in rules))
        values[point] = float(next(healthy, 0))
    if faulted and profile.faults:
        first = profile.faults[0]
        bits = first.bits or 1
        values[first.point] = float(first.equals[0] if first.equals else bits & -bits)
    return values
