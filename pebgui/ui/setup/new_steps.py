"""The steps of a new depot that ask for less than the Site screen does."""

from dataclasses import replace

from pydantic import Field as Bounds

from pebgui.domain.depot import Depot
from pebgui.domain.model import Model, Positive
from pebgui.importing import starter
from pebgui.importing.limits import DUTIES_A_DAY
from pebgui.importing.starter import Parking, YardLayout
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label
from pebgui.ui.setup import catalogue, notation
from pebgui.ui.setup.fields import Field
from pebgui.ui.setup.form import RecordForm
from pebgui.ui.setup.sections import Section, Settings
from pebgui.ui.setup.yard import MOVE_COST


class _Fleet(Model):
    buses: int = Bounds(default=10, ge=1, le=DUTIES_A_DAY * 2)
    capacity_kwh: Positive = 350
    kwh_per_km: Positive = 1.4


class FleetStep(Section):
    def __init__(self) -> None:
        fields = [
            Field("buses", tr("Buses"), notation.WHOLE),
            Field("capacity_kwh", tr("Battery, kWh"), notation.NUMBER),
            Field("kwh_per_km", tr("Use, kWh per km"), notation.NUMBER, tr("With heating.")),
        ]
        form = RecordForm(_Fleet, fields)
        later = tr("Names, and buses that differ, can be set later on the Site screen.")
        super().__init__(tr("Fleet"), form, Label(later, Tone.MUTED, wrap=True), None)
        self.form = form

    def load(self, depot: Depot) -> None:
        fleet = _Fleet()
        if depot.buses:
            fleet = _Fleet(buses=len(depot.buses), capacity_kwh=depot.buses[0].capacity_kwh)
        self.form.load(fleet)

    def change(self, settings: Settings) -> None:
        fleet = self.form.record()
        plain = starter.fleet_of(fleet.buses, fleet.capacity_kwh)
        pinned = sorted({d.bus for k in settings["timetable"].day_types for d in k.duties} - {""})
        names = list(dict.fromkeys([*pinned, *(bus.id for bus in plain)]))[: fleet.buses]
        settings["buses"] = [plain[0].but(id=name, kwh_per_km=fleet.kwh_per_km) for name in names]


class YardStep(Section):
    """It asks only what the answers so far leave open."""

    def __init__(self) -> None:
        parking = {
            tr("One for each bus, any"): Parking.ANY_PILE,
            tr("One for each bus, fixed"): Parking.OWN_PILE,
            tr("Fewer, and shared"): Parking.SHARED,
        }
        power = {tr("Can be turned down"): True, tr("Only on or off"): False}
        feeding = {tr("Its piles together"): False, tr("One pile at a time"): True}
        plugging = {tr("Drivers, on arrival"): True, tr("Staff, at any hour"): False}
        own = tr("A bus with a fixed pile is known there, and never sent to another.")
        cabinet = tr("1 if each pile has its own supply.")
        moves = tr("Only then can a bus be moved to another pile.")
        fields = [
            Field("parking", tr("Piles"), hint=own, choices=parking),
            Field("shared_piles", tr("Number of piles"), notation.WHOLE, blank="5"),
            Field("power_kw", tr("Power of a pile, kW"), notation.NUMBER, blank="150"),
            Field("modulated", tr("Their power"), choices=power),
            Field("min_kw", tr("Down to, kW"), notation.NUMBER, blank="10"),
            Field("cabinet_piles", tr("Piles to a cabinet"), notation.WHOLE, cabinet, "1"),
            Field("cabinet_kw", tr("Power of a cabinet, kW"), notation.NUMBER, blank="150"),
            Field("one_at_a_time", tr("A cabinet feeds"), choices=feeding),
            Field("drivers_plug_in", tr("Buses are plugged in by"), choices=plugging),
            Field("start", tr("The crew is there from"), notation.CLOCK, moves, "05:00"),
            Field("end", tr("Until"), notation.CLOCK, blank="23:00"),
            replace(MOVE_COST, blank="4"),
        ]
        form = RecordForm(YardLayout, fields)
        super().__init__(tr("Yard"), form, None)
        self.form = form

    def load(self, depot: Depot) -> None:
        self.form.load(YardLayout(shared_piles=len(depot.piles)) if depot.piles else YardLayout())

    def change(self, settings: Settings) -> None:
        yard = self.form.record()
        settings |= yard.settings(settings["buses"])
        self.form.show_fields(yard.parking is Parking.SHARED, "shared_piles")
        self.form.show_fields(yard.modulated, "min_kw")
        self.form.show_fields(yard.cabinet_piles > 1, "cabinet_kw", "one_at_a_time")
        self.form.show_fields(yard.drivers_plug_in, "start", "end", "move_cost")


class TariffStep(Section):
    def __init__(self) -> None:
        grid, demand = catalogue.band_grid(), catalogue.demand_form(brief=True)
        later = tr(
            "Market prices can be imported once the depot is open. Bands then fill their gaps."
        )
        super().__init__(tr("Tariff"), grid, demand, Label(later, Tone.MUTED, wrap=True))
        self.grid, self.demand = grid, demand

    def load(self, depot: Depot) -> None:
        self.grid.load(depot.tariff.bands)
        self.demand.load(depot.tariff.demand)

    def change(self, settings: Settings) -> None:
        bands, demand = self.grid.records(), self.demand.record()
        settings["tariff"] = settings["tariff"].but(bands=bands, demand=demand)
