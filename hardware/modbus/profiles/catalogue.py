"""Where profiles are found: those that ship, and the user's own."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

import resources
from hardware.modbus.profiles.profile import Profile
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


@lru_cache(maxsize=64)
def _parse(text: str) -> Profile:
    return Profile.model_validate(tomllib.loads(text))


def read_profile(path: Path) -> Profile:
    with reading_toml(path, "profile") as text:
        return _parse(text)


def load_profile(name: str) -> Profile:
    files = profile_files()
    if name not in files:
        raise InputError(f"there is no profile {name!r}. There are: {', '.join(files)}")
    return read_profile(files[name])


def install_profile(path: Path) -> str:
    """Copy a valid file among the user's own, replacing an earlier version. Gives its name."""
    read_profile(path)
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
    return name
