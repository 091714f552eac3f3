"""Where the parts of control report what happened."""

from datetime import datetime

from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.history import Record, Recorder


class Logbook:
    def __init__(self, recorder: Recorder, now: datetime) -> None:
        self.now = now
        self.news: list[str] = []
        """What has happened that the plan does not know of."""
        self._recorder = recorder

    def record(self, record: Record) -> None:
        self._recorder.record(record)

    def event(
        self,
        kind: EventKind,
        text: str,
        *,
        by: str = "",
        bus: str | None = None,
        pile: int | None = None,
        replan: bool = False,
    ) -> None:
        self.record(Event(self.now, kind, text, by, bus, pile))
        if replan:
            self.news.append(text)
