"""What can be made to go wrong on an emulated line."""

import threading
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from random import Random


class Fault(StrEnum):
    SILENCE = "silence"
    """The request is lost."""
    LOST_REPLY = "lost-reply"
    """The request is carried out, and the reply is lost."""
    BAD_CRC = "bad-crc"
    LATE = "late"
    """The reply comes after `FaultInjector.late_s`, and the unit's next ones queue behind it."""
    SPLIT = "split"
    ECHO = "echo"
    FOREIGN = "foreign"
    """Another unit's reply comes instead."""
    NOISE = "noise"
    """A stray zero byte comes first."""
    WRONG_ACK = "wrong-ack"
    """A write is dropped, and acknowledged with another value or count."""
    IGNORED = "ignored"
    """A write is dropped, and acknowledged properly."""
    REFUSED = "refused"
    """A write gets exception 4."""
    FAILED = "failed"
    """Any request gets exception 4."""
    BUSY = "busy"
    MUTE = "mute"
    """The TCP connection stays open, and is never answered again. A new one works."""


@dataclass
class _Rule:
    fault: Fault
    share: float
    unit: int | None
    function: int | None
    times: int | None


class FaultInjector:
    """Any thread may change them."""

    def __init__(self, seed: int = 0) -> None:
        self.late_s = 1.0
        self.split_s = 0.03
        self.struck: Counter[Fault] = Counter()
        self._random = Random(seed)
        self._rules: list[_Rule] = []
        self._lock = threading.Lock()

    def add(
        self,
        fault: Fault,
        share: float = 1.0,
        *,
        unit: int | None = None,
        function: int | None = None,
        times: int | None = None,
    ) -> None:
        """Strike this share of the requests that match, at most so many times."""
        with self._lock:
            self._rules.append(_Rule(fault, share, unit, function, times))

    def clear(self) -> None:
        with self._lock:
            self._rules.clear()

    def draw(self, unit: int, function: int) -> set[Fault]:
        drawn = set()
        with self._lock:
            for rule in self._rules:
                matches = rule.unit in (None, unit) and rule.function in (None, function)
                if matches and rule.times != 0 and self._random.random() < rule.share:
                    rule.times = rule.times and rule.times - 1
                    drawn.add(rule.fault)
            self.struck.update(drawn)
        return drawn
