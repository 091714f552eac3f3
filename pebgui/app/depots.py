"""Which file holds which depot."""

import tomllib
from pathlib import Path

from db import Store
from db.restore import demo_site
from pebgui.domain.clock import SystemClock
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.home import home
from resources import DEMO_DEPOT, ROOT

DEMO = DEMO_DEPOT.stem


def demo_names() -> list[str]:
    """Each is also the flag that opens it."""
    return sorted(file.stem for file in ROOT.glob(f"{DEMO}*.toml"))


def demo_depot(name: str = DEMO) -> Depot:
    return Depot.model_validate(tomllib.loads((ROOT / f"{name}.toml").read_text("utf-8")))


def default_path() -> Path:
    return home() / "depot.sqlite"


def demo_path(name: str = DEMO) -> Path:
    return home() / f"{name}.sqlite"


def chosen_path(path: Path | None) -> Path:
    """The file that was named; else the user's own depot; else, with none set up, the demo."""
    return path or (default_path() if default_path().exists() else demo_path())


def origin_of(backup: Path) -> Path:
    """Where a backup belongs: a demo's must take neither the real depot's place nor another's."""
    if (site := demo_site(backup)) is None:
        return default_path()
    return demo_path(next((x for x in demo_names() if demo_depot(x).site.name == site), DEMO))


def open_store(path: Path | None) -> Store:
    """Open the depot that a command is to work on. Only the demo's own file is made if missing."""
    path = chosen_path(path)
    if path != demo_path() and not path.exists():
        raise InputError(f"{path}: there is no such depot.")
    return open_or_demo(path)


def open_or_demo(path: Path, name: str = DEMO) -> Store:
    """A file that does not exist yet gets the demo depot."""
    if path.exists():
        return Store.open(path)
    return Store.create(path, demo_depot(name), SystemClock().now(), by="", demo=True)
