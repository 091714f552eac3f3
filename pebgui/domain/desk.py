"""The window's only way to a running depot."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from pebgui.domain.actions import Action, Override, Preview
from pebgui.domain.clock import HOUR
from pebgui.domain.commissioning import Commissioning
from pebgui.domain.depot import Depot
from pebgui.domain.history import History
from pebgui.domain.progress import Progress
from pebgui.domain.records import Schedule, Usage
from pebgui.domain.series import Interval, SeriesKind
from pebgui.domain.service import DepotService
from pebgui.domain.simulation import Disturbance, Outcome, Scenario
from pebgui.domain.snapshot import Mode, Snapshot

T = TypeVar("T")
TREND_SPAN = 12 * HOUR
STALLED_S = 10
"""With no cycle for this long, all that is shown is marked as old."""


@dataclass(frozen=True, slots=True)
class Scene:
    """All that the operator's screens draw, live or replayed.

    `depot`, `schedule` and `trend` stay the same objects until they change: compare with `is`.
    """

    depot: Depot
    snapshot: Snapshot
    schedule: Schedule | None
    trend: tuple[Usage, ...]
    """The minutes that have ended, back to `TREND_SPAN` before the end of the last of them."""

    @property
    def short_of_reserve(self) -> set[str]:
        """The buses that lack no more than that, by a plan that is being followed."""
        followed = self.schedule if self.snapshot.mode is not Mode.FALLBACK else None
        return followed.short_of_reserve if followed else set()


class Simulation(Protocol):
    """The controls of a depot that runs on the mock."""

    speed: float
    """Simulated seconds per real one. 0 holds the clock; actions still take effect."""

    def inject(self, disturbance: Disturbance) -> None: ...

    def calm(self) -> None:
        """End all disturbances."""

    @property
    def past_days_progress(self) -> float | None:
        """0..1 while the demo's past days are being simulated in the background."""


class RunningDepot(Protocol):
    """A depot under control. No call waits, unless it says so. Futures finish on other threads."""

    @property
    def path(self) -> Path: ...

    @property
    def is_demo(self) -> bool:
        """The demo's file is never connected to hardware."""

    @property
    def depot(self) -> Depot:
        """The newest settings."""

    @property
    def history(self) -> History: ...

    @property
    def simulation(self) -> Simulation | None: ...

    @property
    def commissioning(self) -> Commissioning: ...

    def scene(self) -> Scene | None:
        """The last cycle's; None before the first."""

    def cycle_age_s(self) -> float:
        """Real seconds since the last cycle ended."""

    def act(self, action: Action) -> Future[None]:
        """Done when it is in force and on disk.

        Fails with `InputError` if it was refused, and with `NotSaved` if it is in force but the
        file cannot be written.
        """

    def preview(self, override: Override) -> Future[Preview]: ...

    def configure(self, depot: Depot, by: str, base: Depot | None = None) -> Future[None]:
        """Store new settings and apply them. Connecting hardware ends the simulation for good.

        `base` is what the edit began from. It is refused if it would undo a change made since.
        A wiring that differs from the one that was checked only observes.
        """

    def add_series(
        self, kind: SeriesKind, intervals: Sequence[Interval], source: str, by: str
    ) -> Future[int]:
        """Store an import whole or not at all. Gives how many intervals are new or changed."""

    def simulate(self, scenario: Scenario, progress: Progress) -> Outcome:
        """Waits: run it as a job. Neither the depot nor its history is touched."""

    def backup(self, target: Path) -> None:
        """Waits: run it as a job."""


class Supervisor(Protocol):
    """One window's right to change settings, where a passphrase protects them."""

    @property
    def unlocked(self) -> bool:
        """The passphrase has been given, and still counts."""

    def unlock(self, passphrase: str) -> None:
        """Waits. A wrong one raises `InputError`."""

    def lock(self) -> None: ...


class Desk(RunningDepot, Protocol):
    """One window's place at a running depot, in the same process or in a service.

    Settings, imports, the entered peak and the guided check are refused without the supervisor.
    """

    @property
    def supervisor(self) -> Supervisor: ...

    @property
    def service(self) -> DepotService | None:
        """None: the depot runs only as long as this window."""

    @property
    def lost(self) -> str | None:
        """Why the depot cannot be reached now. The desk keeps trying by itself."""


class Workspace(Protocol):
    """Holds the one depot that is open. Each call waits, and if it fails the old one runs on."""

    @property
    def desk(self) -> Desk: ...

    @property
    def default_path(self) -> Path:
        """The depot that opens when none is named. It may not exist yet."""

    @property
    def demos(self) -> Mapping[str, str]:
        """The title of each demo, by its name."""

    def open(self, path: Path) -> None: ...

    def open_demo(self, name: str) -> None:
        """A depot that a service runs keeps this window, and the demo gets one of its own."""

    def create(self, path: Path, depot: Depot, by: str) -> None:
        """Make a new file and open it. An existing file is refused."""

    def serve(self) -> None:
        """Have a service run the open depot, unless one does."""

    def compute(self, job: Callable[[Progress], T], progress: Progress) -> T:
        """Run a long job in a process of its own. The job and its result must be picklable."""
