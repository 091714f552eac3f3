"""What one window may do with a running depot: the supervisor's rights are checked here."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast, get_type_hints

from pebgui.domain.actions import Action, EnterPeak
from pebgui.domain.commissioning import Commissioning, Verdict
from pebgui.domain.depot import Depot
from pebgui.domain.desk import RunningDepot
from pebgui.domain.errors import InputError
from pebgui.domain.passphrase import matches
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.service import DepotService
from pebgui.domain.wiring import Role, Wiring

T = TypeVar("T")
UNLOCKED_S = 600
"""Since it was last used: enough to prepare a change, and over before the next shift begins."""
WRONG_PAUSE_S = 1.0
"""After a wrong passphrase nobody may try for this long, which makes guessing slow."""
_trying = Lock()


class Passphrase:
    """Implements `Supervisor`, for one window."""

    def __init__(self, depot: Callable[[], Depot]) -> None:
        self._depot = depot
        self._given: str | None = None
        self._until_s = 0.0

    @property
    def unlocked(self) -> bool:
        current = self._given is not None and self._given == self._depot().policy.supervisor_hash
        return current and time.monotonic() < self._until_s

    def unlock(self, passphrase: str) -> None:
        stored = self._depot().policy.supervisor_hash
        with _trying:
            if stored is not None and not matches(passphrase, stored):
                time.sleep(WRONG_PAUSE_S)
                raise InputError("That is not the supervisor's passphrase.")
        self._given, self._until_s = stored, time.monotonic() + UNLOCKED_S

    def lock(self) -> None:
        self._given = None

    def require(self) -> None:
        if self._depot().policy.supervisor_hash is not None and not self.unlocked:
            raise InputError("This needs the supervisor's passphrase. Nothing was changed.")
        self._until_s = time.monotonic() + UNLOCKED_S


class Seat:
    """Implements `Desk`. What it does not guard goes straight to the running depot."""

    lost = None

    def __init__(self, running: RunningDepot, service: DepotService | None = None) -> None:
        self._running = running
        self.supervisor = Passphrase(lambda: running.depot)
        self.service = service and cast(DepotService, _Guarded(service, self._call_service))
        self._passed: set[str] = set()
        self._checked: Wiring | None = None
        """The wiring in force when a step of the guided check last passed."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._running, name)

    @property
    def commissioning(self) -> Commissioning:
        return cast(Commissioning, _Guarded(self._running.commissioning, self._commission))

    def act(self, action: Action) -> Future[None]:
        if isinstance(action, EnterPeak):
            return self._as_supervisor(lambda: self._running.act(action))
        return self._running.act(action)

    def configure(self, depot: Depot, by: str, base: Depot | None = None) -> Future[None]:
        def begin() -> Future[None]:
            present = self._running.depot
            if present.wiring and present.wiring.observe_only and _controls(depot):
                self._require_guided_check(present.wiring)
            return self._running.configure(depot, by, base or present)

        return self._as_supervisor(begin)

    def add_series(
        self, kind: SeriesKind, intervals: Sequence[Interval], source: str, by: str
    ) -> Future[int]:
        return self._as_supervisor(lambda: self._running.add_series(kind, intervals, source, by))

    def _as_supervisor(self, begin: Callable[[], Future[T]]) -> Future[T]:
        try:
            self.supervisor.require()
            return begin()
        except InputError as error:
            refused: Future[T] = Future()
            refused.set_exception(error)
            return refused

    def _call_service(self, name: str, call: Callable[[], T]) -> T:
        self.supervisor.require()
        return call()

    def _commission(self, name: str, call: Callable[[], T]) -> T:
        """The guided check, releasing a charger and reading a file are the supervisor's."""
        is_step = name.startswith("check_")
        takes_path = Path in get_type_hints(getattr(Commissioning, name)).values()
        if is_step or takes_path or name == "release":
            self.supervisor.require()
        wiring = self._running.depot.wiring
        self._passed.discard(name)
        result = call()
        if is_step and isinstance(result, Verdict) and result.passed:
            self._passed.add(name)
            self._checked = wiring
        return result

    def _require_guided_check(self, wiring: Wiring) -> None:
        steps = {"check_devices"}
        steps |= {f"check_{role}" for role in (Role.METER, Role.STORAGE) if wiring.only(role)}
        if steps - self._passed or wiring != self._checked:
            raise InputError("Control starts only once these devices have passed the guided check.")


def _controls(depot: Depot) -> bool:
    return depot.wiring is not None and not depot.wiring.observe_only


class _Guarded:
    """A port whose every call goes through `guard`."""

    def __init__(self, port: object, guard: Callable[[str, Callable[[], Any]], Any]) -> None:
        self._port, self._guard = port, guard

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._port, name)
        if not callable(member):
            return member
        return lambda *args, **kwargs: self._guard(name, lambda: member(*args, **kwargs))
