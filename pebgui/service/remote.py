"""The window's side of a served depot: a copy of its state, and calls that go to it."""

import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPResponse
from pathlib import Path
from threading import Event, Lock, Thread
from typing import Any, get_origin
from uuid import uuid4

from pebgui.domain.depot import Depot
from pebgui.domain.desk import Scene
from pebgui.domain.errors import Cancelled, InputError
from pebgui.domain.progress import Progress, no_progress
from pebgui.domain.service import LOOPBACK
from pebgui.service import wire
from pebgui.service.private import ServiceFolder

REFRESH_S = 0.2
"""A little more often than the window draws."""
SILENT_S = 5.0
"""A service that says nothing for so long hangs. One that has died is noticed at once."""
MOST_CALLS = 32
"""At a time: enough that Stop all does not queue behind previews or acknowledgements."""
NOT_RUNNING = "The service is not running."


class _Unreachable(InputError):
    """The fault is in reaching the service, and not in what it was asked."""


def is_served(depot: Path) -> bool:
    """A killed service leaves its file behind, so it is asked."""
    try:
        list(_ask(ServiceFolder(depot), f"/{uuid4().hex}/state", b""))
    except _Unreachable:
        return False
    return True


class Link:
    """Keeps a copy of the service's state, and finds the service again after a restart."""

    def __init__(self, folder: ServiceFolder, depot: Depot) -> None:
        self.values: dict[str, Any] = {"depot": depot}
        self.scene: Scene | None = None
        self.cycled_s = time.monotonic()
        self.lost: str | None = None
        self._folder, self._window = folder, uuid4().hex
        self._by_digest: dict[str, Any] = {}
        self._refreshing, self._closing = Lock(), Event()
        self._calls = ThreadPoolExecutor(MOST_CALLS, "call")
        self._watcher = Thread(target=self._watch, name="link", daemon=True)
        self._watcher.start()

    def close(self) -> None:
        """Calls that are under way still reach the service."""
        self._closing.set()
        self._calls.shutdown()
        self._watcher.join()

    def refresh(self) -> bool:
        """Catch up with the service. False if it is lost."""
        with self._refreshing:
            known = " ".join(self._by_digest).encode()
            try:
                self._take(list(_ask(self._folder, f"/{self._window}/state", known)))
                self.lost = None
            except _Unreachable as error:
                self.lost = str(error)
            except (KeyError, TypeError, ValueError):
                self.lost = "The service is another version of pebgui, and must be restarted."
            return self.lost is None

    def call(self, path: str, /, *args: Any, **kwargs: Any) -> Any:
        method = wire.METHODS[path]
        bound = method.signature.bind(None, *args, **kwargs)
        bound.apply_defaults()
        given = bound.arguments

        def run() -> Any:
            lines = (wire.line(n, wire.encode(t, given[n])) for n, t in method.parameters.items())
            progress = given[method.progress] if method.progress else no_progress
            return self._call(path, b"".join(lines), method.result, progress)

        if method.later:
            return self._calls.submit(run)
        if not method.progress and get_origin(method.result) is tuple:
            return self._listing(run)
        self._require_service()
        return run()

    def set(self, path: str, value: Any) -> None:
        self._require_service()
        data = wire.encode(wire.VARIABLES[path], value)
        self._call(path, wire.line(path.rpartition(".")[2], data), None, no_progress)

    def _require_service(self) -> None:
        """The GUI's thread must not wait for a service that is known to be silent."""
        if self.lost:
            raise InputError(f"This was not done. {self.lost}")

    def _listing(self, run: Callable[[], Any]) -> Any:
        """Screens ask for lists on a timer. While the service is lost, those are empty."""
        try:
            return () if self.lost else run()
        except _Unreachable:
            return ()

    def _call(self, path: str, body: bytes, result: Any, progress: Progress) -> Any:
        try:
            word, data = self._last_line(path, body, progress)
        except _Unreachable as error:
            cause = self.lost = str(error)
            fate = "This was not done." if cause == NOT_RUNNING else "Check whether this was done."
            raise _Unreachable(f"{fate} {cause}") from None
        self.refresh()  # The caller is to see what its call has changed.
        if word in wire.ERRORS:
            raise wire.ERRORS[word](wire.decode(str, data))
        return wire.decode(result, data)

    def _last_line(self, path: str, body: bytes, progress: Progress) -> tuple[str, bytes]:
        with closing(_ask(self._folder, f"/{self._window}/call/{path}", body)) as answer:
            for word, data in answer:
                if word != "progress":
                    return word, data
                if self._closing.is_set():
                    raise Cancelled
                progress(wire.decode(float, data))
        raise _Unreachable("The service ended before it answered.")

    def _watch(self) -> None:
        while not self._closing.wait(REFRESH_S):
            self.refresh()

    def _take(self, lines: list[tuple[str, bytes]]) -> None:
        """A value that has not changed stays the same object, as `Scene` promises."""
        values, by_digest = {}, {}
        for word, data in lines:
            path, digest = word.split("=")
            if digest not in by_digest:
                new = wire.decode(wire.STATE[path], data) if data else self._by_digest[digest]
                by_digest[digest] = new
            values[path] = by_digest[digest]
        if not values["scene"]:
            self.scene = None
        elif any(values[path] is not self.values.get(path) for path in wire.SCENE):
            self.scene = Scene(**{path.partition(".")[2]: values[path] for path in wire.SCENE})
        self.cycled_s = time.monotonic() - values["cycle_age_s"]
        self.values, self._by_digest = values, by_digest


def _ask(folder: ServiceFolder, route: str, body: bytes) -> Generator[tuple[str, bytes]]:
    if (access := folder.access()) is None:
        raise _Unreachable(NOT_RUNNING)
    try:
        with closing(HTTPConnection(LOOPBACK, access.port, timeout=SILENT_S)) as connection:
            connection.request("POST", route, body, {"Authorization": f"Bearer {access.token}"})
            with connection.getresponse() as response:
                yield from _lines(response)
    except ConnectionRefusedError:
        raise _Unreachable(NOT_RUNNING) from None
    except (OSError, HTTPException):
        raise _Unreachable(f"The service, process {access.pid}, does not answer.") from None


def _lines(response: HTTPResponse) -> Iterator[tuple[str, bytes]]:
    if response.status != 200:
        raise _Unreachable(f"The service refused this window: {response.reason}.")
    for text in response:
        if not text.endswith(b"\n"):
            raise ConnectionResetError
        yield wire.split(text[:-1])
    if response.length:
        raise ConnectionResetError


class RemotePort:
    """The desk, or one of its ports, with the members that `wire` found in it."""

    def __init__(self, link: Link, prefix: str = "") -> None:
        self._link, self._prefix = link, prefix

    def __getattr__(self, name: str) -> Any:
        link, path = self._link, self._prefix + name
        if path in wire.METHODS:
            return partial(link.call, path)
        if path in wire.PORTS:
            absent = wire.PORTS[path] and not link.values.get(path)
            return None if absent else RemotePort(link, f"{path}.")
        if path in wire.VALUES:
            return link.values.get(path)
        raise AttributeError(path)

    def __setattr__(self, name: str, value: Any) -> None:
        if (path := vars(self).get("_prefix", "") + name) in wire.VARIABLES:
            self._link.set(path, value)
        else:
            super().__setattr__(name, value)
