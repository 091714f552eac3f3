"""The service around a running depot: its listeners, its notifier and its secrets."""

import logging
import os
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Lock, Thread

from pebgui.domain.desk import RunningDepot
from pebgui.domain.errors import InputError, NotSaved
from pebgui.domain.service import LOOPBACK, ServiceSettings, ServiceStatus, endpoint
from pebgui.service import board
from pebgui.service.api import public_routes
from pebgui.service.gate import Key, TokenGate
from pebgui.service.listener import HttpServer
from pebgui.service.notifier import Notifier
from pebgui.service.private import ServiceFolder, WindowAccess, new_token
from pebgui.service.seat import Seat
from pebgui.service.windows import WindowRoutes

API_PER_S, BOARD_PER_S, WINDOWS_PER_S = 100, 50, 500
"""Requests a second: 500 buses that report every 5 s, 100 boards, and any number of windows."""
API_BYTES, WINDOW_BYTES = 4096, 128_000_000
"""The largest request: a bus's report, and years of imported minutes."""
TEND_S = 1.0
"""How often alarms are looked at, and an address that failed is tried again."""

logger = logging.getLogger(__name__)


class _RecentErrors(logging.Handler):
    """Windows show these, as they do the errors of their own process."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.texts: tuple[str, ...] = ()
        self._said: deque[str] = deque(maxlen=8)

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.append(text)
            self.texts = (*self.texts[-7:], f"{time.strftime('%Y-%m-%d %H:%M')} {text}")


class Host:
    """Implements `DepotService`. A bad address or recipient is shown, and ends no control."""

    def __init__(self, depot: RunningDepot, listen: str | None = None, tls_pem: str = "") -> None:
        """`listen` and `tls_pem` stand in for the stored ones until the supervisor changes them."""
        self.ended, self.ended_by = Event(), ""
        self._depot, self._folder = depot, ServiceFolder(depot.path)
        self._changing, self._problems = Lock(), dict[str, str]()
        self._errors = _RecentErrors()
        self._settings = ServiceSettings()
        self._notifier = Notifier(depot, self._settings)
        self._try("settings", self._load)
        self._read_tokens(renew=False)
        self._routes = TokenGate(public_routes(depot), lambda: self._keys, API_BYTES)
        self._public: HttpServer | None = None
        self._listen = listen or self._settings.listen
        self._tls_pem = tls_pem or self._settings.tls_pem
        self._try("address", self._open_address)
        if not listen and not self._problems and self._listen != self._settings.listen:
            # The free port that it took is kept, so that boards find it after a restart.
            self._settings = self._settings.but(listen=self._listen)
            self._try("settings", lambda: self._folder.save(self._settings))
        self._windows = self._admit_windows()
        logging.getLogger().addHandler(self._errors)
        Thread(target=self._tend, name="notifier", daemon=True).start()

    @property
    def status(self) -> ServiceStatus:
        host, port = endpoint(self._listen)
        host = socket.gethostname() if host in ("0.0.0.0", "::") else host
        url = f"http{'s' * bool(self._tls_pem)}://{f'[{host}]' if ':' in host else host}:{port}"
        return ServiceStatus(
            pid=os.getpid(),
            url=url,
            board_url=f"{url}{board.PATH}?token={self._keys[1].token}",
            token_file=self._folder.api_token_file,
            log_file=self._folder.log_file,
            recipients=len(self._notifier.recipients),
            last_sent=self._notifier.last_sent,
            problems=(*self._problems.values(), *self._notifier.problems),
            errors=self._errors.texts,
        )

    def settings(self) -> ServiceSettings:
        return self._settings

    def change(self, settings: ServiceSettings, base: ServiceSettings) -> None:
        with self._changing:
            if base != self._settings:
                raise InputError(
                    "Someone else has changed these settings meanwhile. Open them anew."
                )
            notifier = Notifier(self._depot, settings)
            if (settings.listen, settings.tls_pem) != (base.listen, base.tls_pem):
                self._move(settings.listen, settings.tls_pem)
                settings = settings.but(listen=self._listen)
            self._folder.save(settings)
            self._settings, self._notifier = settings, notifier
            self._problems.pop("settings", None)

    def send_test(self) -> None:
        self._notifier.send_test()

    def renew_tokens(self) -> None:
        with self._changing:
            self._read_tokens(renew=True)

    def end(self, by: str = "") -> None:
        self.ended_by = by
        self.ended.set()

    def close(self) -> None:
        self.ended.set()
        logging.getLogger().removeHandler(self._errors)
        self._windows.stop()
        with self._changing:
            self._close_address()
        self._windows.close()
        with suppress(OSError):  # Windows refuses while a window reads it. A stale one is harmless.
            self._folder.access_file.unlink()

    def _try(self, what: str, step: Callable[[], None]) -> None:
        try:
            step()
            self._problems.pop(what, None)
        except (InputError, NotSaved) as error:
            self._problems[what] = str(error)

    def _load(self) -> None:
        self._settings = self._folder.settings()
        self._notifier = Notifier(self._depot, self._settings)

    def _read_tokens(self, *, renew: bool) -> None:
        folder = self._folder
        self._keys = (
            Key(folder.token(folder.api_token_file, renew=renew), API_PER_S),
            Key(folder.token(folder.board_token_file, renew=renew), BOARD_PER_S, board.PATH),
        )

    def _admit_windows(self) -> HttpServer:
        folder, key = self._folder, Key(new_token(), WINDOWS_PER_S)
        routes = WindowRoutes(lambda: Seat(self._depot, self)).app
        gate = TokenGate(routes, lambda: [key], WINDOW_BYTES)
        server = HttpServer(gate, f"{LOOPBACK}:0")
        try:
            depot = self._depot.path.resolve()
            access = WindowAccess(pid=os.getpid(), port=server.port, token=key.token, depot=depot)
            folder.write(folder.access_file, access.model_dump_json())
        except NotSaved:  # After a crash on a full disk, the last run's port and token must do.
            server.close()
            if (last := folder.access()) is None:
                raise
            key.token = last.token
            server = HttpServer(gate, f"{LOOPBACK}:{last.port}")
        return server

    def _open_address(self) -> None:
        tls = self._folder.tls_context(self._tls_pem) if self._tls_pem else None
        self._public = HttpServer(self._routes, self._listen, tls)
        self._listen = f"{self._listen.rpartition(':')[0]}:{self._public.port}"

    def _close_address(self) -> None:
        if self._public:
            self._public.close()
            self._public = None

    def _move(self, listen: str, tls_pem: str) -> None:
        """If the new address does not work, the old one is served again."""
        before = self._listen, self._tls_pem
        self._close_address()
        try:
            self._listen, self._tls_pem = listen, tls_pem
            self._open_address()
            self._problems.pop("address", None)
        except (InputError, NotSaved):
            self._listen, self._tls_pem = before
            self._try("address", self._open_address)
            raise

    def _tend(self) -> None:
        while not self.ended.wait(TEND_S):
            try:
                self._notifier.tick()
            except Exception:
                logger.exception("Notifying failed")
            with self._changing:
                if self._public is None and not self.ended.is_set():  # As at boot, before the LAN.
                    self._try("address", self._open_address)
