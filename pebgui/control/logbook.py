"""Where the parts of control report what happened."""

from datetime import datetime, tzinfo

from pebgui.control.stages import Stage, Stages
from pebgui.domain.alarms import Event, EventKind
from pebgui.domain.history import Record, Recorder


def clock_text(when: datetime, now: datetime, zone: tzinfo) -> str:
    """The site's wall clock, with the weekday if that is not today."""
    local = when.astimezone(zone)
    today = local.date() == now.astimezone(zone).date()
    return f"{local:%H:%M}" if today else f"{local:%H:%M on %A}"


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
