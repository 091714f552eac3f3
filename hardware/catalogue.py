"""Where the profiles of every protocol are found: those that ship, and the user's own."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import TypeVar, cast

import resources
from pebgui.domain.errors import InputError
from pebgui.domain.files import reading_toml
from pebgui.domain.home import home
from pebgui.domain.model import Model

M = TypeVar("M", bound=Model)
SHIPPED = resources.ROOT / "profiles"


def own_folder() -> Path:
    return home() / "profiles"


def profile_files() -> dict[str, Path]:
    """By name. The user's file wins, so that no update can change a commissioned site's map."""
    paths = [*sorted(SHIPPED.glob("*.toml")), *sorted(own_folder().glob("*.toml"))]
    return {path.stem: path for path in paths}


def profile_path(name: str) -> Path:
    files = profile_files()
    if name not in files:
        raise InputError(f"there is no profile {name!r}. There are: {', '.join(files)}")
    return files[name]


def protocol_of(path: Path) -> str:
    """A profile that names no protocol is for Modbus."""
    with reading_toml(path, "profile") as text:
        return str(tomllib.loads(text).get("protocol", "modbus"))


def parsed(path: Path, protocol: str, model: type[M]) -> M | None:
    """None: it is for another protocol. Raises `InputError` if it is not a valid profile."""
    with reading_toml(path, "profile") as text:
        return cast(M | None, _parse(text, protocol, model))


@lru_cache(maxsize=64)
def _parse(text: str, protocol: str, model: type[Model]) -> Model | None:
    keys = tomllib.loads(text)
    return model.model_validate(keys) if keys.pop("protocol", "modbus") == protocol else None


def install_profile(path: Path) -> None:
    """Copy a file among the user's own, replacing an earlier version."""
    name = path.stem
    if not re.fullmatch(r"\w[\w.+-]{0,99}", name):
        raise InputError(f"{path}: name the file with letters, digits and hyphens only")
    if (SHIPPED / f"{name}.toml").exists():
        raise InputError(f"{path}: a shipped profile has this name. Rename the file")
    try:
        own_folder().mkdir(exist_ok=True)
        (own_folder() / f"{name}.toml").write_bytes(path.read_bytes())
    except OSError as error:
        raise InputError(f"{own_folder()}: {error.strerror}") from None
