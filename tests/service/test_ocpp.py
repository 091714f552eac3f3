"""Commissioning a charger from a window in another process."""

from hardware.emulator.ocpp import ChargerYard
from hardware.mock import MockDepot
from pebgui.domain.commissioning import Health
from pebgui.domain.progress import no_progress
from tests.app.conftest import MONDAY, eventually
from tests.loop import small_depot
from tests.service.conftest import Served


def test_a_knocking_charger_is_adopted_through_the_service(tmp_path):
    depot = small_depot(())
    yard = ChargerYard(depot, MockDepot(depot, MONDAY), redial_s=0.1)
    listening = depot.but(wiring=yard.wiring.but(devices=()))
    with Served(tmp_path / "own.sqlite", listening) as served, yard:
        desk = served.start().attach()
        eventually(lambda: "CP01" in [x.charger for x in desk.commissioning.knocks()])
        knock = next(x for x in desk.commissioning.knocks() if x.charger == "CP01")
        outlet = yard.wiring.devices[0].but(password=knock.password)
        desk.configure(depot.but(wiring=yard.wiring.but(devices=[outlet])), "Ann").result()
        eventually(lambda: [x.health for x in desk.commissioning.status()] == [Health.GOOD])
        assert "BootNotification" in desk.commissioning.frames(outlet)[1].text
        assert desk.commissioning.unlock(outlet, no_progress).passed
