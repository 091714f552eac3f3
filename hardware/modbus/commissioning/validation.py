"""What can be said of a wiring before any device is asked."""

from collections.abc import Iterator

from hardware.modbus.profiles.catalogue import profile_files, read_profile
from hardware.modbus.profiles.layout import lay_out, plan_reads
from hardware.modbus.profiles.spec import DeviceSpec, specify
from hardware.modbus.profiles.sunspec import Extent
from hardware.modbus.runtime.commander import FEEDS_PER_WATCHDOG
from hardware.modbus.wire import frames
from hardware.modbus.wire.client import QUIET_TIMEOUTS, gap_s, wire_s
from hardware.modbus.wire.frames import ModbusRequest
from pebgui.domain.commissioning import Finding
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Line, Role, Transport, Wiring

DEVICE_DELAY_S = 0.02
"""What a device is assumed to think before it answers."""
SLOWEST_ROUND_S = 5.0
"""Control takes a reading for stale at twice this age."""
MOST_NODES = 32


def review(depot: Depot) -> tuple[Finding, ...]:
    """Blocking findings first."""
    wiring = depot.wiring or Wiring()
    findings, specs = list(_unreadable_profiles(wiring)), []
    for device in wiring.devices:
        try:
            specs.append(specify(depot, device))
        except InputError as error:
            findings.append(Finding(device.name, _sentence(str(error)), blocking=True))
    if wiring.devices:
        findings += _gaps(depot, wiring)
        findings += _fallbacks(depot, [spec for spec in specs if spec.device.role is Role.PILE])
    for line in wiring.lines:
        findings += _line(line, [spec for spec in specs if spec.device.line == line.name])
    for spec in specs:
        findings += _device(spec, wiring)
    return _merged(findings)


def round_s(line: Line, specs: list[DeviceSpec]) -> float:
    """How long it takes to read every device of a line and send each its command."""
    return sum(
        wire_s(line, request) + gap_s(line, spec.profile.frame_gap_ms) + DEVICE_DELAY_S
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


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}." if text[0].isalpha() else text


def _merged(findings: list[Finding]) -> tuple[Finding, ...]:
    """Ten piles with the same flaw are one finding."""
    subjects: dict[tuple[bool, str], list[str]] = {}
    for finding in sorted(findings, key=lambda finding: not finding.blocking):
        subjects.setdefault((finding.blocking, finding.text), []).append(finding.subject)
    return tuple(
        Finding(", ".join(names).replace(", Pile ", ", "), text, blocking)
        for (blocking, text), names in subjects.items()
    )


def _unreadable_profiles(wiring: Wiring) -> Iterator[Finding]:
    used = {device.profile for device in wiring.devices}
    for name, path in profile_files().items():
        if name not in used:
            try:
                read_profile(path)
            except InputError as error:
                yield Finding(f"Profile {name}", str(error))


def _gaps(depot: Depot, wiring: Wiring) -> Iterator[Finding]:
    wired = {device.pile for device in wiring.devices}
    for pile in depot.piles:
        if pile.number not in wired:
            yield Finding(f"Pile {pile.number}", "No device is set up, so it stays offline.")
    if depot.storage and not wiring.only(Role.STORAGE):
        yield Finding("Storage", "No device is set up, so it stays offline.")
    if not wiring.only(Role.METER):
        yield Finding("Meter", "There is none, so the piles are held to the site's safe power.")


def _fallbacks(depot: Depot, piles: list[DeviceSpec]) -> Iterator[Finding]:
    site = depot.site
    total_kw = sum(max(spec.fallback_kw, spec.profile.pause_kw) for spec in piles)
    if piles and not any(spec.runs_at(spec.fallback_kw) for spec in piles):
        yield Finding("Fallback", "No pile charges when control is lost. Give some a fallback.")
    if site.grid_limit_kw and total_kw + max(site.other_load_kw) > site.grid_limit_kw + 0.5:
        yield Finding(
            "Fallback",
            f"The piles' fallbacks ({total_kw:,.0f} kW) and the highest other load "
            f"({max(site.other_load_kw):,.0f} kW) pass the grid limit "
            f"({site.grid_limit_kw:,.0f} kW).",
        )


def _line(line: Line, specs: list[DeviceSpec]) -> Iterator[Finding]:
    needed_s = round_s(line, specs)
    period_s = max(needed_s, line.poll_s)
    cure = "Raise its baud rate, or move devices to another line."
    if needed_s > SLOWEST_ROUND_S:
        yield Finding(line.name, f"One round of its devices takes {needed_s:.1f} s. {cure}")
    # A feed falls due just after a turn, and a dead neighbour then holds the next one up.
    delay_s = period_s + (1 + QUIET_TIMEOUTS) * line.timeout_s
    for spec in specs:
        if spec.watchdog_s and delay_s + spec.watchdog_s / FEEDS_PER_WATCHDOG > spec.watchdog_s:
            yield Finding(
                spec.device.name,
                f"{line.name} is polled every {period_s:.1f} s and waits {line.timeout_s:g} s for "
                f"a dead device, which cannot surely meet a watchdog of {spec.watchdog_s} s. "
                "Lengthen the watchdog, or speed the line up.",
                blocking=period_s >= spec.watchdog_s,
            )
    if line.transport is not Transport.TCP and len({s.device.unit for s in specs}) >= MOST_NODES:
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
        fallback = f" and its fallback to {spec.fallback_kw:.0f} kW" if role is Role.PILE else ""
        yield Finding(name, f"Set its watchdog to {spec.watchdog_s} s{fallback} on the device.")
    if role is Role.STORAGE and "soc" not in profile.points and not wiring.only(Role.BATTERY):
        yield Finding(name, "It knows no SOC. Add its battery as a device.", blocking=True)
