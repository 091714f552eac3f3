"""Modbus profiles, read from their files."""

from pathlib import Path

from hardware.catalogue import parsed, profile_path
from hardware.modbus.profiles.profile import Profile
from pebgui.domain.errors import InputError


def load_profile(name: str) -> Profile:
    return read_profile(profile_path(name))


def read_profile(path: Path) -> Profile:
    if (profile := parsed(path, "modbus", Profile)) is None:
        raise InputError(f"profile {path.stem} is not for a Modbus line")
    return profile
