"""What can be said of a Modbus line before any device is asked."""

import math
from collections.abc import Iterator

from hardware.lines import LineSetup
from hardware.modbus.profiles.layout import lay_out, plan_reads
from hardware.modbus.profiles.spec import DeviceSpec, usable_specs
from hardware.modbus.profiles.sunspec import Extent
from hardware.modbus.runtime.commander import FEEDS_PER_WATCHDOG
from hardware.modbus.wire import frames
from hardware.modbus.wire.client import GATEWAY_WAIT_S, QUIET_TIMEOUTS, gap_s, wire_s
from hardware.modbus.wire.frames import ModbusRequest
from pebgui.domain.commissioning import Finding
from pebgui.domain.wiring import Line, Role, Transport, Wiring

DEVICE_DELAY_S = 0.02
"""What a device is assumed to think before it answers."""
SLOWEST_ROUND_S = 5.0
"""Control takes a reading for stale at twice this age."""
MOST_NODES = 32
"""The standard unit loads that one RS-485 segment drives."""


def review_line(setup: LineSetup) -> Iterator[Finding]:
    specs = usable_specs(setup)
    yield from _line(setup.line, specs)
    for spec in specs:
        yield from _device(spec, setup.wiring)


def _has_rs485(line: Line, specs: list[DeviceSpec]) -> bool:
    """Several unit ids at one network address are taken to be behind a gateway."""
    return line.transport is not Transport.TCP or len({spec.device.unit for spec in specs}) > 1


def round_s(line: Line, specs: list[DeviceSpec]) -> float:
    """How long it takes to read every device of a line and send each its command."""
    if on_wire := _has_rs485(line, specs):
        line = line.but(transport=Transport.SERIAL)
    return sum(
        on_wire * wire_s(line, request) + gap_s(line, spec.profile.frame_gap_ms) + DEVICE_DELAY_S
        for spec in specs
        for request in _requests(spec)
    )


def _requests(spec: DeviceSpec) -> Iterator[ModbusRequest]:
    profile = spec.profile
    ids = {register.model for register in (*profile.points.values(), *profile.writes.values())}
    models = {model: Extent(1000 * n, 1000) for n, model in enumerate(ids) if model is not None}
    layout = lay_out(profile, spec.device.connector, models, len(spec.bus_ids))
    for block in plan_reads(profile, layout.polled):
        yield ModbusRequest(1, frames.READ_HOLDING, block.start, block.stop - block.start)
    for write in profile.writes.values():
        if write.refresh or write.value == "command":
            yield ModbusRequest(1, frames.WRITE_MANY, 0, write.size, (0,) * write.size)


def _line(line: Line, specs: list[DeviceSpec]) -> Iterator[Finding]:
    needed_s = round_s(line, specs)
    period_s = max(needed_s, line.poll_s)
    cure = "Raise its baud rate, or move devices to another line."
    if needed_s > SLOWEST_ROUND_S:
        yield Finding(line.name, f"One round of its devices takes {needed_s:.1f} s. {cure}")
    # A feed falls due just after a turn, and a dead neighbour then holds the next one up.
    gateway = line.transport is Transport.TCP and _has_rs485(line, specs)
    dead_s = max(line.timeout_s, GATEWAY_WAIT_S * gateway)
    delay_s = period_s + (1 + QUIET_TIMEOUTS) * dead_s
    for spec in specs:
        if spec.watchdog_s and delay_s + spec.watchdog_s / FEEDS_PER_WATCHDOG > spec.watchdog_s:
            yield Finding(
                spec.device.name,
                f"{line.name} is polled every {period_s:.1f} s and waits {dead_s:g} s for "
                f"a dead device, which cannot surely meet a watchdog of {spec.watchdog_s} s. "
                "Lengthen the watchdog, or speed the line up.",
                blocking=period_s >= spec.watchdog_s,
            )
    if gateway and any(spec.device.unit == 0 for spec in specs):
        yield Finding(
            line.name,
            "A gateway sends unit 0 to all of its devices at once. Give each its own unit id.",
            blocking=True,
        )
    if len({s.device.unit for s in specs}) >= MOST_NODES:
        yield Finding(line.name, f"An RS-485 segment carries {MOST_NODES} nodes, with the PC.")


def _device(spec: DeviceSpec, wiring: Wiring) -> Iterator[Finding]:
    name, role, profile = spec.device.name, spec.device.role, spec.profile
    if role not in (Role.PILE, Role.STORAGE):
        return
    if spec.most_kw < spec.rated_kw:
        yield Finding(
            name,
            f"The Site screen rates it at {spec.rated_kw:g} kW, but its profile ends at "
            f"{spec.most_kw:g} kW. Plans would count on power that it lacks.",
        )
    if profile.watchdog is None:
        yield Finding(name, "It has no watchdog: if this PC fails, it keeps its last command.")
    elif not profile.write_of("watchdog_s"):
        # Rounded down, but never below the pause value: less may end the charge for good.
        fallback_kw = max(math.floor(10 * spec.fallback_kw) / 10, profile.pause_kw)
        fallback = f" and its fallback to {fallback_kw:g} kW" if role is Role.PILE else ""
        yield Finding(name, f"Set its watchdog to {spec.watchdog_s} s{fallback} on the device.")
    elif spec.device.watchdog_s and spec.device.watchdog_s != spec.watchdog_s:
        yield Finding(name, f"Its shortest watchdog is {spec.watchdog_s} s, so it gets that.")
    if role is Role.STORAGE and "soc" not in profile.points and not wiring.only(Role.BATTERY):
        yield Finding(name, "It knows no SOC. Add its battery as a device.", blocking=True)
