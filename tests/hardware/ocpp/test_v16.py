"""OCPP 1.6 messages as chargers really send them, and the readings that follow."""

import pytest

from hardware.ocpp.limiter import Lease
from hardware.ocpp.v16 import Ocpp16
from pebgui.domain.devices import Connector
from pebgui.domain.home import home
from tests.hardware.ocpp.rig import Script, ago, meter


class Charger16(Script):
    def __init__(self, **profile):
        super().__init__(Ocpp16, **profile)

    def status(self, status, age_s=0, connector=1, **more):
        fields = {"connectorId": connector, "errorCode": "NoError", "timestamp": ago(age_s)}
        self.call("StatusNotification", status=status, **fields | more)

    def start(self, tag="VID:0000000000AA", when=None, wh=0):
        fields = {"connectorId": 1, "idTag": tag, "meterStart": wh, "timestamp": when or ago(0)}
        return self.call("StartTransaction", **fields)["transactionId"]

    def stop(self, transaction, age_s=0, **more):
        return self.call("StopTransaction", transactionId=transaction, timestamp=ago(age_s), **more)

    def measure(self, transaction, *values, **more):
        named = {"transactionId": transaction} if transaction else {}
        self.call("MeterValues", connectorId=1, meterValue=meter(*values, **more), **named)

    def charging(self):
        transaction = self.start()
        self.status("Charging")
        self.measure(transaction, 20_000, soc=50)
        return transaction

    @property
    def running(self):
        return self.charger.outlets[1].charge


@pytest.fixture
def charger():
    return Charger16()


@pytest.mark.parametrize(
    ("status", "state", "power_kw"),
    [
        ("Available", Connector.FREE, 0),
        ("Preparing", Connector.PLUGGED, 0),
        ("Charging", Connector.CHARGING, None),
        ("SuspendedEVSE", Connector.PLUGGED, 0),
        ("SuspendedEV", Connector.PLUGGED, 0),
        ("Finishing", Connector.FINISHED, 0),
        ("Unavailable", Connector.FAULT, 0),
        ("Faulted", Connector.FAULT, 0),
        ("Dancing", Connector.UNKNOWN, None),
    ],
)
def test_states(charger, status, state, power_kw):
    charger.status(status)
    assert (charger.read().state, charger.read().power_kw) == (state, power_kw)


def test_samples_that_were_queued_while_offline_are_history_and_no_error(charger):
    charger.measure(charger.charging(), 90_000, age_s=60)
    assert (charger.read().power_kw, charger.charger.troubles) == (20, {})


def test_each_value_has_its_own_age(charger):
    charger.charging()
    assert [charger.read(later_s=s).power_kw for s in (0, 14, 16)] == [20, 20, None]
    assert [charger.read(later_s=s).soc for s in (16, 130)] == [0.5, None]
    charger.status("SuspendedEVSE")
    asleep = charger.read(later_s=3600)
    assert (asleep.power_kw, asleep.soc, asleep.vehicle_id) == (0, 0.5, "0000000000AA")
    charger.status("Available")
    assert (charger.read().soc, charger.read().vehicle_id) == (None, None)


def test_a_replay_steers_nothing(charger):
    transaction = charger.charging()
    old = charger.start("OTHER", ago(3600))
    for age_s in (3500, 600, 16, 8):
        charger.measure(transaction, 60_000, age_s, soc=10)
        charger.measure(old, 60_000, age_s, soc=10)
    charger.stop(old, 3000)
    charger.status("Available", 2900)
    charger.status("Faulted", 2900, connector=0)
    charger.status("Available", 0, connector=0)
    charger.status("Faulted", 2800, connector=0)
    now = charger.read()
    assert (now.state, now.power_kw, now.soc) == (Connector.CHARGING, 20, 0.5)
    assert (now.vehicle_id, charger.running) == ("0000000000AA", str(transaction))


def test_a_timestamp_in_the_future_blocks_nothing(charger):
    charger.status("Available", -7200)
    charger.status("Preparing")
    assert charger.read().state is Connector.PLUGGED
    assert charger.charger.clock.ahead_s == 0


