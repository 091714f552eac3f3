import json
import os
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from pebgui.domain.clock import HOUR, MINUTE, day_span
from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.domain.tariff import PriceFolder
from pebgui.importing.questions import Question
from pebgui.importing.series.placing import doubts, moved
from pebgui.importing.series.units import power_unit, price_unit
from pebgui.importing.watch import FolderWatch

BERLIN = ZoneInfo("Europe/Berlin")
PRICES, LOAD = SeriesKind.PRICES, SeriesKind.LOAD
MIDNIGHT = datetime(2026, 1, 14, tzinfo=BERLIN)
DAY = [(MIDNIGHT + n * HOUR, MIDNIGHT + (n + 1) * HOUR, 40.25 + n * 7 % 11) for n in range(24)]


def table(head, line, rows=DAY, foot=""):
    """`line` is a format, with s for the start, e for the end and v for the value."""
    body = [
        line.format(
            s=s,
            e=e,
            v=v,
            c=str(v).replace(".", ","),
            u=s.astimezone(UTC),
            last=e - MINUTE,
            n=s.hour + 1,
            ms=int(s.timestamp() * 1000),
            serial=46036 + s.hour / 24,
        )
        for s, e, v in rows
    ]
    return "\n".join(filter(None, [head, *body, foot]))


def spans(found, scale=1):
    return [(i.start, i.end, pytest.approx(i.value * scale)) for i in found.intervals]


PRICE_LAYOUTS = {
    "range": (
        '"MTU (CET/CEST)","Price [EUR/MWh]"',
        '"{s:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}",{v}',
    ),
    "utc range": ("MTU (UTC),Price (EUR/MWh)", "{u:%d/%m/%Y %H:%M:%S},{v}"),
    "tight range": ("Time,EUR/MWh", "{s:%Y-%m-%d %H:%M}-{e:%H:%M},{v}"),
    "english months": (
        "Start date;End date;Germany [€/MWh] Original",
        "{s:%b %d, %Y %I:%M %p};{e:%b %d, %Y %I:%M %p};{v}",
    ),
    "date and two times": ("Datum;Anfang;Ende;Preis €/MWh", "{s:%d.%m.%Y};{s:%H:%M};{e:%H:%M};{c}"),
    "zones beside times": (
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in EUR/MWh",
        "{s:%d.%m.%Y};{s:%H:%M};CET;{e:%H:%M};CET;{c}",
    ),
    "unit in title": (
        "Spot Prices in EUR/MWh;;\nData was last updated 15-01-2026;;\n;Hours;SYS",
        "{s:%d-%m-%Y};{s:%H}\xa0-\xa0{e:%H};{c}",
    ),
    "dated titles": (
        "Period;14.01.2026;14.01.2026\nExported;15.01.2026 08:00\nTime;Price (EUR/MWh)",
        "{s:%d.%m.%Y %H:%M};{c}",
    ),
    "unit row": ("Time,Output,Auction\n,MW,EUR/MWh", "{s:%Y-%m-%dT%H:%M%z},5,{v}"),
    "unit column": ("start_timestamp,marketprice,unit", "{ms},{v},Eur/MWh"),
    "utc beside local": (
        "HourUTC;HourDK;Area;price_eur_mwh",
        "{u:%Y-%m-%d %H:%M};{s:%Y-%m-%d %H:%M};DK1;{c}",
    ),
    "numbered hours": ("Date,Hour,Price EUR/MWh", "{s:%Y%m%d},{n},{v}"),
    "hour ending": ("Date,Hour Ending,$/MWh", "{s:%m/%d/%Y},{n:02}:00,{v}"),
    "date in parts": ("Year,Month,Day,Hour,EUR/MWh", "2026,1,14,{s.hour},{v}"),
    "date in title": ("Prices for 2026-01-14\nPeriod,EUR/MWh", "{s:%H:%M} - {e:%H:%M},{v}"),
    "spreadsheet days": ("Time,EUR/MWh", "{serial:.6f},{v}"),
    "dotted times": ("Dato;Time;EUR/MWh", "{s:%d.%m.%Y};{s:%H.%M};{c}"),
    "chinese": (
        "序号,日期,时段,日前电价\uff08元/兆瓦时\uff09",
        "{n},{s:%Y年%m月%d日},{s:%H:%M}~{e:%H:%M},{v}",
    ),
    "index first": (",time,price (EUR/MWh)", "{n},{s},{v}"),
}


