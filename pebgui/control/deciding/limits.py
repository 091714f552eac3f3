"""The limits that groups of piles must keep in this cycle: the site's, and each circuit's."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from math import inf

from pebgui.control.deciding.decision import Setpoint, draw_kw
from pebgui.control.deciding.storage_limits import discharge_kw, reaction_s
from pebgui.control.situation import PileStatus, Situation
from pebgui.domain.actions import OverrideKind
from pebgui.domain.snapshot import CommandState

SUSTAIN_S = 300.0
"""A pile starts on the storage's help only if that can last so long."""
TURN_DOWN_MARGIN = 0.01
"""Of the site's limit. Piles are turned down by this much more, since the other load moves."""


@dataclass(frozen=True, slots=True)
class Limit:
    """What some piles may draw together, not counting those that are silent."""

    piles: Collection[int]
    run_kw: float
    """To go on as they are."""
    start_kw: float
    """To start a pile, or turn one up."""
    at_once: float = inf
    margin_kw: float = 0.0
    circuit: str = ""


def limits(situation: Situation, storage_is_late: bool) -> list[Limit]:
    """The site's comes first.

    `storage_is_late`: the site has been over its limit for longer than a storage should need.
    """
    site = _site(situation, storage_is_late) if situation.metered else _unmetered(situation)
    return [site, *_after_a_crash(situation), *_circuits(situation)]


def until_followed(site: Limit, storage: Setpoint, situation: Situation) -> Limit:
    """Nothing starts while the site is over its limit, or the storage has yet to make room."""
    if situation.over_limit:
        return replace(site, start_kw=0.0)
    if not situation.metered or situation.storage_kw <= storage.power_kw + site.margin_kw:
        return site
    room_kw = situation.limit_kw - situation.other_kw - situation.storage_kw
    return replace(site, start_kw=min(site.start_kw, room_kw))


def silent_kw(situation: Situation, pile: PileStatus) -> float:
    """The most that a silent pile may draw: its last command, or what its watchdog gives it."""
    order = situation.overrides.piles.get(pile.pile.number)
    if order and order.kind is OverrideKind.OUT_OF_SERVICE and not pile.plugged:
        return 0.0  # The operator knows why it is silent.
    if (last := pile.last_reading) is None:
        return pile.pile.power_kw * _fallback_share(situation, pile.pile.number)
    heard_kw = max(last.limit_kw or 0.0, last.power_kw or 0.0, last.fallback_kw or 0.0)
    return min(pile.pile.power_kw, max(heard_kw, pile.unheard_kw))


def unmetered_kw(situation: Situation) -> float:
    """The safe power, or what the operator's cap leaves if that is less."""
    safe_kw, cap = situation.safe_kw, situation.overrides.site_cap
    capped_kw = situation.limit_kw - max(0.0, situation.highest_load_kw) if cap else inf
    return max(0.0, min(inf if safe_kw is None else safe_kw, capped_kw))


def outlasting_the_storage(situation: Situation) -> list[int]:
    """The piles that, if control were lost, would draw on after the storage had come to rest."""
    if (storage := situation.storage) is None:
        return []
    rests_after_s = inf if storage.rests_after_s is None else storage.rests_after_s
    return [
        number
        for number, pile in situation.piles.items()
        if (last := pile.last_reading)
        if last.fallback_kw is None or last.fallback_after_s > rests_after_s
    ]


def _fallback_share(situation: Situation, number: int) -> float:
    """Of its rating, for a pile that has never said: an equal share of each limit above it."""
    groups: list[tuple[Collection[int], float | None]] = [(situation.piles, situation.safe_kw)]
    groups += [(c.piles, c.limit_kw) for c in situation.depot.circuits if number in c.piles]
    shares = (
        limit_kw / sum(situation.piles[other].pile.power_kw for other in piles)
        for piles, limit_kw in groups
        if limit_kw is not None
    )
    return min(1.0, min(shares, default=1.0))


def _site(situation: Situation, storage_is_late: bool) -> Limit:
    """Silent piles need no allowance here: the meter counts them with the other load."""
    limit_kw = situation.limit_kw
    now_kw = lasting_kw = 0.0
    if (status := situation.storage) and status.usable:
        now_kw = discharge_kw(status, reaction_s(situation))
        lasting_kw = discharge_kw(status, SUSTAIN_S)
        if storage_is_late or not status.trusted or status.command is CommandState.FAILED:
            now_kw = min(now_kw, -situation.storage_kw)
            lasting_kw = min(lasting_kw, now_kw)
    room_kw = limit_kw - situation.other_kw
    run_kw = room_kw + now_kw
    if not situation.over_limit and now_kw >= -situation.storage_kw:
        # Devices are polled one after another, so for a moment their sum can mislead. While the
        # meter is within the limit and the storage can go on, so can every charge.
        piles = situation.piles.items()
        run_kw = max(run_kw, sum(draw_kw(situation, n, pile.commanded_kw) for n, pile in piles))
    margin_kw = TURN_DOWN_MARGIN * limit_kw if limit_kw < inf else 0.0
    return Limit(situation.piles, run_kw, room_kw + lasting_kw, margin_kw=margin_kw)


def _unmetered(situation: Situation) -> Limit:
    room_kw = unmetered_kw(situation) - sum(_silent_kw(situation, situation.piles))
    return Limit(situation.piles, room_kw, room_kw)


def _after_a_crash(situation: Situation) -> Iterator[Limit]:
    """Piles that outlast the storage must fit beside the fallbacks of the rest, without it."""
    limit_kw = situation.depot.site.grid_limit_kw
    if limit_kw and situation.metered and (lasting := outlasting_the_storage(situation)):
        fallbacks_kw = sum(
            pile.last_reading.fallback_kw or 0.0
            for number, pile in situation.piles.items()
            if pile.last_reading and pile.online and pile.plugged and number not in lasting
        )
        room_kw = limit_kw - situation.other_kw - fallbacks_kw
        margin_kw = TURN_DOWN_MARGIN * limit_kw
        yield Limit(lasting, room_kw, room_kw - margin_kw, margin_kw=margin_kw)


def _circuits(situation: Situation) -> Iterator[Limit]:
    for circuit in situation.depot.circuits:
        silent = _silent_kw(situation, circuit.piles)
        room_kw = (inf if circuit.limit_kw is None else circuit.limit_kw) - sum(silent)
        # The cabinet itself keeps to its outlets, so a silent one is no reason to idle the rest.
        yield Limit(circuit.piles, room_kw, room_kw, circuit.at_once or inf, circuit=circuit.name)


def _silent_kw(situation: Situation, numbers: Collection[int]) -> list[float]:
    piles = (situation.piles[number] for number in numbers)
    return [silent_kw(situation, pile) for pile in piles if not pile.online]
