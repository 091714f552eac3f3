"""Serves emulated devices on a pty or on loopback TCP."""

import heapq
import os
import selectors
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from hardware.emulator.faults import Fault
from hardware.emulator.responder import Responder, take_rtu, unanswered
from hardware.modbus.wire import frames
from hardware.modbus.wire.client import BITS_PER_CHARACTER
from hardware.modbus.wire.frames import Frame
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Transport

LOOPBACK = "127.0.0.1"
TICK_S = 0.02


class _Pty:
    """Both ends stay open here, so that clients can come and go."""

    _master: int
    _slave: int

    def __init__(self, baud: int) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no ptys: use --transport tcp")
        import termios
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path: str = os.ttyname(self._slave)
        speed = getattr(termios, f"B{baud}", None)
        self.at_right_baud: Callable[[], bool] = lambda: termios.tcgetattr(self._slave)[4] == speed

    def fileno(self) -> int:
        return self._master

    def recv(self, size: int) -> bytes:
        return os.read(self._master, size)

    def send(self, data: bytes) -> int:
        return os.write(self._master, data)

    def close(self) -> None:
        os.close(self._master)
        os.close(self._slave)


@dataclass
class _Connection:
    stream: _Pty | socket.socket
    buffer: bytearray = field(default_factory=bytearray)
    open: bool = True
    mute: bool = False


class Server:
    """One thread. It calls `tick` often, and holds `lock` whenever it touches the devices."""

    def __init__(
        self,
        responder: Responder,
        transport: Transport,
        tcp_port: int = 0,
        baud: int = 19200,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.lock = threading.Lock()
        self.paced = False
        """Take as long to answer as a line at this baud rate would."""
        self.gateway_wait_s = 0.0
        """On Modbus TCP: pass on one request at a time, and wait so long for a dead unit."""
        self.gateway_reports = True
        """Whether it then says so, or stays silent."""
        self.strict_baud = False
        """Ignore a client that has set the pty to another baud rate."""
        self._responder, self._transport, self._baud, self._tick = responder, transport, baud, tick
        self._outbox: list[tuple[float, int, _Connection, bytes]] = []
        self._order = count()
        self._busy_until: dict[int, float] = {}
        self._gateway_free_at = 0.0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emulator", daemon=True)
        stream = _Pty(baud) if transport is Transport.SERIAL else _listen(tcp_port)
        self._selector = selectors.DefaultSelector()
        if isinstance(stream, _Pty):
            self.port = stream.path
            self._selector.register(stream, selectors.EVENT_READ, _Connection(stream))
        else:
            self.port = f"{LOOPBACK}:{stream.getsockname()[1]}"
            self._selector.register(stream, selectors.EVENT_READ, stream)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        if self._thread.ident is not None:
            self._thread.join()
        for key in list((self._selector.get_map() or {}).values()):
            (key.data.stream if isinstance(key.data, _Connection) else key.data).close()
        self._selector.close()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def _run(self) -> None:
        next_tick = 0.0
        while not self._stop.is_set():
            wake = min(next_tick, self._outbox[0][0]) if self._outbox else next_tick
            ready = self._selector.select(max(0.0, wake - time.monotonic()))
            with self.lock:
                for key, _ in ready:
                    if isinstance(key.data, _Connection):
                        self._receive(key.data)
                    else:
                        self._accept(key.data)
                if time.monotonic() >= next_tick:
                    self._tick()
                    next_tick = time.monotonic() + TICK_S
            while self._outbox and self._outbox[0][0] <= time.monotonic():
                _, _, connection, data = heapq.heappop(self._outbox)
                if connection.open:
                    with suppress(OSError):  # Nobody is listening, as on a real line.
                        connection.stream.send(data)

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):  # The client has gone again.
            stream, _ = listener.accept()
            stream.setblocking(False)
            self._selector.register(stream, selectors.EVENT_READ, _Connection(stream))
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _receive(self, connection: _Connection) -> None:
        stream, buffer = connection.stream, connection.buffer
        try:
            data = stream.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._drop(connection)
        elif not (self.strict_baud and isinstance(stream, _Pty) and not stream.at_right_baud()):
            buffer += data
            while taken := self._take(connection):
                self._answer(connection, *taken)

    def _take(self, connection: _Connection) -> tuple[int | None, Frame] | None:
        if self._transport is not Transport.TCP:
            return (None, frame) if (frame := take_rtu(connection.buffer)) else None
        try:
            return frames.take_tcp(connection.buffer)
        except ValueError:
            self._drop(connection)
            return None

    def _drop(self, connection: _Connection) -> None:
        connection.open = False
        self._selector.unregister(connection.stream)
        connection.stream.close()

    def _answer(self, connection: _Connection, transaction: int | None, request: Frame) -> None:
        now = time.monotonic()
        faults = self._responder.faults.draw(request.unit, request.pdu[0])
        connection.mute |= Fault.MUTE in faults and self._transport is not Transport.SERIAL
        if connection.mute:
            return
        echo, bursts = self._responder.answer(request, transaction, faults)
        if transaction is not None and self.gateway_wait_s:
            now = self._gateway_free_at = max(now, self._gateway_free_at)
            if not bursts:
                self._gateway_free_at += self.gateway_wait_s
                if self.gateway_reports:
                    bursts = [(self.gateway_wait_s, unanswered(request, transaction))]
        if echo:
            heapq.heappush(self._outbox, (now, next(self._order), connection, echo))
        for delay_s, data in bursts:
            if self.paced:
                delay_s += (len(request.pdu) + 3 + len(data)) * BITS_PER_CHARACTER / self._baud
            at = max(now + delay_s, self._busy_until.get(request.unit, 0.0))
            self._busy_until[request.unit] = at  # A device answers in order.
            heapq.heappush(self._outbox, (at, next(self._order), connection, data))


def _listen(tcp_port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, tcp_port))
    except OSError as error:
        raise InputError(f"cannot listen on {LOOPBACK}:{tcp_port}: {error.strerror}") from None
    listener.setblocking(False)
    return listener