def test_a_repeated_start_gets_the_same_id_and_reopens_nothing(charger):
    when = ago(0)
    first = charger.start(when=when)
    charger.restart()
    assert (charger.start(when=when), charger.running) == (first, str(first))
    charger.stop(first)
    charger.restart()
    assert (charger.start(when=when), charger.running) == (first, None)
    assert charger.start(when=when, wh=5) > first


@pytest.mark.parametrize("name", [-1, 0, 999, "x", None])
def test_any_stop_is_acknowledged_and_the_status_closes_the_charge(charger, name):
    charger.charging()
    assert charger.stop(name) == {"idTagInfo": {"status": "Accepted"}}
    charger.status("Available")
    charger.restart()
    assert charger.running is None


def test_with_a_damaged_file_the_running_id_is_adopted(charger):
    transaction = charger.charging()
    (path,) = (home() / "ocpp").iterdir()
    path.write_bytes(b'{"transactions": [{"id"')
    charger.restart()
    charger.measure(transaction - 1, 60_000, 900)
    assert charger.running is None
    charger.measure(transaction, 20_000)
    assert (charger.running, charger.read().state) == (str(transaction), Connector.CHARGING)
    assert charger.start(wh=1) != transaction


def test_a_disk_that_cannot_be_written_stops_no_charge(charger):
    (home() / "ocpp").write_text("in the way")
    assert str(charger.start()) == charger.running
    assert charger.charger.file.problem


def test_a_charges_energy_is_kept_apart_from_the_lifetimes(charger):
    transaction = charger.start(wh=900_000)
    charger.measure(None, wh=900_000)
    outlet = charger.charger.outlets[1]
    for wh in (2_000, 902_000):
        charger.measure(transaction, wh=wh)
        assert (outlet.charged.value, outlet.meter.value) == (2, 900)


def test_implausible_power_is_dropped_alone(charger):
    charger.measure(charger.charging(), 65_535_000, soc=51)
    assert (charger.read().power_kw, charger.read().soc) == (20, 0.51)


def test_a_fault_keeps_its_text_and_loses_its_control_characters(charger):
    charger.status("Faulted", errorCode="Kaputt", info="<b>Fan</b>\n\x1b", vendorErrorCode=42)
    assert charger.read().fault == "Kaputt, <b>Fan</b>, 42"
    charger.status("Available", connector=2)
    charger.status("Faulted", connector=0, errorCode="OtherError", info="Emergency stop")
    assert charger.read(2).fault == "OtherError, Emergency stop"


def test_a_bus_is_full_only_if_it_lastingly_declines_power_that_it_was_taking(charger):
    transaction = charger.charging()
    charger.read()
    charger.status("SuspendedEV")
    assert [charger.read(later_s=s).state for s in (5, 31)] == ["plugged", "finished"]
    charger.charger.limiters[1].accepted(Lease(2, 2, str(transaction)), 0)
    charger.status("SuspendedEVSE")
    assert charger.read().state is Connector.FINISHED


def test_a_bus_that_does_not_wake_from_a_pause_is_not_taken_for_full(charger):
    transaction, limiter = str(charger.charging()), charger.charger.limiters[1]
    limiter.accepted(Lease(2, 2, transaction), 0)
    charger.read()
    charger.status("SuspendedEV")
    limiter.accepted(Lease(50, 50, transaction), 0)
    assert charger.read(later_s=600).state is Connector.PLUGGED


def test_a_charge_that_ends_short_asks_for_a_replug(charger):
    charger.stop(charger.charging(), reason="Local")
    assert charger.read().state is Connector.PLUGGED
    assert "plug the bus in again" in charger.read(later_s=121).fault


def test_a_free_charging_tag_names_no_bus():
    charger = Charger16(anonymous_tags=["free"])
    charger.start("FREE")
    assert charger.read().vehicle_id is None


def test_a_fault_of_the_whole_charger_does_not_outlive_a_boot(charger):
    charger.status("Available")
    charger.status("Unavailable", connector=0)
    assert charger.read().state is Connector.FAULT
    charger.call("BootNotification")
    assert charger.read().state is Connector.FREE
