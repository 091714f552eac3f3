"""The service's side of an attached window. These routes are internal, and on loopback only."""

import asyncio
import hashlib
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from operator import attrgetter
from threading import Thread
from typing import Any

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from pebgui.domain.desk import Desk
from pebgui.domain.errors import Cancelled, InputError
from pebgui.service import wire

PROGRESS_S = 0.1
"""A running call sends its progress this often, which also shows that the service is alive."""
FORGET_S = 60.0
"""A window that has not asked for so long is gone, and its supervisor's rights with it."""

logger = logging.getLogger(__name__)


class WindowRoutes:
    """Each window gets a desk of its own from `seat`, under the id that it sends."""

    def __init__(self, seat: Callable[[], Desk]) -> None:
        self._seat = seat
        self._desks: dict[str, tuple[Desk, float]] = {}
        self._encoded: dict[str, tuple[Any, str, bytes]] = {}
        self.app = Starlette(
            routes=[
                Route("/{window}/state", self._state, methods=["POST"]),
                Route("/{window}/call/{path}", self._call, methods=["POST"]),
            ],
            exception_handlers={ClientDisconnect: lambda *_: Response(status_code=400)},
        )

    def _desk(self, request: Request) -> Desk:
        window, now_s = request.path_params["window"], time.monotonic()
        self._desks = {id: seen for id, seen in self._desks.items() if seen[1] > now_s - FORGET_S}
        desk = self._desks[window][0] if window in self._desks else self._seat()
        self._desks[window] = desk, now_s
        return desk

    async def _state(self, request: Request) -> Response:
        """The request lists the digests of the values that the window has. Those are left out."""
        known = set((await request.body()).decode("ascii", "replace").split())
        lines = []
        for path, value in _values(self._desk(request)):
            digest, data = self._encode(path, value)
            lines.append(wire.line(f"{path}={digest}", b"" if digest in known else data))
        return Response(b"".join(lines))

    def _encode(self, path: str, value: Any) -> tuple[str, bytes]:
        """Values are immutable, so each is encoded once for all windows."""
        if path not in self._encoded or self._encoded[path][0] is not value:
            data = wire.encode(wire.STATE[path], value)
            self._encoded[path] = value, hashlib.blake2b(data, digest_size=12).hexdigest(), data
        return self._encoded[path][1:]

    async def _call(self, request: Request) -> Response:
        path, desk, body = request.path_params["path"], self._desk(request), await request.body()
        if path not in wire.METHODS | wire.VARIABLES:
            return JSONResponse({"detail": "The service has no such call."}, 404)
        return StreamingResponse(_Call(desk, path, body).lines())


def _values(desk: Desk) -> Iterator[tuple[str, Any]]:
    owners = {"": desk, "scene": desk.scene()} | {p: attrgetter(p)(desk) for p in wire.PORTS}
    yield "cycle_age_s", desk.cycle_age_s()
    yield from ((path, owner is not None) for path, owner in owners.items() if path)
    for path in wire.VALUES | wire.SCENE:
        port, _, name = path.rpartition(".")
        if owners[port] is not None:
            yield path, getattr(owners[port], name)


class _Call:
    """It runs on a thread of its own, so that Stop all never queues behind a slow call."""

    def __init__(self, desk: Desk, path: str, body: bytes) -> None:
        self._desk, self._path, self._body = desk, path, body
        self._done, self._abandoned = 0.0, False

    async def lines(self) -> AsyncIterator[bytes]:
        last: Future[bytes] = Future()
        last.set_running_or_notify_cancel()
        Thread(target=lambda: last.set_result(self._outcome()), name="call", daemon=True).start()
        answer = asyncio.wrap_future(last)
        try:
            while not (await asyncio.wait([answer], timeout=PROGRESS_S))[0]:
                yield wire.line("progress", wire.encode(float, self._done))
            yield answer.result()
        finally:
            self._abandoned = True
            answer.cancel()

    def _progress(self, done: float) -> None:
        """A job ends when its window cancels it or dies, as a trial of the storage must."""
        if self._abandoned:
            raise Cancelled
        self._done = float(done)

    def _outcome(self) -> bytes:
        try:
            return wire.line("result", self._run())
        except Exception as error:
            for name, kind in wire.ERRORS.items():
                if isinstance(error, kind):
                    return wire.line(name, wire.encode(str, str(error)))
            logger.exception("A window's call of %s failed", self._path)
            text = f"An unexpected error occurred in the service: {error!r}"
            return wire.line(InputError.__name__, wire.encode(str, text))

    def _run(self) -> bytes:
        port, _, name = self._path.rpartition(".")
        if (owner := attrgetter(port)(self._desk) if port else self._desk) is None:
            raise InputError(f"This depot has no {port}.")
        if (method := wire.METHODS.get(self._path)) is None:
            setattr(owner, name, self._arguments({name: wire.VARIABLES[self._path]})[name])
            return wire.encode(None, None)
        arguments = self._arguments(method.parameters)
        if method.progress:
            arguments[method.progress] = self._progress
        result = getattr(owner, name)(**arguments)
        return wire.encode(method.result, result.result() if method.later else result)

    def _arguments(self, hints: Any) -> dict[str, Any]:
        try:
            given = dict(map(wire.split, self._body.splitlines()))
            return {name: wire.decode(hint, given[name]) for name, hint in hints.items()}
        except (KeyError, ValueError):  # Their text could quote a secret.
            raise InputError("The service cannot read this window's request.") from None
