"""Headless Chromium, driven over its DevTools protocol. It can reach nothing but loopback."""

import json
import os
import shutil
import subprocess
import tempfile
from base64 import b64decode
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from websockets.sync.client import connect

from tests.app.conftest import eventually

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-port=0",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]
HURRY = """{
  const wait = setTimeout;
  setTimeout = (job, ms) => wait(job, ms < 5000 ? ms / 10 : ms);
}"""
"""A page's short waits pass ten times as fast. Its patience with a server stays."""


class Browser(ExitStack):
    def __init__(self):
        super().__init__()
        folder = self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder}", "about:blank"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.enter_context(process)
        self.callback(process.terminate)
        file = Path(folder, "DevToolsActivePort")
        eventually(lambda: file.exists() and len(file.read_text().split()) == 2)
        port, path = file.read_text().split()
        address = f"ws://127.0.0.1:{port}{path}"
        self._socket = self.enter_context(connect(address, proxy=None, max_size=None))
        self._ids, self._session = count(1), {}
        target = self.ask("Target.createTarget", url="about:blank")
        self._session = self.ask("Target.attachToTarget", **target, flatten=True)
        self.ask("Page.enable")
        self.ask("Page.addScriptToEvaluateOnNewDocument", source=HURRY)

    def ask(self, method, **params):
        request = {"id": next(self._ids), "method": method, "params": params, **self._session}
        self._socket.send(json.dumps(request))
        while (answer := json.loads(self._socket.recv(60))).get("id") != request["id"]:
            pass
        return answer["result"]

    def open(self, url, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < height}
        self.ask("Emulation.setDeviceMetricsOverride", **size)
        self.ask("Page.navigate", url=url)
        eventually(lambda: self.value("document.readyState + location.protocol") == "completehttp:")

    def value(self, script):
        return self.ask("Runtime.evaluate", expression=script, returnByValue=True)["result"].get(
            "value"
        )

    def text(self, selector="body"):
        """What is visible of it."""
        return self.value(f"document.querySelector({selector!r}).innerText")

    def screenshot(self, file):
        file.write_bytes(b64decode(self.ask("Page.captureScreenshot")["data"]))
