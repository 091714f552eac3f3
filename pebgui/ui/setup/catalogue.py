"""The settings that can be edited, with their names and explanations."""

import re
from collections.abc import Collection, Sequence

from pebgui.domain.depot import Bus, Policy, Site, Storage
from pebgui.domain.tariff import WEEKDAY_NAMES, Band, DemandCharge, DemandKind, Tariff
from pebgui.domain.timetable import LATEST_MIN, Duty, Headway
from pebgui.ui.kit.text import tr
from pebgui.ui.setup import notation as n
from pebgui.ui.setup.fields import Field
from pebgui.ui.setup.form import RecordForm
from pebgui.ui.setup.grid import RecordGrid

WIDE = 999


def site_form(brief: bool = False) -> RecordForm[Site]:
    zone = tr("For tariffs and timetables. Type a large city, such as London.")
    limit = tr("What the connection can carry. It is never exceeded to save money.")
    fields = [
        Field("name", tr("Name")),
        Field("timezone", tr("Time zone"), n.ZONE, zone, suggestions=n.zone_names()),
        Field("currency", tr("Currency"), hint=tr("Such as EUR. Prices are not converted.")),
        Field("grid_limit_kw", tr("Grid limit, kW"), n.NUMBER, limit, tr("None")),
    ]
    safe = tr("What all piles together may draw while the meter is silent.")
    changeover = tr("From a call until the bus is plugged in.")
    load = tr("Besides piles and storage. It stands in until load is measured or imported.")
    more = [
        Field("safe_power_kw", tr("Safe power, kW"), n.NUMBER, safe, tr("Limit less other load")),
        Field("changeover_min", tr("Changeover, min"), n.NUMBER, changeover, "5"),
        Field("other_load_kw", tr("Usual other load, kW"), n.HOURLY, load, "0", WIDE),
    ]
    return RecordForm(Site, fields if brief else [*fields, *more])


def storage_form() -> RecordForm[Storage]:
    price = tr("What a kWh of capacity costs to buy. With the cycles, it prices the wear.")
    floor = tr("It is never discharged below this.")
    fields = [
        Field("capacity_kwh", tr("Capacity, kWh"), n.NUMBER),
        Field("charge_kw", tr("Charging power, kW"), n.NUMBER),
        Field("discharge_kw", tr("Discharging power, kW"), n.NUMBER),
        Field("charge_efficiency", tr("Charging efficiency, %"), n.PERCENT, blank="92"),
        Field("discharge_efficiency", tr("Discharging efficiency, %"), n.PERCENT, blank="92"),
        Field("min_soc", tr("Lowest SOC, %"), n.PERCENT, floor, "20"),
        Field("price_per_kwh", tr("Price per kWh"), n.NUMBER, price, "0"),
        Field("cycles", tr("Life, full cycles"), n.WHOLE, blank="6000"),
    ]
    return RecordForm(Storage, fields)


def policy_form() -> RecordForm[Policy]:
    risk = tr("At most one trip in so many may come home below its lowest SOC. Higher is safer.")
    keep = tr("Older history is deleted for good. Back the depot up first.")
    fields = [
        Field("risk_one_in", tr("Risk: one trip in"), n.WHOLE, risk, "2000"),
        Field("retention_days", tr("Keep history, days"), n.WHOLE, keep, tr("For ever")),
    ]
    return RecordForm(Policy, fields)


def demand_form(brief: bool = False) -> RecordForm[DemandCharge]:
    kinds = {
        tr("Each month's peak"): DemandKind.MONTHLY,
        tr("Capacity, bought once"): DemandKind.CAPACITY,
    }
    minutes = {f"{count} min": count for count in (5, 10, 15, 30, 60)}
    monthly, capacity = tr("For a monthly charge."), tr("For capacity: it gives the annuity.")
    fields = [
        Field("kind", tr("Demand is billed on"), choices=kinds),
        Field("price_per_kw", tr("Price per kW"), n.NUMBER, tr("0 if peaks are not billed."), "0"),
    ]
    more = [
        Field("interval_min", tr("Meter averages over"), choices=minutes),
        Field("billing_day", tr("Month starts on day"), n.WHOLE, monthly, "1"),
        Field("discount_rate", tr("Discount rate, %"), n.PERCENT, capacity, "5"),
        Field("life_years", tr("Life, years"), n.WHOLE, capacity, "50"),
    ]
    return RecordForm(DemandCharge, fields if brief else [*fields, *more])


def holiday_form() -> RecordForm[Tariff]:
    weekdays = {name: number for number, name in enumerate(WEEKDAY_NAMES, 1)}
    fields = [
        Field("holiday_weekday", tr("Holidays are priced as"), choices=weekdays),
        Field("holidays", tr("Holidays"), n.DATES, tr("As in 2026-12-25, 2027-01-01"), "", WIDE),
    ]
    return RecordForm(Tariff, fields)


def market_form() -> RecordForm[Tariff]:
    sources = {tr("The bands"): False, tr("Imported market prices"): True}
    fallback = tr("Where market prices run out, the bands stand in and are marked as estimates.")
    levy = tr("Network fees and taxes, added to market prices only.")
    fields = [
        Field("market", tr("Energy is priced by"), hint=fallback, choices=sources),
        Field("levy_per_kwh", tr("Levies per kWh"), n.NUMBER, levy, "0"),
    ]
    return RecordForm(Tariff, fields)


