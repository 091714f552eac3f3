"""Keeps a failure in one stage of the cycle from stopping the others."""

import logging
from collections.abc import Callable
from enum import StrEnum
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

logger = logging.getLogger(__name__)


class Stage(StrEnum):
    """The values complete the sentence "The program has a fault in ..."."""

    SENSING = "reading the devices"
    DISPATCH = "following the plan"
    GUARD = "keeping the limits"
    SENDING = "commanding the devices"
    ACCOUNTS = "the energy accounts"
    PLANNING = "asking for plans"
    ALARMS = "checking for alarms"
    VIEWS = "updating the screens"
    HISTORY = "recording the history"


class Stages:
    """Runs each stage, and keeps which have failed so that an alarm can say so."""

    def __init__(self) -> None:
        self._failing: set[Stage] = set()
        self._failed_before: set[Stage] = set()
        self._logged: dict[Stage, str] = {}

    @property
    def failed(self) -> set[Stage]:
        """In this cycle, or in the last: some stages come after the alarms."""
        return self._failing | self._failed_before

    def begin_cycle(self) -> None:
        self._failed_before, self._failing = self._failing, set()

    def run(
        self, stage: Stage, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs
    ) -> T | None:
        """Gives None if it fails."""
        try:
            return work(*args, **kwargs)
        except Exception as error:
            self._failing.add(stage)
            if self._logged.get(stage) != repr(error):  # Once, not every second.
                self._logged[stage] = repr(error)
                logger.exception("Control has a fault in %s", stage)
            return None
