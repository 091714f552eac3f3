import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pebgui.domain.errors import InputError
from pebgui.ui import preflight

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks Qt's libraries")
MISSING = ["libxcb-cursor.so.0", "libxcb-icccm.so.4", "libxkbcommon-x11.so.0", "libEGL.so.1"]


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


def test_without_a_display_the_command_exits_with_the_cure_and_never_loads_qt():
    code = (
        "import sys, pebgui.cli\ntry: pebgui.cli.main([])\nfinally: print('PySide6' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=False
    )
    assert (done.returncode, done.stdout) == (2, "False\n")
    assert "there is no display" in done.stderr
    assert "Traceback" not in done.stderr


def test_an_unknown_platform_is_named_and_a_working_one_passes(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonsense")
    with pytest.raises(InputError, match="no platform 'nonsense'"):
        preflight.check_display()
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonsense;offscreen")
    preflight.check_display()


@pytest.mark.parametrize("with_ldd", [True, False])
def test_the_library_that_is_really_missing_is_found(tmp_path, monkeypatch, with_ldd):
    qt = Path(importlib.util.find_spec("PySide6").origin).parent / "Qt"
    plugin = (qt / "plugins" / "platforms" / "libqoffscreen.so").read_bytes()
    (tmp_path / "plugin.so").write_bytes(plugin.replace(b"libQt6Gui.so.6", b"libAbsent.so.6"))
    if not with_ldd:
        monkeypatch.setattr(shutil, "which", lambda name: None)
    assert "libAbsent.so.6" in preflight.missing_libraries(tmp_path / "plugin.so")


@pytest.mark.parametrize(
    ("family", "command"),
    [
        (
            ["ubuntu", "debian"],
            "apt install libegl1 libxcb-cursor0 libxcb-icccm4 libxkbcommon-x11-0",
        ),
        (["arch"], "pacman -S libglvnd xcb-util-cursor xcb-util-wm libxkbcommon-x11"),
        (["rocky", "rhel"], "dnf install 'libEGL.so.1()(64bit)' 'libxcb-cursor.so.0()(64bit)'"),
    ],
)
def test_the_cure_names_the_systems_own_packages(family, command):
    assert preflight.install_command(MISSING, family).startswith(f"sudo {command}")
