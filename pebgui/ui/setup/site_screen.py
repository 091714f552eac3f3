"""The Site screen: everything about a depot but its timetable and wiring."""

from PySide6.QtWidgets import QTabWidget

from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.ui.context import Context
from pebgui.ui.kit.dialogs import confirm
from pebgui.ui.kit.text import kwh, tr, trn
from pebgui.ui.setup import catalogue
from pebgui.ui.setup.editor import Editor, checked
from pebgui.ui.setup.sections import FormSection, GridSection, Section, StorageSection
from pebgui.ui.setup.tariff import BandSection, DemandSection, MarketSection
from pebgui.ui.setup.yard import CrewSection, PileSection, circuit_section


def _fleet_total(depot: Depot) -> str:
    total = kwh(sum(bus.capacity_kwh for bus in depot.buses))
    count = trn("{n} bus", "{n} buses", len(depot.buses))
    return tr("{count}, {total} in all. Type in a cell, or paste from a spreadsheet.").format(
        count=count, total=total
    )


class SiteScreen(Editor):
    def __init__(self, context: Context) -> None:
        note = tr("Saved changes apply at once. History keeps the settings of its day.")
        super().__init__(context, tr("Site"), note)
        self.sections: dict[str, Section] = {
            "site": FormSection(tr("Site"), "site", catalogue.site_form()),
            "fleet": GridSection(tr("Fleet"), "buses", catalogue.fleet_grid(), _fleet_total),
            "piles": PileSection(),
            "circuits": circuit_section(),
            "crew": CrewSection(),
            "storage": StorageSection(),
            "tariff": BandSection(context),
            "demand": DemandSection(),
            "market": MarketSection(context),
            "policy": FormSection(tr("Policy"), "policy", catalogue.policy_form()),
        }
        self.tabs = QTabWidget()
        for section in self.sections.values():
            self.tabs.addTab(section, section.title)
            section.edited.connect(self.review)
        self.lay_out(self.tabs)
        self.discard()

    def load(self, depot: Depot, keep_edits: bool) -> None:
        for section in self.sections.values():
            if not (keep_edits and section.touched):
                section.load(depot)
                section.touched = False

    def draft(self, depot: Depot) -> Depot:
        settings = dict(depot)
        # Piles go first: what is typed on the other tabs names them by their new numbers.
        for section in sorted(self.sections.values(), key=lambda s: not isinstance(s, PileSection)):
            if section.touched:
                with checked(section.title):
                    section.change(settings)
        draft = Depot(**settings)
        wired = {device.pile for device in depot.wiring.devices} if depot.wiring else set()
        for number in sorted({p.number for p in depot.piles} - {p.number for p in draft.piles}):
            if number in wired:
                fault = tr("Pile {n} is wired. Remove its device on the Devices screen first.")
                raise InputError(fault.format(n=number))
        return draft

    def drafted(self, depot: Depot | None) -> None:
        for index, section in enumerate(self.sections.values()):
            self.tabs.setTabText(index, section.title + " •" * (section.touched and self.unsaved()))
            if depot:
                section.preview(depot)

    def may_save(self, depot: Depot) -> bool:
        days, before = depot.policy.retention_days, self.context.depot.policy.retention_days
        if days is None or (before is not None and days >= before):
            return True
        text = tr("History older than {n} days will be deleted, and cannot be brought back.")
        return confirm(
            self, tr("Delete old history?"), text.format(n=days), tr("Save"), danger=True
        )
