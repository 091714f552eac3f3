"""The yard board in a real browser, served by the real routes from a scene that stands still."""

from contextlib import closing
from dataclasses import replace

import pytest

from pebgui.app.headless import HeadlessRun
from pebgui.domain.alarms import Alarm, Priority
from pebgui.domain.case import Stay
from pebgui.domain.clock import MINUTE
from pebgui.domain.crew import Crew
from pebgui.domain.plan import ShortDeparture
from pebgui.domain.simulation import Scenario
from pebgui.domain.snapshot import BusView, Mode, Place, Value, Wait
from pebgui.service import board
from pebgui.service.host import Host
from tests.app.conftest import eventually
from tests.loop import at, small_depot
from tests.service.browser import CHROMIUM, Browser
from tests.ui.still import StillDesk

NOW = at("21:00")
WALL, PHONE = (1920, 1080), (360, 740)


def bus(id, place, **fields):
    return BusView(id, place, Value(0.5), **fields)


def out(id, back_min, pile=None, starts_min=None):
    starts = NOW + (starts_min or back_min) * MINUTE
    return bus(id, Place.AWAY, arrives=NOW + back_min * MINUTE, call_pile=pile, starts=starts)


BUSES = (
    out("B2", 20, pile=7, starts_min=180),
    out("B1", 10, pile=3),
    bus("B3", Place.PARKED, call_pile=4, starts=NOW, wait=Wait.CALLED),
    bus("<img src=x>", Place.PARKED, short_kwh=42, short_at=NOW + 90 * MINUTE),
)


@pytest.fixture(scope="module")
def scene():
    scene = list(HeadlessRun(Scenario(small_depot(), NOW - MINUTE, NOW)).scenes())[-1]
    return changed(scene, buses=BUSES)


def changed(scene, **changes):
    return replace(scene, snapshot=replace(scene.snapshot, **changes))


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with Browser() as browser:
        yield browser


@pytest.fixture
def desk(scene):
    return StillDesk(scene.depot, scene)


@pytest.fixture
def host(desk):
    with closing(Host(desk)) as host:
        yield host


def test_a_driver_is_sent_straight_to_a_pile_only_if_it_is_free_on_arrival(scene):
    assert "<b>B2</b><strong>Later pile 7</strong>" in board.page(scene, 0)
    with_crew = replace(scene, depot=scene.depot.but(crew=Crew()))
    assert "<b>B2</b><strong>Pile 7</strong>" in board.page(with_crew, 0)


def test_a_lack_of_reserve_is_quiet_and_last_until_it_has_an_alarm(scene):
    case, plan = scene.schedule.case, scene.schedule.plan
    stay = Stay(arrive=0, depart=6, trip_kwh=100, reserve_kwh=10)
    schedule = replace(
        scene.schedule,
        case=case.but(buses=[case.buses[0].but(stays=[stay])]),
        plan=plan.but(short_departures=[ShortDeparture(bus="B1", stay=0, kwh=4)]),
    )
    thin = bus("B1", Place.PARKED, short_kwh=4, short_at=NOW + 30 * MINUTE)
    scene = changed(replace(scene, schedule=schedule), buses=(thin, BUSES[-1]))
    page = board.page(scene, 0)
    assert page.index("42 kWh short") < page.index('"quiet"><b>B1</b><strong>Low reserve')
    alarm = Alarm("short:B1", Priority.MEDIUM, "Short", "", NOW, buses=("B1",))
    page = board.page(changed(scene, alarms=(alarm,)), 0)
    assert page.index('"risk"><b>B1</b><strong>4 kWh short') < page.index("42 kWh short")


def test_it_shows_calls_moves_and_risks_and_follows_the_depot(browser, desk, host):
    browser.open(host.status.board_url, *WALL)
    assert browser.text("#arriving ol").splitlines() == [
        *("B1", "Pile 3", "due 21:10"),
        *("B2", "Later pile 7", "due 21:20, park until 00:00"),
    ]
    assert browser.text("#moves ol").splitlines() == ["B3", "To pile 4", "NOW"]
    assert browser.text("#risk ol").splitlines() == ["<img src=x>", "42 kWh short", "leaves 22:30"]
    desk.shown = changed(desk.shown, buses=(), mode=Mode.STOPPED)
    eventually(lambda: "All charging is stopped" in browser.text())
    fetched = browser.value("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert set(fetched) == {host.status.board_url}


@pytest.mark.parametrize(("size", "rows", "least_px"), [(WALL, 7, 48), (PHONE, 30, 22)])
def test_it_is_large_and_nothing_is_cut_off(browser, desk, host, size, rows, least_px):
    buses = tuple(out(f"Bus {4700 + n}", n, pile=100 + n) for n in range(30))
    desk.shown = changed(desk.shown, buses=buses, mode=Mode.PAUSED)
    browser.open(host.status.board_url, *size)
    assert browser.text("#arriving").count("Pile 1") == rows
    assert ("and 23 more" in browser.text()) == (size == WALL)
    font = browser.value("getComputedStyle(document.querySelector('li b')).fontSize")
    assert float(font.removesuffix("px")) >= least_px
    assert browser.value("document.documentElement.scrollWidth") <= size[0]
    assert size == PHONE or browser.value("document.body.scrollHeight") <= size[1]


def test_it_says_when_it_is_stale_and_recovers_by_itself(browser, desk):
    def is_stale():
        return "NOT LIVE since 21:00" in browser.text()

    desk.age_s = 9  # So that only 1 s remains until it is too old.
    with closing(Host(desk)) as host:
        browser.open(host.status.board_url, *WALL)
        eventually(lambda: not is_stale())
    eventually(is_stale)
    with closing(Host(desk)) as host:
        eventually(lambda: not is_stale())
        host.renew_tokens()
        eventually(lambda: "needs a new link" in browser.text())


def test_a_stalled_cycle_makes_it_stale_at_once(browser, desk, host):
    desk.age_s = 11
    browser.open(host.status.board_url, *PHONE)
    assert "NOT LIVE" in browser.text()
