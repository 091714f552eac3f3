"""An HTTP server on a thread of its own, which no client can hold up or exhaust."""

import asyncio
import socket
import ssl
from threading import Thread
from typing import Any
from weakref import WeakSet

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from pebgui.domain.errors import InputError
from pebgui.domain.service import endpoint

MOST_CONNECTIONS = 200
"""More are answered with 503."""
MOST_SOCKETS = 300
"""More are closed unanswered, since the history and the devices need file handles too."""
STUCK_S = 10.0
"""A client that neither completes a request nor takes its answer is dropped after about this."""


class _ListeningSocket(socket.socket):
    """It counts sockets itself, since uvicorn sees none whose TLS handshake is unfinished."""

    def __init__(self, plain: socket.socket) -> None:
        super().__init__(plain.family, plain.type, plain.proto, plain.detach())
        self._accepted: WeakSet[socket.socket] = WeakSet()

    def accept(self) -> tuple[socket.socket, Any]:
        client, address = super().accept()
        if sum(other.fileno() >= 0 for other in self._accepted) >= MOST_SOCKETS:
            client.close()
            raise ConnectionAbortedError
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._accepted.add(client)
        return client, address


class _Impatient(H11Protocol):
    """uvicorn times out a connection only between requests, not within one."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch = self.loop.call_later(STUCK_S, self._drop_if_stuck, None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)

    def _drop_if_stuck(self, before: object) -> None:
        request = self.cycle
        streaming = request and request.response_started and not request.response_complete
        if request is before and (not streaming or self.transport.get_write_buffer_size()):
            self.transport.abort()
        else:
            self._watch = self.loop.call_later(STUCK_S, self._drop_if_stuck, request)


def bind(listen: str) -> socket.socket:
    try:
        host, port = endpoint(listen)
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return _ListeningSocket(socket.create_server(address, family=family))
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(f"The API and the board cannot listen on {listen}: {cause}.") from None


class HttpServer:
    """It serves from the moment it is made until it is closed."""

    def __init__(self, app: ASGIApp, listen: str, tls: ssl.SSLContext | None = None) -> None:
        self._socket = bind(listen)
        self.port: int = self._socket.getsockname()[1]
        config = uvicorn.Config(
            app,
            http=_Impatient,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,  # The board's address holds its token.
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MOST_CONNECTIONS,
            timeout_graceful_shutdown=2,
            ssl_context_factory=(lambda *_: tls) if tls else None,
        )
        self._server = uvicorn.Server(config)
        self._thread = Thread(target=self._run, name="http", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Begin to close, which takes a few tenths of a second."""
        self._server.should_exit = True

    def close(self) -> None:
        self.stop()
        self._thread.join()

    def _run(self) -> None:
        # Windows' default loop would not call the socket's own `accept`.
        with self._socket, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self._server.serve([self._socket]))
