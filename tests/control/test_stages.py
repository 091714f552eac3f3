"""A fault in one stage of the cycle stops only what depends on it."""

from contextlib import ExitStack, contextmanager
from random import Random
from unittest.mock import patch

import pytest

from pebgui.control.accounts.ledger import Ledger
from pebgui.control.alarms.book import AlarmBook
from pebgui.control.deciding.guard import Guard
from pebgui.control.plans.active_plan import ActivePlan
from pebgui.control.plans.replanner import Replanner
from pebgui.control.sender import Sender
from pebgui.control.sensing.estimator import Estimator
from pebgui.control.showing.publisher import Publisher
from pebgui.domain.actions import Release
from pebgui.domain.series import SeriesKind
from pebgui.domain.snapshot import Mode
from tests.loop import STORAGE, Log, Loop, at, broken_planner, busy_depot, steady

BREAKS = {
    "sensing": (Estimator, "observe"),
    "dispatch": (ActivePlan, "on_pile"),
    "guard": (Guard, "apply"),
    "sending": (Sender, "send"),
    "accounts": (Ledger, "add"),
    "planning": (Replanner, "wants"),
    "alarms": (AlarmBook, "update"),
    "views": (Publisher, "publish"),
    "history": (Log, "record"),
}
WITHOUT_CONTROL = {"sensing", "guard", "sending"}


@contextmanager
def broken(stage):
    with patch.object(*BREAKS[stage], side_effect=ZeroDivisionError):
        yield


def charging_loop():
    loop = Loop(busy_depot(2, grid_limit_kw=400), at("12:00"), 0.38)
    loop.until(lambda: len(loop.drawing()) == 2)
    loop.tolerates_faults = True
    return loop


@pytest.mark.parametrize("stage", BREAKS)
def test_stop_all_is_confirmed_and_holds_whichever_stage_fails(stage):
    loop = charging_loop()
    with broken(stage):
        loop.override("stop-all")
        for _ in range(60):
            loop.step()
            assert loop.drawing() == set()
        assert loop.snapshot.mode is Mode.STOPPED
        assert f"program:{stage}" in loop.alarms
    loop.run(0.5)
    assert not any(key.startswith("program") for key in loop.alarms)


@pytest.mark.parametrize("stage", sorted(BREAKS.keys() - WITHOUT_CONTROL))
def test_the_limit_is_kept_and_charging_goes_on_while_a_lesser_stage_fails(stage):
    loop = charging_loop()
    with broken(stage):
        loop.inject("load-surge", amount=150)
        loop.run(3)
        assert len(loop.drawing()) == 1


def test_an_action_is_answered_even_if_the_recorder_raises():
    loop = charging_loop()
    with (
        patch.object(Log, "sync", side_effect=OSError("gone")),
        pytest.raises(OSError, match="gone"),
    ):
        loop.override("force-off", pile=1)
    loop.step()
    assert loop.drawing() == {2}


def odd_site(random):
    depot = busy_depot(5, grid_limit_kw=430, storage=random.choice([None, STORAGE]))
    return depot.but(
        piles=[pile.but(min_kw=random.choice([None, 10])) for pile in depot.piles],
        circuits=random.choice([[], [{"name": "A", "piles": [1, 2, 3], "limit_kw": 220}]]),
    )


class Mishaps:
    """Throws things at a loop, and knows what control could not have helped."""

    def __init__(self, loop, random):
        self.loop, self.random, self.second = loop, random, 0
        self.until = {}
        self.stops = {}

    def lasts(self, what, beyond_s=0):
        return self.second < self.until.get(what, -beyond_s) + beyond_s

    def begin(self):
        random, loop = self.random, self.loop
        kind = random.choice(["surge", "silence", "restart", "fault", "stop", "release"])
        seconds, pile = random.randint(5, 60), random.randint(1, 5)
        if kind == "surge" and not self.lasts("surge"):
            self.until["surge"] = self.second + seconds
            loop.inject("load-surge", seconds / 60, amount=random.uniform(50, 300))
        elif kind == "silence":
            device = random.choice(["pile", "pile", "meter", "storage"])
            subject = {"pile": pile} if device == "pile" else {}
            if not self.lasts(key := subject.get("pile", device)):
                self.until[key] = self.second + seconds
                loop.inject(f"{device}-silent", seconds / 60, **subject)
        elif kind == "restart":
            self.until["restart"] = self.second + 15
            loop.inject("pile-restart", pile=pile)
            loop.inject("storage-restart")
        elif kind == "fault":
            self.until[random.choice(list(BREAKS))] = self.second + seconds
        elif kind == "stop" and not self.lasts(pile, 3) and pile not in self.stops:
            order = loop.order(random.choice(["force-off", "out-of-service"]), pile=pile)
            self.stops[pile] = order, self.second, loop.controller.act(order)
        elif kind == "release" and self.stops:
            loop.controller.act(Release(self.stops.popitem()[1][0].id, "Operator"))

    @property
    def helpless(self):
        """A surge that control cannot see or answer, or that leaves silent piles no room."""
        piles = self.loop.mock.piles
        blind = any(self.lasts(what) for what in ("meter", *WITHOUT_CONTROL))
        answering_kw = sum(pile.power_kw for n, pile in piles.items() if not self.lasts(n))
        too_much = self.loop.mock.grid_kw - answering_kw > 430
        unattended = any(self.lasts(stage) for stage in WITHOUT_CONTROL)
        return (
            too_much
            or (blind and self.lasts("surge"))
            or (unattended and (self.upset or self.lasts("restart")))
        )

    @property
    def upset(self):
        """Some device fell silent or back, which takes ten seconds to notice."""
        return any(self.lasts(device, 10) for device in (1, 2, 3, 4, 5, "meter", "storage"))


@pytest.mark.parametrize("seed", range(12))
def test_the_limit_and_the_stops_hold_with_devices_that_lag_fall_silent_and_restart(seed):
    random = Random(seed)
    options = {"planner": broken_planner} if seed % 3 else {}
    load = steady(SeriesKind.LOAD, 100, at("12:00"))
    loop = Loop(odd_site(random), at("12:04"), 0.25, cycle_s=1, series=load, **options)
    delay_s, mock = random.choice([0, 1, 3]), loop.mock
    for device in (*mock.piles.values(), *filter(None, [mock.storage])):
        device.delay_s, device.watchdog_s = random.uniform(0, delay_s), 15
    loop.until(lambda: len(loop.drawing()) >= 2)
    loop.tolerates_faults, mishaps, over_s = True, Mishaps(loop, random), 0
    for mishaps.second in range(360):
        if mishaps.second % 15 == 0:
            mishaps.begin()
        with ExitStack() as faults:
            for stage in filter(mishaps.lasts, BREAKS):
                faults.enter_context(broken(stage))
            loop.step()
        over = mock.grid_kw > 430 or mock.circuits.load_kw.get("A", 0) > 220
        over_s = over_s + 1 if over and not mishaps.helpless else 0
        # The meter may be five seconds out of step, and a silent device takes ten to notice.
        assert over_s <= 6 + delay_s + 11 * mishaps.upset
        for pile, (_, since, confirmed) in mishaps.stops.items():
            assert confirmed.done()
            assert mishaps.second <= since + delay_s + 1 or pile not in loop.drawing()
