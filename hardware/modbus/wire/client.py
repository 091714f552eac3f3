"""A Modbus master that trusts no reply.

It is our own because general clients take a late reply for the answer to the next request, and
cannot tell a bad CRC from silence.

It keeps time by `perf_counter`: on Windows before Python 3.13, `monotonic` moves in steps of 16 ms,
and one of those would swallow the gap between two frames.
"""

import time
from abc import ABC, abstractmethod
from collections import Counter, defaultdict, deque

from hardware.modbus.wire import frames
from hardware.modbus.wire.errors import DeviceError, ErrorKind, LineError, refusal
from hardware.modbus.wire.frames import Frame, ModbusRequest, Words
from hardware.modbus.wire.ports import Port, open_port
from pebgui.domain.wiring import Line, Transport

BITS_PER_CHARACTER = 11
RTU_OVERHEAD_BYTES = 3
LATEST_REPLY_TIMEOUTS = 20
"""A request that has gone unanswered for so many time-outs is taken to be forgotten."""
QUIET_TIMEOUTS = 0.25
"""The silence kept after a failure, so that a reply that is just late meets no request."""
HASTY_DELAYS = 3
SHORTEST_HASTY_S = 0.03
"""A dead device gets so many times a live one's delay to answer, and at least this long."""
SILENCES_BEFORE_RECONNECT = 3
"""A connection is opened anew after so many in a row: a rebooted peer never says goodbye."""
GATEWAY_WAIT_S = 1.0
"""How long gateways usually wait for a dead unit, while the next request stands in their queue."""


def wire_s(line: Line, request: ModbusRequest) -> float:
    """How long a request and its reply occupy the line, or a gateway's RS-485 side."""
    characters = len(request.pdu) + request.reply_bytes + 2 * RTU_OVERHEAD_BYTES
    return characters * BITS_PER_CHARACTER / line.baud


def gap_s(line: Line, device_gap_ms: float = 0.0) -> float:
    """The silence before a request."""
    standard_s = max(3.5 * BITS_PER_CHARACTER / line.baud, 0.00175)
    chosen_s = max(line.frame_gap_ms, device_gap_ms) / 1000
    return chosen_s if line.transport is Transport.TCP else max(chosen_s, standard_s)


class Client(ABC):
    """One line's master, for one thread at a time. It opens the port when it needs it."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.requests = 0
        self.oddities: Counter[ErrorKind] = Counter()
        """What was seen and stepped over on the way to a good reply."""
        self.hasty = False
        """Until the next reply, wait only a few times as long as this line's devices take."""
        self._owed: dict[int, list[tuple[ModbusRequest, float]]] = defaultdict(list)
        """By unit: the RTU requests that may yet be answered, and until when."""
        self._unanswered: deque[int] = deque(maxlen=SILENCES_BEFORE_RECONNECT)
        """The unit of each request that may still stand in a Modbus TCP gateway's queue."""
        self._port: Port | None = None
        self._idle_since = self._reply_possible_at = self._slowest_s = 0.0
        self._silences = 0

    @property
    def _timeout_s(self) -> float:
        hasty_s = max(SHORTEST_HASTY_S, HASTY_DELAYS * self._slowest_s)
        return min(hasty_s, self.line.timeout_s) if self.hasty else self.line.timeout_s

    def read(self, unit: int, function: int, address: int, count: int, gap_ms: float = 0) -> Words:
        pdu = self._transact(ModbusRequest(unit, function, address, count), gap_ms)
        return frames.unpack(pdu[2:])

    def write(
        self, unit: int, function: int, address: int, words: Words, gap_ms: float = 0
    ) -> None:
        """Returning means acknowledged. Only reading back shows that the device took it."""
        self._transact(ModbusRequest(unit, function, address, len(words), words), gap_ms)

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None
        self._silences = 0

    def stand_in(self, line: Line) -> "Client":
        """Release the port to a client with other settings. The two know what each is owed."""
        self.close()
        other = client_for(line)
        other._owed, other._unanswered = self._owed, self._unanswered
        return other

    def _transact(self, request: ModbusRequest, gap_ms: float) -> bytes:
        try:
            self._port = self._port or open_port(self.line)
            pdu = self._exchange(self._port, request, gap_ms)
        except LineError:
            self.close()  # At once: an adapter whose handle is held returns under another name.
            raise
        except DeviceError:
            self._silences += 1
            on_network = self.line.transport is not Transport.SERIAL
            if on_network and self._silences >= SILENCES_BEFORE_RECONNECT:
                self.close()
            raise
        finally:
            self._idle_since = time.perf_counter()
        self.hasty, self._silences = False, 0
        self._slowest_s = max(0.95 * self._slowest_s, self._idle_since - self._reply_possible_at)
        if pdu[0] & frames.EXCEPTION:
            raise refusal(pdu[1], request.address)
        return pdu

    def _keep_gap(self, gap_ms: float) -> None:
        time.sleep(max(0.0, self._idle_since + gap_s(self.line, gap_ms) - time.perf_counter()))

    def _send(self, port: Port, request: ModbusRequest, data: bytes) -> float:
        """Gives the time by which the reply is due."""
        self.requests += 1
        port.write(data)
        self._reply_possible_at = time.perf_counter() + wire_s(self.line, request)
        return self._reply_possible_at + self._timeout_s

    @abstractmethod
    def _exchange(self, port: Port, request: ModbusRequest, gap_ms: float) -> bytes: ...


def _stray(frame: Frame, request: ModbusRequest) -> ErrorKind:
    return ErrorKind.MISMATCH if frame.unit == request.unit else ErrorKind.FOREIGN


