"""`pebgui probe`: read every device once, and explain what is found."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from pebgui.cli.common import DbOption, JsonOption, emit, progress_bar
from pebgui.domain.clock import SystemClock
from pebgui.domain.commissioning import DeviceStatus, Finding, Health, SerialPort
from pebgui.domain.depot import Depot
from pebgui.domain.ocpp import Knock
from pebgui.domain.wiring import Transport, Wiring, load_wiring

_KNOCK_KEYS = "line", "charger", "address", "reason"


def probe(
    wiring: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Probe this wiring instead of the depot's own."),
    ] = None,
    values: Annotated[
        bool, typer.Option("--values", help="Show each register, raw and decoded.")
    ] = False,
    search: Annotated[
        bool,
        typer.Option("--search", help="Look for silent devices at other baud rates and unit ids."),
    ] = False,
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, max=3600, help="Listen so long for OCPP chargers."),
    ] = 30,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Read every device once and explain what is found. Writes nothing; exits 1 if any fails."""
    from hardware.commissioning import SiteCommissioning
    from pebgui.app.depots import open_store
    from pebgui.app.protocols import site_devices

    with open_store(db) as store:
        depot = store.depot()
    if wiring:
        depot = depot.but(wiring=load_wiring(wiring))
    with closing(site_devices(_only_ocpp(depot), SystemClock())) as devices:
        commissioning = SiteCommissioning(devices)
        devices.start()
        if len(devices.lines) > len(devices.read().dead_lines):
            _listen(wait)
        with progress_bar("Asking the devices") as progress:
            statuses = commissioning.probe(depot, progress, search=search)
        knocks = commissioning.knocks()
        unlistening = devices.read().dead_lines
    ports, findings = commissioning.ports(), commissioning.review(depot)
    findings += tuple(Finding(x.name, f"It {x.cause}.") for x in unlistening if not x.piles)
    document = {
        "ports": [asdict(port) for port in ports],
        "devices": [_entry(status) for status in statuses],
        "findings": [asdict(finding) for finding in findings],
        "knocks": [{key: getattr(knock, key) for key in _KNOCK_KEYS} for knock in knocks],
    }
    emit(document, "\n".join(_report(ports, statuses, knocks, findings, values)), as_json)
    if any(status.health is Health.FAILED for status in statuses):
        raise typer.Exit(1)


def _only_ocpp(depot: Depot) -> Depot:
    """The lines that must be open for a while, since their chargers call us."""
    wiring = depot.wiring or Wiring()
    lines = tuple(line for line in wiring.lines if line.transport is Transport.OCPP)
    devices = tuple(device for device in wiring.devices if device.charger)
    return depot.but(wiring=Wiring(lines=lines, devices=devices))


def _listen(seconds: float) -> None:
    began = time.monotonic()
    with progress_bar("Listening for chargers") as progress:
        while (waited_s := time.monotonic() - began) < seconds:
            progress(waited_s / seconds)
            time.sleep(min(0.1, seconds - waited_s))


def _entry(status: DeviceStatus) -> dict[str, Any]:
    facts = {key: value for key, value in asdict(status).items() if key != "device"}
    keys = {"role", "line", "unit", "profile", "charger", "connector"}
    place = status.device.model_dump(mode="json", include=keys)
    return {"name": status.device.name, **place, **facts}


def _report(
    ports: tuple[SerialPort, ...],
    statuses: tuple[DeviceStatus, ...],
    knocks: tuple[Knock, ...],
    findings: tuple[Finding, ...],
    values: bool,
) -> Iterator[str]:
    yield "Serial ports:" if ports else "This PC has no serial port."
    yield from (f"  {port.path}  {port.description}".rstrip() for port in ports)
    if not statuses:
        yield "No device is set up. Add them on the window's Devices screen, or give --wiring."
    for line in dict.fromkeys(status.device.line for status in statuses):
        yield f"\n{line}:"
        own = [status for status in statuses if status.device.line == line]
        alike = {(x.health, x.summary) for x in own} == {(Health.FAILED, own[0].summary)}
        alike = alike and len({x.device.charger for x in own}) == 1
        for status in own:  # If all fail alike, it is the line, and once is enough.
            yield from _device(status, values, explain=status is own[-1] or not alike)
    if knocks:
        yield "\nChargers that were turned away:"
        yield from (f"  {x.charger} at {x.address}: {x.reason}" for x in knocks)
    if statuses:
        good = sum(status.health is Health.GOOD for status in statuses)
        yield f"\n{good} of {len(statuses)} devices answer well."
    for finding in findings:
        yield f"{'Must mend' if finding.blocking else 'Note'}: {finding.subject}: {finding.text}"


def _device(status: DeviceStatus, values: bool, explain: bool) -> Iterator[str]:
    device = status.device
    yield f"  {device.name:<10}{device.address:<9} {status.health:<10}{status.summary}"
    if status.errors:
        counts = ", ".join(f"{kind} ({count})" for kind, count in status.errors.items())
        yield f"      In {status.requests} requests: {counts}"
    causes = (status.found, *status.causes) if explain else ()
    yield from (f"      - {cause}" for cause in causes if cause)
    for value in status.values if values else ():
        shown = f"{value.value:.10g}" if isinstance(value.value, float) else value.value
        age = "" if value.age_s is None else f"{value.age_s:.0f} s ago"
        place = f"{value.table} {value.address}" if value.table else age
        yield f"      {value.name:<18}{place:<15}{shown or 'unknown':<20} {value.raw}"
