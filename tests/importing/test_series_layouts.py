"""Days in rows and columns, times in several columns, running totals, registers and units."""

from datetime import UTC, date, datetime
from itertools import accumulate
from zoneinfo import ZoneInfo

import pytest

from pebgui.domain.clock import HOUR, MINUTE, day_span, format_minutes
from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind
from pebgui.importing.questions import Question
from pebgui.importing.series.units import power_unit, price_unit, temperature_unit

BERLIN = ZoneInfo("Europe/Berlin")
LOAD, PRICES, SOLAR = SeriesKind.LOAD, SeriesKind.PRICES, SeriesKind.SOLAR
WINTER, SPRING, AUTUMN = date(2026, 1, 14), date(2026, 3, 29), date(2026, 10, 25)
MIDNIGHT = datetime(2026, 1, 14, tzinfo=BERLIN)


def figures(count):
    return [20.5 + n * 7 % 13 for n in range(count)]


def day_of(day, step_min):
    """What a day's intervals are to be: each one's start, end and value."""
    (start, end), step = day_span(day, BERLIN), step_min * MINUTE
    values = figures((end - start) // step)
    return [(start + n * step, start + (n + 1) * step, value) for n, value in enumerate(values)]


def spans(found, scale=1):
    return [(i.start, i.end, pytest.approx(i.value * scale)) for i in found.intervals]


def values(found):
    return [pytest.approx(interval.value) for interval in found.intervals]


def line(*cells):
    return ",".join(map(str, cells))


def clock(minute):
    return format_minutes(minute % 1440)


HEADINGS = {
    "kWh_1": lambda n, step: f"kW_{n + 1}",
    "HH01": lambda n, step: f"HH{n + 1:02}",
    "from 0": lambda n, step: n,
    "Periodo 1": lambda n, step: f"Periodo {n + 1}",
    "第1点": lambda n, step: f"第{n + 1}点",
    "[00:30]": lambda n, step: f"[{clock((n + 1) * step)}]",
    "T0015 to T2400": lambda n, step: f"T{format_minutes((n + 1) * step).replace(':', '')}",
    "0000": lambda n, step: clock(n * step).replace(":", ""),
    "00.15": lambda n, step: clock(n * step).replace(":", "."),
    "00:00 closes": lambda n, step: clock((n + 1) * step),
    "23:59 closes": lambda n, step: clock(min((n + 1) * step, 1439)),
    "range": lambda n, step: f"kW {clock(n * step)}-{clock((n + 1) * step)}",
    "1:00 AM": lambda n, step: f"{MIDNIGHT + (n + 1) * step * MINUTE:%I:%M %p}",
}


@pytest.mark.parametrize("heading", HEADINGS)
@pytest.mark.parametrize("step", [15, 30, 60])
def test_a_day_in_a_row_or_in_a_column(read, heading, step):
    own = figures(1440 // step)
    heads = [HEADINGS[heading](n, step) for n in range(len(own))]
    down = [line("Meter", "Date", *heads, "Peak"), line(7, "15/01/2026", *own, 33)]
    down.append(line(7, "14/01/2026", *own, 33))
    across = [line("", "2026-01-14", "2026-01-15"), *map(line, heads, own, own)]
    for rows in (down, across):
        found = read("\n".join(rows), LOAD, unit="kW")
        assert spans(found) == day_of(WINTER, step) + day_of(date(2026, 1, 15), step)


@pytest.mark.parametrize("head", ["", line("Site", "Date", *["value"] * 48) + "\n"])
def test_a_days_count_of_numbers_needs_no_headings(read, head):
    found = read(head + line("Depot", WINTER, *figures(48)), LOAD, unit="kW")
    assert spans(found) == day_of(WINTER, 30)


def test_a_days_total_gives_its_unit_only_if_it_is_the_sum(read):
    head, own = line("Date", "Total kWh", *range(1, 49)), figures(48)
    found = read(f"{head}\n{line(WINTER, sum(own), *own)}", LOAD)
    assert spans(found, 0.5) == day_of(WINTER, 30)
    assert "left out: 2: Total kWh" in " ".join(found.warnings)
    with pytest.raises(Question, match="--unit"):
        read(f"{head}\n{line(WINTER, sum(own) / 2, *own)}", LOAD)
    with pytest.raises(Question, match="holds no values"):
        read(f"{head}\n{line(WINTER, sum(own), *own)}", LOAD, column="Total kWh")


def test_flags_and_reactive_energy_between_the_values_are_left_out(read):
    heads = [f"{what}_{n}" for n in range(1, 25) for what in ("kWh", "kVArh", "Flag")]
    cells = [cell for value in figures(24) for cell in (value, 3, "A")]
    found = read(f"{line('Year,Month,Day', *heads)}\n{line('2026,1,14', *cells)}", LOAD)
    assert spans(found) == day_of(WINTER, 60)


@pytest.mark.parametrize(
    ("heads", "message"),
    [
        ([clock(60 * n) for n in range(6, 30)], "run past midnight"),
        ([f"kW_{n}" for n in range(1, 41)], "each date has 40 numbers"),
    ],
)
def test_a_day_that_is_not_understood_never_becomes_one_value(read, heads, message):
    rows = [line(day, *figures(len(heads))) for day in ("2026-01-14", "2026-01-15")]
    with pytest.raises(InputError, match=message):
        read("\n".join([line("Date", *heads), *rows]), LOAD, column="2", unit="kW")


def test_numbered_meters_are_no_day(read):
    head = line("Time", *(f"Meter {n} kW" for n in range(1, 25)))
    rows = [line(f"{WINTER} {hour}:00", *figures(24)) for hour in range(3)]
    assert values(read("\n".join([head, *rows]), LOAD, column="3")) == [27.5] * 3


@pytest.mark.parametrize("day", [WINTER, SPRING, AUTUMN])
@pytest.mark.parametrize("style", ["3A and 3B", "blanks at the end", "zeros at the end", "H1Q1"])
def test_a_day_in_a_row_when_the_clocks_change(read, day, style):
    expected = day_of(day, 15 if style == "H1Q1" else 60)
    own = [value for *_, value in expected]
    heads = [f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(len(own))]
    if style == "3A and 3B":
        heads = [f"Hour {n}" for n in (1, 2, "3A", "3B", *range(4, 25))]
        own[min(len(own) - 21, 3) : min(len(own) - 21, 3)] = [""] * (25 - len(own))
    elif style != "H1Q1":
        heads = range(1, 26)
        own += ["" if style.startswith("blanks") else 0] * (25 - len(own))
    assert spans(read(f"{line('Day', *heads)}\n{line(day, *own)}", LOAD, unit="kW")) == expected


@pytest.mark.parametrize("day", [WINTER, SPRING, AUTUMN])
@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("DATE,DELIVERYHOUR,DELIVERYINTERVAL,kW", "{s:%F},{h},{q}"),
        ("Date,Quarter,Hour,kW", "{s:%F},Q{q},{s.hour}"),
        ("Datum,Stunde,Viertelstunde,kW", "{s:%d.%m.%Y},{h},{n}"),
        ("Fecha,Hora,Cuarto,kW", "{s:%d/%m/%Y},{h},{q}"),
        ("Date,Hour Ending,Interval,kW", "{s:%F},{h:02}:00,{q}"),
        ("Date,Hour,Interval,kW", "{s:%F},{s.hour},{s.minute}"),
        ("Date,Hour,Minute,kW", "{s:%F},{h},{until}"),
        ("Fecha,Periodo,kW", "{s:%F},H{passed}Q{q}"),
        ("Año,Mes,Día,Periodo,kW", "{s:%Y,%m,%d},{n}"),
        ("Year,Month,Day,Hour,Minute,kW", "{s:%Y,%b,%d,%H,%M}"),
        ("", "{s:%Y,%m,%d},{n}"),
        ("Date,Minutes after midnight,kW", "{s:%F},{minute}"),
        ("Date,Time (s),kW", "{s:%F},{second}"),
        ("Date,Time,kW", "{s:%F %R},{s:%R}"),
    ],
)
def test_times_in_several_columns(read, day, head, form):
    expected, rows = day_of(day, 15), [head]
    for n, (start, _, value) in enumerate(expected):
        s = start.astimezone(BERLIN)
        minute = s.hour * 60 + s.minute
        parts = {"h": s.hour + 1, "q": n % 4 + 1, "n": n + 1, "passed": n // 4 + 1}
        parts["until"] = s.minute + 15
        rows.append(line(form.format(s=s, minute=minute, second=minute * 60, **parts), value))
    assert spans(read("\n".join(rows), LOAD, unit="kW")) == expected


@pytest.mark.parametrize("head", ["Load 15 min,Max", "Min,Max", "Min load,Max load"])
def test_values_are_not_taken_for_minutes(read, head):
    rows = [line(WINTER, hour, 30 + 5 * hour, 200) for hour in range(24)]
    found = read("\n".join([f"Date,Hour,{head}", *rows]), LOAD, column="3", unit="kW")
    assert spans(found)[23] == (MIDNIGHT + 23 * HOUR, MIDNIGHT + 24 * HOUR, 145)


def test_a_typical_year_takes_the_given_one_and_knows_no_summer_time(read):
    rows = [line(m, d, hour, 5) for m, d in ((2, 29), (3, 29), (7, 1)) for hour in range(24)]
    found = read("\n".join(["Month,Day,Hour,AC Output (W)", *rows]), SOLAR, day=WINTER)
    assert len(found.intervals) == 48
    assert found.intervals[24].start == datetime(2026, 6, 30, 23, tzinfo=UTC)


@pytest.mark.parametrize("day", ["01/14 ", "Jan 14,"])
def test_stamps_without_a_year(read, day):
    rows = [f"{day} {n:02}:00;{value}" for n, value in enumerate(figures(24), 1)]
    assert spans(read("\n".join(["Time;kW", *rows]), LOAD, day=WINTER)) == day_of(WINTER, 60)


@pytest.mark.parametrize("order", [1, -1])
def test_rows_whose_day_closes_with_00_00(read, order):
    rows = [line(WINTER, clock(60 * n), v) for n, v in enumerate(figures(24), 1)][::order]
    assert spans(read("\n".join(["Date,Time,kW", *rows]), LOAD)) == day_of(WINTER, 60)


def hourly(head, cells, tail=""):
    rows = (f"{MIDNIGHT + n * HOUR:%F %R},{cell}{tail}" for n, cell in enumerate(cells))
    return "\n".join([f"Time,{head}", *rows])


def counter(first, count):
    return list(accumulate(figures(count), initial=first))


@pytest.mark.parametrize(
    ("head", "first", "count"),
    [("kWh", 9000, 24), ("kWh", 900_000, 3), ("Meterstand kWh", 0, 4), ("kWh", 0, 60)],
)
def test_running_totals(read, head, first, count):
    assert values(read(hourly(head, counter(first, count)), LOAD)) == figures(count)


@pytest.mark.parametrize(("first", "count"), [(0, 24), (1500, 5), (900_000, 1)])
def test_what_may_be_a_running_total_is_asked(read, first, count):
    text = hourly("kWh", counter(first, count))
    with pytest.raises(Question, match="--readings"):
        read(text, LOAD)
    assert values(read(text, LOAD, readings="total")) == figures(count)
    assert values(read(text, LOAD, readings="interval")) == counter(first, count)


@pytest.mark.parametrize("own", [[5] * 48, [0, 0, 1, 4, 9, 15], [90, 90.5, 90.25] * 16])
def test_steady_or_rising_energies_are_no_running_total(read, own):
    assert values(read(hourly("Daily yield (kWh)" if own[0] else "kWh", own), LOAD)) == own


@pytest.mark.parametrize("at", [[0], [5], [5, 6, 7], [24], [3, 9, 15, 20]])
def test_zeros_in_a_running_total_lose_no_energy_between_readings(read, at):
    readings = [0 if n in at else value for n, value in enumerate(counter(50_000, 24))]
    found, kept = read(hourly("kWh", readings), LOAD), [value for value in readings if value]
    energy = sum(i.value * ((i.end - i.start) / HOUR) for i in found.intervals)
    assert energy == pytest.approx(kept[-1] - kept[0])


@pytest.mark.parametrize(
    ("head", "own", "option"),
    [
        ("kWh", [50_000, 50_020, 50_019.9, 50_050, 50_070], "readings"),
        ("kWh", [0, 3, 9, 20, 35, 44, 50, 50], "readings"),
        ("Zählerstand (kW)", [500, 520, 545], "unit"),
    ],
)
def test_other_signs_of_a_running_total_are_asked_about(read, head, own, option):
    with pytest.raises(Question, match=f"--{option}"):
        read(hourly(head, own), LOAD)


def test_a_days_counter_may_start_again_at_another_hour(read):
    sums = counter(0, 24)[1:]
    found = read(hourly("kWh", sums[18:] + sums * 2), LOAD, readings="daily")
    assert values(found) == figures(24)[19:] + figures(24) * 2


def test_a_changed_meter_is_named(read):
    with pytest.raises(InputError, match="line 27: the running total falls"):
        read(hourly("kWh", [*counter(50_000, 24), *counter(3, 24)]), LOAD)


def test_counters_that_start_again_each_day(read):
    sums = counter(0, 24)
    closing = read(hourly("Energy today (kWh)", sums + sums[1:]), LOAD)
    assert spans(closing)[:24] == day_of(WINTER, 60)
    opening = read(hourly("Tagesverbrauch (kWh)", sums[1:] * 2), LOAD)
    assert spans(opening) == spans(closing)
    cleared = read(hourly("kWh", sums[:-1] * 2), LOAD, readings="total")
    assert values(cleared) == figures(23) * 2
    with pytest.raises(Question, match="start again at midnight"):
        read(hourly("kWh", sums[1:] * 2), LOAD)
    sun = [0] * 9 + [5, 15, 30, 40, 45] + [45] * 10
    assert (
        values(read(hourly("kWh", sun * 2), SOLAR))[:24] == [0] * 8 + [5, 10, 15, 10, 5] + [0] * 11
    )


def test_a_transformer_ratio(read):
    readings, real = counter(9000, 24), [value * 40 for value in figures(24)]
    beside = hourly("Reading (kWh),CT ratio", readings, ",40")
    assert values(read(beside, LOAD)) == values(read(beside, LOAD, rate=40)) == real
    assert values(read("Wandlerfaktor: 40\n" + hourly("Zählerstand kWh", readings), LOAD)) == real
    energies = hourly("kWh,Multiplier", figures(24), ",40")
    with pytest.raises(Question, match=r"--ratio \(1, 40\)"):
        read(energies, LOAD)
    assert values(read(energies, LOAD, ratio=40)) == real


@pytest.mark.parametrize(
    ("head", "full", "other"),
    [
        ("kWh", "{}", ""),
        ("kWh", "{}", "0"),
        ("kWh,Interval", "{},1h", "-,-"),
        ("kWh,Duration (s)", "{},3600", "{},3600"),
    ],
)
def test_hourly_energy_on_quarter_hour_rows(read, head, full, other):
    rows = [
        f"{WINTER} {clock(15 * n)},{(other if n % 4 else full).format(figures(24)[n // 4])}"
        for n in range(96)
    ]
    found = read("\n".join([f"Start,{head}", *rows]), LOAD)
    assert list(dict.fromkeys((i.start.hour, i.value) for i in found.intervals)) == [
        (start.hour, value) for start, _, value in day_of(WINTER, 60)
    ]
    assert sum((i.end - i.start) / HOUR for i in found.intervals) == 24


@pytest.mark.parametrize("day", [WINTER, AUTUMN])
@pytest.mark.parametrize("only", ["Bezug", "bezug ht,Bezug NT"])
def test_day_and_night_registers_in_rows_are_added(read, day, only):
    rows = [
        f"{start.astimezone(BERLIN):%F %R},{register},{share * value}"
        for start, _, value in day_of(day, 60)
        for register, share in (("Bezug HT", 0.5), ("Bezug NT", 0.5), ("Lieferung", 3))
    ]
    text = "\n".join(["Time,Register,kW", *rows])
    assert spans(read(text, LOAD, only=only)) == day_of(day, 60)
    with pytest.raises(Question, match="Lieferung, Bezug"):
        read(text, LOAD)


def test_registers_in_columns_are_added_but_never_prices_or_reactive_energy(read):
    text = hourly("HT (kWh),NT (kWh)", ["3,", "1,1", ",4"])
    with pytest.raises(Question, match=r"2\+3"):
        read(text, LOAD)
    assert values(read(text, LOAD, column="HT+NT")) == [3, 2, 4]
    rows = "".join(f"\n{WINTER} {h}:00,In A,1,kWh\n{WINTER} {h}:00,In B,2,kVArh" for h in range(3))
    with pytest.raises(Question, match="kVArh, kWh"):
        read("Time,Register,Value,Unit" + rows, LOAD, only="In")
    with pytest.raises(Question, match="two values"):
        read("Time,Area,EUR/MWh,Note" + rows, PRICES, only="In")


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("用电量(万kWh)", 1e4),
        ("电量(万度)", 1e4),
        ("电量(亿千瓦时)", 1e8),
        ("Energy (10⁴ kWh)", 1e4),
        ("Energy in 1000 kWh", 1000),
        ("Energy (0.1 kWh)", 0.1),
        ("Tsd. kWh", 1000),
        ("Pile 10 kW", 1),
        ("Energy (kWh x 10)", None),
        ("kWh (thousands)", None),
        ("电量(万)kWh", None),
        ("Price (tenths of a cent/kWh)", None),
        ("电价(厘/千瓦时)", 0.001),
        ("分时电价(角/度)", 0.1),
        ("分时电价元/千千瓦时", 0.001),
        ("万元/万千瓦时", 1),
        ("欧元/兆瓦时", 0.001),
        ("Prix (centimes d'euro/kWh)", 0.01),
        ("Prix c€ HT/kWh", 0.01),
        ("Rappen/kWh", 0.01),
        ("Precio (céntimos por kWh)", 0.01),
        ("Hind senti/kWh", 0.01),
        ("Preis ct netto/kWh", 0.01),
        ("Price per kWh (cents)", 0.01),
        ("Price (p) per kWh", 0.01),
        ("EUR excl. VAT/MWh", 0.001),
        ("A$/MWh", 0.001),
        ("k€/MWh", 1),
        ("EUR/100 kWh", 0.01),
        ("Price/kWh", 1),
        ("Price (kopecks/kWh)", None),
        ("Price (kopecks) per kWh", None),
        ("电价(毫/千瓦时)", None),
        ("Price (0.01 EUR/kWh)", None),
    ],
)
def test_units_are_understood_in_full_or_not_at_all(text, factor):
    unit = price_unit(text) or power_unit(text)
    assert (unit and unit.factor) == (factor and pytest.approx(factor))
    # A watched folder keeps the unit by its name.
    assert not unit or (price_unit(unit.name) or power_unit(unit.name)).factor == unit.factor


@pytest.mark.parametrize(
    ("text", "name"),
    [("T (℃)", "°C"), ("temp_f", "°F"), ("degF", "°F"), ("[K]", "K"), ("T (0.1 °C)", None)],
)
def test_units_of_temperature(text, name):
    assert getattr(temperature_unit(text), "name", None) == name


def test_a_unit_that_is_not_understood_is_not_taken_from_the_title(read):
    with pytest.raises(Question, match="is not understood"):
        read("Prices in EUR/MWh\n" + hourly("Price (kopecks/kWh)", figures(24)))


def test_all_open_questions_come_at_once(read):
    rows = "".join(f"\n01/02/2026 {hour}:00;1.250;2.500" for hour in range(24))
    with pytest.raises(Question) as asked:
        read("Time;North;South" + rows, zone=None)
    options = ["column", "unit", "date_order", "decimal", "timezone"]
    assert [question.option for question in asked.value.all] == options
    assert len(str(asked.value).splitlines()) == len(options)
