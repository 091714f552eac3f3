"""The five figures at the top of the overview."""

from dataclasses import replace
from math import inf

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import BusView, Mode, Quality
from pebgui.ui.acting.commands import overrides_of
from pebgui.ui.kit.figure import Readout
from pebgui.ui.kit.paint import Bar
from pebgui.ui.kit.text import kw, kwh, number, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.overview.buses import at_risk
from pebgui.ui.wording import at, doubt, marked, override_end

NOTICED_SHARE = 0.05
"""A forecast that is nearer than this to the timetable's consumption is not worth a word."""
WITHOUT_CONTROL = Readout(note=(tr("Not known without control"), tr("Not known")))


def readiness(scene: Scene) -> Readout:
    off = scene.snapshot.consumption - 1
    if abs(off) < NOTICED_SHARE:
        return _ready_buses(scene)
    change = number(100 * off, signed=True) + "%"
    wordings = (
        tr("Consumption forecast at {change} on the timetable's"),
        tr("Consumption {change}"),
        tr("Use {change}"),
    )
    return replace(_ready_buses(scene), aside=tuple(w.format(change=change) for w in wordings))


def _ready_buses(scene: Scene) -> Readout:
    snapshot = scene.snapshot
    count, short = len(snapshot.buses), at_risk(scene)
    value, unit = number(count - len(short)), tr("of {n}").format(n=count)
    if not count:
        return Readout(note=tr("The depot has no buses"))
    gravest, tone = next(iter(short.items()), ("", Tone.NORMAL))
    if tone is not Tone.NORMAL:
        first = next(bus for bus in snapshot.buses if bus.id == gravest)
        return Readout(value, unit, _short_notes(first, len(short) - 1, scene), tone)
    if snapshot.mode in (Mode.STOPPED, Mode.PAUSED):
        return Readout(value, unit, tr("No new charge starts"), Tone.WARNING)
    if snapshot.schedule_id is None or snapshot.mode is Mode.FALLBACK:
        return Readout(value, unit, (tr("No plan: next trips only"), tr("Next trips only")))
    if unknown := sum(bus.soc.value is None for bus in snapshot.buses):
        note = tr("SOC not known for {n}").format(n=unknown)
        ready = sum(bus.soc.value is not None and not bus.at_risk for bus in snapshot.buses)
        return Readout(number(ready), unit, note, Tone.WARNING)
    if short:
        lacks = trn("{n} lacks only some reserve", "{n} lack only some reserve", len(short))
        return Readout(value, unit, (lacks, tr("Reserve only")))
    return Readout(value, unit, (tr("Every bus will leave charged"), tr("None is short")))


def _short_notes(first: BusView, others: int, scene: Scene) -> tuple[str, ...]:
    wordings = [tr("{bus}: {energy} short at {time}")] if first.short_kwh else []
    wordings.append(tr("{bus} short at {time}"))
    energy, time = kwh(max(first.short_kwh, 1)), at(first.short_at or first.departs, scene)
    more = f" (+{others})" if others else ""
    return tuple(words.format(bus=first.id, energy=energy, time=time) + more for words in wordings)


def peak_aim_kw(scene: Scene) -> float | None:
    """None where peaks cost nothing, since the plan then keeps under none."""
    return scene.snapshot.bill.target_peak_kw if scene.depot.tariff.demand.price_per_kw else None


def site_cap(scene: Scene) -> Override | None:
    """The operator's cap, if it is below the grid limit."""
    limit_kw = scene.depot.site.grid_limit_kw or inf
    caps = overrides_of(scene.snapshot, OverrideKind.SITE_CAP)
    return next((cap for cap in caps if (cap.power_kw or inf) < limit_kw), None)


def site_power(scene: Scene) -> Readout:
    grid, cap = scene.snapshot.grid_kw, site_cap(scene)
    grid_limit_kw = scene.depot.site.grid_limit_kw
    if (grid.value or 0) > (grid_limit_kw or inf):
        cap = None  # The connection is what matters then.
    limit_kw = cap.power_kw if cap else grid_limit_kw
    value = marked(grid, number)
    unit = tr("of {limit}").format(limit=kw(limit_kw)) if limit_kw else "kW"
    if grid.value is None or grid.quality is not Quality.GOOD:
        why = doubt(grid, scene.snapshot.at) or tr("no reading")
        return Readout(value, unit, tr("Meter: {doubt}").format(doubt=why), Tone.WARNING)
    if limit_kw is None:
        return Readout(value, unit, tr("No grid limit is set"))
    room = {"power": kw(abs(limit_kw - grid.value))}
    aim_kw = peak_aim_kw(scene)
    mark = None if aim_kw is None else aim_kw / limit_kw
    if cap:
        if round(grid.value) > limit_kw:
            note = tr("{power} over the cap").format(**room)
            return Readout(value, unit, note, Tone.WARNING, Bar(1, None, "warning"))
        notes = tr("Capped {until}").format(until=override_end(cap, scene)), tr("Capped")
        return Readout(value, unit, notes, bar=Bar(grid.value / limit_kw))
    if grid.value > limit_kw:
        note = tr("{power} over the limit").format(**room)
        return Readout(value, unit, note, Tone.ALARM, Bar(1, mark, "alarm"))
    notes = tr("{power} below the grid limit").format(**room), tr("{power} to spare").format(**room)
    return Readout(value, unit, notes, bar=Bar(grid.value / limit_kw, mark))


def billing_peak(scene: Scene) -> Readout:
    bill = scene.snapshot.bill
    start = bill.period_start.astimezone(scene.depot.site.zone)
    since = tr("Since {date}").format(date=f"{start.day} {start:%b}")
    if (aim_kw := peak_aim_kw(scene)) is None:
        free = tr("{since}, no demand charge").format(since=since), tr("Not billed")
        return Readout(number(bill.peak_kw), "kW", free)
    target = kw(aim_kw)
    notes = (
        tr("{since}, aiming under {power}").format(since=since, power=target),
        tr("Aim: {power}").format(power=target),
    )
    return Readout(number(bill.peak_kw), "kW", notes)


def price(scene: Scene) -> Readout:
    bill = scene.snapshot.bill
    decimals = price_decimals(scene)
    value = "≈" * bill.price_estimated + number(bill.price_per_kwh, decimals)
    unit = f"{scene.depot.site.currency}/kWh"
    band = tr("Estimated") if bill.price_estimated else bill.band
    if bill.next_price_per_kwh is None:
        return Readout(value, unit, band)
    parts = {
        "price": number(bill.next_price_per_kwh, decimals),
        "time": at(bill.next_price_at, scene),
    }
    then = tr("{price} from {time}").format(**parts)
    return Readout(value, unit, (tr("{band}, then {next}").format(band=band, next=then), then))


def price_decimals(scene: Scene) -> int:
    """Three figures of the tariff's dearest band, whatever the currency's size."""
    dearest = max(abs(band.price_per_kwh) for band in scene.depot.tariff.bands)
    return sum(dearest < limit for limit in (1, 10, 100))


def cost_today(scene: Scene) -> Readout:
    with_wear, plain = tr("Energy and wear since midnight"), tr("Energy since midnight")
    notes = with_wear if scene.depot.storage else plain, tr("Since midnight")
    return Readout(number(scene.snapshot.bill.cost_today), scene.depot.site.currency, notes)
