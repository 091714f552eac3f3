"""Random disturbances and operator actions, for the soak and the kill test."""

from random import Random

from pebgui.domain.actions import Acknowledge, Action, EnterSoc, Override, OverrideKind, Release
from pebgui.domain.clock import MINUTE
from pebgui.domain.simulation import Disturbance, DisturbanceKind
from pebgui.domain.snapshot import Snapshot

OPERATOR = "Benchmark"


def disturbance(random: Random, snapshot: Snapshot) -> Disturbance:
    kind = random.choice(list(DisturbanceKind))
    return Disturbance(
        kind,
        minutes=random.uniform(1, 30),
        pile=random.choice(snapshot.piles).number if kind.startswith("pile") else None,
        bus=random.choice(snapshot.buses).id if kind.startswith(("bus", "call")) else None,
        amount=random.uniform(100, 900) if kind is DisturbanceKind.LOAD_SURGE else 20,
    )


def override(random: Random, snapshot: Snapshot) -> Override:
    kind = random.choice(list(OverrideKind))
    bus, other = random.sample(snapshot.buses, 2)
    pile = {"pile": random.choice(snapshot.piles).number}
    fields = {
        OverrideKind.FORCE_ON: pile,
        OverrideKind.FORCE_OFF: pile,
        OverrideKind.OUT_OF_SERVICE: pile,
        OverrideKind.PRIORITISE: {"bus": bus.id},
        OverrideKind.WITHDRAW: {"bus": bus.id},
        OverrideKind.SWAP: {"bus": bus.id, "other_bus": other.id},
        OverrideKind.DELAY: {"bus": bus.id, "trip": bus.trip, "minutes": random.randint(5, 30)},
        OverrideKind.STORAGE_POWER: {"power_kw": random.uniform(-500, 500)},
        OverrideKind.PILE_CAP: {**pile, "power_kw": random.uniform(10, 60)},
        OverrideKind.SITE_CAP: {"power_kw": random.uniform(200, 1500)},
        OverrideKind.EXPECT: {"percent": random.randint(5, 50)},
    }.get(kind, {})
    until = snapshot.at + random.uniform(5, 40) * MINUTE
    return Override(kind, OPERATOR, snapshot.at, until, **fields)


def action(random: Random, snapshot: Snapshot) -> Action:
    roll = random.random()
    if roll < 0.2 and snapshot.alarms:
        return Acknowledge(random.choice(snapshot.alarms).key, OPERATOR)
    if roll < 0.3 and snapshot.overrides:
        return Release(random.choice(snapshot.overrides).id, OPERATOR)
    if roll < 0.4:
        return EnterSoc(random.choice(snapshot.buses).id, random.uniform(0.3, 0.9), OPERATOR)
    return override(random, snapshot)
