"""What every request passes before it is routed: token, origin, rate and size."""

import hmac
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

BURST_S = 5
"""A token may use so many seconds' worth of requests at once, as when a whole fleet reports."""


@dataclass(slots=True)
class Key:
    """A token, with what it opens. Each has a rate of its own, so that none crowds out another."""

    token: str = field(repr=False)
    per_second: int
    only: str | None = None
    """The one path that it may get. Such a token may stand in the address, as a browser needs."""
    _drained_s: float = 0.0

    def take(self) -> bool:
        """A leaky bucket: False if this request would overflow it."""
        now_s = time.monotonic()
        drained_s = max(self._drained_s, now_s) + 1 / self.per_second
        if drained_s > now_s + BURST_S:
            return False
        self._drained_s = drained_s
        return True


class TokenGate:
    """Wraps an ASGI application."""

    def __init__(self, app: ASGIApp, keys: Callable[[], Sequence[Key]], most_bytes: int) -> None:
        self._app = RequestBodyLimitMiddleware(app, most_bytes)
        self._keys, self._most_bytes = keys, most_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self._refusal(Request(scope)) or self._app)(scope, receive, send)

    def _refusal(self, request: Request) -> Response | None:
        if (key := self._key(request)) is None:
            text = "Send a valid token, as in Authorization: Bearer TOKEN."
            return _refuse(401, text, {"WWW-Authenticate": "Bearer"})
        if key.only and (request.method, request.scope["path"]) != ("GET", key.only):
            return _refuse(403, f"This token only shows {key.only}.")
        if not key.only and "origin" in request.headers:
            return _refuse(403, "Requests from web pages are refused.")
        if not key.take():
            text = f"This token may make {key.per_second} requests a second."
            return _refuse(429, text, {"Retry-After": "1"})
        if int(request.headers.get("content-length", 0)) > self._most_bytes:
            return _refuse(413, f"A request may hold {self._most_bytes:,} bytes at most.")
        return None

    def _key(self, request: Request) -> Key | None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        in_header = token.strip() if scheme.lower() == "bearer" else ""
        in_address = request.query_params.get("token", "")
        for key in self._keys():
            given = in_header or (in_address if key.only else "")
            if hmac.compare_digest(given.encode(), key.token.encode()):
                return key
        return None


def _refuse(code: int, text: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": text}, code, headers)
