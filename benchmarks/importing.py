"""Time and memory of imports as the input grows: `python -m benchmarks.importing`.

Each import runs in a process of its own on a generated file. Time is that process's CPU time for
the import, and memory is the rise of its peak resident size.
"""

import math
import multiprocessing
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import psutil

from pebgui.domain.errors import InputError
from pebgui.domain.series import SeriesKind, SeriesMapping
from pebgui.importing.limits import TABLE_CELLS
from pebgui.importing.series.reader import read_series
from pebgui.importing.timetables.adopt import read_source
from pebgui.importing.timetables.source import TimetableOptions

DAY = date(2026, 6, 1)
STOPS_A_TRIP = 40


def clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}:00"


def write_lines(path: Path, header: str, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(header + "\n")
        file.writelines(line + "\n" for line in lines)


def write_prices(path: Path, rows: int) -> None:
    start = datetime(2020, 1, 1, tzinfo=UTC)
    lines = (
        f"{start + n * timedelta(minutes=5):%d.%m.%Y %H:%M};{80 + 60 * math.sin(n):.2f}"
        for n in range(rows)
    )
    write_lines(path, "Time (UTC);Price [EUR/MWh]", lines)


def write_run_cut(path: Path, rows: int) -> None:
    lines = (
        f"{n // 16},{n},{clock(300 + n % 16 * 60)},{clock(350 + n % 16 * 60)},14.5"
        for n in range(rows)
    )
    write_lines(path, "Block,Trip,Departure,Arrival,km", lines)


def write_feed(path: Path, rows: int) -> None:
    trips = range(rows // STOPS_A_TRIP)
    week = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    files = {
        "agency": ("agency_name,agency_timezone", ["City,Europe/Berlin"]),
        "routes": ("route_id,route_type", (f"{n},3" for n in range(200))),
        "calendar": (f"service_id,start_date,end_date,{week}", ["s,20260101,20261231" + ",1" * 7]),
        "stops": ("stop_id,stop_lat,stop_lon", (f"{n},{50 + n / 400},9" for n in range(8000))),
        "trips": (
            "trip_id,route_id,service_id,block_id",
            (f"{n},{n % 200},s,{n // 16}" for n in trips),
        ),
        "stop_times": (
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
            (
                f"{n},{at},{at},{n % 200 * STOPS_A_TRIP + stop},{stop}"
                for n in trips
                for stop in range(STOPS_A_TRIP)
                for at in [clock(300 + n % 16 * 60 + stop)]
            ),
        ),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, (header, lines) in files.items():
            write_lines(part := path.with_name(f"{name}.txt"), header, lines)
            archive.write(part, part.name)


def read_prices(path: Path) -> int:
    return len(read_series(path, SeriesKind.PRICES, SeriesMapping()).intervals)


def read_run_cut(path: Path) -> int:
    return read_source(path, TimetableOptions(), DAY).figures.trips


def read_feed(path: Path) -> int:
    return read_source(path, TimetableOptions(day=DAY), DAY).figures.trips * STOPS_A_TRIP


def refusal_s(path: Path) -> float:
    """The CPU time to refuse a table with just too many cells."""
    columns = 11
    write_lines(path, "", [",".join("1" * columns)] * (TABLE_CELLS // columns + 1))
    started = time.process_time()
    try:
        read_prices(path)
    except InputError as error:
        if "cells" in str(error):
            return time.process_time() - started
    sys.exit("The table was not refused for its cells")


def peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    status = Path("/proc/self/status").read_text("ascii")
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def measure(read: Callable[[Path], int], path: Path) -> tuple[int, float, int]:
    before, started = peak_bytes(), time.process_time()
    rows = read(path)
    return rows, time.process_time() - started, peak_bytes() - before


def main() -> None:
    print("| Input | Rows | CPU s | µs a row | Peak MB | Bytes a row |")
    print("|---|--:|--:|--:|--:|--:|")
    for title, write, read, smallest in (
        ("Prices, CSV", write_prices, read_prices, 25_000),
        ("Run cut, CSV", write_run_cut, read_run_cut, 10_000),
        ("GTFS stop times", write_feed, read_feed, 320_000),
    ):
        for rows in (smallest, 4 * smallest, 16 * smallest):
            with (
                tempfile.TemporaryDirectory() as folder,
                ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
            ):
                write(path := Path(folder) / "input", rows)
                found, cpu_s, size = process.submit(measure, read, path).result()
            if found != rows:
                sys.exit(f"{title}: {found} of {rows} rows were read")
            print(
                f"| {title} | {rows:,} | {cpu_s:.1f} | {cpu_s / rows * 1e6:.1f} "
                f"| {size / 1e6:.0f} | {size / rows:.0f} |",
                flush=True,
            )
    with tempfile.TemporaryDirectory() as folder:
        print(f"\nToo many cells are refused in {refusal_s(Path(folder) / 'input'):.1f} s of CPU.")


if __name__ == "__main__":
    main()