@pytest.mark.parametrize("layout", PRICE_LAYOUTS)
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_price_layouts(read, layout, order):
    assert spans(read(table(*PRICE_LAYOUTS[layout], DAY[::order])), 1000) == DAY


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("Consumption (kWh), Cost (p), Start, End", "{v}, 3.2, {s:%FT%T%z}, {e:%FT%T%z}"),
        (
            "Name,A Depot\nAccount,123\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
            "Electric usage,{s:%F},{s:%H:%M},{last:%H:%M},{v},kWh,$0.08,",
        ),
        ("Zeitstempel;Wirkleistung [kW];Blindleistung [kvar];Status", "{e:%d.%m.%Y %H:%M};{c};1;W"),
        ("Meter,Read Date and End Time,Read Value (kW)", "100123,{e:%d-%m-%Y %H:%M},{v}"),
        ("Einheit:;kW\n\nDatum;Uhrzeit;Wert;Status", "{e:%d.%m.%Y};{e:%T};{c};W"),
        ("Point;Type;Alkuaika;Määrä", "643000000000000001;Import (kWh);{u:%FT%T}Z;{c}"),
        ("时间,有功功率(千瓦)", "{s:%Y/%m/%d %H:%M},{v}"),
        ("", "{s:%F %T},{v} kW"),
    ],
)
def test_meter_layouts(read, head, line):
    assert spans(read(table(head, line), LOAD)) == DAY


def test_json_from_a_price_service(read):
    rows = [
        {"start_timestamp": s.timestamp() * 1000, "end_timestamp": e.timestamp() * 1000}
        | {"marketprice": v, "unit": "Eur/MWh"}
        for s, e, v in DAY
    ]
    assert spans(read(json.dumps({"object": "list", "data": rows})), 1000) == DAY


def test_a_row_per_day_or_a_column_per_day(read):
    times, values = [f"{n + 1}:00" for n in range(24)], [str(v) for _, _, v in DAY]
    across = f"Load in kW\nDate,{','.join(times)},Total\n2026-01-14,{','.join(values)},9"
    down = "kW,2026-01-14,2026-01-15\n" + "\n".join(
        f"{t},{v}," for t, v in zip(times, values, strict=True)
    )
    assert spans(read(across, LOAD)) == spans(read(down, LOAD)) == DAY


def test_dates_may_head_their_days(read):
    days = [table(f"{n}.01.2026\nMTU,EUR/MWh", "{s:%R} - {e:%R},{v}") for n in (13, 14)]
    assert spans(read("\n".join(days)), 1000)[24:] == DAY


def test_a_day_that_stops_at_24_00_is_stamped_at_its_ends(read):
    found = read("Date,Time,kW\n2026-01-13,23:00,1\n2026-01-13,24:00,2\n2026-01-14,1:00,3", LOAD)
    assert found.intervals[2].start == MIDNIGHT


def test_a_date_written_once_holds_for_the_rows_below(read):
    text = table("Date,Time,kW", ",{s:%H:%M},{v}").replace("\n,", "\n2026-01-14,", 1)
    assert spans(read(text, LOAD)) == DAY


def test_energy_becomes_power_also_from_a_running_total(read):
    steps = [(MIDNIGHT + n * 15 * MINUTE, MIDNIGHT, 5.0) for n in range(20)]
    totals = [(s, e, 90_000 + 5 * n) for n, (s, e, _) in enumerate(steps)]
    for rows, count in ((steps, 20), (totals, 19)):
        found = read(table("Time,kWh", "{s:%F %R},{v}", rows), LOAD)
        assert [interval.value for interval in found.intervals] == [20] * count


