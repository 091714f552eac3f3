"""The state of an emulated charger's outlet."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from uuid import uuid4


@dataclass
class EmulatedCharge:
    tag: str
    began: float
    start_wh: float
    id: str = field(default_factory=lambda: str(uuid4()))
    """In OCPP 1.6 it is replaced by the one that the central system answers with."""
    sequence: Iterator[int] = field(default_factory=count)


@dataclass
class EmulatedOutlet:
    connector: int
    pile: int
    rated_kw: float
    unmanaged_kw: float
    """What it is set to give while it holds no profile."""
    status: str = "Available"
    """As OCPP 1.6 names it."""
    fault: str = ""
    charge: EmulatedCharge | None = None
    aborted: bool = False
    """It starts no charge until the bus is plugged in again."""
    watts: float = 0.0
    soc: float | None = None
    meter_wh: float = 1_000_000.0
    sampled_at: float = 0.0
    unbridled: bool = False
    """It ignores the limit that it holds."""
