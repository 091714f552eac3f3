"""OCPP 2.0.1 messages, where they differ from 1.6's."""

import pytest

from hardware.ocpp.v201 import Ocpp201
from pebgui.domain.devices import Connector
from tests.hardware.ocpp.rig import Script, ago

MAC = {"idToken": "00:00:00:00:00:aa", "type": "MacAddress"}


class Charger201(Script):
    def status(self, status, cable=1):
        place = {"evseId": 2, "connectorId": cable}
        self.call("StatusNotification", connectorStatus=status, timestamp=ago(0), **place)

    def event(self, sequence, kind="Updated", state=None, kw=None, age_s=0, **more):
        info = {"transactionId": "T-1"} | ({"chargingState": state} if state else {})
        if kw is not None:
            unit = {"unit": "W", "multiplier": 3}
            value = {"value": kw, "measurand": "Power.Active.Import", "unitOfMeasure": unit}
            more["meterValue"] = [{"timestamp": ago(age_s), "sampledValue": [value]}]
        fields = {"eventType": kind, "seqNo": sequence, "timestamp": ago(age_s)}
        return self.call("TransactionEvent", transactionInfo=info, **fields, **more)


@pytest.fixture
def charger():
    return Charger201(Ocpp201)


def test_outlet_and_bus_are_named_once_and_outlive_a_restart(charger):
    assert charger.event(0, "Started", idToken=MAC) == {"idTokenInfo": {"status": "Accepted"}}
    assert charger.event(1, evse={"id": 2}) == {}
    charger.restart()
    charger.status("Occupied")
    assert (charger.read(2).state, charger.read(2).power_kw) == (Connector.PLUGGED, None)
    charger.event(2, kw=45)
    now = charger.read(2)
    assert (now.state, now.power_kw, now.vehicle_id) == (Connector.CHARGING, 45, "0000000000AA")


def test_the_vehicles_address_wins_over_a_card(charger):
    card = {"idToken": "04A1B2C3", "type": "ISO14443"}
    charger.event(0, "Started", evse={"id": 2}, idToken={"idToken": "x", "type": "NoAuthorization"})
    seen = [charger.read(2).vehicle_id]
    for sequence, token in enumerate((card, MAC, card), 1):
        charger.event(sequence, idToken=token)
        seen.append(charger.read(2).vehicle_id)
    assert seen == [None, "04A1B2C3", "0000000000AA", "0000000000AA"]


def test_offline_and_out_of_order_events_are_history(charger):
    charger.event(5, "Started", "Charging", kw=20, evse={"id": 2})
    charger.event(4, state="SuspendedEV", kw=60)
    charger.event(6, state="SuspendedEVSE", kw=70, offline=True)
    assert (charger.read(2).state, charger.read(2).power_kw) == (Connector.CHARGING, 20)
    charger.event(7, "Ended", offline=True)
    charger.event(8, state="Charging", kw=20)
    assert charger.charger.outlets[2].charge is None


def test_an_unused_second_cable_does_not_hide_the_bus(charger):
    charger.status("Occupied")
    charger.event(0, "Started", "Charging", evse={"id": 2})
    charger.status("Unavailable", cable=2)
    assert charger.read(2).state is Connector.CHARGING
    charger.status("Available")
    assert charger.read(2).state is Connector.FREE
