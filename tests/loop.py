"""The real controller and planner on the mock, stepped by a test."""

from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from hardware.mock import MockDepot
from pebgui.app.memory_recorder import MemoryRecorder
from pebgui.control import Controller
from pebgui.control.futures import at_once
from pebgui.control.memory import Memory, recall
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.alarms import Event
from pebgui.domain.clock import MINUTE, SteppedClock
from pebgui.domain.depot import Depot
from pebgui.domain.series import Interval, Series
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from pebgui.planning import plan_case

BERLIN = ZoneInfo("Europe/Berlin")
STORAGE = {"capacity_kwh": 400, "charge_kw": 400, "discharge_kw": 400, "price_per_kwh": 300}
CHEAP_NIGHTS = [
    {"name": "Day", "price_per_kwh": 0.30},
    {"name": "Night", "price_per_kwh": 0.10, "start": "23:00", "end": "07:00"},
]
FLAT = [{"name": "Flat", "price_per_kwh": 0.2}]


def at(clock, day="2026-03-10"):
    return datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=BERLIN)


def duty(bus, out, back, kwh=100):
    return {"id": f"{bus} {out}", "bus": bus, "out": out, "back": back, "kwh": kwh}


def small_depot(
    duties=(), buses=2, piles=2, storage=None, bands=CHEAP_NIGHTS, demand=None, bus=None, **site
):
    """Buses B1, B2 ... of 300 kWh, and piles of 100 kW, which give 90 kWh an hour."""
    return Depot.model_validate(
        {
            "site": {
                "name": "Test",
                "timezone": "Europe/Berlin",
                "currency": "EUR",
                "changeover_min": 2,
                "other_load_kw": [100] * 24,
                **site,
            },
            "piles": [{"number": n + 1, "power_kw": 100} for n in range(piles)],
            "buses": [
                {"id": f"B{n + 1}", "capacity_kwh": 300, "charge_efficiency": 0.9, **(bus or {})}
                for n in range(buses)
            ],
            "storage": storage,
            "tariff": {"bands": bands, "demand": demand or {}},
            "timetable": {"day_types": [{"name": "Daily", "duties": duties}]},
        }
    )


def busy_depot(count, **settings):
    """Every bus needs about an hour on a pile before 13:30."""
    duties = [duty(f"B{n + 1}", "13:30", "18:00", 130) for n in range(count)]
    return small_depot(duties, buses=count, piles=count, **settings)


class Log(MemoryRecorder):
    def __init__(self, also=None):
        super().__init__(also)
        self.events = []

    def record(self, record):
        super().record(record)
        if isinstance(record, Event):
            self.events.append(record)


class Loop:
    """`tamper` changes readings on their way to the controller."""

    def __init__(
        self, depot, start, socs=0.5, *, store=None, series=None, tamper=None, cycle_s=5, **options
    ):
        self.depot, self.store, self.series, self.tamper = depot, store, series or {}, tamper
        self.clock, self.cycle = SteppedClock(start), timedelta(seconds=cycle_s)
        self.mock = MockDepot(depot, self.clock.now(), series=self.series)
        for index, bus in enumerate(self.mock.fleet.buses.values()):
            bus.soc = socs[index] if isinstance(socs, list) else socs
        if (storage_soc := options.pop("storage_soc", None)) is not None:
            self.mock.storage.soc = storage_soc
        self.mock.advance(self.clock.now())
        self.tolerates_faults = False
        self.options = {"planner": plan_case, "launch": at_once, **options}
        self.sent, self.snapshots = [], []
        self.clock_error = timedelta(0)
        self.restart()

    def restart(self):
        """A new controller that knows only what is in the file, as after a kill."""
        memory = recall(self.store, self.now()) if self.store else Memory(series=self.series)
        self.log = Log(self.store.recorder() if self.store else None)
        self.controller = Controller(
            self.depot, self, self, self.log, memory, uptime=self.uptime, **self.options
        )
        self.step(timedelta(0))

    def now(self):
        return self.clock.now() + self.clock_error

    def uptime(self):
        return self.clock.now().timestamp()

    def read(self):
        readings = self.mock.read()
        return self.tamper(readings) if self.tamper else readings

    def send(self, commands):
        self.sent.append(commands)
        self.mock.send(commands)

    def step(self, span=None):
        self.mock.advance(self.clock.advance(self.cycle if span is None else span))
        self.scene = self.controller.cycle()
        self.snapshot = self.scene.snapshot
        self.snapshots.append(self.snapshot)
        faults = [key for key in self.alarms if key.startswith("program:")]
        assert self.tolerates_faults or not faults
        return self.snapshot

    def run(self, minutes):
        return [self.step() for _ in range(round(minutes * MINUTE / self.cycle))]

    def until(self, holds, within_min=60):
        for _ in range(round(within_min * MINUTE / self.cycle)):
            if holds():
                return self.snapshot
            self.step()
        raise AssertionError(f"It did not happen in {within_min} min: {self.snapshot}")

    def act(self, action):
        future = self.controller.act(action)
        self.step()
        future.result(timeout=30)
        return action

    def order(self, kind, for_min=None, **fields):
        until = self.now() + for_min * MINUTE if for_min else None
        return Override(OverrideKind(kind), "Operator", self.now(), until, **fields)

    def override(self, kind, for_min=None, **fields):
        return self.act(self.order(kind, for_min, **fields))

    def preview(self, override):
        future = self.controller.preview(override)
        self.step()
        return future.result(timeout=30)

    def inject(self, kind, minutes=600, **fields):
        self.mock.inject(Disturbance(DisturbanceKind(kind), minutes, **fields))

    def bus(self, name):
        return next(view for view in self.snapshot.buses if view.id == name)

    def pile(self, number):
        return self.snapshot.piles[number - 1]

    def true_soc(self, name):
        return self.mock.fleet.buses[name].soc

    def drawing(self):
        """The piles that really deliver."""
        return {number for number, pile in self.mock.piles.items() if pile.power_kw}

    @property
    def alarms(self):
        return {alarm.key: alarm for alarm in self.snapshot.alarms if alarm.active}

    @property
    def plan(self):
        return self.scene.schedule.plan


def without_yard(readings):
    return replace(readings, buses={})


def blind(readings):
    """No gateway, and piles that give neither SOC nor vehicle id."""
    piles = {n: replace(pile, soc=None, vehicle_id=None) for n, pile in readings.piles.items()}
    return replace(readings, buses={}, piles=piles)


def steady(kind, value, start, hours=72):
    return {kind: Series([Interval(start - MINUTE, start + hours * 60 * MINUTE, value)])}


def as_yard(depot, shift=("05:00", "23:00"), **settings):
    """Every pile modulates from 10 kW, drivers plug in, and a crew works one shift."""
    shifts = [{"start": shift[0], "end": shift[1], "moves_per_hour": 12}] if shift else []
    return depot.but(
        piles=[pile.but(min_kw=10) for pile in depot.piles],
        crew={"move_cost": 4, "shifts": shifts},
        **settings,
    )


def broken_planner(case, strategy, *, previous):
    raise RuntimeError("no solver")
