"""`pebgui emulate`: the mock depot as Modbus devices and OCPP chargers."""

import json
import math
import os
import re
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pebgui.cli.common import DbOption, JsonOption
from pebgui.domain.clock import SystemClock
from pebgui.domain.errors import InputError
from pebgui.domain.ocpp import charger_url
from pebgui.domain.wiring import Transport, Wiring, emulator_wiring_path, save_wiring

if TYPE_CHECKING:
    from hardware.emulator import Emulator
    from hardware.emulator.ocpp import ChargerYard


def emulate(
    profile: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Serve this profile for its role. Repeatable."),
    ] = None,
    transport: Annotated[
        Transport | None,
        typer.Option(
            help="Default: serial, on a pty; on Windows, tcp. With ocpp the piles are chargers."
        ),
    ] = None,
    tcp_port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, help="On 127.0.0.1; the one that chargers dial. 0 takes a free one."
        ),
    ] = 0,
    baud: Annotated[int, typer.Option(min=300, max=4_000_000, help="Of the RTU line.")] = 19200,
    paced: Annotated[
        bool, typer.Option("--paced", help="Answer as slowly as a line at that baud rate.")
    ] = False,
    yard: Annotated[bool, typer.Option(help="Serve a yard gateway.")] = True,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[:SHARE][@UNIT]",
            help="As in bad-crc:0.05, silence@3, or backlog@2 for charger 2. Repeatable.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="For the mock's trips and for the faults.")] = 0,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Serve the mock depot as devices until stopped. The first line printed is JSON."""
    from hardware.catalogue import profile_path, protocol_of
    from hardware.emulator import DEFAULT_TRANSPORT, Emulator
    from hardware.emulator.ocpp import ChargerYard, idling
    from hardware.mock import MockDepot
    from pebgui.app.depots import open_store

    makes = [name for name in profile or () if protocol_of(profile_path(name)) == "ocpp"]
    ocpp = transport is Transport.OCPP or bool(makes)
    if tcp_port and transport is Transport.SERIAL and not ocpp:
        raise InputError("--tcp-port does not go with --transport serial.")
    if transport in (None, Transport.OCPP):
        transport = Transport.TCP if tcp_port and not ocpp else DEFAULT_TRANSPORT
    with open_store(db) as store:
        depot = store.depot()
    clock = SystemClock()
    mock = MockDepot(idling(depot) if ocpp else depot, clock.now(), seed)
    mock.start_busy()
    chargers = None
    if ocpp:
        make, shares = [*makes, "ocpp-dc"][0], mock.busy_shares()
        chargers = ChargerYard(depot, mock, port=tcp_port, profile=make, unmanaged_kw=shares)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        emulator = Emulator(
            depot,
            mock,
            clock,
            transport=transport,
            profiles=[name for name in profile or () if name not in makes],
            piles=not ocpp,
            yard=yard,
            tcp_port=0 if ocpp else tcp_port,
            baud=baud,
            seed=seed,
        )
        running.enter_context(emulator).server.paced = paced
        for text in fault or ():
            _add_fault(text, emulator, chargers)
        wiring = emulator.wiring
        if chargers:
            own = running.enter_context(chargers).wiring
            wiring = Wiring(lines=wiring.lines + own.lines, devices=own.devices + wiring.devices)
        _announce(wiring, running.enter_context(_published(wiring)), as_json)
        while emulator.server.running and (chargers is None or chargers.running):
            time.sleep(0.2)
        raise typer.Exit(1)


def _add_fault(text: str, emulator: "Emulator", chargers: "ChargerYard | None") -> None:
    from hardware.emulator import Fault
    from hardware.emulator.ocpp import ChargerFault

    kinds = [*Fault, *(ChargerFault if chargers else ())]
    match = re.fullmatch(r"([a-z-]+)(?::(\d*\.?\d+))?(?:@(\d{1,3}))?", text)
    if not match or match[1] not in kinds or float(match[2] or 1) > 1:
        raise InputError(
            f"--fault {text}: give KIND[:SHARE][@UNIT], with a share from 0 to 1. "
            f"The kinds are {', '.join(kinds)}."
        )
    kind, share, unit = match[1], float(match[2] or 1), int(match[3]) if match[3] else None
    if chargers and kind in list(ChargerFault):
        links = chargers.links if unit is None else chargers.links[unit - 1 : unit]
        if not links:
            raise InputError(f"--fault {text}: there is no charger {unit}.")
        for link in links[: math.ceil(share * len(links))]:
            link.charger.add_fault(ChargerFault(kind))
    elif unit in (None, *(device.unit for device in emulator.wiring.devices)):
        emulator.faults.add(Fault(kind), share, unit=unit)
    else:
        raise InputError(f"--fault {kind}@{unit}: no device is unit {unit}.")


@contextmanager
def _published(wiring: Wiring) -> Iterator[Path]:
    """Leave the wiring where the Devices screen looks for it.

    A pty's number changes with every run and later belongs to some terminal, so depots are given
    a link that lasts only as long as the emulator.
    """
    path, (line, *others) = emulator_wiring_path(), wiring.lines
    link = path.with_name("emulator-port")
    if line.transport is Transport.SERIAL:
        link.unlink(missing_ok=True)
        link.symlink_to(target := _dying_with_us(line.port))
        wiring = wiring.but(lines=(line.but(port=str(link)), *others))
    save_wiring(wiring, path)
    written = path.read_bytes()
    try:
        yield path
    finally:
        with suppress(OSError):  # A later emulator may have taken these over, and ended.
            linked = line.transport is Transport.SERIAL and link.readlink() == target
            if linked:
                link.unlink()
            if (linked or line.transport is not Transport.SERIAL) and path.read_bytes() == written:
                path.unlink()


def _dying_with_us(port: str) -> Path:
    """The pty by way of this process's own handle on it, which even a kill takes away."""
    handles = Path("/proc", str(os.getpid()), "fd").glob("*")
    return next((handle for handle in handles if os.path.realpath(handle) == port), Path(port))


def _announce(wiring: Wiring, path: Path, as_json: bool) -> None:
    line, *others = wiring.lines
    keys = {"role", "unit", "profile", "pile", "connector", "charger"}
    document = {
        **line.model_dump(mode="json", include={"port", "baud", "parity", "transport"}),
        "wiring": str(path),
        "ocpp_url": (url := charger_url(others[0]) if others else None),
        "devices": [x.model_dump(mode="json", include=keys) for x in wiring.devices],
    }
    lines = [json.dumps(document)]
    if not as_json:
        lines += [
            "",
            f"Serving on {line.port} ({line.transport}){f', and dialling {url}' * bool(url)}:",
        ]
        lines += [f"  {x.address:<9}{x.name:<10}{x.profile}" for x in wiring.devices]
        lines += ["", "In pebgui's window, choose Devices, then Use emulator. Ctrl+C stops it."]
    print("\n".join(lines), flush=True)
