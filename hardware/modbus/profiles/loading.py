"""Modbus profiles, read from their files."""

import tomllib
from functools import lru_cache
from pathlib import Path

from hardware.catalogue import profile_path
from hardware.modbus.profiles.profile import Profile
from pebgui.domain.errors import InputError
from pebgui.domain.files import reading_toml


def load_profile(name: str) -> Profile:
    return read_profile(profile_path(name))


def read_profile(path: Path) -> Profile:
    with reading_toml(path, "profile") as text:
        profile = _parse(text)
    if profile is None:
        raise InputError(f"profile {path.stem} is not for a Modbus line")
    return profile


@lru_cache(maxsize=64)
def _parse(text: str) -> Profile | None:
    keys = tomllib.loads(text)
    return Profile.model_validate(keys) if keys.pop("protocol", "modbus") == "modbus" else None
