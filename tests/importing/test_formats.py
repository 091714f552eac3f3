"""Publishers' own formats. The files are written here, after each format's description."""

import gzip
import json
import os
import zipfile
from datetime import UTC, datetime

import pytest

from pebgui.domain.clock import HOUR, MINUTE
from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind, SeriesMapping, Spelling
from pebgui.domain.tariff import PriceFolder
from pebgui.importing import limits
from pebgui.importing.questions import Question
from pebgui.importing.series.reader import read_series
from pebgui.importing.tables.table import read_table
from pebgui.importing.watch import FolderWatch

LOAD, SOLAR, TEMPERATURE = SeriesKind.LOAD, SeriesKind.SOLAR, SeriesKind.TEMPERATURE
START = datetime(2026, 2, 2, 23, tzinfo=UTC)
"""Midnight before 3 February in central Europe."""


def starts_and_values(found):
    return [((i.start - START) // MINUTE, pytest.approx(i.value)) for i in found.intervals]


def entsoe(*series):
    return (
        f'<Publication_MarketDocument xmlns="urn:x">{"".join(series)}</Publication_MarketDocument>'
    )


def auction(points, curve="A03", resolution="PT15M"):
    body = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in points.items()
    )
    return (
        "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH"
        f"</price_Measure_Unit.name><curveType>{curve}</curveType><Period><timeInterval>"
        "<start>2026-02-02T23:00Z</start><end>2026-02-03T00:00Z</end></timeInterval>"
        f"<resolution>{resolution}</resolution>{body}</Period></TimeSeries>"
    )


def test_entsoe_xml_repeats_left_out_points_only_where_its_curve_says_so(read):
    points = {1: "50.125", 3: -10}
    held = [(0, 0.050125), (15, 0.050125), (30, -0.01), (45, -0.01)]
    assert starts_and_values(read(entsoe(auction(points)))) == held
    assert starts_and_values(read(entsoe(auction(points, "A01")))) == held[::2]
    both = entsoe(auction(points), auction({1: 70}, resolution="PT60M"))
    with pytest.raises(Question, match="PT15M, PT60M"):
        read(both)
    assert starts_and_values(read(both, only="PT15M")) == held


def test_entsoe_xml_tells_an_intraday_auction_from_the_day_ahead_one(read):
    def of_market(code, price):
        contract = f"<contract_MarketAgreement.type>{code}</contract_MarketAgreement.type>"
        return auction({1: price}).replace("<curveType>", f"{contract}<curveType>")

    both = entsoe(of_market("A07", 90), of_market("A01", 50))
    with pytest.raises(Question, match="PT15M, PT15M intraday"):
        read(both)
    assert read(both, only="PT15M").mean == pytest.approx(0.05)
    assert read(both, only="intraday").mean == pytest.approx(0.09)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE x [<!ENTITY e "5">]>' + entsoe(auction({1: "&e;"})), "DOCTYPE"),
        (entsoe(auction({1: 5}))[:-9], "damaged or incomplete"),
        (entsoe(auction({5: 5})), "no place for point '5'"),
        (entsoe(auction({1: 5}, resolution="P1D")), "not in minutes or hours"),
        (entsoe("<Reason><text>No matching data</text></Reason>"), "No matching data"),
        ('<?xml version="1.0"?>\n<TransXChange/>', "TransXChange, .* GTFS"),
        ('mod; DD.MM.YYYY; HH:MM:SS; free\r\nchs; "ISO8859-1"\r\ntbl; REC_FRT', "VDV 452, .* GTFS"),
        ("100,NEM13,202602030000,A,B\n250,1", "NEM13"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_zip_of_an_unread_format_is_named(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "lines.zip", "w") as archive:
        for name in ("1.xml", "2.xml"):
            archive.writestr(name, "<TransXChange/>")
    with pytest.raises(InputError, match="TransXChange"):
        read_table(path, Spelling())


@pytest.mark.parametrize("separator", ",;")
def test_a_bar_in_an_areas_name_is_no_separator(read, separator):
    rows = [f"03/02/2026 0{n}:00 - 03/02/2026 0{n + 1}:00,BZN|DE-LU,5{n}" for n in range(2)]
    text = "\n".join(["MTU (CET/CEST),Area,Price (EUR/MWh)", *rows]).replace(",", separator)
    assert starts_and_values(read(text)) == [(0, 0.05), (60, 0.051)]


def nem12(suffix, value, step=30, unit="KWH", quality="A", more=""):
    values = f"{value}," * (1440 // step)
    return f"200,N1,E1E2B1,1,{suffix},,M,{unit},{step},\n300,20260203,{values}{quality},,,,\n{more}"


def test_nem12_keeps_the_markets_clock_and_the_direction_of_its_streams(read):
    streams = nem12("E1", 500, 5, "WH", "V", "400,1,2,N,,\n400,3,288,A,,\n") + nem12("B1", 4)
    text = f"100,NEM12,202602040000,A,B\n{streams}{nem12('Q1', 9, unit='KVARH')}900"
    found = read(text, LOAD, timezone="Australia/Sydney")
    assert (len(found.intervals), starts_and_values(found)[0]) == (286, (-9 * 60 + 10, 6))
    assert {interval.value for interval in read(text, SOLAR).intervals} == {8}
    two = nem12("E1", 1) + nem12("E2", 2)
    with pytest.raises(Question, match="N1 E1, N1 E2, N1"):
        read(two, LOAD)
    assert {interval.value for interval in read(two, LOAD, only="N1").intervals} == {6}
    with pytest.raises(InputError, match=r"line 2: .* needs 96 values"):
        read(nem12("E1", 1).replace("KWH,30", "KWH,15"), LOAD)


QUARTERS = [f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)]
OMIE = "OMIE - Mercado;Fecha Emisión :02/02/2026 - 13:10;;03/02/2026;Precios;;\n\n"


@pytest.mark.parametrize(
    "text",
    [
        "MARGINALPDBC;\n" + "".join(f"2026;02;03;{n};1;50.5;\n" for n in range(1, 97)) + "*",
        f"{OMIE};{';'.join(QUARTERS)};\nSpain (EUR/MWh);{'50,5;' * 96}\nB (EUR/MWh);{'1;' * 96}",
        f"{OMIE}Fecha;Periodo;Spain (EUR/MWh);\n"
        + "".join(f"03/02/2026;{quarter};50,5;\n" for quarter in QUARTERS),
    ],
)
def test_omie(read, text):
    found = read(text, zone=None, column="Spain")
    assert starts_and_values(found) == [(15 * n, 0.0505) for n in range(96)]


def test_nord_pool(read):
    times = [{"deliveryStart": f"{START + n * HOUR:%FT%TZ}"} for n in range(24)]
    entries = [time | {"entryPerArea": {"NO1": 700, "NO2": 800}} for time in times]
    portal = {"deliveryDateCET": "2026-02-03", "currency": "NOK", "multiAreaEntries": entries}
    areas = [
        {"area": area, "unit": "NOK/MWh", "updatedAt": "2026-02-02T12:00:00Z", "average": price}
        | {"prices": [time | {"price": price} for time in times]}
        for area, price in (("NO1", 700), ("NO2", 800))
    ]
    for found in (
        read(json.dumps(portal), column="entryPerArea NO2"),
        read(json.dumps(areas), only="NO2"),
    ):
        assert (found.currency, starts_and_values(found)[23]) == ("NOK", (23 * 60, 0.8))


WEATHER = {
    "Open-Meteo": "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,7200,Europe/Berlin\n\n"
    "time,temperature_2m (°F),apparent_temperature (°F)\n2026-02-03T01:00,23,1\n"
    "2026-02-03T02:00,36.5,1\n\ntime,temperature_2m_max (°F)\n2026-02-03,40",
    "Open-Meteo's JSON": json.dumps(
        {
            "utc_offset_seconds": 0,
            "hourly_units": {"time": "iso8601", "temperature_2m": "°C"},
            "hourly": {
                "time": ["2026-02-02T23:00", "2026-02-03T00:00"],
                "temperature_2m": [-5, 2.5],
            },
        }
    ),
    "DWD": "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n   433;2026020223;  3;  -5.0; 80.0;eor\n"
    "   433;2026020300;  3;   2.5; 80.0;eor\n   433;2026020301;  3;-999;-999;eor",
    "DWD's forecast": '<k:kml xmlns:k="urn:k" xmlns:d="urn:d"><d:TimeStep>2026-02-02T23:00:00.000Z'
    "</d:TimeStep><d:TimeStep>2026-02-03T00:00:00.000Z</d:TimeStep><k:Placemark><k:name>P1</k:name>"
    '<d:Forecast d:elementName="TTT"><d:value> 268.15 275.65</d:value></d:Forecast>'
    "</k:Placemark></k:kml>",
    "Meteostat": "year,month,day,hour,temp,temp_source,rhum\n"
    + "".join(f"2026,2,2,{hour},,,80\n" for hour in range(23))
    + "2026,2,2,23,-5,metar,80\n2026,2,3,0,2.5,metar,80",
    "Meteostat without humidity": "year,month,day,hour,temp,temp_source\n"
    + "".join(f"2026,2,2,{hour},,\n" for hour in range(23))
    + "2026,2,2,23,-5,metar\n2026,2,3,0,2.5,metar",
    "Meteostat without a header": "2026-02-02,23,-5,-7,80,0,,250,9,,1010,,3\n"
    "2026-02-03,0,2.5,-7,80,0,,250,9,,1010,,3",
    "Meteostat's export": "time,temp,dwpt,rhum\n2026-02-03 00:00:00,-5,-7,80\n"
    "2026-02-03 01:00:00,2.5,-7,80",
    "NOAA": 'STATION,DATE,TMP\n1,2026-02-02T23:00:00,"-0050,1"\n1,2026-02-02T23:00:00,"-0051,1"\n'
    '1,2026-02-03T00:00:00,"+0025,5"\n1,2026-02-03T01:00:00,"+9999,9"',
    "NOAA's GHCNh": "STATION|DATE|Hour|temperature|temperature_Quality_Code|dew_point_temperature\n"
    "A1|2026-02-02T23:00:00|23|-5.0|1|-7\nA1|2026-02-03T00:00:00|00|48.0|3|-7\n"
    "A1|2026-02-03T00:00:00|00|2.5||-7",
    "NOAA's forecast": json.dumps(
        {
            "periods": [
                {"startTime": f"2026-02-02T{hour}:00:00-06:00", "dewpoint": {"unit": "degC"}}
                | {"temperature": value, "temperatureUnit": "F"}
                for hour, value in ((17, 23), (18, 36.5))
            ]
        }
    ),
}


@pytest.mark.parametrize("publisher", WEATHER)
def test_temperatures(read, publisher):
    assert starts_and_values(read(WEATHER[publisher], TEMPERATURE)) == [(0, -5), (60, 2.5)]


def test_noaas_local_data_knows_no_summer_time_and_names_no_unit(read):
    text = "DATE,HourlyDryBulbTemperature\n2026-07-01T01:00,50\n2026-07-01T02:00,59\n"
    with pytest.raises(Question, match="--unit"):
        read(text, TEMPERATURE)
    first = read(text + "2026-07-01T03:00,99s", TEMPERATURE, unit="F").intervals[0]
    assert (first.start, first.value) == (datetime(2026, 7, 1, tzinfo=UTC), 10)


def test_weather_files_are_read_as_they_are_packed(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(WEATHER["Meteostat"].encode()))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("Metadaten_Geographie.txt", "notes")
        archive.writestr("produkt_tu_stunde.txt", WEATHER["DWD"])
    for path in tmp_path.glob("[ab].*"):
        assert read_series(path, TEMPERATURE, SeriesMapping()).mean == -1.25


def test_one_watched_folder_takes_prices_and_temperatures_and_never_insists(demo, tmp_path):
    prices = "Time,North\n2026-02-03 00:00,{0}\n2026-02-03 01:00,{0}"
    files = {"a": prices.format(500), "b": WEATHER["Open-Meteo"], "c": prices.format(500_000)}
    (folder := tmp_path / "inbox").mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
        os.utime(folder / name, (1e9, 1e9))
    watch = PriceFolder(folder=str(folder), mapping=SeriesMapping(column="2", unit="CNY/MWh"))
    for weather in (None, PriceFolder(folder=str(folder))):
        depot = demo.but(tariff=demo.tariff.but(watch=watch, temperature_watch=weather))
        a, b, c = sorted(FolderWatch().poll(depot), key=lambda found: found.source)
        assert (a.kind, a.intervals[0].value) == (SeriesKind.PRICES, 0.5)
        assert (b.kind, b.intervals[0].value) == (TEMPERATURE, -5)
        assert (c.intervals, "Check the unit" in c.error) == ((), True)


@pytest.mark.parametrize("row", ["1,2,3\n", "1  2  3\n", '"1;2;3"\r', "<tr><td>1<td>2<td>3"])
def test_too_many_cells_are_refused_before_a_row_is_read(write, monkeypatch, row):
    monkeypatch.setattr(limits, "TABLE_CELLS", 25_000)
    reports = []
    with pytest.raises(InputError, match="25,000 cells"):
        read_table(write(row * 10_000), Spelling(), reports.append)
    assert reports == []
