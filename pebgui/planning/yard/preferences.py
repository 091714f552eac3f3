"""Small costs that choose among equally cheap powers: early, steady, even and gentle."""

import numpy as np

from pebgui.planning.lp.periods import Periods
from pebgui.planning.lp.program import LinearProgram
from pebgui.planning.model.arrays import Floats, Ints, running_total
from pebgui.planning.model.case_model import SLACK_WORTH
from pebgui.planning.yard.limit_rows import Stretches
from pebgui.planning.yard.model import YardModel

# All are shares of the typical price of a kWh, far under any real difference of price.
EARLY_WORTH = 0.003
"""What a kWh costs more at the horizon's end than at its start."""
KEEP_WORTH = EARLY_WORTH / 12
"""What it costs less in a step in which the previous plan charged: two hours' worth of a day."""
GENTLE_WORTH = 0.005
"""What it costs more if it goes into the storage above its gentle power."""
NEAR_MIN, NEAR_WORTH = 60, 0.03
"""What a kWh more or less than in the previous plan costs now. It falls to 0 over that time."""
CHANGE_WORTH = 0.01
"""What a rise of a kW costs, where changes have a cost."""


def tie_breaks(model: YardModel, own: Stretches, previous_kw: Floats) -> Floats:
    """Early steps are cheaper, the more so the sooner the bus leaves.

    Such a Monge cost makes the optimum earliest deadline first: buses charge one after another
    at full power, with few changes, and in the same order in every replan.
    """
    steps, departs = model.site.steps, np.array([visit.depart for visit in model.visits])
    urgency = 1 - (departs / steps + 0.01 * np.linspace(0, 1, len(departs))) / 2
    share = EARLY_WORTH * urgency[own.visit] * (own.start + own.end) / (2 * steps)
    slack = np.array([step for v in model.vehicles for step in v.slack_from], dtype=np.intp)
    share += SLACK_WORTH * (own.start >= slack[own.visit])
    charged = running_total(previous_kw > 0)
    share -= KEEP_WORTH * (charged[own.bus, own.end] - charged[own.bus, own.start]) / own.steps
    return np.asarray(share * model.typical_price * model.site.hours * own.steps)


def add_hard_charging(
    model: YardModel, program: LinearProgram, charged: Ints, periods: Periods
) -> Ints:
    """excess >= charged - gentle power, so that the buses leave the storage room all along."""
    if (storage := model.site.storage) is None:
        return np.zeros(0, dtype=np.intp)
    rows = program.rows(len(periods), -np.inf, storage.gentle_kw * periods.steps)
    excess = program.columns(len(rows), GENTLE_WORTH * model.typical_price * model.site.hours)
    program.put(rows, charged, 1.0)
    program.put(rows, excess, -1.0)
    return excess


def add_deviations(
    model: YardModel, program: LinearProgram, power: Ints, stretches: Stretches, near_kw: Floats
) -> None:
    """power - more + less = previous power. What must change is changed as late as can be."""
    near = np.flatnonzero(stretches.start < near_kw.shape[1])
    own = stretches.take(near)
    before_kw = near_kw[own.bus, own.start]
    worth = NEAR_WORTH * model.typical_price * model.site.hours * own.steps
    worth *= 1 - own.start / max(near_kw.shape[1], 1)
    rows = program.rows(len(near), before_kw, before_kw)
    program.put(rows, power[near], 1.0)
    # Raising a charge that runs anyway disturbs less than starting another.
    program.put(rows, program.columns(len(near), worth * (1 + (before_kw == 0))), -1.0)
    program.put(rows, program.columns(len(near), worth), 1.0)


def add_changes(model: YardModel, program: LinearProgram, power: Ints, own: Stretches) -> None:
    """Total variation: rise >= power - power before."""
    rows, later = program.rows(len(power), -np.inf, 0.0), np.flatnonzero(own.follows)
    program.put(rows, power, 1.0)
    program.put(rows, program.columns(len(rows), CHANGE_WORTH * model.typical_price), -1.0)
    program.put(rows[later + 1], power[later], -1.0)
