"""The devices' side of Modbus: requests in, replies and their faults out."""

import struct
from collections.abc import Mapping, Sequence
from typing import Protocol

from hardware.emulator.faults import Fault, FaultInjector
from hardware.modbus.wire import frames
from hardware.modbus.wire.frames import Frame, Words

NO_FUNCTION, NO_ADDRESS, BAD_VALUE, FAILED, BUSY, GATEWAY_UNANSWERED = 1, 2, 3, 4, 6, 11
MOST_WRITTEN = 123
TABLES = {frames.READ_HOLDING: "holding", frames.READ_INPUT: "input"}
WRITES = (frames.WRITE_ONE, frames.WRITE_MANY)

Burst = tuple[float, bytes]
"""Bytes, and how long after the request they are sent."""


class Registers(Protocol):
    def awake(self) -> bool: ...

    def read(self, table: str, address: int, count: int) -> Words | None: ...

    def write(self, address: int, words: Words) -> bool: ...


class Responder:
    """Answers for a line's units. One may be several devices, as a charger has connectors."""

    def __init__(self, units: Mapping[int, Sequence[Registers]], faults: FaultInjector) -> None:
        self.units = units
        self.faults = faults

    def answer(
        self, request: Frame, transaction: int | None, faults: set[Fault]
    ) -> tuple[bytes, list[Burst]]:
        """The adapter's echo, and the reply. Without a transaction id they are framed for RTU."""

        def framed(unit: int, pdu: bytes) -> bytes:
            if transaction is None:
                return frames.rtu(unit, pdu)
            return frames.tcp(transaction, unit, pdu)

        echo = framed(*request) if Fault.ECHO in faults and transaction is None else b""
        devices = [device for device in self.units.get(request.unit, ()) if device.awake()]
        if not devices or Fault.SILENCE in faults:
            return echo, []
        if Fault.FOREIGN in faults:
            return echo, [(0.0, framed(request.unit % 247 + 1, _imitation(request.pdu)))]
        pdu = _carry_out(devices, request.pdu, faults)
        if Fault.LOST_REPLY in faults:
            return echo, []
        reply = framed(request.unit, pdu)
        if Fault.BAD_CRC in faults:  # TCP has no CRC, so there it is the header that suffers.
            at = 2 if transaction is not None else len(reply) - 3
            reply = reply[:at] + bytes([reply[at] ^ 0x10]) + reply[at + 1 :]
        return echo, self._bursts(reply, faults)

    def _bursts(self, reply: bytes, faults: set[Fault]) -> list[Burst]:
        delay_s = self.faults.late_s if Fault.LATE in faults else 0.0
        reply = b"\0" * (Fault.NOISE in faults) + reply
        if Fault.SPLIT not in faults:
            return [(delay_s, reply)]
        half = len(reply) // 2
        return [(delay_s, reply[:half]), (delay_s + self.faults.split_s, reply[half:])]


def unanswered(request: Frame, transaction: int) -> bytes:
    """What a gateway says when it has waited for a unit in vain."""
    return frames.tcp(transaction, request.unit, _exception(request.pdu[0], GATEWAY_UNANSWERED))


def _imitation(pdu: bytes) -> bytes:
    """A reply of the right shape, with the wrong values."""
    if pdu[0] not in TABLES:
        return pdu[:5]
    size = 2 * min(int.from_bytes(pdu[3:5]), frames.MOST_READ)
    return bytes([pdu[0], size]) + b"\x2a" * size


def _carry_out(devices: list[Registers], pdu: bytes, faults: set[Fault]) -> bytes:
    function = pdu[0]
    if function not in (*TABLES, *WRITES):
        return _exception(function, NO_FUNCTION)
    if Fault.FAILED in faults:
        return _exception(function, FAILED)
    if len(pdu) < 5 or Fault.BUSY in faults:
        return _exception(function, BUSY if Fault.BUSY in faults else BAD_VALUE)
    address, count = struct.unpack_from(">HH", pdu, 1)
    if function in WRITES:
        return _write(devices, pdu, address, count, faults)
    if not 1 <= count <= frames.MOST_READ:
        return _exception(function, BAD_VALUE)
    for device in devices:
        if (words := device.read(TABLES[function], address, count)) is not None:
            return bytes([function, 2 * count]) + frames.pack(words)
    return _exception(function, NO_ADDRESS)


def _write(
    devices: list[Registers], pdu: bytes, address: int, count: int, faults: set[Fault]
) -> bytes:
    function = pdu[0]
    many = function == frames.WRITE_MANY
    if many and not (1 <= count <= MOST_WRITTEN and len(pdu) == 6 + 2 * count):
        return _exception(function, BAD_VALUE)
    if Fault.REFUSED in faults:
        return _exception(function, FAILED)
    if Fault.WRONG_ACK in faults:
        return pdu[:4] + bytes([pdu[4] ^ 1])
    words = frames.unpack(pdu[6:]) if many else (count,)
    if Fault.IGNORED in faults or any(device.write(address, words) for device in devices):
        return pdu[:5]
    return _exception(function, NO_ADDRESS)


def _exception(function: int, code: int) -> bytes:
    return bytes([function | frames.EXCEPTION, code])


def take_rtu(buffer: bytearray) -> Frame | None:
    """Remove the first whole request, and whatever garbage came before it."""
    for start in range(len(buffer) - 3):
        size = 8
        if buffer[start + 1] in (15, frames.WRITE_MANY) and start + 6 < len(buffer):
            size = 9 + buffer[start + 6]
        frame = bytes(buffer[start : start + size])
        if len(frame) == size and frames.crc(frame) == 0:
            del buffer[: start + size]
            return Frame(frame[0], frame[1:-2])
    del buffer[: -(frames.MOST_PDU_BYTES + 3)]
    return None
