"""Place power step by step in the room that the table leaves: blocks, and what buses still lack."""

import math

import numpy as np

from pebgui.planning.model.arrays import TINY, Floats, running_total, water_level
from pebgui.planning.yard.table import PowerTable, rounded_down

ENOUGH_KWH = 2e-3
"""A bus that lacks less is left alone. It is well under what a plan reports as short."""


def place_block(table: PowerTable, index: int, steps: int, start: int, ceiling_kw: Floats) -> None:
    """Give an on/off visit the longest block up to `steps` that fits, at `start` if it can."""
    before, window, site = table.get(index), table.window(index), table.model.site
    for safe in (False, True):
        if safe:
            ceiling_kw = np.minimum(ceiling_kw, table.safe_kw(table.load_kw))
        room_kw = np.maximum(table.room_kw(index, ceiling_kw), before)
        closed, cost = running_total(room_kw == 0), running_total(site.price[window])
        for length in range(min(steps, len(before)), int(np.count_nonzero(before)), -1):
            starts = np.flatnonzero(closed[length:] == closed[:-length])
            if index in table.forced_steps:
                starts = starts[starts == (before > 0).argmax()]
            elif table.model.visits[index].running:
                starts = starts[starts == 0]
            if len(starts):
                away = np.abs(starts + window.start - start)
                first = starts[
                    np.lexsort((away, cost[starts + length] - cost[starts], away > 0))[0]
                ]
                kw = np.zeros(len(before))
                kw[first : first + length] = room_kw[first : first + length]
                table.put(index, kw)
                break
        if table.headroom.carries(table.load_kw):
            return
        table.put(index, before)


def drop_brief_charges(table: PowerTable, index: int) -> bool:
    """Drop runs under `shortest_charge_steps`, unless forced. `top_up` restores needed ones."""
    kw, first, dropped = table.get(index), table.window(index).start, False
    if not kw.any():
        return False
    edges = np.flatnonzero(np.diff(kw > 0, prepend=False, append=False)).tolist()
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        cut_off = first + end == table.model.site.steps
        forced = first + start < table.forced_steps.get(index, 0)
        if end - start < table.model.case.shortest_charge_steps and not (forced or cut_off):
            kw[start:end], dropped = 0, True
            table.put(index, kw)
    return dropped


def top_up(table: PowerTable, bus: int, wanted_kwh: Floats, ceilings_kw: list[Floats]) -> None:
    """Bring the bus up to a level for each visit, under the first ceiling that allows it."""
    visits, levels = table.model.visits_of[bus], table.settle(bus)
    for stay, wanted in enumerate(wanted_kwh.tolist()):
        for ceiling_kw in ceilings_kw:
            for index in reversed(visits[: stay + 1]):
                # A curve may let in only a part of what is added, so more is tried.
                for factor in (1, 2, 4, 16):
                    if wanted - levels[stay] <= ENOUGH_KWH or not table.get(index).size:
                        break
                    before = [table.get(own) for own in visits]
                    _add(table, index, factor * (wanted - levels[stay]), ceiling_kw)
                    reached = table.settle(bus)
                    if _lack(table, bus, reached) >= _lack(table, bus, levels) - TINY:
                        for own, kw in zip(visits, before, strict=True):
                            table.put(own, kw)
                        break
                    levels = reached


def _lack(table: PowerTable, bus: int, levels_kwh: list[float]) -> float:
    departures, end = table.model.needs.lacking(
        np.array(levels_kwh[:-1]), table.model.visits_of[bus]
    )
    return 10 * departures + end


def _add(table: PowerTable, index: int, kwh: float, ceiling_kw: Floats) -> None:
    hold, visit, before = table.holds[index], table.model.visits[index], table.get(index)
    assert hold
    vehicle = table.model.vehicles[visit.bus]
    if not table.modulates(index):
        steps = np.count_nonzero(before) + math.ceil(kwh / vehicle.step_kwh(hold.group) - TINY)
        start = table.window(index).start + int((before > 0).argmax())
        place_block(table, index, int(steps), start if before.any() else -1, ceiling_kw)
        return
    _raise_power(table, index, kwh / vehicle.kwh_per_kw, ceiling_kw)
    if not table.headroom.carries(table.load_kw):
        table.put(index, before)
        ceiling_kw = np.minimum(ceiling_kw, table.safe_kw(table.load_kw))
        _raise_power(table, index, kwh / vehicle.kwh_per_kw, ceiling_kw)


def _raise_power(table: PowerTable, index: int, missing: float, ceiling_kw: Floats) -> None:
    """Evenly in the steps in which it charges, and then in the cheapest others."""
    model, hold, window = table.model, table.holds[index], table.window(index)
    assert hold
    visit, kw = model.visits[index], table.get(index)
    vehicle, least_kw = model.vehicles[visit.bus], model.least_kw(visit.bus, hold.group)
    room_kw = table.room_kw(index, ceiling_kw)
    gains_kwh, steps = kw * vehicle.kwh_per_kw, np.arange(window.start, window.stop)
    levels = table.settle(visit.bus)[visit.stay] - np.cumsum(gains_kwh[::-1])[::-1]
    levels -= visit.heating_kwh * np.maximum(steps - visit.heats_from, 0)
    curve_kwh = vehicle.after(levels, vehicle.step_kwh(hold.group)) - levels
    unfilled_kwh = (
        vehicle.full_kwh - levels - gains_kwh + visit.heating_kwh * (steps >= visit.heats_from)
    )
    spare_kwh = np.minimum(curve_kwh - gains_kwh, np.minimum.accumulate(unfilled_kwh[::-1])[::-1])
    spare_kw = np.maximum(np.minimum(room_kw - kw, spare_kwh / vehicle.kwh_per_kw), 0)
    spare_kw[: max(table.forced_steps.get(index, 0) - window.start, 0)] = 0
    raised_kw = spare_kw * (kw > 0)
    # Each run of one power is raised as a whole, unless that would not be enough.
    firsts = np.flatnonzero(np.diff(kw, prepend=-1))
    level_kw = np.minimum.reduceat(raised_kw, firsts).repeat(np.diff(firsts, append=len(kw)))
    raised_kw = level_kw if level_kw.sum() >= missing else raised_kw
    kw += np.minimum(raised_kw, water_level(raised_kw, missing + 1e-3))
    missing -= float(raised_kw.sum())
    beside = np.convolve(kw > 0, [1, 1, 1])[1:-1] > 0
    # A small need is met late, so that it is not met again each time that it grows a little.
    distance = np.abs(steps + 1 - vehicle.slack_from[visit.stay])
    for step in np.lexsort((distance, ~beside, model.site.price[window])).tolist():
        if missing > 0 and not kw[step] and spare_kw[step] >= least_kw:
            kw[step] = min(max(missing + 1e-3, least_kw), spare_kw[step])
            missing -= kw[step]
    table.put(index, np.where(kw > 0, np.maximum(rounded_down(kw), least_kw), 0))
