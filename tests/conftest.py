import json
import os
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import time_machine
from hypothesis import settings

from pebgui.app.depots import demo_depot

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--now",
        type=datetime.fromisoformat,
        help="Start the clock at this local time, as in 2027-03-28T01:58. Child processes,"
        " Qt's own clock and files' times keep the real one.",
    )
    parser.addoption("--zone", type=ZoneInfo, help="The machine's time zone. Not on Windows.")


def pytest_configure(config):
    """No test may depend on the date, the hour or the zone, and these options show it."""
    if zone := config.getoption("--zone"):
        os.environ["TZ"] = zone.key
        time.tzset()
    if now := config.getoption("--now"):
        journey = time_machine.travel(now.timestamp())
        journey.start()
        config.add_cleanup(journey.stop)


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
