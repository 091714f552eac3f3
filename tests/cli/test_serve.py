"""`pebgui serve` as a process of its own."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import psutil
import pytest

from db import Store
from pebgui.app.workspace import OpenDepot
from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.clock import HOUR
from pebgui.domain.errors import InputError
from pebgui.service import remote
from tests.app.conftest import MONDAY, eventually
from tests.loop import small_depot

WITHOUT_QT = """
import sys
sys.modules.update(PySide6=None, ocpp=None, rich=None)  # The others would only slow its start.
import pebgui.cli
pebgui.cli.main()
"""
SIGNALLED_WHILE_ENDING = f"""
import signal
from pebgui.app.station import Station
close = Station.close
Station.close = lambda self: (signal.raise_signal(signal.SIGINT), close(self))
{WITHOUT_QT}
"""


@pytest.fixture
def db(tmp_path):
    Store.create(tmp_path / "own.sqlite", small_depot(), MONDAY, "").close()
    return tmp_path / "own.sqlite"


@pytest.fixture
def start(db):
    with ExitStack() as stack:

        def start(program=WITHOUT_QT):
            options = "--db", db, "--listen", "127.0.0.1:0", "--speed", "0", "--json"
            command = [sys.executable, "-c", program, "serve", *options]
            service = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(service.kill)
            return service, json.loads(service.stdout.readline())

        yield start


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
def test_it_serves_without_qt_through_a_log_out_and_ends_in_order(start, db, pebgui):
    service, first = start(SIGNALLED_WHILE_ENDING)
    service.send_signal(signal.SIGHUP)
    headers = {"Authorization": f"Bearer {Path(first['token_file']).read_text()}"}
    status = httpx.get(f"{first['url']}/api/v1/status", headers=headers, trust_env=False).json()
    assert [bus["id"] for bus in status["buses"]] == ["B1", "B2"]
    second = pebgui("serve", "--db", db)
    assert (second.code, "in use by another pebgui" in second.err) == (2, True)
    os.kill(first["pid"], signal.SIGTERM)
    assert service.wait(60) == 0
    with Store.open(db) as store:
        start, end = store.extent()
        assert store.events(start, end + HOUR, containing="Control ended")


def test_a_window_notices_a_kill_reattaches_and_has_lost_nothing(start, db):
    service, _ = start()
    with closing(OpenDepot(Store.open(db))) as workspace:
        desk = workspace.desk
        order = Override(OverrideKind.FORCE_OFF, "Ann", desk.scene().snapshot.at, pile=1)
        desk.act(order).result(30)
        service.kill()
        service.wait()
        assert eventually(lambda: desk.lost == "The service is not running.")
        with pytest.raises(InputError, match="not running"):
            desk.act(order).result(30)
        assert desk.commissioning.status() == ()
        service, _ = start(SIGNALLED_WHILE_ENDING)
        eventually(lambda: not desk.lost)
        assert desk.scene().snapshot.overrides == (order,)
        desk.service.end("Ann")
        assert service.wait(60) == 0
    with Store.open(db) as store:
        first, last = store.extent()
        assert [x.by for x in store.events(first, last + HOUR, containing="End control")] == ["Ann"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
def test_control_outlives_its_solver_and_no_solver_outlives_the_service(start, db):
    service, _ = start()
    with closing(OpenDepot(Store.open(db))) as workspace:
        desk, children = workspace.desk, psutil.Process(service.pid).children
        first = eventually(lambda: desk.scene().schedule)
        (solver,) = children()
        solver.kill()
        eventually(lambda: solver.status() == psutil.STATUS_ZOMBIE)
        desk.act(Override(OverrideKind.FORCE_OFF, "Ann", desk.scene().snapshot.at, pile=1))
        eventually(lambda: desk.scene().schedule.id != first.id)
        (solver,) = children()
    service.kill()
    assert eventually(lambda: not solver.is_running() or solver.status() == psutil.STATUS_ZOMBIE)


def test_a_service_that_hangs_counts_as_lost_until_it_answers_again(start, db, monkeypatch):
    service, _ = start()
    with closing(OpenDepot(Store.open(db))) as workspace:
        service.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(remote, "SILENT_S", 0.5)
        assert f"process {service.pid}, does not answer" in eventually(lambda: workspace.desk.lost)
        service.send_signal(signal.SIGCONT)
        eventually(lambda: not workspace.desk.lost)


def test_options_that_cannot_work_are_refused_before_control_starts(pebgui, db, tmp_path):
    (junk := tmp_path / "junk.pem").write_text("junk")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for options, cause in (
            (["--listen", "8750"], "not an address such as"),
            (["--listen", f"127.0.0.1:{taken.getsockname()[1]}"], "cannot listen"),
            (["--certificate", tmp_path / "missing.pem"], "missing.pem: No such file"),
            (["--certificate", junk], "TLS needs a certificate"),
            (["--demo-yard"], "a depot of your own"),
        ):
            outcome = pebgui("serve", "--db", db, *options)
            assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
    with Store.open(db) as store:
        assert store.extent() is None
