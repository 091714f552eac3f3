import logging

import pytest

from tests.hardware.ocpp.rig import Bench, Yard


@pytest.fixture(autouse=True)
def nothing_is_logged_as_an_error(caplog):
    """The central system outlives its own exceptions, so they would go unseen."""
    yield
    assert not [x for x in caplog.get_records("call") if x.levelno >= logging.ERROR]


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    for name in ("central_system.TICK_S", "central_system.REOPEN_S", "session.GREETING_S"):
        monkeypatch.setattr(f"hardware.ocpp.{name}", 0.15)


@pytest.fixture
def yard(demo):
    with Yard(demo) as yard:
        yield yard


@pytest.fixture
def bench():
    with Bench() as bench:
        yield bench
