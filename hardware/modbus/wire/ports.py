"""Byte streams: serial ports and TCP connections."""

import errno
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

import serial
from serial.rs485 import RS485Settings
from serial.tools.list_ports import comports

from hardware.modbus.wire.errors import LineError
from pebgui.domain.commissioning import SerialPort
from pebgui.domain.wiring import Line, Transport

TICK_S = 0.005
CONNECT_TIMEOUT_S = 2.0
WRITE_TIMEOUT_S = 2.0
STABLE_NAMES = Path("/dev/serial/by-id")

# ValueError is pyserial's word for a baud rate that the adapter lacks.
_PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
if sys.platform != "win32":
    import termios

    _PORT_ERRORS += (termios.error,)  # What an unplugged adapter raises; not an OSError.

_CURES = {
    errno.ENOENT: "there is no such port. Plug the adapter in, or pick another port",
    errno.EACCES: "access is denied. On Linux, add this user to the group dialout",
    errno.EAGAIN: "another program has the port open, perhaps pebgui's own window",
    errno.EBUSY: "another program has the port open, perhaps pebgui's own window",
    errno.EINVAL: "the port does not take these settings. An emulator's port takes no parity",
    errno.EIO: "the adapter has gone. Plug it in again",
    errno.ECONNREFUSED: "nothing listens there. Check the TCP port, and that Modbus is enabled",
}
_WINDOWS_OPENING = {2: errno.ENOENT, 3: errno.ENOENT, 5: errno.EBUSY, 87: errno.EINVAL}
"""Why a port does not open, by Windows' own numbers. There, "access denied" means in use."""


class Port(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes:
        """What has arrived. It waits `TICK_S` at most."""

    def pending(self) -> bytes:
        """What has arrived, without waiting."""

    def close(self) -> None: ...


def _errno_of(error: Exception) -> int | None:
    """On Windows pyserial passes no number on: it only quotes the system's error in its text."""
    if error.args and isinstance(error.args[0], int):
        return error.args[0]
    if not (quoted := re.search(r", None, (\d+)\)", str(error))):
        return None
    return errno.EIO if " failed (" in str(error) else _WINDOWS_OPENING.get(int(quoted[1]))


@contextmanager
def _explained(port: str) -> Iterator[None]:
    try:
        yield
    except _PORT_ERRORS as error:
        cure = _CURES.get(_errno_of(error) or 0)
        if isinstance(error, TimeoutError):
            cure = "the host does not answer. Check its address and the network"
        raise LineError(f"{port}: {cure or error}") from error


class _Serial:
    def __init__(self, line: Line) -> None:
        self._name = line.port
        with _explained(self._name):
            self._serial = serial.Serial(
                line.port,
                line.baud,
                parity=line.parity[0].upper(),
                stopbits=line.stop_bits,
                timeout=TICK_S,  # Fixed, since pyserial reconfigures the port when it changes.
                write_timeout=WRITE_TIMEOUT_S,
                exclusive=True,
            )
        if line.direction != "automatic":
            self._key_with_rts(high=line.direction == "rts-high")

    def _key_with_rts(self, high: bool) -> None:
        """The driver switches RTS: from Python it would come too late for the reply."""
        try:
            self._serial.rs485_mode = RS485Settings(high, not high)
        except (OSError, ValueError, NotImplementedError) as error:
            self.close()
            raise LineError(
                f"{self._name}: its driver cannot switch the direction with RTS. Set the line's "
                "direction to automatic, and use an adapter that switches by itself"
            ) from error

    def write(self, data: bytes) -> None:
        with _explained(self._name):
            self._serial.write(data)

    def read(self) -> bytes:
        with _explained(self._name):
            return self._serial.read(1) + self.pending()

    def pending(self) -> bytes:
        with _explained(self._name):
            return self._serial.read(self._serial.in_waiting)

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._serial.close()


class _Socket:
    def __init__(self, line: Line) -> None:
        self._name = line.port
        with _explained(self._name):
            self._socket = socket.create_connection(line.endpoint, CONNECT_TIMEOUT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        with _explained(self._name):
            self._socket.settimeout(WRITE_TIMEOUT_S)
            self._socket.sendall(data)

    def read(self) -> bytes:
        return self._receive(TICK_S)

    def pending(self) -> bytes:
        return self._receive(0)

    def _receive(self, timeout_s: float) -> bytes:
        with _explained(self._name):
            self._socket.settimeout(timeout_s)
            try:
                data = self._socket.recv(4096)
            except (TimeoutError, BlockingIOError):
                return b""
        if not data:
            raise LineError(
                f"{self._name}: the other end closed the connection. It may be restarting, "
                "allow no more connections, or expect the other kind of Modbus over TCP"
            )
        return data

    def close(self) -> None:
        self._socket.close()


def open_port(line: Line) -> Port:
    return _Serial(line) if line.transport is Transport.SERIAL else _Socket(line)


def serial_ports() -> tuple[SerialPort, ...]:
    """This PC's ports. A replugged adapter may get another number, but keeps its stable name."""
    stable = {str(link.resolve()): str(link) for link in STABLE_NAMES.glob("*")}
    return tuple(
        SerialPort(stable.get(port.device, port.device), port.description.replace("n/a", ""))
        for port in sorted(comports())
    )
