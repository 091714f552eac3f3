"""An emulated charger's outlets: what they give the mock's buses, and what they report."""

import asyncio
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from hardware.emulator.ocpp.faults import ChargerFault as Fault
from hardware.emulator.ocpp.messages import Message, Messages16, Messages201
from hardware.emulator.ocpp.outlet import EmulatedCharge, EmulatedOutlet
from hardware.emulator.ocpp.schedules import DEFAULT, TX, ProfileStore, StoredProfile
from pebgui.domain.devices import Connector, PileReading

FACTORY_SETTINGS = {
    "measurands": "Energy.Active.Import.Register,Power.Active.Import",
    "interval": "60",
}
FREE_TAG = "FREE"
"""What it starts a charge with when the bus gives no id."""
QUEUE = 1000
"""Messages kept while it is offline."""
PAUSE_W = 3000
"""A limit below this is a pause."""


class EmulatedCharger:
    """It charges on without a central system, by the profiles that it holds."""

    def __init__(
        self, name: str, version: str, outlets: list[EmulatedOutlet], efficiency: float
    ) -> None:
        self.name, self.version, self._efficiency = name, version, efficiency
        self.password = f"emulated-{name}-key"
        self.outlets = {outlet.connector: outlet for outlet in outlets}
        self.faults: set[Fault] = set()
        self.settings = dict(FACTORY_SETTINGS)
        self.store = ProfileStore()
        self.messages = (Messages16 if version == "1.6" else Messages201)(
            self.faults, self.settings
        )
        self.queue: deque[tuple[Message, EmulatedCharge | None]] = deque(maxlen=QUEUE)
        self.queued = asyncio.Event()
        self.online = self.booted = False

    def add_fault(self, fault: Fault) -> None:
        self.faults.add(fault)
        if fault is Fault.FOREIGN_PROFILE:
            self.store.put(StoredProfile(1, 0, DEFAULT, 3, ((0, 0.0),)))

    def now(self) -> float:
        return time.time() - 600 * (Fault.CLOCK_SLOW in self.faults)

    def say(self, message: Message, charge: EmulatedCharge | None = None) -> None:
        if message[0] == "TransactionEvent" and not self.online:
            message[1]["offline"] = True
        self.queue.append((message, charge))
        self.queued.set()

    def report(self, outlet: EmulatedOutlet, ahead_s: float = 0.0) -> None:
        for message in self.messages.status(outlet, self.now() + ahead_s):
            self.say(message)

    def replay_old_charge(self) -> None:
        for outlet in self.outlets.values():
            then = self.now() - 3600
            charge = EmulatedCharge("0000DEADBEEF", then, 0.0)
            old = replace(outlet, charge=charge, status="Charging", watts=1000 * outlet.rated_kw)
            self.say(self.messages.start(old, charge), charge)
            for minute in range(20):
                self.say(self.messages.sample(old, then + 60 * minute, "Sample.Old"))
            self.say(self.messages.stop(old, charge, then + 1200, "EVDisconnected"))

    def tick(self, piles: Mapping[int, PileReading], seconds: float) -> dict[int, float]:
        """Follow the mock's piles. Gives the limit of each, on the grid's side."""
        limits = {}
        for outlet in self.outlets.values():
            self._follow(outlet, piles[outlet.pile], seconds)
            limits[outlet.pile] = self._limit_kw(outlet)
        return limits

    def stop(self, outlet: EmulatedOutlet, why: str) -> None:
        if charge := outlet.charge:
            self.say(self.messages.stop(outlet, charge, self.now(), why))
            if Fault.REPEATED_START in self.faults and self.version == "1.6":
                self.say(self.messages.start(outlet, charge), charge)
            self.store.clear(connector=outlet.connector, purpose=TX)
            outlet.charge, outlet.unbridled = None, False

    def take(self, profile: StoredProfile | None) -> bool:
        """Store a profile, if it is one that this charger accepts."""
        if profile is None or (outlet := self.outlets.get(profile.connector)) is None:
            return False
        charge, faults = outlet.charge, self.faults
        named = (charge and charge.id, *[None] * (self.version == "1.6"))
        if (
            (profile.purpose == TX and not (charge and profile.transaction in named))
            or (profile.purpose != TX and profile.transaction is not None)
            or (profile.purpose != DEFAULT and Fault.DEFAULT_ONLY in faults)
            or profile.level > (0 if Fault.LEVEL_ZERO_ONLY in faults else 3)
            or (len(profile.periods) > 1 and Fault.ONE_PERIOD in faults)
        ):
            return False
        paused = (held := self._watts(outlet)) is not None and held < PAUSE_W
        self.store.put(profile)
        if profile.purpose == TX:
            resumes = paused and (self._watts(outlet) or 0) >= PAUSE_W
            outlet.unbridled = resumes and Fault.DEAF_AFTER_PAUSE in faults
        return True

    def _watts(self, outlet: EmulatedOutlet) -> float | None:
        now = self.now()
        return self.store.watts(
            outlet.connector, now, outlet.charge.began if outlet.charge else now
        )

    def _limit_kw(self, outlet: EmulatedOutlet) -> float:
        if outlet.charge is None:
            return 0.0
        watts = self._watts(outlet)
        if watts == 0 and Fault.ZERO_ABORTS in self.faults:
            self.stop(outlet, "Other")
            outlet.aborted = True
        if outlet.unbridled or Fault.IGNORES_LIMITS in self.faults:
            return outlet.rated_kw
        if watts is None:
            return outlet.unmanaged_kw
        return min(outlet.rated_kw, watts / 1000 / self._efficiency)

    def _follow(self, outlet: EmulatedOutlet, pile: PileReading, seconds: float) -> None:
        now, tag = self.now(), pile.vehicle_id or FREE_TAG
        outlet.watts, outlet.soc = 1000 * (pile.power_kw or 0.0) * self._efficiency, pile.soc
        outlet.meter_wh += outlet.watts * seconds / 3600
        swapped = outlet.charge and pile.vehicle_id and outlet.charge.tag != tag
        if pile.state is Connector.FREE or swapped:
            self.stop(outlet, "EVDisconnected")
            outlet.aborted = False
        status = _status(outlet, pile)
        if status != outlet.status:
            outlet.status, outlet.fault = status, pile.fault
            self.report(outlet)
        elif status == "Preparing":
            charge = outlet.charge = EmulatedCharge(tag, now, outlet.meter_wh)
            repeats = Fault.REPEATED_START in self.faults and self.version == "1.6"
            for _ in range(1 + repeats):
                self.say(self.messages.start(outlet, charge), charge)
        if outlet.charge and now - outlet.sampled_at >= int(self.settings["interval"]):
            outlet.sampled_at = now
            self.say(self.messages.sample(outlet, now, "Sample.Periodic"))


def _status(outlet: EmulatedOutlet, pile: PileReading) -> str:
    if pile.state in (Connector.FAULT, Connector.FREE):
        return "Faulted" if pile.state is Connector.FAULT else "Available"
    if outlet.charge is None:
        return "Finishing" if outlet.aborted else "Preparing"
    if pile.state is Connector.CHARGING:
        return "Charging"
    return "SuspendedEV" if pile.state is Connector.FINISHED else "SuspendedEVSE"
