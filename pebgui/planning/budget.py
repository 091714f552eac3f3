"""How long a method may go on."""

import math
import time


class Budget:
    """A time limit. Without one the clock decides nothing, so the result can be reproduced."""

    def __init__(self, limit_s: float | None) -> None:
        self.timed = limit_s is not None
        self._began = time.perf_counter()
        self._limit_s = math.inf if limit_s is None else limit_s

    @property
    def spent_s(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left_s(self) -> float:
        return self._limit_s - self.spent_s

    def share(self, fraction: float) -> "Budget":
        """A part of what is left, from now."""
        return Budget(fraction * self.left_s if self.timed else None)
