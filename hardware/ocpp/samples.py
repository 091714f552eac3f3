"""Meter values of either OCPP version, in pebgui's units."""

from collections import defaultdict
from dataclasses import dataclass

from hardware.ocpp.fields import Fields

POWER, ENERGY, SOC = "Power.Active.Import", "Energy.Active.Import.Register", "SoC"
_SCALES = {
    POWER: {"": 0.001, "w": 0.001, "kw": 1.0},
    ENERGY: {"": 0.001, "wh": 0.001, "kwh": 1.0},
    SOC: {"": 0.01, "percent": 0.01, "%": 0.01},
}
NEWEST_TAKEN = 10
"""Of a message's samples. Older ones are history, and only cost time."""


@dataclass(frozen=True, slots=True)
class MeterSample:
    stamp: float | None
    power_kw: float | None = None
    """Grid side."""
    energy_kwh: float | None = None
    soc: float | None = None


def meter_samples(message: Fields, efficiency: float) -> list[MeterSample]:
    """A bad value is dropped alone, and its neighbours are kept."""
    return [_sample(entry, efficiency) for entry in message.children("meterValue", NEWEST_TAKEN)]


def _sample(entry: Fields, efficiency: float) -> MeterSample:
    by_phase: dict[tuple[str, bool], dict[str, float]] = defaultdict(dict)
    for item in entry.children("sampledValue"):
        measurand = item.text("measurand") or ENERGY
        if measurand in _SCALES and (value := _value(item, measurand)) is not None:
            by_phase[measurand, item.text("location") == "Inlet"][item.text("phase")[:2]] = value

    def total(measurand: str, at_inlet: bool = False) -> float | None:
        phases = by_phase[measurand, at_inlet]
        lines = [phases[name] for name in ("L1", "L2", "L3") if name in phases]
        return phases.get("", sum(lines) if lines else None)

    # The inlet is on the grid's side, but it may feed other outlets too, so it comes second.
    outlet_kw, energy_kwh, soc = total(POWER), total(ENERGY), total(SOC)
    return MeterSample(
        entry.time("timestamp"),
        total(POWER, at_inlet=True) if outlet_kw is None else outlet_kw / efficiency,
        total(ENERGY, at_inlet=True) if energy_kwh is None else energy_kwh,
        # No bus drives in on 0%: that is a charger that has not been told yet.
        soc if soc is not None and 0 < soc <= 1 else None,
    )


def _value(item: Fields, measurand: str) -> float | None:
    measure = item.child("unitOfMeasure")
    scale = _SCALES[measurand].get((item.text("unit") or measure.text("unit")).lower())
    value, exponent = item.number("value"), measure.integer("multiplier") or 0
    if value is None or scale is None or abs(exponent) > 9:
        return None
    return value * scale * 10.0**exponent
