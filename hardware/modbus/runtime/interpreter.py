"""What a device's values mean for its role, and which of them cannot be believed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime

from hardware.modbus.profiles.layout import slot_key
from hardware.modbus.profiles.profile import ROUNDING_KW, FaultRule
from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.charge_end import ChargeEnd
from pebgui.domain.commissioning import RegisterValue
from pebgui.domain.devices import (
    BusReading,
    Connector,
    MeterReading,
    PileReading,
    StorageReading,
)
from pebgui.domain.wiring import Role

Values = Mapping[str, RegisterValue]
Reading = PileReading | StorageReading | MeterReading | Mapping[str, BusReading]

OVERLOAD = 1.5
"""No pile or storage carries more than this many times its rating."""
METER_OVERLOAD = 10
METER_LEAST_BOUND_KW = 5000
"""A meter may also see load or generation that the settings do not mention."""
MOST_KWH = 1e12
"""No meter has counted more: such a value is a wrong word order."""
NEARLY_EMPTY = 0.1
"""A storage's SOC that falls to 0 from higher than this is a restarting device's, and no SOC."""
WITH_BUS = (Connector.PLUGGED, Connector.CHARGING, Connector.FINISHED)


@dataclass(frozen=True, slots=True)
class Poll:
    """One whole poll of one device."""

    at: datetime
    reading: Reading
    values: tuple[RegisterValue, ...]
    doubts: tuple[str, ...]
    """The values that were rejected, and why."""


def slot_buses(spec: DeviceSpec, values: Values) -> dict[int, str]:
    """Which of the fleet's buses each slot of a yard gateway is. Its ids may be cut short."""
    size = 2 * spec.profile.points["bus_id"].size
    known = {bus.encode()[:size].decode(errors="replace").strip(): bus for bus in spec.bus_ids}
    buses = {}
    slot = 0
    while said := values.get(slot_key("bus_id", slot)):
        name = f"{said.value:.0f}" if isinstance(said.value, float) else said.value
        if bus := name if name in spec.bus_ids else known.get(name or ""):
            buses[slot] = bus
        slot += 1
    return buses


