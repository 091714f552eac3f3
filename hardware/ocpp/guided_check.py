"""The guided check of one outlet: lower a real charge, pause it, resume it, and let a lease lapse.

It never allows more than the bus drew at the start, so it cannot overload the site.
"""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from hardware.ocpp.central_system import TICK_S, CentralSystem
from hardware.ocpp.connection import CallFailed
from hardware.ocpp.dialect import PURPOSES
from hardware.ocpp.limiter import OVERDRAW, OVERDRAW_KW, OutletOrder
from hardware.ocpp.session import ChargerSession
from pebgui.domain.commissioning import Verdict
from pebgui.domain.wiring import Device

LEAST_KW = 10.0
"""Half of less could not be told from a pause."""
RESUME_S = 90.0
"""A DC charger may test the cable's insulation again before it resumes."""
RESUMED_SHARE = 0.75
"""Of the first power. It lies clear of the lowered level, and leaves the bus room to taper."""
STEPS = 5


class _Failed(Exception):
    pass


class OutletCheck:
    def __init__(self, system: CentralSystem, device: Device) -> None:
        self._system, self._connector, self._pile = system, device.connector, device.pile or 0
        self.done = 0.0

    async def run(self, session: ChargerSession) -> Verdict:
        self._charger = charger = session.charger
        self._limiter = charger.limiters[self._connector]
        self._outlet = charger.outlets[self._connector]
        rated_kw, patience_s = charger.specs[self._connector].rated_kw, 2 * charger.power_lasts_s
        try:
            if self._outlet.charge is not None:
                # An order without a limit lets the session ask for the measurements it needs.
                watch = OutletOrder(None, rated_kw, trial=True)
                start_kw = await self._step(watch, math.isfinite, patience_s, "report")
                if start_kw >= LEAST_KW:
                    return Verdict(True, await self._steps(start_kw))
            return Verdict(False, f"Start a charge of at least {LEAST_KW:g} kW there first.")
        except _Failed as failure:
            return Verdict(False, str(failure))
        finally:
            await self._tidy_up()

    async def _steps(self, start_kw: float) -> str:
        profile, half_kw = self._limiter.profile, start_kw / 2
        ramp_s = 2 * profile.ramp_s + self._charger.power_lasts_s

        def within(limit_kw: float) -> Callable[[float], bool]:
            return lambda kw: kw <= limit_kw * OVERDRAW + OVERDRAW_KW

        order = OutletOrder(half_kw, start_kw, short=True, trial=True)
        lowered_kw = await self._step(
            order, within(half_kw), ramp_s, f"come down to {half_kw:.0f} kW"
        )
        paused_kw = await self._step(
            replace(order, kw=0), within(profile.paused_kw), ramp_s, "pause"
        )
        expires = profile.expiry != "none"
        order = replace(order, kw=start_kw, fallback_kw=half_kw if expires else start_kw)
        resumed_kw = await self._step(
            order, lambda kw: kw >= RESUMED_SHARE * start_kw, RESUME_S, "resume after the pause"
        )
        said = (
            f"From {start_kw:.0f} kW it came down to {lowered_kw:.0f} kW, paused at "
            f"{paused_kw:.0f} kW and resumed at {resumed_kw:.0f} kW."
        )
        if not expires:
            return f"{said} Its profile has no leases, so none was left to lapse."
        lapse_s = self._limiter.short_lease_s + ramp_s
        fallen_kw = await self._step(
            replace(order, kw=None), within(half_kw), lapse_s, "fall back when its lease ended"
        )
        return f"{said} When its lease ended it fell back to {fallen_kw:.0f} kW by itself."

    async def _step(
        self, order: OutletOrder, reached: Callable[[float], bool], patience_s: float, what: str
    ) -> float:
        """Gives the first power measured after the order that is as it should be."""
        began = time.monotonic()
        self._system.trials[self._pile] = order
        self._system.wake.set()
        while time.monotonic() - began < patience_s:
            await asyncio.sleep(TICK_S / 5)
            power = self._outlet.power
            if not self._system.setup.wiring.observe_only:
                raise _Failed("Control was taken during the check.")
            if self._outlet.charge is None:
                raise _Failed(f"The charge ended when it was to {what}. Plug the bus in again.")
            if power and power.at > began and reached(power.value):
                self.done += 1 / STEPS
                return power.value
            if self._limiter.refusal:
                raise _Failed(f"It did not take the limit: {self._limiter.refusal}.")
        power = self._outlet.power
        drawn = f"it draws {power.value:.0f} kW" if power and power.at > began else "no power came"
        raise _Failed(f"It did not {what} within {patience_s:.0f} s: {drawn}.")

    async def _tidy_up(self) -> None:
        self._system.trials.pop(self._pile, None)
        if not self._system.setup.wiring.observe_only:
            return
        self._limiter.order, profile = None, self._limiter.profile
        used = PURPOSES if profile.expiry == "duration" else (profile.purpose,)
        if session := self._system.sessions.get(self._charger.id):
            with suppress(CallFailed):
                await session.clear(self._connector, *used)
        self._limiter.forget()