@pytest.mark.parametrize("day", [date(2026, 3, 29), date(2026, 10, 25)])
@pytest.mark.parametrize("step", [15 * MINUTE, HOUR])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("style", ["start", "end", "end on the old clock", "range", "period"])
def test_clock_changes(read, day, step, order, style):
    start, end = day_span(day, BERLIN)
    edges = [start + n * step for n in range((end - start) // step + 1)]
    expected = [(a, b, n * 7 % 13) for n, (a, b) in enumerate(pairwise(edges))]

    def stamp(n, a, b):
        a, b = a.astimezone(BERLIN), b.astimezone(BERLIN)
        return {
            "start": f"{a:%F %R}",
            "end": f"{b:%F %R}",
            "end on the old clock": f"{a + step:%F %R}",
            "range": f"{a:%F %R} - {b:%F %R}",
            "period": f"{day},{n + 1}",
        }[style]

    lines = [f"{stamp(n, a, b)},{v}" for n, (a, b, v) in enumerate(expected)][::order]
    head = "Date,Period,kW" if style == "period" else "Time,kW"
    stamps = "end" if style.startswith("end") else "start"
    assert spans(read("\n".join([head, *lines]), LOAD, stamps=stamps)) == expected


def test_clock_changes_show_the_zone_of_a_file_from_elsewhere(read):
    start, _ = day_span(date(2026, 10, 25), ZoneInfo("Europe/Helsinki"))
    rows = [
        ((start + n * HOUR).astimezone(ZoneInfo("Europe/Helsinki")), start, n) for n in range(9)
    ]
    found = read(table("Time,kW", "{s:%F %R},{v}", rows), LOAD, ZoneInfo("America/Detroit"))
    assert found.intervals[0].start == start


def test_steps_may_change_and_missing_rows_stay_missing(read):
    minutes = [0, 60, 120, 180, 195, 210, 225, 270, 285]
    rows = [(MIDNIGHT + m * MINUTE, MIDNIGHT, 1) for m in minutes]
    found = read(table("Time,kW", "{s:%F %R},{v}", rows), LOAD)
    assert [(i.end - i.start) // MINUTE for i in found.intervals] == [60] * 3 + [15] * 6
    assert "Time is missing before 1 row (line 9)." in found.warnings


def test_hour_long_rates_every_quarter_hour_do_not_overlap(read):
    rows = [(MIDNIGHT + m * MINUTE, MIDNIGHT + (m + 60) * MINUTE, m) for m in (0, 15, 30)]
    found = read(table("From,To,ct/kWh", "{s:%F %R},{e:%F %R},{v}", rows))
    assert [(i.end - i.start) // MINUTE for i in found.intervals] == [15, 15, 60]


def test_every_row_left_out_is_reported(read):
    rows = [*DAY[:3], DAY[2], (*DAY[3][:2], "-"), *DAY[4:]]
    lines = table("Title\nTime,kW", "{s:%F %R},{v}", rows, "Total,99").splitlines()
    lines.insert(9, "Subtotal,7")
    found = read("\n".join(lines), LOAD)
    assert len(found.intervals) == 23
    for place in ("(lines 1, 29)", "(line 10)", "(line 6)", "(line 7)"):
        assert place in " ".join(found.warnings)


def test_series_one_below_the_other_are_told_apart(read):
    text = table("Time,Area,EUR/MWh", "{s:%F %R},DK1,{v}\n{s:%F %R},DK2,1")
    with pytest.raises(Question, match=r"--only \(DK1, DK2\)"):
        read(text)
    assert spans(read(text, only="dk1"), 1000) == DAY


@pytest.mark.parametrize(
    ("head", "line", "option"),
    [
        ("Time,A EUR/MWh,B EUR/MWh", "{s:%F %R},1,2", "column"),
        ("Time,Price (EUR)", "{s:%F %R},1", "unit"),
        ("Time,EUR/MWh", "01/02/2026 {s:%R},1", "date_order"),
        ("Time,EUR/MWh", "{s:%R},1", "date"),
        ("Time,EUR/MWh", "{s:%F %R},1", "timezone"),
    ],
)
def test_what_is_ambiguous_is_asked(read, head, line, option):
    with pytest.raises(Question) as asked:
        read(table(head, line), zone=None)
    assert asked.value.option == option


@pytest.mark.parametrize(
    ("at", "line", "message"),
    [
        (5, "2026-01-14 04:00,abc", "line 6: 'abc' is not a number"),
        (5, "2026-02-30 04:00,1", "line 6: 2026/2/30 is not a date"),
        (5, "2026-01-14 04:00,1,5", "line 6: it has 3 cells"),
        (5, ",1", "line 6: it has no time"),
        (1, "2026-01-14 0x:00,1", "line 2: .* is not a date and time"),
        (24, "2026-01-14 2x:00,1", "line 25: .* is not a date and time"),
        (5, "2026-01-14 03:00,1", "lines 5 and 6: there are two values"),
    ],
)
def test_a_bad_row_stops_the_import_and_is_named(read, at, line, message):
    lines = table("Time,kW", "{s:%F %R},{v}").splitlines()
    lines[at] = line
    with pytest.raises(InputError, match=message):
        read("\n".join(lines), LOAD)


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("Price [EUR/MWh]", 0.001),
        ("NOK_per_kWh", 1),
        ("Preis in Cent pro kWh", 0.01),
        ("Agile Import price (p/kWh)", 0.01),
        ("øre/kWh", 0.01),
        ("EUR cents/kWh", 0.01),
        ("电价(元/度)", 1),
        ("分/千瓦时", 0.01),
        ("Power (W)", 0.001),
        ("Energy (K Wh)", 1),
        ("load_mw", 1000),
        ("负荷(万千瓦)", 10_000),
        ("Irradiance (W/m2)", None),
        ("Size (kWp)", None),
    ],
)
def test_units(text, factor):
    unit = price_unit(text) or power_unit(text)
    assert (unit and unit.factor) == (factor and pytest.approx(factor))


def test_moving_keeps_the_time_of_day(read, demo):
    found = read(table(*PRICE_LAYOUTS["range"]))
    today, zone = date(2026, 7, 1), demo.site.zone
    assert "--move-to" in doubts(found, demo, today)[0]
    shifted = moved(found, None, today, zone)
    assert shifted.intervals[18].start == datetime(2026, 7, 1, 18, tzinfo=zone)
    assert shifted.intervals[18].value == found.intervals[18].value
    [doubt] = doubts(shifted, demo, today)
    assert "in EUR and the depot counts in CNY" in doubt
    assert doubts(shifted, demo.but(site=demo.site.but(currency="€")), today) == []


def test_the_watched_folder_gives_each_version_once(read, demo, tmp_path):
    head, line = "Time,North,South", "{s:%d/%m/%Y %R},1,{v}"
    mapping = read(table(head, line), column="3", unit="EUR/MWh").mapping
    folder = tmp_path / "inbox"
    depot = demo.but(tariff=demo.tariff.but(watch=PriceFolder(folder=str(folder), mapping=mapping)))
    watch = FolderWatch()

    def drop(name, text, changed):
        (folder / name).write_text(text, "utf-8")
        os.utime(folder / name, (changed, changed))

    assert "cannot be read" in watch.poll(depot)[0].error
    assert watch.poll(depot) == []
    folder.mkdir()
    # By itself, 01/02/2026 could be either day: the saved mapping knows.
    later = [(s + timedelta(18), e + timedelta(18), v) for s, e, v in DAY]
    drop("b.csv", table(head, line, later), 1e9)
    drop("a.csv", "nothing", 1.1e9)
    drop("c.csv.crdownload", "nothing", 1e9)
    good, bad = watch.poll(depot)
    assert spans(good, 1000) == later
    assert bad.error.startswith("a.csv")
    assert watch.poll(depot) == []
    drop("a.csv", table(head, line), 1.2e9)
    watch.forget(good)
    assert [(one.source, one.error) for one in watch.poll(depot)] == [
        ("b.csv", None),
        ("a.csv", None),
    ]
