"""A served depot's secrets, in a folder that only the user can read."""

import hashlib
import os
import secrets
import ssl
import tomllib
from functools import partial
from pathlib import Path

import tomli_w

from pebgui.domain.errors import InputError, NotSaved
from pebgui.domain.files import reading_toml
from pebgui.domain.home import home
from pebgui.domain.model import Model
from pebgui.domain.service import ServiceSettings

ACCESS_FILE = "window.json"
SHORTEST_TOKEN = 32
"""A token file that holds less has been damaged, and is replaced."""


def new_token() -> str:
    return secrets.token_urlsafe(32)


class WindowAccess(Model):
    """How a window reaches the running service. Each start makes a new one."""

    pid: int
    port: int
    token: str
    depot: Path


class ServiceFolder:
    """It is in the data folder and not beside the depot, which may lie where others can read."""

    def __init__(self, depot: Path) -> None:
        depot = depot.resolve()
        digest = hashlib.sha256(os.fsencode(depot)).hexdigest()[:8]
        self.path = home() / "services" / f"{depot.stem}-{digest}"
        self.settings_file = self.path / "settings.toml"
        self.api_token_file = self.path / "api.token"
        self.board_token_file = self.path / "board.token"
        self.access_file = self.path / ACCESS_FILE
        self.log_file = self.path / "service.log"

    def make(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self.path.chmod(0o700)
        except OSError as error:
            raise NotSaved(f"{self.path} cannot be made: {error.strerror}.") from error

    def write(self, file: Path, text: str) -> None:
        """Whole or not at all."""
        self.make()
        draft = file.with_suffix(".part")
        try:
            with open(draft, "w", encoding="utf-8", opener=partial(os.open, mode=0o600)) as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(file)
        except OSError as error:
            raise NotSaved(f"{file} cannot be written: {error.strerror}.") from error

    def token(self, file: Path, *, renew: bool = False) -> str:
        token = file.read_text("ascii", "replace").strip() if file.exists() else ""
        if renew or len(token) < SHORTEST_TOKEN:
            self.write(file, token := new_token())
        return token

    def settings(self) -> ServiceSettings:
        if not self.settings_file.exists():
            return ServiceSettings()
        with reading_toml(self.settings_file, "service's settings") as text:
            return ServiceSettings.model_validate(tomllib.loads(text))

    def save(self, settings: ServiceSettings) -> None:
        text = tomli_w.dumps(settings.model_dump(), multiline_strings=True)
        self.write(self.settings_file, text)

    def tls_context(self, pem: str) -> ssl.SSLContext:
        """Python reads a key only from a file."""
        self.write(file := self.path / "tls.pem", pem)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(file, password="")
        except OSError:
            raise InputError(
                "TLS needs a certificate and its own key, in PEM and without a password."
            ) from None
        finally:
            file.unlink()
        return context

    def access(self) -> WindowAccess | None:
        """None unless a service runs, or was killed."""
        return _read_access(self.access_file)


def announced_depots() -> list[Path]:
    """Those with a service that runs, or was killed."""
    files = sorted(home().glob(f"services/*/{ACCESS_FILE}"))
    return [access.depot for file in files if (access := _read_access(file))]


def _read_access(file: Path) -> WindowAccess | None:
    try:
        return WindowAccess.model_validate_json(file.read_bytes())
    except (OSError, ValueError):
        return None
