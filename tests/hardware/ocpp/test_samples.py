import pytest

from hardware.ocpp.clock import ChargerClock
from hardware.ocpp.fields import Fields
from hardware.ocpp.samples import meter_samples

POWER = {"measurand": "Power.Active.Import"}
SOC = {"measurand": "SoC"}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([{"value": "1500"}], (None, 1.5, None)),
        ([{"value": "1.5", "unit": "kWh"}], (None, 1.5, None)),
        ([POWER | {"value": "40000"}], (50, None, None)),
        ([POWER | {"value": 40, "unit": "kW", "context": "Nonsense"}], (50, None, None)),
        (
            [POWER | {"value": 4, "unitOfMeasure": {"unit": "kW", "multiplier": 1}}],
            (50, None, None),
        ),
        (
            [POWER | {"value": "8000", "phase": x} for x in ("L1-N", "L2", "L3", "N")],
            (30, None, None),
        ),
        ([POWER | {"value": "8000", "phase": "L1"}, POWER | {"value": "16000"}], (20, None, None)),
        ([POWER | {"value": "90000", "location": "Inlet"}], (90, None, None)),
        ([POWER | {"value": 9e4, "location": "Inlet"}, POWER | {"value": 4e4}], (50, None, None)),
        ([POWER | {"value": ""}, SOC | {"value": "55"}], (None, None, 0.55)),
        ([POWER | {"value": "NaN"}, SOC | {"value": "55", "unit": "V"}], (None, None, None)),
        ([SOC | {"value": "0"}], (None, None, None)),
        ([SOC | {"value": "255"}], (None, None, None)),
    ],
)
def test_units_phases_and_bad_values(values, expected):
    (sample,) = meter_samples(Fields({"meterValue": [{"sampledValue": values}]}), efficiency=0.8)
    assert (sample.power_kw, sample.energy_kwh, sample.soc) == pytest.approx(expected)


@pytest.mark.parametrize(("step_s", "ahead_s"), [(0, -600), (10, 0)])
def test_a_slow_clock_is_told_from_a_backlog_by_its_pace(time_machine, step_s, ahead_s):
    time_machine.move_to(wall := 1_800_000_000, tick=False)
    clock = ChargerClock()
    ages = [now - clock.date(wall - 600 + step_s * now / 5, now) for now in range(0, 40, 5)]
    assert clock.ahead_s == ahead_s
    assert (ages[0], ages[-1]) == (600, 530 if step_s else 0)


def test_a_clock_at_the_edge_of_the_tolerance_does_not_flap(time_machine):
    time_machine.move_to(wall := 1_800_000_000, tick=False)
    clock = ChargerClock()
    for lead_s in (3.4, 2.6, 3.2, 2.5):
        clock.date(wall + lead_s, 0)
        assert clock.ahead_s == pytest.approx(3.4)
