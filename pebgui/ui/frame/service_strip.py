"""The strip that says when the depot's service is lost, or cannot reach the people on call."""

from pebgui.ui.context import Context
from pebgui.ui.frame.banner import Strip
from pebgui.ui.kit.jobs import in_background
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Button
from pebgui.ui.wording import Look


class ServiceStrip(Strip):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._errors_shown: set[str] = set()
        self.start = Button(tr("Start control"), self._start, kind="primary", icon="play")
        self.details = Button(tr("Show"), lambda: context.show_screen("service"))
        self.line.addWidget(self.start)
        self.line.addWidget(self.details)
        self.hide()

    def tick(self) -> None:
        lost, service = self._context.desk.lost, self._context.desk.service
        problems = service.status.problems if service else ()
        self.setVisible(bool(lost or problems))
        self.start.setVisible(bool(lost))
        self.details.setVisible(not lost)
        if lost:
            remedy = tr("All that is shown is old. Check the piles on site.")
            self.say(Look(tr("No control"), "alarm", Tone.ALARM), lost, remedy, loud=True)
        elif problems:
            self.say(Look(tr("Service"), "warning", Tone.WARNING), problems[0], "", loud=True)
        if service:
            status = service.status
            for error in sorted(set(status.errors) - self._errors_shown):
                text = tr("{error}\nDetails are in {file}")
                self._context.notify(text.format(error=error, file=status.log_file), Tone.ALARM)
            self._errors_shown = set(status.errors)

    def _start(self) -> None:
        def end(problem: str | None) -> None:
            self.start.disable_because(None)
            if problem:
                self._context.notify(problem, Tone.ALARM)

        self.start.disable_because(tr("It is starting."))
        starting = in_background(self._context.workspace.serve)
        self._context.report(starting, then=end, failed=end, owner=self)
