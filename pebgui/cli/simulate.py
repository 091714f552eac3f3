"""`pebgui simulate`."""

from datetime import datetime
from typing import Annotated

import typer

from pebgui.cli.common import DbOption, JsonOption, emit, progress_bar
from pebgui.domain.case import Strategy

_STRESS = (
    "Repeatable. cold=1.35: from the second day on, trips take that factor, unannounced."
    " frost=1.35: the same, with its temperatures forecast. slow=0.5: buses take that share of"
    " their power. blind: no yard gateway and no vehicle ids. late: heavy-tailed delays."
)


def simulate(
    days: Annotated[int, typer.Option(min=1, max=366, help="How many days.")] = 1,
    seed: Annotated[int, typer.Option(help="Picks the trips' and the load's variations.")] = 0,
    strategy: Annotated[Strategy | None, typer.Option(help="Default: the depot's own.")] = None,
    start: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="The first day. Default: where the history ends, or so as to end yesterday.",
        ),
    ] = None,
    stresses: Annotated[
        list[str] | None, typer.Option("--stress", metavar="S", help=_STRESS)
    ] = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the closed loop on the mock, headless, and record it. A new file gets the demo depot."""
    from pebgui.app import depots
    from pebgui.app.process import collect_less_often
    from pebgui.app.recorded_run import simulate_into
    from pebgui.domain.simulation import Stress

    collect_less_often()
    stress, first_day = Stress.parse(stresses or ()), start.date() if start else None
    with depots.open_or_demo(depots.chosen_path(db)) as store, progress_bar("Simulating") as bar:
        site, crew = store.depot().site, store.depot().crew
        outcome = simulate_into(store, days, seed, strategy, first_day, bar, stress)
    costs, first = outcome.costs, outcome.usage[0].start.astimezone(site.zone)
    document = {
        "db": str(store.path),
        "start": first.isoformat(),
        "days": days,
        "currency": site.currency,
        "trips": outcome.trips,
        "arrivals_below_min_soc": outcome.arrivals_below_min_soc,
        "interrupted_charges": outcome.interrupted_charges,
        "peak_kw": round(costs.peak_kw, 1),
        "cost": round(costs.charging, 2),
        "hindsight_cost": round(outcome.hindsight_cost, 2),
        "moves": outcome.moves,
        "move_cost": round(outcome.move_cost, 2),
        "alarms": outcome.alarms,
        "unannounced_low_arrivals": outcome.unannounced_low_arrivals,
    }
    text = f"""\
{site.name}: {days} simulated day{"s" * (days > 1)} from {first:%Y-%m-%d %H:%M}, in {store.path}
Trips                           {outcome.trips:>10,}
Arrivals below the minimum SOC  {outcome.arrivals_below_min_soc:>10,}
  with no alarm when they left  {outcome.unannounced_low_arrivals:>10,}
Alarms                          {outcome.alarms:>10,}
Interrupted charges             {outcome.interrupted_charges:>10,}
Billing peak                    {costs.peak_kw:>10,.0f} kW
Cost of charging                {costs.charging:>10,.0f} {site.currency}
Hindsight bound                 {outcome.hindsight_cost:>10,.0f} {site.currency}"""
    if crew:
        text += f"""
Moves by the crew               {outcome.moves:>10,}
Cost of those moves             {outcome.move_cost:>10,.0f} {site.currency}"""
    if days <= stress.mild_days and max(stress.cold, stress.frost) > 1:
        text += "\nThe cold begins on the second day, so this run met none. Use --days 2 or more."
    emit(document, text, as_json)
