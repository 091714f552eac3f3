import json
import ssl
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import httpx
import pytest

from db import Store
from pebgui.app.attached import AttachedDesk
from pebgui.app.station import Station
from pebgui.service import seat
from pebgui.service.host import Host
from tests.app.conftest import MONDAY, eventually
from tests.hardware.rig import RunningClock
from tests.loop import duty, small_depot

uses_apprise = pytest.mark.filterwarnings("ignore:'imghdr' is deprecated")
TRUSTING_NOBODY = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
"""Or each client would load all public certificates."""


class Served(ExitStack):
    """A real station and its service, in this process. Its simulated clock stands at 08:30."""

    def __init__(self, path, depot=None):
        super().__init__()
        self.path, self.clock = path, RunningClock(MONDAY)
        duties = duty("B1", "06:00", "10:00"), duty("B1", "14:00", "18:00", 180)
        store = Store.create(path, depot or small_depot(duties), MONDAY, "")
        self.station = self.enter_context(closing(Station(store, 0, clock=self.clock)))
        eventually(self.station.scene)
        self.host = None
        self.callback(self.stop)

    def start(self, **options):
        self.host = Host(self.station, **options)
        return self

    def stop(self):
        if self.host:
            self.host.close()
            self.host = None

    def attach(self):
        desk = self.enter_context(closing(AttachedDesk(Store.open(self.path))))
        desk.start_service(0)
        return desk

    def client(self, token="api", **options):
        status = self.host.status
        token = status.token_file.with_stem(token).read_text() if token else None
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        options.setdefault("verify", TRUSTING_NOBODY)
        client = httpx.Client(
            base_url=status.url, headers=headers, trust_env=False, timeout=60, **options
        )
        return self.enter_context(client)

    def change(self, **changes):
        self.host.change(self.host.settings().but(**changes), self.host.settings())


@pytest.fixture
def served(tmp_path):
    with Served(tmp_path / "own.sqlite") as served:
        yield served.start()


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("pebgui.service.host.TEND_S", 0.1)
    monkeypatch.setattr(seat, "WRONG_PAUSE_S", 0)


class Hook(ThreadingHTTPServer):
    """A webhook and a heartbeat's monitor on loopback."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), HookHandler)
        self.address = f"127.0.0.1:{self.server_port}"
        self.code, self.requests, self.messages = 200, [], []


class HookHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(self.server.code)
        self.end_headers()

    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.code == 200:
            self.server.messages.append(message)
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Hook() as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()
