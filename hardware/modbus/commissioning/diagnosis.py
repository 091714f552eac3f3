"""A device's record in an integrator's words: what it reads, and what to check if it does not."""

from collections.abc import Iterator, Mapping, Sequence

from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.device_link import LinkRecord
from hardware.modbus.runtime.interpreter import Reading
from hardware.modbus.wire.errors import UNHEARD, ErrorKind
from pebgui.domain.commissioning import DeviceStatus, Health
from pebgui.domain.devices import MeterReading, PileReading
from pebgui.domain.wiring import Device, Line, Transport

NOISY_SHARE = 0.02
FEWEST_TO_JUDGE = 3
"""A line is called noisy from this share of lost requests, and no fewer than these."""


def describe(
    spec: DeviceSpec,
    line: Line,
    record: LinkRecord,
    line_records: Sequence[LinkRecord],
    down: str | None,
) -> DeviceStatus:
    """`line_records` are those of all the line's devices, and `down` why its port is."""
    device, poll, error = spec.device, record.poll, record.error
    causes: list[str] = []
    if down:
        health, summary = Health.FAILED, down
    elif error and (record.offline or poll is None):
        health, summary = Health.FAILED, str(error)
        others_answer = any(other.poll and not other.error for other in line_records)
        causes += _causes(error.kind, device, line, others_answer)
    elif poll is None:
        health, summary = Health.WAITING, "not asked yet"
    else:
        causes += [f"Rejected: {doubt}." for doubt in poll.doubts]
        causes += _causes(ErrorKind.IMPLAUSIBLE, device, line, True) if poll.doubts else []
        causes += [f"A write failed: {objection}." for objection in record.objections]
        causes += _causes(ErrorKind.NOT_TAKEN, device, line, True) if record.objections else []
        health, summary = Health.DOUBTFUL if causes else Health.GOOD, _summary(poll.reading)
        if fault := record.fault:
            causes.append(f"{fault[0].upper()}{fault[1:]}.")
    reading = poll.reading if poll else None
    return DeviceStatus(
        device,
        health,
        summary,
        (*causes, *_habits(record)),
        poll.values if poll else (),
        poll.at if poll else None,
        record.requests,
        {str(kind): times for kind, times in record.error_counts.most_common()},
        reading.vehicle_id if isinstance(reading, PileReading) else None,
        can_reset=bool(spec.profile.reset),
    )


def _summary(reading: Reading) -> str:
    if isinstance(reading, Mapping):
        inside = sum(bus.in_depot for bus in reading.values())
        return f"buses known: {len(reading)}, in the depot: {inside}"
    power_kw = reading.power_kw
    if isinstance(reading, MeterReading):
        return _flow(power_kw, "importing", "exporting") or "power unknown"
    soc = "" if reading.soc is None else f"SOC {reading.soc:.0%}"
    if isinstance(reading, PileReading):
        power = "" if power_kw is None else f"{power_kw:,.1f} kW"
        parts = [str(reading.state), power, soc, reading.vehicle_id or ""]
    else:
        parts = [_flow(power_kw, "charging", "discharging"), soc]
    return ", ".join(filter(None, [*parts, reading.fault])) or "SOC unknown"


def _flow(power_kw: float | None, inwards: str, outwards: str) -> str:
    if power_kw is None:
        return ""
    if round(power_kw, 1) == 0:
        return "0.0 kW"
    return f"{inwards if power_kw > 0 else outwards} {abs(power_kw):,.1f} kW"


def _causes(kind: ErrorKind, device: Device, line: Line, others_answer: bool) -> list[str]:
    profile = f"Is {device.profile} the right profile, and unit {device.unit} the right device?"
    match kind:
        case ErrorKind.SILENCE:
            return _silence(device, line, others_answer)
        case ErrorKind.GARBLED if line.transport is Transport.TCP:
            return ["The other end does not speak Modbus TCP. Try RTU through a TCP gateway."]
        case ErrorKind.GARBLED:
            return [
                f"Wrong baud rate or parity: the line is set to {line.framing}.",
                f"Two devices may share unit id {device.unit}, and answer at once.",
                "Noise: check termination, bias and shield.",
            ]
        case ErrorKind.FOREIGN | ErrorKind.MISMATCH:
            return [
                f"Replies come late: raise the time-out from {line.timeout_s:g} s.",
                "Another master may be on the line.",
            ]
        case ErrorKind.BUSY:
            return ["It may be starting, or need a longer frame gap."]
        case ErrorKind.IMPLAUSIBLE:
            return [profile, "Check its word order and scales, and its rating on the Site screen."]
        case ErrorKind.NOT_TAKEN:
            return ["It may be in local mode, or have remote control switched off."]
    return [profile, "Its firmware may have another map, or count addresses from 1."]


def _silence(device: Device, line: Line, others_answer: bool) -> list[str]:
    unit = f"Wrong unit id: check on the device that it is {device.unit}."
    power = "It may be off, unplugged, or have Modbus switched off."
    slow = f"It may need more than {line.timeout_s:g} s to answer, or a frame gap of 25 to 60 ms."
    if line.transport is Transport.TCP:
        return [unit, "If this is a gateway, try RTU through a TCP gateway.", power, slow]
    baud = f"Wrong baud rate or parity: the line is set to {line.framing}."
    if others_answer:
        return [f"Others on the line answer. {unit}", power, baud, slow]
    causes = [baud, "Wires A and B may be swapped.", unit, power, slow]
    if line.transport is Transport.RTU_OVER_TCP:
        causes.insert(1, "The gateway may expect Modbus TCP.")
    return causes


def _habits(record: LinkRecord) -> Iterator[str]:
    """What the counts say, even of a device that answers."""
    if record.error_counts[ErrorKind.ECHO] > record.requests / 2:
        yield "The adapter echoes what is sent: switch on the line's echo setting."
    if record.error_counts[ErrorKind.NO_ECHO] > record.requests / 2:
        yield "The adapter does not echo: switch off the line's echo setting."
    lost = sum(record.error_counts[kind] for kind in UNHEARD)
    if not record.error and lost >= max(FEWEST_TO_JUDGE, NOISY_SHARE * record.requests):
        yield (
            f"{lost:,} of {record.requests:,} requests failed. If that goes on, try a frame gap of "
            "25 to 60 ms or a longer time-out, and check the termination."
        )
