"""OCPP-J calls and answers over one WebSocket.

The library's `ChargePoint` is not used: one slip from the schema makes it refuse a whole message,
a malformed action ends its reception, and its calls do not notice a closed connection. Nor is its
`unpack`, which would leave a call that lacks a part unanswered, and so hold up the peer's queue.
"""

import asyncio
import json
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from uuid import uuid4

from ocpp.exceptions import InternalError, OCPPError
from ocpp.messages import Call, CallError, CallResult
from websockets.asyncio.connection import Connection as WebSocket
from websockets.exceptions import ConnectionClosed

from hardware.ocpp.fields import LONGEST_TEXT, Fields, Payload, printable

MESSAGES_PER_S = 50
"""A faster peer is kept waiting, which loses nothing. An hour's backlog drains in 15 s."""
BURST = 100
"""So many messages are taken without waiting, as after a boot."""
MESSAGE_CHARACTERS = 4096
"""A longer message counts as several, since it takes longer to parse."""

log = logging.getLogger(__name__)


class CallFailed(Exception):
    """A call got an error or no answer. The text says which."""


class NoAnswer(CallFailed):
    """The call may have been carried out all the same."""


class Connection:
    """Answers the peer's calls with `handle`, and makes our own, one at a time."""

    def __init__(
        self,
        socket: WebSocket,
        handle: Callable[[str, Fields], Awaitable[Payload]],
        record: Callable[[str, str], None],
    ) -> None:
        self.heard_at = time.monotonic()
        self._socket, self._handle, self._record = socket, handle, record
        self._calling = asyncio.Lock()
        self._answers: dict[str, asyncio.Future[CallResult | CallError | None]] = {}

    async def receive(self) -> None:
        """Returns when the connection has closed."""
        allowance = float(BURST)
        try:
            with suppress(ConnectionClosed):
                async for data in self._socket:
                    before, self.heard_at = self.heard_at, time.monotonic()
                    allowance = min(BURST, allowance + (self.heard_at - before) * MESSAGES_PER_S)
                    allowance -= 1 + len(data) // MESSAGE_CHARACTERS
                    await self._take(
                        data if isinstance(data, str) else data.decode(errors="replace")
                    )
                    await asyncio.sleep(max(0.0, -allowance / MESSAGES_PER_S))
        finally:
            for answer in self._answers.values():
                if not answer.done():
                    answer.set_result(None)

    async def call(self, action: str, payload: Payload, timeout_s: float) -> Fields:
        async with self._calling:
            call = Call(str(uuid4()), action, payload)
            answer = self._answers[call.unique_id] = asyncio.get_running_loop().create_future()
            reply = None
            try:
                with suppress(TimeoutError, ConnectionClosed):
                    async with asyncio.timeout(timeout_s):
                        await self._send(call)
                        reply = await answer
            finally:
                del self._answers[call.unique_id]
        if reply is None:
            raise NoAnswer("no answer")
        if isinstance(reply, CallError):
            error = Fields(vars(reply))
            parts = error.text("error_code") or "an error", error.text("error_description")
            raise CallFailed(": ".join(filter(None, parts)))
        return Fields(reply.payload)

    def abort(self) -> None:
        self._socket.transport.abort()

    async def _take(self, text: str) -> None:
        self._record("in", text)
        message = _parse(text)
        if isinstance(message, Call):
            await self._send(await self._answer(message))
        elif message and (answer := self._answers.get(message.unique_id)) and not answer.done():
            answer.set_result(message)

    async def _answer(self, call: Call) -> CallResult | CallError:
        action = printable(call.action[:LONGEST_TEXT]) if isinstance(call.action, str) else ""
        try:
            return call.create_call_result(await self._handle(action, Fields(call.payload)))
        except OCPPError as error:
            return call.create_call_error(error)
        except Exception:
            log.exception("%s could not be handled", action)
            return call.create_call_error(InternalError())

    async def _send(self, message: Call | CallResult | CallError) -> None:
        text = message.to_json()
        self._record("out", text)
        await self._socket.send(text)


def _parse(text: str) -> Call | CallResult | CallError | None:
    """None: it has no id to answer to. A part that it lacks is None."""
    with suppress(ValueError, RecursionError):
        match json.loads(text):
            case [2 | 3 | 4 as kind, str() | int() as id, *parts] if len(str(id)) <= LONGEST_TEXT:
                first, second, *_ = *parts, None, None
                if kind == CallResult.message_type_id:
                    return CallResult(id, first)
                return (Call if kind == Call.message_type_id else CallError)(id, first, second)
    return None
