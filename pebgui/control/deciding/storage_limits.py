"""What the storage may do in this cycle, whatever is wished of it."""

from collections.abc import Mapping

from pebgui.control.deciding.decision import Setpoint, total_draw_kw
from pebgui.control.situation import Situation, StorageStatus
from pebgui.domain.snapshot import Authority

AIM_BELOW_LIMIT = 0.01
"""The storage aims this far below the limit, since the load moves between two cycles."""
EXPORT_MARGIN_KW = 3.0
"""It leaves the grid at least this much of the load, so that a meter's noise is no export."""


def reaction_s(situation: Situation) -> float:
    """How long a setpoint may stay in force."""
    return max(10.0, 2 * situation.seconds)


def discharge_kw(status: StorageStatus, seconds: float) -> float:
    """The most that it can give for so long without going below its floor."""
    storage = status.storage
    spare_kwh = max(0.0, (status.soc.value or 0.0) - storage.min_soc) * storage.capacity_kwh
    return min(storage.discharge_kw, spare_kwh * storage.discharge_efficiency * 3600 / seconds)


def _charge_kw(status: StorageStatus, seconds: float) -> float:
    storage = status.storage
    room_kwh = max(0.0, 1 - (status.soc.value or 0.0)) * storage.capacity_kwh
    return min(storage.charge_kw, room_kwh / storage.charge_efficiency * 3600 / seconds)


def guarded_storage(
    wish: Setpoint, piles: Mapping[int, Setpoint], situation: Situation
) -> Setpoint:
    """It holds the site's limit, never exports, and keeps within its power and SOC."""
    status, power_kw = situation.storage, 0.0
    if status and situation.metered:
        # Piles take seconds to follow, so each rule assumes the worse of now and soon.
        both_kw = sorted((situation.piles_kw, total_draw_kw(situation, piles)))
        least_kw, most_kw = (situation.other_kw + kw for kw in both_kw)
        seconds = reaction_s(situation)
        if status.usable:
            power_kw = min(wish.power_kw, situation.limit_kw * (1 - AIM_BELOW_LIMIT) - most_kw)
        if situation.over_limit:  # A discharge that is late, or unconfirmed, is still needed.
            power_kw = min(power_kw, status.commanded_kw)
        power_kw = max(power_kw, -max(0.0, least_kw - EXPORT_MARGIN_KW))
        power_kw = max(-discharge_kw(status, seconds), min(_charge_kw(status, seconds), power_kw))
    corrected = abs(power_kw - wish.power_kw) > 2 * EXPORT_MARGIN_KW
    return Setpoint(round(power_kw, 1) + 0.0, Authority.GUARD if corrected else wish.authority)
