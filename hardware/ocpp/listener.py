"""One line's port: who gets in, and who was turned away."""

import asyncio
import base64
import logging
import ssl
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from http import HTTPStatus
from typing import Any, cast
from urllib.parse import unquote

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.http11 import Request, Response
from websockets.typing import Subprotocol

from hardware.ocpp.dialect import Dialect
from hardware.ocpp.fields import printable
from hardware.ocpp.gate import HANDSHAKE_S, GatedConnection, LoginGate
from hardware.ocpp.v16 import Ocpp16
from hardware.ocpp.v201 import Ocpp201
from pebgui.domain.charger_password import hash_password, password_matches
from pebgui.domain.clock import Clock
from pebgui.domain.ocpp import Knock
from pebgui.domain.wiring import LONGEST_CHARGER_ID, Device, Line

DIALECTS: dict[str, type[Dialect]] = {"ocpp1.6": Ocpp16, "ocpp2.0.1": Ocpp201}
MOST_MESSAGE_BYTES = 512 * 1024
"""A stop may carry a whole night's samples, and a charger repeats one that is refused."""
SPARE_CONNECTIONS = 64
"""So many may be logging in at once, besides one for each charger that is set up."""
MOST_KNOCKS = 100
"""Of chargers that are not set up. The oldest is forgotten."""
REFUSAL_S = 0.5
"""A wrong password is answered this late, to slow guessing."""

_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.CRITICAL)  # It logs headers, and a traceback for any stray client.


@dataclass(frozen=True)
class _Refusal:
    line: str
    charger: str
    address: str
    at: datetime
    reason: str
    password: bytes | None = field(repr=False)

    @cached_property
    def knock(self) -> Knock:
        """Hashed only when someone looks, so that knocking costs the central system little."""
        hashed = hash_password(self.password, self.charger) if self.password else None
        return Knock(self.line, self.charger, self.address, self.at, self.reason, hashed)


