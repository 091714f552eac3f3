"""The previous plan, moved onto the steps and stays of the present case."""

from typing import NamedTuple

from pebgui.domain.plan import Block, Plan
from pebgui.planning.model.problem import DepotModel
from pebgui.planning.model.vehicle import ChargeBlock, Charges


class PreviousCharge(NamedTuple):
    """A block of the previous plan, in the present case's steps."""

    charge: ChargeBlock
    pile: int
    called: bool
    """It starts so soon that people have been sent to it."""


PreviousCharges = dict[tuple[int, int], PreviousCharge]
"""By bus and stay. A remembered charge may no longer fit its stay."""


def align_previous(problem: DepotModel, previous: Plan | None) -> PreviousCharges:
    if previous is None:
        return {}
    case = problem.case
    shift = round((case.start - previous.start).total_seconds() / 60 / case.step_min)
    buses = {bus.id: index for index, bus in enumerate(case.buses)}
    charges: PreviousCharges = {}
    for block in previous.charging:
        bus, group = buses.get(block.bus), problem.pile_groups.of_pile.get(block.pile)
        if bus is None or group not in problem.vehicles[bus].power_kw:
            continue
        stay = _stay_of(problem, bus, block, shift)
        if stay is not None:
            start = max(block.start - shift, 0)
            called = start < case.steady_steps
            earlier = PreviousCharge(
                ChargeBlock(group, start, block.end - shift), block.pile, called
            )
            charges.setdefault((bus, stay), earlier)
    return charges


def _stay_of(problem: DepotModel, bus: int, block: Block, shift: int) -> int | None:
    """The one that it overlaps most."""
    start, end, found, most = block.start - shift, block.end - shift, None, 0
    for index, stay in enumerate(problem.vehicles[bus].stays):
        if stay.arrive >= end:
            break
        if (
            stay.depart > start
            and (overlap := min(stay.depart, end) - max(stay.arrive, start)) > most
        ):
            found, most = index, overlap
    return found


def carry_over(problem: DepotModel, previous: PreviousCharges) -> tuple[list[Charges], list[int]]:
    """The remembered charges, cut to what each bus can take now, and the buses to plan again."""
    carried, changed = [], []
    for bus, vehicle in enumerate(problem.vehicles):
        charges, energy, cut = [], vehicle.start_kwh, False
        for index, stay in enumerate(vehicle.stays):
            earlier = previous[bus, index].charge if (bus, index) in previous else None
            charges.append(charge := _refit(problem, bus, index, earlier, energy))
            cut |= charge != earlier
            energy += (vehicle.added_kwh(energy, charge) if charge else 0.0) - stay.trip_kwh
        carried.append(tuple(charges))
        if vehicle.power_kw and charges and (cut or any(vehicle.short(carried[-1]))):
            changed.append(bus)
    return carried, changed


def _refit(
    problem: DepotModel, bus: int, stay: int, earlier: ChargeBlock | None, energy_kwh: float
) -> ChargeBlock | None:
    vehicle, pin = problem.vehicles[bus], problem.pins[bus] if stay == 0 else None
    if earlier is None or (pin and (pin.group, pin.start) != (earlier.group, earlier.start)):
        return pin
    group = earlier.group
    start = max(earlier.start, vehicle.earliest(stay, group))
    steps = min(earlier.end - earlier.start, vehicle.steps_to_full(energy_kwh, group))
    sure = pin.end if pin else start
    end = max(min(start + steps, vehicle.stays[stay].depart), sure)
    if end == start or not problem.pile_groups.groups[group].open[sure:end].all():
        return pin
    return ChargeBlock(group, start, end)
