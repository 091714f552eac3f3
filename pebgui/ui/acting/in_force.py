"""Every override in force: what, who, why and until when."""

from pebgui.domain.actions import Override
from pebgui.ui.acting.commands import refusal, release
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import Dialog
from pebgui.ui.kit.table import Column, Table
from pebgui.ui.kit.text import tr
from pebgui.ui.wording import at, override_end, override_name


class OverridesDialog(Dialog):
    def __init__(self, context: Context) -> None:
        super().__init__(context.window, tr("Overrides in force"), tr("Back to automatic"))
        self._context = context
        self.cancel.setText(tr("Close"))
        columns: list[Column[Override]] = [
            Column(tr("Override"), override_name, 230, 1),
            Column(tr("Since"), self._since, 80),
            Column(tr("Holds"), self._end, 220),
            Column(tr("By"), lambda override: override.by, 110),
            Column(tr("Reason"), lambda override: override.reason, 160, 2),
        ]
        self.table = Table(columns, lambda override: override.id, tr("All is automatic."))
        self.table.setMinimumSize(830, 200)
        self.body.addWidget(self.table)
        self.table.selected.connect(self._enable)
        for signal in (context.live_changed, context.replay_changed):
            signal.connect(self._refresh)
        context.depot_opened.connect(self.reject)
        self._refresh()
        self.table.selectRow(0)
        self.table.setFocus()

    def submit(self) -> None:
        if override := self.table.current:
            release(self._context, override)

    def _since(self, override: Override) -> str:
        return at(override.since, self._context.live) if self._context.live else ""

    def _end(self, override: Override) -> str:
        return override_end(override, self._context.live) if self._context.live else ""

    def _refresh(self) -> None:
        self.table.set_rows(self._context.live.snapshot.overrides if self._context.live else ())
        self._enable()

    def _enable(self) -> None:
        unchosen = None if self.table.current else tr("Select an override first.")
        self.confirm.disable_because(refusal(self._context) or unchosen)
