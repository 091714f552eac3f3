"""Finds out, before Qt starts, whether it can. Qt would abort and blame the wrong library."""

import ctypes
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from pebgui.domain.errors import InputError

NO_FONTS = (
    "no font is installed, so the window could show no text. Install one, for example with:\n"
    "  sudo apt install fonts-noto-core"
)
_NO_DISPLAY_CURE = (
    "Start pebgui from a desktop session, or log in with `ssh -X`. "
    "Commands such as `pebgui simulate` need no display."
)
# Debian names a package after its library: libxcb-cursor.so.0 is in libxcb-cursor0. These differ.
_DEBIAN = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libz.so.1": "zlib1g",
}
_ARCH = {
    "libxcb-cursor": "xcb-util-cursor",
    "libxcb-icccm": "xcb-util-wm",
    "libxcb-image": "xcb-util-image",
    "libxcb-keysyms": "xcb-util-keysyms",
    "libxcb-render-util": "xcb-util-renderutil",
    "libxcb-util": "xcb-util",
    "libxcb": "libxcb",
    "libxkbcommon-x11": "libxkbcommon-x11",
    "libxkbcommon": "libxkbcommon",
    "libX11": "libx11",
    "libEGL": "libglvnd",
    "libGL": "libglvnd",
    "libfontconfig": "fontconfig",
    "libfreetype": "freetype2",
    "libdbus": "dbus",
    "libglib": "glib2",
    "libgthread": "glib2",
    "libwayland": "wayland",
}


def _debian_package(library: str) -> str:
    name, _, major = library.lower().partition(".so.")
    return _DEBIAN.get(library) or name + "-" * name[-1].isdigit() + major


def install_command(libraries: Iterable[str], family: Iterable[str]) -> str:
    """`family` is the system's ID and ID_LIKE from os-release."""
    family, libraries = set(family), sorted(libraries)
    if family & {"fedora", "rhel", "suse"}:
        tool = "zypper" if "suse" in family else "dnf"
        return f"sudo {tool} install " + " ".join(f"'{name}()(64bit)'" for name in libraries)
    if "arch" in family:
        names = (next((p for k, p in _ARCH.items() if n.startswith(k)), n) for n in libraries)
        return "sudo pacman -S " + " ".join(dict.fromkeys(names))
    return "sudo apt install " + " ".join(dict.fromkeys(map(_debian_package, libraries)))


def _family() -> list[str]:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return []
    return f"{release.get('ID', '')} {release.get('ID_LIKE', '')}".split()


def missing_libraries(*files: Path) -> set[str]:
    """What the loader cannot find for them. Where there is no `ldd`, only the first of each."""
    if ldd := shutil.which("ldd"):
        listing = subprocess.run(
            [ldd, *files], capture_output=True, check=False, env=os.environ | {"LC_ALL": "C"}
        )
        return set(re.findall(r"(\S+) => not found", os.fsdecode(listing.stdout)))
    missing = set()
    for file in files:
        try:
            ctypes.CDLL(str(file))
        except OSError as error:
            missing |= set(re.findall(r"^(lib\S+\.so[.\d]*): ", str(error)))
    return missing


def _x_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def _display_fault(plugin: str) -> str | None:
    if plugin == "xcb" and not _x_answers():
        return (
            f"the display {os.environ.get('DISPLAY', '')!r} does not answer, or refuses this user"
        )
    if plugin == "wayland":
        name = os.environ.get("WAYLAND_DISPLAY") or "wayland-0"
        if not Path(os.environ.get("XDG_RUNTIME_DIR", ""), name).exists():
            return f"the Wayland display {name!r} does not exist"
    return None


def _fault(qt: Path, plugin: str) -> str | None:
    file = qt / "plugins" / "platforms" / f"libq{plugin}.so"
    if not file.exists():
        return f"Qt has no platform {plugin!r}. Unset QT_QPA_PLATFORM."
    if missing := missing_libraries(file, qt / "lib" / "libQt6Widgets.so.6"):
        return (
            f"the window needs system libraries that are missing: {', '.join(sorted(missing))}. "
            f"Install them with:\n  {install_command(missing, _family())}"
        )
    fault = _display_fault(plugin)
    return fault and f"{fault}. {_NO_DISPLAY_CURE}"


def _plugins() -> list[str]:
    """Those that Qt will try. It is content if any one of them works."""
    if asked := os.environ.get("QT_QPA_PLATFORM"):
        names = (part.partition(":")[0].lower() for part in asked.split(";"))
        return ["wayland" if name.startswith("wayland") else name for name in names]
    displays = {"xcb": "DISPLAY", "wayland": "WAYLAND_DISPLAY"}
    return [plugin for plugin, variable in displays.items() if os.environ.get(variable)]


def check_display() -> None:
    """Raises `InputError`, with the cure, if the window cannot open."""
    spec = importlib.util.find_spec("PySide6")
    if spec is None or spec.origin is None:
        raise InputError(
            "Qt is not installed. Start pebgui with `python run.py`, which installs it."
        )
    qt = Path(spec.origin).parent / "Qt"
    if sys.platform != "linux" or not (qt / "plugins" / "platforms").is_dir():
        return
    faults = []
    for plugin in _plugins():
        if (fault := _fault(qt, plugin)) is None:
            return
        faults.append(fault)
    unset = f"there is no display: DISPLAY and WAYLAND_DISPLAY are not set. {_NO_DISPLAY_CURE}"
    raise InputError(faults[0] if faults else unset)