def next_name(like: str, taken: Collection[str]) -> str:
    """`B08` after `B07`."""
    stem = like.rstrip("0123456789")[:100]
    digits = re.sub(r"\D", "", like[len(stem) :])[-9:]
    number = int(digits or 1) + 1
    while (name := f"{stem}{number:0{len(digits)}}") in taken:
        number += 1
    return name


def fleet_grid() -> RecordGrid[Bus]:
    def fresh(buses: Sequence[Bus], like: Bus | None) -> Bus:
        if like is None:
            return Bus(id="B01", capacity_kwh=350)
        return like.but(id=next_name(like.id, {bus.id for bus in buses}), vehicle_ids=())

    taper = tr("SOC:power in percent. 80:50 means half power from 80% up.")
    warming = tr("It heats or cools itself at this power for this long before it leaves.")
    reported = tr("What piles report when it is plugged in, if that is not its name.")
    fields = [
        Field("id", tr("Bus"), width=110),
        Field("capacity_kwh", tr("Battery, kWh"), n.NUMBER),
        Field("min_soc", tr("Lowest SOC, %"), n.PERCENT, blank="20"),
        Field("max_soc", tr("Highest SOC, %"), n.PERCENT, tr("It is charged no further."), "100"),
        Field("kwh_per_km", tr("kWh per km"), n.NUMBER, blank="1.4"),
        Field("charge_efficiency", tr("Efficiency, %"), n.PERCENT, tr("Of charging."), "92"),
        Field("max_power_kw", tr("Takes at most, kW"), n.NUMBER, blank=tr("Any")),
        Field("curve", tr("Taper"), n.CURVE, taper, tr("None"), 120),
        Field("piles", tr("Fits piles"), n.RANGES, tr("As in 1-3, 7"), tr("All")),
        Field("precondition_kw", tr("Precondition, kW"), n.NUMBER, warming, "0"),
        Field("precondition_min", tr("For, min"), n.NUMBER, warming, "0", 64),
        Field("vehicle_ids", tr("Vehicle ids"), n.NAMES, reported),
    ]
    return RecordGrid(Bus, fields, fresh, tr("Add bus"))


def band_grid() -> RecordGrid[Band]:
    def fresh(bands: Sequence[Band], like: Band | None) -> Band:
        price = like.price_per_kwh if like else 0.2
        return Band(name=tr("New band"), price_per_kwh=price, start=17 * 60, end=19 * 60)

    fields = [
        Field("name", tr("Band"), width=110),
        Field("price_per_kwh", tr("Price per kWh"), n.NUMBER),
        Field("start", tr("From"), n.CLOCK, blank="00:00", width=70),
        Field("end", tr("To"), n.CLOCK, tr("It may run across midnight."), "24:00", 70),
        Field("weekdays", tr("Days"), n.WEEKDAYS, tr("As in Mon-Fri."), tr("Every day")),
        Field("months", tr("Months"), n.MONTHS, tr("As in Nov-Feb."), tr("All year")),
    ]
    grid = RecordGrid(Band, fields, fresh, tr("Add band"))
    grid.note.setText(tr("Where bands overlap, the one that covers the least time holds."))
    return grid


def duty_grid(extra: Sequence[str] = ()) -> RecordGrid[Duty]:
    def fresh(duties: Sequence[Duty], like: Duty | None) -> Duty:
        if like is None:
            return Duty(id="1", out=6 * 60, back=14 * 60)
        return like.but(id=next_name(like.id, {duty.id for duty in duties}), block="", bus="")

    fields = [
        Field("id", tr("Duty"), width=110),
        Field("route", tr("Route"), width=110),
        Field("out", tr("Out"), n.CLOCK, width=64),
        Field("back", tr("Back"), n.CLOCK, tr("After midnight, write 25:30."), width=64),
        Field("km", tr("km"), n.NUMBER, width=64, places=1),
        Field("kwh", tr("kWh"), n.NUMBER, tr("If given, it outranks the distance."), width=64),
        Field("block", tr("Block"), hint=tr("Duties of one block keep one bus."), width=80),
        Field("bus", tr("Bus"), hint=tr("Name a bus to pin it."), blank=tr("Automatic")),
    ]
    return RecordGrid(Duty, fields, fresh, tr("Add duty"), extra)


def headway_grid() -> RecordGrid[Headway]:
    def fresh(headways: Sequence[Headway], like: Headway | None) -> Headway:
        if like is None or like.until + 60 + like.duration_min > LATEST_MIN:
            return Headway(first=6 * 60, until=9 * 60, every_min=15, duration_min=60)
        return like.but(first=like.until, until=like.until + 60)

    fields = [
        Field("route", tr("Route"), width=120),
        Field("first", tr("First"), n.CLOCK),
        Field("until", tr("Until"), n.CLOCK, tr("The last bus leaves before this.")),
        Field("every_min", tr("Every, min"), n.WHOLE),
        Field("duration_min", tr("Away for, min"), n.WHOLE),
        Field("km", tr("km"), n.NUMBER, places=1),
        Field("kwh", tr("kWh"), n.NUMBER, tr("If given, it outranks the distance.")),
    ]
    return RecordGrid(Headway, fields, fresh, tr("Add headway"))