class ChargerListener:
    def __init__(
        self,
        line: Line,
        clock: Clock,
        attend: Callable[[str, GatedConnection, type[Dialect]], Awaitable[None]],
    ) -> None:
        self.line, self._clock, self._attend = line, clock, attend
        self.listed: dict[str, Device] = {}
        """By charger: the device that holds its password."""
        self.down = ""
        """Why the port is not open."""
        self.gate = LoginGate(None)
        self._refusals: dict[str, _Refusal] = {}
        self._server: Server | None = None
        self._admitted: set[GatedConnection] = set()

    @property
    def knocks(self) -> tuple[Knock, ...]:
        """Any thread may ask."""
        return tuple(refusal.knock for refusal in list(self._refusals.values()))

    def refusal(self, charger: str) -> str:
        """Why it was last turned away, unless it has got in since."""
        return self._refusals[charger].reason if charger in self._refusals else ""

    def strangers(self) -> list[str]:
        return [name for name in self._refusals if name not in self.listed]

    def admit(self, listed: dict[str, Device]) -> None:
        for name in listed:
            if listed[name] != self.listed.get(name):
                self._refusals.pop(name, None)
        self.listed, self.gate.room = listed, len(listed) + SPARE_CONNECTIONS

    async def open(self) -> None:
        """Does nothing if it is open. A failure is left in `down`."""
        if server := self._server:
            if all(port.fileno() >= 0 for port in server.sockets):
                return
            # On Windows, asyncio closes the port when a client resets before it is accepted.
            self._server = None
            server.close(close_connections=False)
        try:
            self.gate.tls = tls_context(self.line)
            self._server = await serve(
                self._connected,
                *self.line.endpoint,
                process_request=self._check,
                select_subprotocol=self._select,
                create_connection=cast(Any, partial(GatedConnection, self.gate)),
                compression=None,
                server_header=None,
                open_timeout=HANDSHAKE_S,
                ping_interval=None,
                close_timeout=1,
                max_size=MOST_MESSAGE_BYTES,
                max_queue=4,
                logger=_library_log,
                backlog=1024,
            )
            self.down = ""
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            self.down = f"cannot listen on {self.line.port}: {cause}"

    async def close(self) -> None:
        for transport in [*self.gate.waiting.values(), *(c.transport for c in self._admitted)]:
            transport.abort()
        if server := self._server:
            self._server = None
            server.close(close_connections=False)
            await server.wait_closed()

    async def _check(self, socket: ServerConnection, request: Request) -> Response | None:
        name = _charger_id(request)
        device, password = self.listed.get(name), _password(request, name)
        status, reason = HTTPStatus.UNAUTHORIZED, ""
        if device is None:
            # Some give their password only when they are challenged, and adopting them needs it.
            status, reason = HTTPStatus.NOT_FOUND if password else status, "It is not set up."
        elif password is None:
            reason = "It gave no password, or a user name that is not its id."
        elif not await asyncio.to_thread(password_matches, password, device.password or ""):
            reason = "It gave another password than the one that is set up."
            await asyncio.sleep(REFUSAL_S)
        elif not _version(device, offered := _offered(request)):
            wanted = device.ocpp_version or "1.6 or 2.0.1"
            reason = f"It offers {', '.join(offered)[:80] or 'no subprotocol'}, not OCPP {wanted}."
            status = HTTPStatus.BAD_REQUEST
        if not reason:
            return None
        if name and len(name) <= LONGEST_CHARGER_ID:
            address = (socket.remote_address or ("",))[0]
            self._refusals.pop(name, None)
            self._refusals[name] = _Refusal(
                self.line.name, name, address, self._clock.now(), printable(reason), password
            )
            if len(self._refusals) > MOST_KNOCKS + len(self.listed):
                del self._refusals[next(x for x in self._refusals if x not in self.listed)]
        response = socket.respond(status, f"{status.phrase}\n")
        if status is HTTPStatus.UNAUTHORIZED:
            response.headers["WWW-Authenticate"] = 'Basic realm="OCPP", charset="UTF-8"'
        return response

    def _select(self, socket: ServerConnection, offered: Sequence[str]) -> Subprotocol | None:
        device = self.listed.get(_charger_id(socket.request)) if socket.request else None
        version = _version(device, offered) if device else None
        return Subprotocol(version) if version in offered and version else None

    async def _connected(self, socket: ServerConnection) -> None:
        assert isinstance(socket, GatedConnection)
        assert socket.request
        name = _charger_id(socket.request)
        self.gate.waiting.pop(socket, None)
        self._refusals.pop(name, None)
        device = self.listed.get(name)
        if device and (version := _version(device, _offered(socket.request))):
            self._admitted.add(socket)
            try:
                await self._attend(name, socket, DIALECTS[version])
            finally:
                self._admitted.discard(socket)


def tls_context(line: Line) -> ssl.SSLContext | None:
    """Raises `ValueError` if its certificate cannot be used."""
    if not line.tls_certificate:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    # OCPP demands these two suites, which Python leaves out. They come last.
    usual = ":".join(cipher["name"] for cipher in context.get_ciphers())
    context.set_ciphers(f"{usual}:AES128-GCM-SHA256:AES256-GCM-SHA384")
    try:
        context.load_cert_chain(line.tls_certificate, line.tls_key, password=lambda: "")
    except ssl.SSLError:
        raise ValueError("its certificate and key are not a pair in unencrypted PEM") from None
    except OSError as error:
        raise ValueError(f"its certificate or key cannot be read: {error.strerror}") from None
    return context


def _charger_id(request: Request) -> str:
    path = request.path.partition("?")[0].rstrip("/")
    return printable(unquote(path.rpartition("/")[2])).strip()


def _password(request: Request, charger: str) -> bytes | None:
    """As bytes, since a 1.6 key need not be text."""
    scheme, _, token = next(iter(request.headers.get_all("Authorization")), "").partition(" ")
    try:
        credentials = base64.b64decode(token.strip(), validate=True)
    except ValueError:
        return None
    user = f"{charger}:".encode()
    given = scheme.lower() == "basic" and credentials.startswith(user)
    return (credentials.removeprefix(user) or None) if given else None


def _offered(request: Request) -> list[str]:
    names = ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).split(",")
    return [name.strip() for name in names if name.strip()]


def _version(device: Device, offered: Sequence[str]) -> str | None:
    """The charger's first choice, unless the device pins one. A pinned one need not be offered."""
    if device.ocpp_version:
        pinned = f"ocpp{device.ocpp_version}"
        return pinned if pinned in offered or not offered else None
    return next((name for name in offered if name in DIALECTS), None)
