"""Where the parts of control report what happened."""

from datetime import datetime

from pebgui.control.stages import Stage, Stages
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.history import Record, Recorder


class Logbook:
    """Takes records and events for the history, and collects the news that calls for a plan."""

    def __init__(self, recorder: Recorder, stages: Stages, now: datetime) -> None:
        self.now = now
        self.news: list[str] = []
        """What has happened that the plan does not know of."""
        self._recorder, self._stages = recorder, stages

    def record(self, record: Record) -> None:
        self._stages.run(Stage.HISTORY, self._recorder.record, record)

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
