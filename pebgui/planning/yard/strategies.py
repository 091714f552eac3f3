"""What each strategy does in a yard, and the plan that comes of it."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from pebgui.domain.case import Case, Strategy
from pebgui.domain.plan import Block, Move, Plan
from pebgui.planning.budget import Budget
from pebgui.planning.lp.periods import Periods, cut_periods
from pebgui.planning.lp.program import SolverError
from pebgui.planning.lp.storage import StorageDispatch, topping_up_kw
from pebgui.planning.result.build_plan import build_plan
from pebgui.planning.strategies import PERIOD_MIN, SEARCHED
from pebgui.planning.yard.first_come import FirstCome
from pebgui.planning.yard.model import YardModel
from pebgui.planning.yard.numbering import number_piles
from pebgui.planning.yard.power import PowerPlan, relax
from pebgui.planning.yard.previous import PreviousHolds
from pebgui.planning.yard.program import PowerProgram
from pebgui.planning.yard.search import HoldSearch
from pebgui.planning.yard.table import DIGITS, PowerTable

OPTIMAL_RESTARTS = 4
"""What `optimal` adds to `fast` where there is no time limit."""


class YardPlanner:
    """One call of the planner. What several strategies need is made once, when first asked for."""

    def __init__(self, case: Case, previous: Plan | None, budget: Budget) -> None:
        self._case, self._previous_plan, self._budget = case, previous, budget
        self._model = YardModel(case)
        self._previous = PreviousHolds(self._model, previous)
        self._periods = _periods(self._model, max(round(PERIOD_MIN / case.step_min), 1))
        self._relaxation = cache(self._relax)

    def _relax(self, model: YardModel) -> PowerProgram:
        return relax(model, self._periods, self._previous.kw)

    @cached_property
    def _storage_idle(self) -> YardModel:
        return YardModel(self._case, use_storage=False) if self._case.storage else self._model

    def plan(self, strategy: Strategy) -> Plan:
        if strategy in SEARCHED:
            table = self._search(strategy).finish()
        else:
            table = FirstCome(self._storage_idle, self._previous).run()
        if strategy is Strategy.HEURISTIC:
            table = PowerPlan(self._model, table.holds, self._periods, self._previous.kw).finish()
        model, piles = table.model, number_piles(table.model, table.holds, self._previous.piles)
        followed = [table.follow(bus) for bus in range(len(model.vehicles))]
        levels, drawn = [own for own, _ in followed], [kw for _, own in followed for kw in own]
        load_kw = table.load_of(drawn)
        if strategy is Strategy.UNCOORDINATED:
            storage_kw = topping_up_kw(model.site, load_kw)
        else:
            model = self._model if strategy is Strategy.STORAGE_ONLY else model
            storage_kw = StorageDispatch(model.site).storage_kw(load_kw)
        blocks, moves = _blocks(table, drawn, piles), sorted(_moves(table, piles), key=_in_turn)
        plan = build_plan(model, strategy, blocks, levels, load_kw, storage_kw, moves)
        return plan.model_copy(update={"lower_bound": self._bound(table, levels)})

    def _search(self, strategy: Strategy) -> PowerPlan:
        model = self._storage_idle if strategy is Strategy.NO_STORAGE else self._model
        earlier = self._previous_plan
        search = HoldSearch(
            model, self._periods, lambda: self._relaxation(model), self._previous, self._budget
        )
        if best := search.without_choice():
            return best
        if earlier and earlier.strategy in SEARCHED and self._previous.piles:
            best = search.from_previous()
        else:
            best = search.from_scratch()
        return search.improve(best, OPTIMAL_RESTARTS * (strategy is Strategy.OPTIMAL))

    def _bound(self, table: PowerTable, levels_kwh: list[list[float]]) -> float | None:
        try:
            relaxation = self._relaxation(self._model)
            # The grid limit may have cut a forced charge short, or the storage's end target.
            return relaxation.bound(levels_kwh) if relaxation.forces_as_in(table) else None
        except SolverError:
            return None
        finally:
            self._relaxation.cache_clear()  # The bound has changed its costs.


def least_yard_cost(case: Case, period_steps: int) -> float:
    model = YardModel(case)
    periods = _periods(model, max(period_steps, 1))
    return relax(model, periods, np.zeros((len(case.buses), case.steps))).bound(None)


def _periods(model: YardModel, longest_steps: int) -> Periods:
    return cut_periods(model.site, longest_steps, model.clock_step)


def _blocks(table: PowerTable, drawn: list[list[float]], piles: dict[int, int]) -> Iterator[Block]:
    for index, (visit, hold) in enumerate(zip(table.model.visits, table.holds, strict=True)):
        if hold and hold.unplug > hold.plug_in:
            vehicle, kw = table.model.vehicles[visit.bus], drawn[index]
            active = [place for place, power_kw in enumerate(kw) if power_kw]
            start = table.window(index).start + active[0] if active else hold.plug_in
            kw = kw[active[0] : active[-1] + 1] if active else [0.0]
            yield Block(
                bus=vehicle.bus.id,
                start=start,
                end=start + len(kw),
                pile=piles[index],
                kwh=round(sum(kw) * vehicle.kwh_per_kw, 3),
                plug_in=hold.plug_in,
                unplug=hold.unplug,
                kw=tuple(np.round(kw, DIGITS + 1).tolist()),
            )


def _moves(table: PowerTable, piles: dict[int, int]) -> Iterator[Move]:
    model = table.model
    for index, (visit, hold) in enumerate(zip(model.visits, table.holds, strict=True)):
        bus = model.case.buses[visit.bus]
        for step, group, plugs_in in model.moves(visit, hold) if hold else ():
            pile = piles[index] if hold and group == hold.group else bus.on_pile or 0
            yield Move(step=step, bus=bus.id, pile=pile, plugs_in=plugs_in)


def _in_turn(move: Move) -> tuple[int, bool, int]:
    return move.step, move.plugs_in, move.pile
