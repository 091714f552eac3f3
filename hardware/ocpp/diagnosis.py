"""How each outlet is doing, and what to check if it is not doing well."""

import time
from collections.abc import Iterator
from math import inf

from hardware.ocpp.central_system import CentralSystem
from hardware.ocpp.charger import SLOWEST_SAMPLE_S, Charger
from hardware.ocpp.outlet import Measured, Outlet, OutletStatus
from hardware.ocpp.session import ChargerSession
from pebgui.domain.commissioning import DeviceStatus, Health, RegisterValue
from pebgui.domain.devices import Connector, PileReading
from pebgui.domain.ocpp import charger_url
from pebgui.domain.wiring import Device

WRONG_CLOCK_S = 30.0
"""A clock that is off by more is worth a mention."""


def describe(system: CentralSystem) -> Iterator[DeviceStatus]:
    for name, charger in system.chargers.items():
        session = system.sessions.get(name)
        for spec in charger.specs.values():
            reading = system.readings.get(spec.pile)
            if session is None:
                health, summary, causes = Health.FAILED, *_absence(system, charger)
            elif reading is None or not session.settled:
                health, summary, causes = Health.WAITING, "It is connecting", []
            else:
                causes = list(_doubts(charger, spec.device, reading))
                health, summary = Health.DOUBTFUL if causes else Health.GOOD, _summary(reading)
                causes += _remarks(system, charger, spec.device, reading)
            yield DeviceStatus(
                spec.device,
                health,
                summary,
                tuple(causes),
                tuple(_values(charger, session, charger.outlets[spec.device.connector], reading)),
                reading.at if reading else None,
                charger.messages,
                dict(charger.troubles),
                reading.vehicle_id if reading else None,
                can_reset=session is not None,
            )


def _absence(system: CentralSystem, charger: Charger) -> tuple[str, list[str]]:
    listener = system.listener
    if listener.down:
        return f"{listener.down[0].upper()}{listener.down[1:]}", [
            "The address must be one of this PC's own, or 0.0.0.0 for all of them.",
            "Another program may have the port, such as pebgui running this depot.",
        ]
    if reason := listener.refusal(charger.id):
        return "It is turned away", [reason, "Correct it here or on the charger."]
    if charger.parting:
        return f"Disconnected: {charger.parting}", ["Check its power and its network."]
    causes = [
        f"Set its back end to {charger_url(listener.line)} and its id to {charger.id}. "
        "Some makes want the id at the end of the URL.",
        "This PC's firewall must let the port in, and the charger's network must reach it.",
        "A charger may wait for minutes between attempts. Restarting it makes it try.",
    ]
    if strangers := listener.strangers():
        causes.insert(0, f"Is it one of those that knock: {', '.join(strangers[-5:])}?")
    if failure := listener.gate.tls_failure:
        causes.insert(
            0, f"TLS failed with {failure[0]} ({failure[1]}). Does it trust the certificate?"
        )
    return "It has not connected", causes


def _summary(reading: PileReading) -> str:
    power = "power unknown" if reading.power_kw is None else f"{reading.power_kw:.1f} kW"
    soc = "" if reading.soc is None else f"SOC {reading.soc:.0%}"
    parts = str(reading.state), reading.fault, power, soc, reading.vehicle_id
    return ", ".join(filter(None, parts))


def _doubts(charger: Charger, device: Device, reading: PileReading) -> Iterator[str]:
    """What keeps it from being controlled well."""
    limiter = charger.limiters[device.connector]
    unsupported = limiter.refusal.startswith(("NotSupported", "NotImplemented"))
    if charger.smart_charging is False or unsupported:
        yield "Its smart charging is off, so it counts at full power. Ask its maker to enable it."
    elif limiter.refusal:
        yield f"It does not take limits ({limiter.refusal}). Its make may need another profile."
    if limiter.disobeys:
        yield "It accepts limits and then draws more, so it counts at full power."
    if reading.state is Connector.UNKNOWN:
        yield f"It has given no status for connector {device.connector}. Is that the right number?"
    elif reading.state is Connector.FAULT:
        yield f"It reports a fault: {reading.fault}."
    elif reading.power_kw is None and limiter.order:
        yield f"It reports no power, which it must at least every {SLOWEST_SAMPLE_S} s."


def _remarks(
    system: CentralSystem, charger: Charger, device: Device, reading: PileReading
) -> Iterator[str]:
    outlet = charger.outlets[device.connector]
    if reading.power_kw is None and not charger.limiters[device.connector].order:
        yield "It reports no power. The guided check and control both ask it to."
    if charger.loops:
        yield "It keeps restarting or reconnecting, so its settings are left alone."
    if others := sorted(charger.outlets.keys() - charger.specs.keys()):
        yield f"No pile is set up for its connector {', '.join(map(str, others))}: it has no limit."
    if outlet.status is OutletStatus.PREPARING and outlet.transaction is None:
        yield "A bus is there, but no charge has begun. The charger must start one by itself."
    if outlet.error and outlet.status is not OutletStatus.FAULTED:
        yield f"It warns: {outlet.error}."
    if abs(ahead_s := charger.clock.ahead_s) > WRONG_CLOCK_S:
        side = "fast" if ahead_s > 0 else "slow"
        yield f"Its clock is {abs(ahead_s) / 60:,.0f} min {side}, which is allowed for."
    if charger.file.problem:
        yield f"Its transactions would not survive a restart: {charger.file.problem}"
    if charger.file.has_profiles and system.setup.wiring.observe_only:
        yield "It still keeps to the fallback that control left in it. Release removes that."


def _values(
    charger: Charger, session: ChargerSession | None, outlet: Outlet, reading: PileReading | None
) -> Iterator[RegisterValue]:
    now = time.monotonic()

    def value(name: str, said: float | str | None, at: float = -inf) -> RegisterValue:
        dated = said is not None and at > -inf
        return RegisterValue(name, "", 0, (), said, now - at if dated else None)

    def measured(name: str, sample: Measured | None) -> RegisterValue:
        return value(name, round(sample.value, 3), sample.at) if sample else value(name, None)

    if session is None:
        return
    yield value("make", charger.make or None)
    yield value("ocpp_version", session.dialect.version, session.connection.heard_at)
    yield value("status", outlet.status and outlet.status.value, outlet.status_at)
    yield value("transaction", outlet.charge or None, outlet.started_at)
    yield value("vehicle_id", outlet.vehicle_id, outlet.started_at)
    yield measured("power_kw", outlet.power)
    yield measured("soc", outlet.soc)
    yield measured("charged_kwh", outlet.charged)
    yield measured("meter_kwh", outlet.meter)
    yield value("limit_kw", reading.limit_kw if reading else None)
    yield value("fallback_kw", reading.fallback_kw if reading else None)
