"""The service that runs a depot without a window: its settings, its state and its port."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Protocol

from pydantic import AfterValidator, Field

from pebgui.domain.errors import InputError
from pebgui.domain.model import Model

LOOPBACK = "127.0.0.1"


def endpoint(listen: str) -> tuple[str, int]:
    """The host and port of `HOST:PORT`."""
    match = re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]+)):(\d{1,5})", listen, re.ASCII)
    if not match or int(match[3]) > 65535:
        raise ValueError(f"{listen!r} is not an address such as 192.168.1.20:8750")
    return match[1] or match[2], int(match[3])


def is_exposed(url: str) -> bool:
    """Whether others on the network could read the tokens that are sent to it."""
    return url.startswith("http:") and not re.match(r"http://(127\.[\d.]+|localhost|\[::1\]):", url)


def read_pem(*files: Path) -> str:
    """A certificate and its key as one text."""
    try:
        return "\n".join(file.read_text("ascii", "replace") for file in files)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def _an_endpoint(listen: str) -> str:
    endpoint(listen)
    return listen


def _a_web_address(url: str) -> str:
    if url and not re.fullmatch(r"https?://[!-~]+", url):
        raise ValueError("it must be a web address that begins with https:// or http://")
    return url


class ServiceSettings(Model):
    """They hold secrets, and so are no part of the depot's settings, history or backups."""

    listen: Annotated[str, AfterValidator(_an_endpoint)] = f"{LOOPBACK}:0"
    """Where the API and the board are. Port 0 takes a free one, which is then kept."""
    tls_pem: str = Field(default="", repr=False)
    """The certificate chain and its private key. Empty: plain HTTP."""
    recipients: tuple[str, ...] = Field(default=(), max_length=20, repr=False)
    """Apprise URLs."""
    notify_after_min: float = Field(default=5, ge=0, le=24 * 60)
    """How long a high alarm may go unacknowledged before it is sent."""
    heartbeat_url: Annotated[str, AfterValidator(_a_web_address)] = Field(default="", repr=False)
    """Fetched every minute while control runs."""


@dataclass(frozen=True, slots=True)
class ServiceStatus:
    pid: int
    url: str
    board_url: str
    """With the board's token in it."""
    token_file: Path
    log_file: Path
    recipients: int
    last_sent: datetime | None
    """When a message last reached a recipient."""
    problems: tuple[str, ...]
    """What does not work now: a recipient, the heartbeat or the address."""
    errors: tuple[str, ...]
    """The last few errors in its log, oldest first."""


class DepotService(Protocol):
    """Each call waits, and needs the supervisor."""

    @property
    def status(self) -> ServiceStatus: ...

    def settings(self) -> ServiceSettings: ...

    def change(self, settings: ServiceSettings, base: ServiceSettings) -> None:
        """Store and apply them. They are refused if `base` is no longer what is stored."""

    def send_test(self) -> None:
        """Message every recipient, and fetch the heartbeat. `InputError` says which failed."""

    def renew_tokens(self) -> None:
        """Every board and API client is locked out until it is given its new token."""

    def end(self, by: str = "") -> None:
        """End control of the depot, and the service with it."""
