"""`pebgui emulate`: the mock depot as Modbus devices."""

import json
import os
import re
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pebgui.cli.common import DbOption, JsonOption
from pebgui.domain.clock import SystemClock
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Transport, Wiring, emulator_wiring_path, save_wiring

if TYPE_CHECKING:
    from hardware.emulator import Fault


def emulate(
    profile: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Serve this profile for its role. Repeatable."),
    ] = None,
    transport: Annotated[
        Transport | None, typer.Option(help="Default: serial, on a pty; on Windows, tcp.")
    ] = None,
    tcp_port: Annotated[
        int, typer.Option(min=0, max=65535, help="On 127.0.0.1. 0 takes any free one.")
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
            help="Spoil replies, as in bad-crc:0.05 or silence@3. Repeatable.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="For the mock's trips and for the faults.")] = 0,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Serve the mock depot as Modbus devices until stopped. The first line printed is JSON."""
    from hardware.emulator import DEFAULT_TRANSPORT, Emulator
    from hardware.mock import MockDepot
    from pebgui.app.depots import open_store

    faults = [_parse_fault(text) for text in fault or ()]
    if tcp_port and transport is Transport.SERIAL:
        raise InputError("--tcp-port does not go with --transport serial.")
    with open_store(db) as store:
        depot = store.depot()
    clock = SystemClock()
    mock = MockDepot(depot, clock.now(), seed)
    mock.start_busy()
    emulator = Emulator(
        depot,
        mock,
        clock,
        transport=transport or (Transport.TCP if tcp_port else DEFAULT_TRANSPORT),
        profiles=profile or (),
        yard=yard,
        tcp_port=tcp_port,
        baud=baud,
        seed=seed,
    )
    emulator.server.paced = paced
    for kind, share, unit in faults:
        if unit not in (None, *(device.unit for device in emulator.wiring.devices)):
            emulator.close()
            raise InputError(f"--fault {kind}@{unit}: no device is unit {unit}.")
        emulator.faults.add(kind, share, unit=unit)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), emulator, _published(emulator.wiring) as path:
        _announce(emulator.wiring, path, as_json)
        while emulator.server.running:
            time.sleep(0.2)
        raise typer.Exit(1)


def _parse_fault(text: str) -> "tuple[Fault, float, int | None]":
    from hardware.emulator import Fault

    match = re.fullmatch(r"([a-z-]+)(?::(\d*\.?\d+))?(?:@(\d{1,3}))?", text)
    if not match or match[1] not in list(Fault) or float(match[2] or 1) > 1:
        raise InputError(
            f"--fault {text}: give KIND[:SHARE][@UNIT], with a share from 0 to 1. "
            f"The kinds are {', '.join(Fault)}."
        )
    return Fault(match[1]), float(match[2] or 1), int(match[3]) if match[3] else None


@contextmanager
def _published(wiring: Wiring) -> Iterator[Path]:
    """Leave the wiring where the Devices screen looks for it.

    A pty's number changes with every run and later belongs to some terminal, so depots are given
    a link that lasts only as long as the emulator.
    """
    path, (line,) = emulator_wiring_path(), wiring.lines
    link = path.with_name("emulator-port")
    if line.transport is Transport.SERIAL:
        link.unlink(missing_ok=True)
        link.symlink_to(target := _dying_with_us(line.port))
        wiring = wiring.but(lines=(line.but(port=str(link)),))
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
    (line,) = wiring.lines
    keys = {"role", "unit", "profile", "pile", "connector"}
    document = {
        **line.model_dump(mode="json", include={"port", "baud", "parity", "transport"}),
        "wiring": str(path),
        "devices": [x.model_dump(mode="json", include=keys) for x in wiring.devices],
    }
    lines = [json.dumps(document)]
    if not as_json:
        lines += ["", f"Serving on {line.port} ({line.transport}):"]
        lines += [f"  unit {x.unit:<4}{x.name:<10}{x.profile}" for x in wiring.devices]
        lines += ["", "In pebgui's window, choose Devices, then Use emulator. Ctrl+C stops it."]
    print("\n".join(lines), flush=True)