class Interpreter:
    """Turns one device's polls into readings. What is implausible becomes unknown, never zero."""

    def __init__(self, spec: DeviceSpec) -> None:
        self.spec = spec
        self._profile = spec.profile
        self._values: Values = {}
        self._doubts: list[str] = []
        self._last_soc = 0.0
        self._charge_end = ChargeEnd()

    def interpret(self, values: Values, at: datetime) -> Poll:
        self._values, self._doubts = values, []
        readers: dict[Role, Callable[[datetime], Reading]] = {
            Role.PILE: self._pile,
            Role.STORAGE: self._storage,
            Role.BATTERY: self._storage,
            Role.METER: self._meter,
            Role.YARD: self._yard,
        }
        reading = readers[self._profile.role](at)
        return Poll(at, reading, tuple(values.values()), tuple(self._doubts))

    def _number(self, key: str | None) -> float | None:
        found = self._values.get(key or "")
        return found.value if found and isinstance(found.value, float) else None

    def _within(self, key: str, lowest: float, highest: float) -> float | None:
        value = self._number(key)
        if value is None or lowest <= value <= highest:
            return value
        self._doubts.append(f"{key} is {value:g}, outside {lowest:g} to {highest:g}")
        return None

    def _power_kw(self, lowest: float, highest: float) -> float | None:
        if self._number("power_kw") is None:
            self._doubts.append("it gives no number for power_kw")
        power_kw = self._within("power_kw", lowest, highest)
        return -power_kw if power_kw and self.spec.device.invert_power else power_kw

    def _pile(self, at: datetime) -> PileReading:
        highest_kw = OVERLOAD * self.spec.rated_kw
        power_kw = self._power_kw(-0.05 * self.spec.rated_kw, highest_kw)
        if power_kw == 0:  # Some firmware leaves its power register at 0 for good.
            product_kw = (self._number("voltage_v") or 0) * (self._number("current_a") or 0) / 1000
            power_kw = product_kw if product_kw <= highest_kw else None
        state, fault = self._state(at), self._fault()
        fallback_kw, after_s = self._fallback()
        has_bus = state in WITH_BUS
        return PileReading(
            at,
            Connector.FAULT if fault else state,
            None if power_kw is None else max(0.0, power_kw),
            # No bus drives in on 0%: that is a pile that has not been told yet.
            soc=(self._within("soc", 0, 1) or None) if has_bus else None,
            vehicle_id=self._vehicle_id() if has_bus else None,
            limit_kw=self._limit_kw("command"),
            paused_kw=self._profile.pause_kw,
            fault=fault or ("the pile reports a fault" if state is Connector.FAULT else ""),
            fallback_kw=fallback_kw,
            fallback_after_s=after_s,
            keeps_stop=not (self._profile.fixed_fallback and fallback_kw),
        )

    def _state(self, at: datetime) -> Connector:
        code = self._number("state")
        said = None if code is None else self._profile.states.get(int(code))
        if said is None:
            self._doubts.append(f"state {code if code is None else int(code)} is not in its table")
            return Connector.UNKNOWN
        state = Connector.PLUGGED if said == "suspended" else Connector(said)
        if state in WITH_BUS and self._number("plugged") == 0:
            state = Connector.FREE
        if state not in WITH_BUS:
            self._charge_end = ChargeEnd()
            return state
        offered = self._limit_kw("command") != 0
        ended = self._charge_end.observe(at, offered, said == "charging", said == "suspended")
        return Connector.FINISHED if ended else state

    def _watchdog_s(self) -> float | None:
        """As it reads back, where it does. None: there is none, or it is not armed."""
        name = self._profile.write_of("watchdog_s")
        return (self._number(name) or None) if name in self._values else self.spec.watchdog_s

    def _fallback(self) -> tuple[float | None, float]:
        """What a pile does when commands stop coming, and after how long."""
        if (watchdog_s := self._watchdog_s()) is None:
            return None, math.inf
        if self._profile.write_of("fallback_kw") not in self._values:
            return self.spec.fallback_kw, watchdog_s
        limit_kw = self._limit_kw("fallback_kw")
        most_kw = self.spec.most_kw
        return most_kw if limit_kw is None else min(limit_kw, most_kw), watchdog_s

    def _vehicle_id(self) -> str | None:
        said = self._values["vehicle_id"].value if "vehicle_id" in self._values else None
        return (f"{said:.0f}" if said else None) if isinstance(said, float) else said

    def _limit_kw(self, source: str) -> float | None:
        name = self._profile.write_of(source)
        if name is None or (value := self._number(name)) is None:
            return None
        write = self._profile.writes[name]
        if write.on is not None:
            return self.spec.rated_kw if value == write.on else 0.0 if value == write.off else None
        return 0.0 if value <= self._profile.pause_kw + ROUNDING_KW / 10 else value

    def _storage(self, at: datetime) -> StorageReading:
        highest_kw = OVERLOAD * self.spec.rated_kw
        is_converter = self._profile.role is Role.STORAGE
        power_kw = self._power_kw(-highest_kw, highest_kw) if is_converter else None
        return StorageReading(
            at,
            power_kw,
            self._storage_soc(),
            self._setpoint_kw(),
            self._fault(),
            self._watchdog_s(),
        )

    def _storage_soc(self) -> float | None:
        soc = self._within("soc", 0, 1)
        if soc == 0 and self._last_soc > NEARLY_EMPTY:
            self._doubts.append(f"soc fell from {self._last_soc:g} to 0 at once")
            return None
        self._last_soc = self._last_soc if soc is None else soc
        return soc

    def _setpoint_kw(self) -> float | None:
        """A setpoint is in force only while the modes that go with it are."""
        for name, write in self._profile.writes.items():
            is_mode = isinstance(write.value, float) and name in self._values
            if is_mode and not write.optional and self._number(name) != write.value:
                return None
        setpoint_kw = self._number(self._profile.write_of("command"))
        return -setpoint_kw if setpoint_kw and self.spec.device.invert_setpoint else setpoint_kw

    def _meter(self, at: datetime) -> MeterReading:
        highest_kw = max(METER_OVERLOAD * self.spec.rated_kw, METER_LEAST_BOUND_KW)
        counters = [self._within(name, 0, MOST_KWH) for name in ("import_kwh", "export_kwh")]
        if self.spec.device.invert_power:
            counters.reverse()
        return MeterReading(at, self._power_kw(-highest_kw, highest_kw), *counters)

    def _yard(self, at: datetime) -> dict[str, BusReading]:
        buses = {}
        for slot, bus in slot_buses(self.spec, self._values).items():
            if (in_depot := self._within(slot_key("in_depot", slot), 0, 1)) is not None:
                soc = self._within(slot_key("soc", slot), 0, 1)
                buses[bus] = BusReading(at, bool(in_depot), soc or None)
        return buses

    def _fault(self) -> str:
        texts: dict[str, list[str]] = {}
        for rule in sorted(self._profile.faults, key=_is_catch_all):
            code = self._number(rule.point)
            if code is None or not rule_applies(rule, int(code)):
                continue
            if not _is_catch_all(rule):
                texts.setdefault(rule.point, []).append(rule.text)
            elif rule.point not in texts:
                texts[rule.point] = [f"{rule.text} {code:.0f}"]
        return ", ".join(text for group in texts.values() for text in group)


def _is_catch_all(rule: FaultRule) -> bool:
    return not rule.bits and not rule.equals


def rule_applies(rule: FaultRule, code: int) -> bool:
    code &= rule.bits or -1
    return code in rule.equals if rule.equals else code != 0