class RtuClient(Client):
    """An RTU reply names neither its request nor, for a read, its address.

    A late reply therefore passes for the answer to any request of the same shape. But a device
    answers in order. So while it owes a reply of that shape, a read of another shape goes first:
    once that is answered, the late reply has come or never will.
    """

    def __init__(self, line: Line) -> None:
        super().__init__(line)
        self._echoed = False

    def _exchange(self, port: Port, request: ModbusRequest, gap_ms: float) -> bytes:
        if request.unit == 0:
            raise ValueError("unit 0 is RTU's broadcast address")
        owed = self._owed[request.unit]
        owed[:] = [(earlier, until) for earlier, until in owed if until > time.perf_counter()]
        while any(earlier.signature == request.signature for earlier, _ in owed):
            self._ask(port, _marker(request), gap_ms)
        return self._ask(port, request, gap_ms)

    def _ask(self, port: Port, request: ModbusRequest, gap_ms: float) -> bytes:
        self._keep_gap(gap_ms)
        port.pending()
        sent = frames.rtu(request.unit, request.pdu)
        owed = self._owed[request.unit]
        owed.append((request, time.perf_counter() + LATEST_REPLY_TIMEOUTS * self.line.timeout_s))
        try:
            reply = self._await(port, request, sent, self._send(port, request, sent))
        except DeviceError:
            self._drain(port)
            raise
        finally:
            self._idle_since = time.perf_counter()
        settled = next(n for n, (earlier, _) in enumerate(owed) if earlier.answered_by(reply))
        del owed[: settled + 1]
        return reply.pdu

    def _await(self, port: Port, request: ModbusRequest, sent: bytes, due: float) -> Frame:
        received = b""
        while True:
            overdue = time.perf_counter() > due  # Before reading, in case this thread was held up.
            if chunk := port.read():
                received += chunk
                replies = list(frames.rtu_replies(self._without_echo(request, sent, received)))
                if reply := next(filter(request.answered_by, replies), None):
                    self._note_echo(request, sent in received)
                    self.oddities.update(_stray(x, request) for x in replies if x != reply)
                    return reply
            if overdue:
                raise self._failure(request, sent, received)

    def _without_echo(self, request: ModbusRequest, sent: bytes, received: bytes) -> bytes:
        # Function 6 is acknowledged with a copy of itself, which only experience tells from echo.
        if request.function == frames.WRITE_ONE and not (self.line.echo or self._echoed):
            return received
        return received.replace(sent, b"", 1)

    def _note_echo(self, request: ModbusRequest, echoed: bool) -> None:
        if request.function != frames.WRITE_ONE:
            self._echoed = echoed
            if echoed != self.line.echo:
                self.oddities[ErrorKind.ECHO if echoed else ErrorKind.NO_ECHO] += 1

    def _failure(self, request: ModbusRequest, sent: bytes, received: bytes) -> DeviceError:
        if sent in received:
            self._note_echo(request, True)
        rest = received.replace(sent, b"", 1)
        if stray := next(frames.rtu_replies(rest), None):
            return DeviceError(_stray(stray, request), f"unit {stray.unit}, {stray.pdu[:5].hex()}")
        if rest:
            return DeviceError(ErrorKind.GARBLED, f"{len(rest)} bytes without a valid CRC")
        return DeviceError(ErrorKind.SILENCE)

    def _drain(self, port: Port) -> None:
        """Wait for silence, but not for ever: a line can babble."""
        started = heard = time.perf_counter()
        quiet_s = QUIET_TIMEOUTS * self._timeout_s
        while (now := time.perf_counter()) < min(heard + quiet_s, started + self.line.timeout_s):
            if port.read():
                heard = now


def _marker(request: ModbusRequest) -> ModbusRequest:
    """A harmless read whose reply cannot be taken for `request`'s. Even a refusal will do."""
    if request.function not in frames.READS:
        return ModbusRequest(request.unit, frames.READ_HOLDING, request.address, request.count)
    count = request.count - 2 if request.count > 2 else 3 - request.count
    return ModbusRequest(request.unit, request.function, request.address, count)


class TcpClient(Client):
    """Transaction ids tie replies to requests, so a late one is simply passed over.

    A gateway goes on waiting for a dead unit after we have given up. The next unit's time-out
    therefore allows for that wait, and no unit is asked in haste, which would only fill the queue.
    """

    def __init__(self, line: Line) -> None:
        super().__init__(line)
        self._buffer = bytearray()

    def close(self) -> None:
        super().close()
        self._buffer.clear()

    def _exchange(self, port: Port, request: ModbusRequest, gap_ms: float) -> bytes:
        self._keep_gap(gap_ms)
        self.hasty = False
        transaction = self.requests & 0xFFFF
        due = self._send(port, request, frames.tcp(transaction, request.unit, request.pdu))
        queued = tuple(self._unanswered)
        if any(unit != request.unit for unit in queued):
            due += GATEWAY_WAIT_S * len(queued)
            self._unanswered.clear()
        overdue = False
        while not overdue:
            overdue = time.perf_counter() > due
            self._buffer += port.read()
            while taken := self._take():
                self._silences = 0
                if taken[0] == transaction and request.answered_by(taken[1]):
                    self._unanswered.clear()
                    return taken[1].pdu
                if taken[1].unit not in queued:
                    self.oddities[_stray(taken[1], request)] += 1
        self._unanswered.append(request.unit)
        if self._buffer:  # Half a frame would put the stream out of step.
            self.close()
        raise DeviceError(ErrorKind.SILENCE)

    def _take(self) -> tuple[int, Frame] | None:
        try:
            return frames.take_tcp(self._buffer)
        except ValueError as error:
            self.close()
            raise DeviceError(ErrorKind.GARBLED, str(error)) from None


def client_for(line: Line) -> Client:
    return TcpClient(line) if line.transport is Transport.TCP else RtuClient(line)
