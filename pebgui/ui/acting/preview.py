"""What an override would do, shown before it is confirmed."""

from functools import partial

from PySide6.QtWidgets import QWidget

from pebgui.domain.actions import Override, Preview, ShortBus
from pebgui.domain.desk import Scene
from pebgui.ui.context import Context
from pebgui.ui.kit.jobs import when_done
from pebgui.ui.kit.text import DASH, kw, kwh, number, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label, Notice, column, row
from pebgui.ui.wording import MOST_NAMED, at, some

NOTICED_KWH = 1.0


def verdict(preview: Preview, scene: Scene) -> tuple[str, Tone]:
    """What it does to the buses: that comes before any money."""
    before = {short.bus: short for short in preview.short_before}
    worse = [short for short in preview.short if _is_worse(short, before.get(short.bus))]
    lines = [
        tr("{bus} would leave {short}.").format(bus=short.bus, short=_lack(short, scene))
        for short in sorted(worse, key=lambda short: (not short.grave, short.departs))[:MOST_NAMED]
    ]
    if (more := len(worse) - MOST_NAMED) > 0:
        lines.append(trn("So would {n} more bus.", "So would {n} more buses.", more))
    if (trips := preview.uncovered_trips) > 0:
        lines.append(trn("{n} trip would have no bus.", "{n} trips would have no bus.", trips))
    if lines:
        grave = trips > 0 or any(short.grave for short in worse)
        return "\n".join(lines), Tone.ALARM if grave else Tone.WARNING
    still = [short.bus for short in preview.short]
    if mended := [bus for bus in before if bus not in still]:
        lines.append(tr("No longer short: {buses}.").format(buses=some(mended)))
    if still:
        first = min(preview.short, key=lambda short: short.departs)
        text = tr("{bus} would still leave {short}. As it is: {before}.")
        lacks = {"short": _lack(first, scene), "before": _lack(before[first.bus], scene)}
        lines.append(text.format(bus=first.bus, **lacks))
        if others := [bus for bus in still if bus != first.bus]:
            lines.append(tr("Also short either way: {buses}.").format(buses=some(others)))
        return "\n".join(lines), Tone.WARNING
    return "\n".join([tr("Every bus would leave charged."), *lines]), Tone.ACCENT


def _is_worse(short: ShortBus, before: ShortBus | None) -> bool:
    return not before or short.kwh > before.kwh + NOTICED_KWH or short.departs < before.departs


def _lack(short: ShortBus, scene: Scene) -> str:
    lack = tr("{energy} short of its reserve at {time}")
    if short.grave:
        lack = tr("{energy} short at {time}")
    return lack.format(energy=kwh(max(short.kwh, 1)), time=at(short.departs, scene))


class PreviewPanel(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._wanted: Override | None = None
        self._busy = False
        self.preview: Preview | None = None
        self.verdict = Notice(DASH, Tone.MUTED)
        self.verdict.setMinimumHeight(56)
        self.cost, self.peak = Label(DASH, strong=True), Label(DASH, strong=True)
        heading = Label(tr("Effect on the next 24 hours"), strong=True)
        cost, peak = Label(tr("Change in cost"), Tone.MUTED), Label(tr("Planned peak"), Tone.MUTED)
        self.setLayout(column(heading, self.verdict, row(cost, self.cost, None, peak, self.peak)))
        self.forget()

    def forget(self) -> None:
        """An answer to an older question must not stand beside the new one."""
        self._wanted = self.preview = None
        self.verdict.say(tr("Working out the effect…"), Tone.MUTED)
        self.cost.setText(DASH)
        self.peak.setText(DASH)

    def ask(self, override: Override) -> None:
        """One question at a time, so that a spun wheel does not queue up work for the planner."""
        self.forget()
        self._wanted = override
        if not self._busy:
            self._busy = True
            answer = partial(self._answer, override)
            when_done(self, self._context.desk.preview(override), answer, answer)

    def _answer(self, asked: Override, preview: Preview | str) -> None:
        self._busy = False
        if asked is not self._wanted:
            if self._wanted:
                self.ask(self._wanted)
        elif isinstance(preview, str):
            self.verdict.say(tr("No preview: {why}").format(why=preview), Tone.WARNING)
        elif scene := self._context.live:
            self.preview = preview
            self.verdict.say(*verdict(preview, scene))
            self.cost.setText(number(preview.extra_cost, 0, scene.depot.site.currency, signed=True))
            self.peak.setText(kw(preview.peak_kw))
