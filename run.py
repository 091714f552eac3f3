"""Run pebgui from a clone, in an environment of its own.

    python run.py             open the window
    python run.py test        run the tests (further arguments go to pytest)
    python run.py COMMAND     any pebgui command, such as `simulate --days 1`

The first run makes `.venv` beside this file and installs the locked dependencies into it.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
IN_PARALLEL = ("--numprocesses=logical", "--maxprocesses=4", "--dist=loadfile")


def step(command: list[str | Path], cure: str) -> None:
    """Run one set-up command, keeping standard output clean for `--json`."""
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit(f"pebgui could not be set up. {cure}")


def install(lock_name: str) -> None:
    """Bring the environment up to a lock file, unless it already is."""
    lock = ROOT / lock_name
    stamp = VENV / f"{lock_name}.installed"
    sources = lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    wanted = hashlib.sha256(sources).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    step(
        [sys.executable, "-m", "venv", VENV],
        "On Debian and Ubuntu, run `sudo apt install python3-venv` first.",
    )
    pip: list[str | Path] = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "-q"]
    cure = "Check the internet connection and the free disk space, then run this again."
    step([*pip, "--requirement", lock], cure)
    step([*pip, "--no-deps", "--editable", ROOT], cure)
    stamp.write_text(wanted)


def hand_over(arguments: list[str]) -> int:
    """Become the environment's Python, so that signals reach the program itself."""
    command = [str(PYTHON), *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"pebgui needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("requirements-dev.lock")
        os.chdir(ROOT)
        return hand_over(["-m", "pytest", *IN_PARALLEL, *arguments[1:]])
    install("requirements.lock")
    # -P: a folder named `db` or `resources` in the working directory must not shadow ours.
    return hand_over(["-P", "-m", "pebgui", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
