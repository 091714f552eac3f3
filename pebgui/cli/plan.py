"""`pebgui plan`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from pebgui.cli.common import DbOption, JsonOption, emit
from pebgui.domain.case import OPTIMAL_LIMIT_S, Case, Strategy
from pebgui.domain.errors import InputError
from pebgui.domain.plan import Plan


def plan(
    case_file: Annotated[Path, typer.Argument(metavar="CASE", help="A case, as JSON.")],
    strategy: Annotated[Strategy, typer.Option(help="How to plan.")] = Strategy.FAST,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help=f"Improve for this long. Default: {OPTIMAL_LIMIT_S:.0f} for optimal, "
            "and otherwise a fixed number of rounds.",
        ),
    ] = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan one case. It holds all that is needed, so no depot is opened."""
    from pebgui.planning import plan_case, read_case

    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit: {time_limit:g} is not a positive number of seconds")
    if time_limit is None and strategy is Strategy.OPTIMAL:
        time_limit = OPTIMAL_LIMIT_S
    case, warnings = read_case(case_file)
    result = plan_case(case, strategy, time_limit_s=time_limit)
    result = result.but(notes=(*warnings, *result.notes))
    emit(result.model_dump(mode="json"), _describe(case, result), as_json)


def _describe(case: Case, result: Plan) -> str:
    def money(title: str, amount: float) -> str:
        return f"{title:<16}{amount:>14,.2f} {case.currency}"

    charges = [block for block in result.charging if block.kwh]
    width = max(map(len, ["Bus", *(bus.id for bus in case.buses)]))
    lines = [f"{'Bus':<{width}}  Pile  From         To       kWh"]
    lines += [
        f"{block.bus:<{width}}  {block.pile:>4}  {case.time_of(block.start):%m-%d %H:%M}  "
        f"{case.time_of(block.end):%H:%M}  {block.kwh:>5.0f}"
        for block in charges
    ]
    lines += [
        f"{case.time_of(move.step):%m-%d %H:%M}  "
        + ("Plug {} in at pile {}" if move.plugs_in else "Take {} off pile {}").format(
            move.bus, move.pile
        )
        for move in result.moves
    ]
    lines += [
        "",
        f"{len(charges)} charges, from '{result.strategy}' in {result.solve_s:.2f} s",
        f"{'Peak':<16}{result.peak_kw:>14,.2f} kW",
        money("Energy", result.energy_cost),
        *([money("Storage wear", result.wear_cost)] if case.storage else []),
        money("Capacity charge", result.capacity_cost),
        *([money("Moves", result.move_cost)] if case.crew else []),
        money("Cost", result.cost),
    ]
    if (bound := result.lower_bound) is not None:
        gap = f" (gap {(result.cost - bound) / bound:.2%})" if bound > 0 else ""
        lines.append(money("Lower bound", bound) + gap)
    leaving = {departure.bus for departure in result.short_departures}
    lines += [
        f"{short.bus} is {short.kwh:.1f} kWh short "
        + ("for a trip." if short.bus in leaving else "at the end.")
        for short in result.shortfalls
    ]
    return "\n".join([*lines, *result.notes])
