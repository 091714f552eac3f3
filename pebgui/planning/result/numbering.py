"""Give each charge a pile of its group, so that as few buses as possible are moved or recalled."""

from collections.abc import Sequence
from typing import NamedTuple

from pebgui.planning.model.previous import PreviousCharges
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.vehicle import ChargeBlock, Charges


class _Job(NamedTuple):
    """A block that waits for its pile number."""

    start: int
    rank: int
    """0: it must have the pile it wants. 1: it was called there. 2: it stands there. 3: other."""
    bus: int
    stay: int
    charge: ChargeBlock
    wants: int | None


def number_piles(
    problem: DepotModel, charges: Sequence[Charges], previous: PreviousCharges
) -> dict[tuple[int, int], int]:
    """The pile of each charge, by bus and stay. In order of start, one is always vacant."""
    changeover = problem.pile_groups.changeover_steps
    jobs = sorted(
        _job(problem, previous, bus, stay, charge)
        for bus, own in enumerate(charges)
        for stay, charge in enumerate(own)
        if charge
    )
    vacant_at = {n: 0 for group in problem.pile_groups.groups for n in group.numbers}
    parked_until = dict(vacant_at)
    for bus in problem.case.buses:
        if bus.on_pile is not None:
            vacant_at[bus.on_pile] = changeover
            parked_until[bus.on_pile] = bus.stays[0].depart if bus.stays else 0
    claims = [job for job in jobs if job.rank < 3]
    piles = {}
    for job in jobs:
        claims = claims[1:] if job.rank < 3 else claims
        clear_at = job.charge.end + changeover
        claimed = {c.wants: 3 - c.rank for c in reversed(claims) if c.start < clear_at}
        if job.rank == 0 and job.wants is not None:
            pile = job.wants
        else:
            pile = min(
                (
                    max(claimed.get(n, 0) - (3 - job.rank if n == job.wants else 0), 0),
                    n != job.wants or (job.rank == 3 and parked_until[n] > job.start),
                    parked_until[n] > job.start,
                    vacant_at[n],
                    n,
                )
                for n in problem.pile_groups.groups[job.charge.group].numbers
                if vacant_at[n] <= job.start
            )[-1]
        piles[job.bus, job.stay] = pile
        vacant_at[pile] = clear_at
        parked_until[pile] = problem.vehicles[job.bus].stays[job.stay].depart
    return piles


def _job(
    problem: DepotModel, previous: PreviousCharges, bus: int, stay: int, charge: ChargeBlock
) -> _Job:
    vehicle, earlier = problem.vehicles[bus], previous.get((bus, stay))
    rank, wants = 3, earlier.pile if earlier else None
    if stay == 0 and charge.group == vehicle.home:
        running = vehicle.bus.running_steps > 0 and charge.start == 0
        fixed = running or charge.start < problem.pile_groups.changeover_steps
        called = earlier is not None and earlier.called
        rank, wants = 0 if fixed else 1 if called else 2, vehicle.bus.on_pile
    elif earlier and earlier.called:
        rank = 1
    return _Job(charge.start, rank, bus, stay, charge, wants)
