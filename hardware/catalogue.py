"""Where the profiles of every protocol are found: those that ship, and the user's own."""

import re
import tomllib
from pathlib import Path

import resources
from pebgui.domain.errors import InputError
from pebgui.domain.files import reading_toml
from pebgui.domain.home import home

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
