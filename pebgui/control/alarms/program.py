"""What can be wrong with the program's own work: plans, prices, the peak and the history."""

from collections.abc import Collection, Iterator, Sequence

from pebgui.control.accounts.billing import Billing
from pebgui.control.alarms.book import Condition
from pebgui.control.plans.replanner import LATE_AFTER, Replanner
from pebgui.control.situation import STEP, Situation
from pebgui.control.stages import Stage
from pebgui.domain.alarms import Priority
from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.snapshot import Mode
from pebgui.domain.tariff import Price

PEAK_NOTICE = 45 * MINUTE
"""A rise that is planned for later than this is mostly gone from the plans before it comes."""
NOTABLE_RAISE = 1.05
"""The target is partly an estimate, so a smaller rise above it is no news."""
RESTART = "Watch the queue. If it does not recover, restart the program: charging goes on."


def planner_conditions(
    situation: Situation, replanner: Replanner, billing: Billing, mode: Mode
) -> Iterator[Condition]:
    active = replanner.active(situation.now)
    if mode is Mode.FALLBACK:
        text = "There is no plan: buses are charged least laxity first, whatever the price"
        yield Condition("planner", Priority.HIGH, text, RESTART)
    elif active and (replanner.error or situation.now - active.schedule.made > LATE_AFTER):
        made = situation.clock_text(active.schedule.made)
        text = f"No new plan has been made since {made}: that one is being followed"
        yield Condition("planner", Priority.MEDIUM, text, RESTART, after_s=20)
    if active is None or not billing.price_per_kw:
        return
    step, window = active.step(situation.now), active.schedule.case.demand_window.steps
    soon_kw = active.schedule.plan.grid_kw[step : step + PEAK_NOTICE // STEP]
    means_kw = (sum(soon_kw[k : k + window]) / window for k in range(len(soon_kw)))
    peak_kw = min(max(means_kw, default=0.0), active.schedule.plan.peak_kw)
    if peak_kw > billing.target_kw * NOTABLE_RAISE > 0 and mode is Mode.AUTOMATIC:
        text = f"The plan raises the billing peak to about {round(peak_kw, -1):,.0f} kW"
        remedy = "Buses come first. To avoid it, cut other loads or delay a departure."
        yield Condition("peak", Priority.LOW, text, remedy, after_s=120, echo=12 * HOUR)


def fault_conditions(failed: Collection[Stage]) -> Iterator[Condition]:
    """Without sensing, the guard or sending there is no control. Without the rest there is."""
    for stage in failed:
        text = f"The program has a fault in {stage}"
        if stage in (Stage.SENSING, Stage.GUARD, Stage.SENDING):
            text += ": the devices are left to their fallbacks"
            remedy = "Watch the buses at their piles. Restart the program, and keep its log file."
        else:
            remedy = "Charging goes on. Restart the program when you can, and keep its log file."
        quiet = stage in (Stage.ACCOUNTS, Stage.HISTORY)
        priority = Priority.MEDIUM if quiet else Priority.HIGH
        yield Condition(f"program:{stage.name.lower()}", priority, text, remedy)


def price_conditions(price: Price) -> Iterator[Condition]:
    if price.estimated:
        text = "Market prices have run out: the tariff's bands stand in"
        yield Condition("prices", Priority.LOW, text, "Import today's prices.")


def history_conditions(trouble: str | None, damage: Sequence[str]) -> Iterator[Condition]:
    if damage:
        text = f"Control has started without some of its history. {' '.join(damage)}"
        remedy = "Check the overrides and the billing peak. A backup may have what was lost."
        yield Condition("history-damaged", Priority.MEDIUM, text, remedy)
    if trouble:
        remedy = "Control goes on. Free some disk space, or close the program that holds the file."
        yield Condition(
            "history", Priority.MEDIUM, f"History is not being saved: {trouble}", remedy
        )
