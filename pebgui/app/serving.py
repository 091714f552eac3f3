"""A depot run without a window, until the supervisor or the system ends it."""

import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from db import Store
from pebgui.app.process import prepare_process, without_collections
from pebgui.app.solving import SolverProcesses
from pebgui.app.station import Station
from pebgui.domain.service import ServiceStatus
from pebgui.service.private import ServiceFolder

FIRST_CYCLE_S = 5.0
"""How long the routes wait to have a scene to show. They open even if no cycle works."""
ENDING_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGBREAK")]
"""The last is Ctrl+Break, which only Windows has."""


def serve(
    store: Store,
    speed: float,
    listen: str | None,
    tls_pem: str,
    announce: Callable[[ServiceStatus], None],
) -> None:
    """It takes over the store. A `listen` or `tls_pem` that cannot work is refused beforehand."""
    folder = ServiceFolder(store.path)
    with ExitStack() as stack:
        stack.callback(store.close)
        store.claim()
        folder.make()
        if tls_pem:
            folder.tls_context(tls_pem)
        if listen:
            from pebgui.service.listener import bind

            bind(listen).close()
        prepare_process(folder.log_file)
        for number in ENDING_SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, _end))
        if hasattr(signal, "SIGHUP"):  # Logging out must not end control.
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
        with without_collections():
            planner = stack.enter_context(closing(SolverProcesses()))
            station = Station(store, speed, past_days=False, planner=planner)
            stack.callback(station.close)
            from pebgui.service.host import Host  # Control does not wait for the web framework.

            deadline_s = time.monotonic() + FIRST_CYCLE_S
            while station.scene() is None and time.monotonic() < deadline_s:
                time.sleep(0.01)
            host = stack.enter_context(closing(Host(station, listen, tls_pem)))
        announce(host.status)
        while not host.ended.wait(0.2):  # Windows delivers Ctrl+C only between waits.
            pass
        _ignore_ending_signals()
        station.ended_by = host.ended_by


def _end(number: int, frame: object) -> None:
    """End in order, with the code that tells a service manager not to restart it."""
    _ignore_ending_signals()
    raise SystemExit(0)


def _ignore_ending_signals() -> None:
    """One that came while control is ending would cut short the resting of the storage."""
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
