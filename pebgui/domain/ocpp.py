"""What an integrator sees of OCPP chargers."""

import socket
from dataclasses import dataclass, field
from datetime import datetime

from pebgui.domain.wiring import Line


@dataclass(frozen=True, slots=True)
class Knock:
    """A charger that tried to connect and was turned away."""

    line: str
    charger: str
    address: str
    at: datetime
    reason: str
    password: str | None = field(default=None, repr=False)
    """The hash of the one that it gave, with which it can be adopted. None: it gave none."""


@dataclass(frozen=True, slots=True)
class ChargerFrame:
    """A message to or from a charger, or a note about its connection."""

    at: datetime
    direction: str
    """`in`, `out`, or empty for a note."""
    text: str


def charger_url(line: Line) -> str:
    """What to type into a charger, which appends its id."""
    host, port = line.endpoint
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    host = f"[{host}]" if ":" in host else host
    return f"{'wss' if line.tls_certificate else 'ws'}://{host}:{port}/ocpp"
