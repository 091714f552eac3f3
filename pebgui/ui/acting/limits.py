"""The overrides that tighten the plan's limits: caps on power, and a higher consumption."""

from datetime import datetime
from math import ceil

from PySide6.QtWidgets import QComboBox, QSpinBox

from pebgui.domain.actions import OverrideKind
from pebgui.domain.clock import HOUR
from pebgui.domain.depot import Pile
from pebgui.ui.acting.dialog import MOST_SITE_KW
from pebgui.ui.acting.overrides import OverrideDialog, day_end
from pebgui.ui.context import Context
from pebgui.ui.kit.text import kw, tr


def _add_cap(dialog: OverrideDialog, least_kw: float, most_kw: float, value_kw: float) -> None:
    power = QSpinBox(singleStep=10, suffix=" kW")
    power.setRange(max(ceil(least_kw), 1), int(most_kw))
    power.setValue(int(round(value_kw, -1)))
    dialog.add_input(
        tr("At most"), power, power.valueChanged, power_kw=lambda: float(power.value())
    )
    dialog.add_span(120)
    dialog.pop_up()


def cap_pile(context: Context, pile: Pile) -> None:
    texts = (
        tr("Cap the power of pile {n}").format(n=pile.number),
        tr("Cap power"),
        tr("It is rated at {power}. The plan goes on using it, up to the cap.").format(
            power=kw(pile.power_kw)
        ),
    )
    dialog = OverrideDialog(context, texts, OverrideKind.PILE_CAP, pile=pile.number)
    _add_cap(dialog, pile.min_kw or 0, pile.power_kw, pile.power_kw / 2)


def cap_site(context: Context) -> None:
    texts = (
        tr("Cap the site's power"),
        tr("Cap power"),
        tr(
            "It holds like the grid limit, even if a bus then leaves short. It counts the other"
            " load too, but only piles and storage can give way."
        ),
    )
    limit_kw = context.depot.site.grid_limit_kw
    usual_kw = limit_kw or sum(pile.power_kw for pile in context.depot.piles)
    dialog = OverrideDialog(context, texts, OverrideKind.SITE_CAP)
    _add_cap(dialog, 1, limit_kw or MOST_SITE_KW, usual_kw / 2)


def expect_more(context: Context) -> None:
    texts = (
        tr("Expect trips to use more"),
        tr("Expect more"),
        tr(
            "For cold, heat or snow. Buses are charged for at least this much more than usual."
            " If those that come back have used more still, the forecast follows them."
        ),
    )
    dialog = OverrideDialog(context, texts, OverrideKind.EXPECT)
    more = QSpinBox(minimum=1, maximum=100, singleStep=5, suffix="%")
    more.setValue(30)
    dialog.add_input(tr("More by"), more, more.valueChanged, percent=more.value)
    zone = context.depot.site.zone
    tonight, tomorrow_night = (day_end(context.now(), zone, ahead) for ahead in (0, 1))
    # After midnight "tomorrow" is easily mistaken, so it is named.
    day = f"{(tonight + 12 * HOUR).astimezone(zone):%A}"
    spans: dict[str, tuple[datetime | None, datetime | None]] = {
        tr("Tomorrow, {day}").format(day=day): (tonight, tomorrow_night),
        tr("The rest of today"): (None, tonight),
        tr("Today and tomorrow"): (None, tomorrow_night),
        tr("From now until released"): (None, None),
    }
    when = QComboBox()
    when.addItems(list(spans))
    dialog.add_input(
        tr("When"),
        when,
        when.currentIndexChanged,
        starts=lambda: spans[when.currentText()][0] or context.now(),
        until=lambda: spans[when.currentText()][1],
    )
    dialog.pop_up()
