"""What a peer may cost before, and apart from, its OCPP messages."""

import asyncio
import ssl
import time
from typing import Any

from websockets.asyncio.server import ServerConnection
from websockets.protocol import Event

HANDSHAKE_S = 10.0
"""For TLS, and again for the request that follows."""
MOST_FRAMES_PER_S = 500
"""Pings included. A peer that waits for its answers, as OCPP demands, never comes near."""
SLICE_BYTES = 4096
"""What has come is parsed in pieces, so that a flood is cut off before it is all parsed."""


class LoginGate:
    """Bounds the connections that have not logged in yet. The oldest makes way for a new one."""

    def __init__(self, tls: ssl.SSLContext | None) -> None:
        self.tls = tls
        self.room = 0
        self.waiting: dict[GatedConnection, asyncio.Transport] = {}
        self.tls_failure: tuple[str, str] | None = None
        """The address and cause of the last one."""


class GatedConnection(ServerConnection):
    """Starts TLS itself, since asyncio would hide a connection from the gate until that is done."""

    def __init__(self, gate: LoginGate, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._gate = gate
        self._early: list[bytes] | None = []
        self._second, self._frames = 0, 0
        self._securing: asyncio.Task[None] | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        gate = self._gate
        while gate.waiting and len(gate.waiting) >= gate.room:
            gate.waiting.pop(next(iter(gate.waiting))).abort()
        gate.waiting[self] = transport
        if gate.tls:
            transport.pause_reading()
            self._securing = self.loop.create_task(self._secure(transport, gate.tls))
        else:
            self._open(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._gate.waiting.pop(self, None)
        if self._early is None:
            super().connection_lost(exc)

    def eof_received(self) -> None:
        if self._early is None:
            super().eof_received()

    def data_received(self, data: bytes) -> None:
        if self._early is not None:
            self._early.append(data)
            return
        for start in range(0, len(data), SLICE_BYTES):
            if not self.flooded:
                super().data_received(data[start : start + SLICE_BYTES])

    def process_event(self, event: Event) -> None:
        if (second := int(time.monotonic())) != self._second and not self.flooded:
            self._second, self._frames = second, 0
        self._frames += 1
        if self.flooded:
            self.transport.abort()
        else:
            super().process_event(event)

    @property
    def flooded(self) -> bool:
        return self._frames > MOST_FRAMES_PER_S

    async def _secure(self, transport: asyncio.Transport, tls: ssl.SSLContext) -> None:
        address, secured = (transport.get_extra_info("peername") or ("",))[0], None
        try:
            if not transport.is_closing():
                secured = await self.loop.start_tls(
                    transport, self, tls, server_side=True, ssl_handshake_timeout=HANDSHAKE_S
                )
        except OSError as error:
            self._gate.tls_failure = address, getattr(error, "reason", None) or "it gave up"
        if secured and self in self._gate.waiting and not transport.is_closing():
            self._open(secured)
        else:
            self._gate.waiting.pop(self, None)
            transport.abort()

    def _open(self, transport: asyncio.Transport) -> None:
        early, self._early = self._early or [], None
        super().connection_made(transport)
        for data in early:
            self.data_received(data)
