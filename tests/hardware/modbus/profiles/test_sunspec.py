"""The SunSpec profiles against register values taken from the models."""

import pytest

from hardware.emulator import Fault
from hardware.modbus.runtime import driver
from hardware.modbus.wire.errors import ErrorKind
from tests.hardware.rig import Table, turn


def chain(base, *models):
    """Each model is its id, its length and its words by offset."""
    table, address = Table({base: "5375 6E53"}), base + 2
    table.starts = {}
    for model, length, given in models:
        table.starts[model] = address
        table.put(address, f"{model:X} {length:X}" + " FFFF" * length)
        for offset, text in given.items():
            table.put(address + offset, text)
        address += 2 + length
    table.put(address, "FFFF 0000")
    return table


def sunspec_storage(base=40000, with_soc=True):
    # Running, discharging 1,234 x 10^2 W; 87.5%; setpoints in tens of watts.
    models = [
        (1, 65, {}),
        (64201, 9, {}),
        (701, 153, {4: "0003", 10: "04D2", 116: "0002"}),
        (704, 65, {22: "0000 0000 0000 0000 0000 0000", 30: "0000 0000 0E10", 55: "0001"}),
        (713, 7, {4: "036B", 6: "0000", 8: "FFFF"}),
    ]
    return chain(base, *(models if with_soc else models[:-1]))


@pytest.mark.parametrize("base", [40000, 0, 50000])
def test_sunspec_storage_is_discovered_past_short_and_unknown_models(rig, base):
    storage = turn(rig.link("sunspec-storage", sunspec_storage(base)))
    assert (storage.power_kw, storage.soc, storage.setpoint_kw) == (-123.4, 0.875, None)


def test_sunspec_revert_timer_left_by_another_program_is_replaced_before_the_setpoint(rig):
    table = sunspec_storage()
    assert turn(rig.link("sunspec-storage", table), 50.0).setpoint_kw == 50
    assert [(address - table.starts[704], text) for address, text in table.writes] == [
        (26, "0000 0000"),
        (30, "0001"),
        (31, "0000 001E"),
        (23, "0001"),
        (24, "FFFF EC78"),
        (22, "0001"),
    ]


def test_sunspec_scale_factor_is_read_with_its_value_every_time(rig):
    table = sunspec_storage()
    link, start = rig.link("sunspec-storage", table), table.starts[701]
    turn(link)
    table.put(start + 116, "0000")
    table.reads.clear()
    assert turn(link).power_kw == -1.234
    assert any(at <= start + 10 and start + 116 < at + count for _, at, count in table.reads)


@pytest.mark.parametrize(
    ("model", "offset", "given", "field"),
    [
        (701, 10, "8000", "power_kw"),
        (701, 116, "8000", "power_kw"),
        (701, 116, "0004", "power_kw"),
        (713, 4, "FFFF", "soc"),
        (713, 8, "8000", "soc"),
    ],
)
def test_sunspec_not_implemented_or_absurd_is_unknown(rig, model, offset, given, field):
    table = sunspec_storage()
    table.put(table.starts[model] + offset, given)
    assert getattr(turn(rig.link("sunspec-storage", table)), field) is None


def test_sunspec_setpoint_is_not_written_without_its_scale_factor(rig):
    table = sunspec_storage(with_soc=False)
    table.put(table.starts[704] + 55, "8000")
    link = rig.link("sunspec-storage", table)
    assert turn(link, 50.0).soc is None
    assert table.starts[704] + 24 not in dict(table.writes)
    assert link.record.unguarded


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (chain(40000, (1, 66, {}), (701, 153, {}), (64201, 9, {})), "model 704; its models are 1,"),
        (Table({0: "0000 0000"}), "no SunSpec marker"),
        (chain(40000, *[(9, 0, {})] * 150), "model 701"),
    ],
)
def test_a_device_that_is_not_such_a_storage_says_what_it_lacks(rig, table, words):
    link = rig.link("sunspec-storage", table)
    link.take_turn()
    assert link.record.error.kind is ErrorKind.UNSUITED
    assert words in str(link.record.error)


def test_sunspec_battery(rig):
    table = chain(40000, (1, 66, {}), (802, 62, {11: "1964", 22: "0003", 56: "FFFE"}))
    battery = turn(rig.link("sunspec-battery", table))
    assert (battery.soc, battery.fault) == (0.65, "")


def test_sunspec_meter(rig):
    given = {18: "FC18", 22: "0002", 38: "0000 0000", 46: "0001 E240", 54: "0001"}
    meter = turn(rig.link("sunspec-meter", chain(40000, (1, 66, {}), (203, 105, given))))
    assert (meter.power_kw, meter.import_kwh, meter.export_kwh) == (-100, 1234.56, None)


@pytest.mark.parametrize("refusals", [1, 2])
def test_a_failure_during_discovery_does_not_lose_the_soc(rig, monkeypatch, refusals):
    table, left = sunspec_storage(), [refusals]
    read = table.read

    def failing(kind, address, count):
        if address == table.starts[713] - 67 and left[0]:  # The read before model 713's header.
            rig.faults.add(Fault.FAILED, times=left.pop())
            left.append(0)
        return read(kind, address, count)

    table.read = failing
    link = rig.link("sunspec-storage", table)
    assert turn(link).soc == (0.875 if refusals == 1 else None)
    monkeypatch.setattr(driver, "LAYOUT_LASTS_S", 0)
    assert turn(link).soc == 0.875
    assert rig.faults.struck[Fault.FAILED] == refusals
