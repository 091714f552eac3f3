from pebgui.app.depots import demo_depot
from pebgui.domain.depot import Depot


def scaled_depot(times: int) -> Depot:
    """The demo depot several times over, on one connection."""
    demo = demo_depot()
    site, storage, day = demo.site, demo.storage, demo.timetable.day_types[0]
    assert storage
    assert site.grid_limit_kw
    headways = [
        headway.but(
            route=f"Route {n + 1}", first=headway.first + n % 5, until=headway.until + n % 5
        )
        for n in range(times)
        for headway in day.headways
    ]
    return demo.but(
        site=site.but(
            grid_limit_kw=site.grid_limit_kw * times,
            other_load_kw=[kw * times for kw in site.other_load_kw],
        ),
        piles=[demo.piles[0].but(number=n + 1) for n in range(len(demo.piles) * times)],
        buses=[demo.buses[0].but(id=f"B{n + 1:03}") for n in range(len(demo.buses) * times)],
        storage=storage.but(
            capacity_kwh=storage.capacity_kwh * times,
            charge_kw=storage.charge_kw * times,
            discharge_kw=storage.discharge_kw * times,
        ),
        timetable=demo.timetable.but(day_types=[day.but(headways=headways)]),
    )
