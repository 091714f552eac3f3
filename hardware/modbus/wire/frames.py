"""Modbus on the wire: functions 3, 4, 6 and 16, framed for RTU and for TCP."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY = 3, 4, 6, 16
READS = (READ_HOLDING, READ_INPUT)
EXCEPTION = 0x80
MOST_READ = 125
MOST_PDU_BYTES = 253
MBAP = struct.Struct(">HHHB")

Words = tuple[int, ...]


def pack(words: Words) -> bytes:
    return struct.pack(f">{len(words)}H", *words)


def unpack(data: bytes) -> Words:
    return struct.unpack(f">{len(data) // 2}H", data)


class Frame(NamedTuple):
    unit: int
    pdu: bytes


@dataclass(frozen=True, slots=True)
class ModbusRequest:
    """One read or write, and what its reply must look like."""

    unit: int
    function: int
    address: int
    count: int
    words: Words = ()

    @property
    def pdu(self) -> bytes:
        second = self.words[0] if self.function == WRITE_ONE else self.count
        head = struct.pack(">BHH", self.function, self.address, second)
        if self.function == WRITE_MANY:
            return head + bytes([2 * self.count]) + pack(self.words)
        return head

    @property
    def signature(self) -> bytes:
        """How the reply begins: all that ties it to this request. For a read, no address."""
        return bytes([self.function, 2 * self.count]) if self.function in READS else self.pdu[:5]

    @property
    def reply_bytes(self) -> int:
        return 2 + 2 * self.count if self.function in READS else 5

    def answered_by(self, frame: Frame) -> bool:
        if frame.unit != self.unit:
            return False
        if frame.pdu[0] == self.function | EXCEPTION:
            return len(frame.pdu) == 2
        return frame.pdu.startswith(self.signature) and len(frame.pdu) == self.reply_bytes


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return value


_CRC_TABLE = tuple(_crc_of_byte(byte) for byte in range(256))


def crc(data: bytes) -> int:
    """0 for an RTU frame that is whole."""
    value = 0xFFFF
    for byte in data:
        value = (value >> 8) ^ _CRC_TABLE[(value ^ byte) & 0xFF]
    return value


def rtu(unit: int, pdu: bytes) -> bytes:
    body = bytes([unit]) + pdu
    return body + crc(body).to_bytes(2, "little")


def tcp(transaction: int, unit: int, pdu: bytes) -> bytes:
    return MBAP.pack(transaction, 0, len(pdu) + 1, unit) + pdu


def rtu_replies(data: bytes) -> Iterator[Frame]:
    """Every whole reply among these bytes.

    Frames are found by length and CRC: USB adapters deliver in bursts, so gaps tell nothing.
    """
    start = 0
    while start + 5 <= len(data):
        size = _reply_size(data[start + 1], data[start + 2])
        frame = data[start : start + size]
        if size and len(frame) == size and crc(frame) == 0:
            yield Frame(frame[0], frame[1:-2])
            start += size
        else:
            start += 1


def _reply_size(function: int, first_byte: int) -> int:
    if function in READS:
        return 5 + first_byte
    if function in (WRITE_ONE, WRITE_MANY):
        return 8
    return 5 if function ^ EXCEPTION in (*READS, WRITE_ONE, WRITE_MANY) else 0


def take_tcp(buffer: bytearray) -> tuple[int, Frame] | None:
    """Remove the first whole frame, and give it with its transaction id.

    Raises `ValueError` if the stream is not Modbus TCP, or has lost its step.
    """
    if len(buffer) < MBAP.size:
        return None
    transaction, protocol, length, unit = MBAP.unpack_from(buffer)
    if protocol != 0 or not 2 <= length <= MOST_PDU_BYTES + 1:
        raise ValueError("not a Modbus TCP header")
    if len(buffer) < (end := MBAP.size + length - 1):
        return None
    frame = Frame(unit, bytes(buffer[MBAP.size : end]))
    del buffer[:end]
    return transaction, frame
