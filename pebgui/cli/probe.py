"""`pebgui probe`: read every device once, and explain what is found."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from pebgui.cli.common import DbOption, JsonOption, emit, progress_bar
from pebgui.domain.clock import SystemClock
from pebgui.domain.commissioning import DeviceStatus, Finding, Health, SerialPort
from pebgui.domain.wiring import load_wiring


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
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Read every device once and explain what is found. Writes nothing; exits 1 if any fails."""
    from hardware.commissioning import SiteCommissioning
    from pebgui.app.depots import open_store
    from pebgui.app.protocols import site_devices

    with open_store(db) as store:
        depot = store.depot()
    commissioning = SiteCommissioning(site_devices(depot.but(wiring=None), SystemClock()))
    if wiring:
        depot = depot.but(wiring=load_wiring(wiring))
    with progress_bar("Asking the devices") as progress:
        statuses = commissioning.probe(depot, progress, search=search)
    ports, findings = commissioning.ports(), commissioning.review(depot)
    document = {
        "ports": [asdict(port) for port in ports],
        "devices": [_entry(status) for status in statuses],
        "findings": [asdict(finding) for finding in findings],
    }
    emit(document, "\n".join(_report(ports, statuses, findings, values)), as_json)
    if any(status.health is Health.FAILED for status in statuses):
        raise typer.Exit(1)


def _entry(status: DeviceStatus) -> dict[str, Any]:
    facts = {key: value for key, value in asdict(status).items() if key != "device"}
    place = status.device.model_dump(mode="json", include={"role", "line", "unit", "profile"})
    return {"name": status.device.name, **place, **facts}


def _report(
    ports: tuple[SerialPort, ...],
    statuses: tuple[DeviceStatus, ...],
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
        for status in own:  # If all fail alike, it is the line, and once is enough.
            yield from _device(status, values, explain=status is own[-1] or not alike)
    if statuses:
        good = sum(status.health is Health.GOOD for status in statuses)
        yield f"\n{good} of {len(statuses)} devices answer well."
    for finding in findings:
        yield f"{'Must mend' if finding.blocking else 'Note'}: {finding.subject}: {finding.text}"


def _device(status: DeviceStatus, values: bool, explain: bool) -> Iterator[str]:
    device = status.device
    yield f"  {device.name:<10}unit {device.unit:<5}{status.health:<10}{status.summary}"
    if status.errors:
        counts = ", ".join(f"{kind} ({count})" for kind, count in status.errors.items())
        yield f"      In {status.requests} requests: {counts}"
    causes = (status.found, *status.causes) if explain else ()
    yield from (f"      - {cause}" for cause in causes if cause)
    for value in status.values if values else ():
        shown = f"{value.value:.10g}" if isinstance(value.value, float) else value.value
        place = f"{value.table} {value.address}"
        yield f"      {value.name:<18}{place:<15}{shown or 'unknown':<20} {value.raw}"
