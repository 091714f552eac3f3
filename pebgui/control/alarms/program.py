"""What can be wrong with the program's own work: plans, prices, the peak and the history."""

from collections.abc import Iterator

from pebgui.control.accounts.billing import Billing
from pebgui.control.alarms.book import Condition
from pebgui.control.deciding.dispatch import PLANNED_RAISE
from pebgui.control.plans.replanner import LATE_AFTER, Replanner
from pebgui.control.situation import Situation
from pebgui.domain.alarms import Priority
from pebgui.domain.snapshot import Mode
from pebgui.domain.tariff import Price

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
    plan = active.schedule.plan
    if plan.peak_kw > billing.target_kw * PLANNED_RAISE > 0 and mode is Mode.AUTOMATIC:
        text = f"The plan raises the billing peak to about {round(plan.peak_kw, -1):,.0f} kW"
        remedy = "Buses come first. To avoid it, cut other loads or delay a departure."
        yield Condition("peak", Priority.LOW, text, remedy, after_s=120)


def price_conditions(price: Price) -> Iterator[Condition]:
    if price.estimated:
        text = "Market prices have run out: the tariff's bands stand in"
        yield Condition("prices", Priority.LOW, text, "Import today's prices.")


def history_conditions(trouble: str | None) -> Iterator[Condition]:
    if trouble:
        remedy = "Control goes on. Free some disk space, or close the program that holds the file."
        yield Condition(
            "history", Priority.MEDIUM, f"History is not being saved: {trouble}", remedy
        )
