"""The button that takes an alarm's remedy with one click."""

from dataclasses import replace
from uuid import uuid4

from pebgui.domain.actions import Override
from pebgui.domain.alarms import Alarm
from pebgui.ui.acting.commands import refusal
from pebgui.ui.context import Context
from pebgui.ui.kit.text import literal, tr
from pebgui.ui.kit.widgets import Button
from pebgui.ui.wording import offer_name, override_name


class OfferButton(Button):
    """It names what it will do, and is there only while the alarm is active and has an offer."""

    def __init__(self, context: Context) -> None:
        hint = tr(
            "A trial plan has shown that this helps. Tell the drivers: only the plan changes."
        )
        super().__init__("", self._take, kind="primary", hint=hint)
        self._context = context
        self._offer: Override | None = None
        self.hide()

    def show_for(self, alarm: Alarm | None) -> None:
        self._offer = alarm.offer if alarm and alarm.active else None
        if self._offer:
            self.setText(literal(offer_name(self._offer)))
            self.disable_because(refusal(self._context))
        self.setVisible(self._offer is not None)

    def _take(self) -> None:
        if offer := self._offer:
            context = self._context
            taken = replace(offer, by=context.operator, since=context.now(), id=uuid4().hex)
            context.act(taken, override_name(taken))
