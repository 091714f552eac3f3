import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from pebgui.app.depots import demo_depot

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """Keep every test out of the user's own data and settings."""
    monkeypatch.setenv("PEBGUI_HOME", str(tmp_path / "home"))


@pytest.fixture(scope="session")
def reference():
    """The folder of outside cases and sample files, which the project does not ship."""
    folder = os.environ.get("PEBGUI_REFERENCE")
    if not folder:
        pytest.skip("PEBGUI_REFERENCE is not set")
    return Path(folder)


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def pebgui(capsys):
    """Run the command line in this process."""
    from pebgui.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def demo():
    """The demo depot's settings."""
    return demo_depot()
