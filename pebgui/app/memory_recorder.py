"""A recorder that keeps in memory what judging a headless run needs."""

from concurrent.futures import Future

from pebgui.control.futures import at_once
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.history import Record, Recorder
from pebgui.domain.records import CommandRecord, Journey, Usage


class MemoryRecorder:
    def __init__(self, also: Recorder | None = None) -> None:
        self.usage: list[Usage] = []
        self.journeys: dict[str, Journey] = {}
        self.commands: list[CommandRecord] = []
        self.alarms_raised = 0
        self._also = also

    def record(self, record: Record) -> None:
        match record:
            case Usage():
                self.usage.append(record)
            case Journey():
                self.journeys[record.trip] = record
            case CommandRecord(pile=int()):
                self.commands.append(record)
            case Event(kind=EventKind.ALARM):
                self.alarms_raised += 1
        if self._also:
            self._also.record(record)

    def sync(self) -> Future[None]:
        return self._also.sync() if self._also else at_once(lambda: None)

    @property
    def trouble(self) -> str | None:
        return self._also.trouble if self._also else None
