"""The yard board: one page that needs nothing else, and fetches itself again to stay current."""

from base64 import b64encode
from datetime import datetime
from hashlib import sha256
from html import escape
from typing import NamedTuple

from pebgui.domain.desk import STALLED_S, Scene
from pebgui.domain.moves import next_moves
from pebgui.domain.snapshot import Mode, Place, Source
from resources import ROOT

PATH = "/board"
WALL_ROWS = 7
"""What a wall screen has room for in a column. A phone scrolls, and shows all."""

_STYLE = (ROOT / "board" / "board.css").read_text("utf-8")
_SCRIPT = (ROOT / "board" / "board.js").read_text("utf-8")
_MODES = {
    Mode.STOPPED: "All charging is stopped",
    Mode.PAUSED: "Automatic charging is paused",
    Mode.OBSERVING: "On trial: these calls are not in force",
}


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"


HEADERS = {
    "Content-Security-Policy": f"default-src 'none'; connect-src 'self'; img-src data:; "
    f"style-src {_digest(_STYLE)}; script-src {_digest(_SCRIPT)}",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
}


class _Row(NamedTuple):
    bus: str
    what: str
    note: str
    look: str = ""


def page(scene: Scene, cycle_age_s: float) -> str:
    snapshot, name = scene.snapshot, escape(scene.depot.site.name)
    simulated = '<b class="simulation">SIMULATION</b>' * (snapshot.source is Source.SIMULATION)
    mode = f'<p class="mode">{_MODES[snapshot.mode]}</p>' if snapshot.mode in _MODES else ""
    clock = _time(snapshot.at, scene)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{name}: yard board</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<style>{_STYLE}</style></head>
<body class="{"stale" * (cycle_age_s > STALLED_S)}">
<div id="board" data-fresh-s="{STALLED_S - cycle_age_s:.1f}">
<header><h1>{name}</h1>{simulated}<time>{clock}</time></header>
<p class="warning" role="alert">NOT LIVE since {clock}. Ask the control room.</p>{mode}
<main>
{_column("arriving", "Arriving", _arriving(scene), "No bus is out")}
{_column("moves", "Next moves", _moves(scene), "No bus is to be moved")}
{_column("risk", "At risk", _at_risk(scene), "No bus is at risk")}
</main></div><script>{_SCRIPT}</script></body></html>"""


def _column(key: str, title: str, rows: list[_Row], if_none: str) -> str:
    items = "".join(
        f'<li class="{row.look}{" beyond" * (place >= WALL_ROWS)}"><b>{escape(row.bus)}</b>'
        f"<strong>{row.what}</strong><span>{row.note}</span></li>"
        for place, row in enumerate(rows)
    )
    foot = "" if rows else f"<p>{if_none}</p>"
    if len(rows) > WALL_ROWS:
        foot = f'<p class="more">and {len(rows) - WALL_ROWS} more</p>'
    return f'<section id="{key}"><h2>{title}</h2><ol>{items}</ol>{foot}</section>'


def _time(when: datetime | None, scene: Scene) -> str:
    return f"{when.astimezone(scene.depot.site.zone):%H:%M}" if when else "–"


def _arriving(scene: Scene) -> list[_Row]:
    now = scene.snapshot.at
    out = [bus for bus in scene.snapshot.buses if bus.place is Place.AWAY]
    rows = []
    for bus in sorted(out, key=lambda bus: (bus.arrives is None, bus.arrives or now)):
        overdue = bus.arrives is not None and bus.arrives < now
        note = f"{'was due' if overdue else 'due'} {_time(bus.arrives, scene)}"
        if bus.call_pile is None:
            rows.append(_Row(bus.id, "Park", note, "quiet"))
        elif scene.depot.crew is None and _waits_first(bus.arrives, bus.starts, scene):
            note += f", park until {_time(bus.starts, scene)}"
            rows.append(_Row(bus.id, f"Later pile {bus.call_pile}", note, "quiet"))
        else:
            rows.append(_Row(bus.id, f"Pile {bus.call_pile}", note))
    return rows


def _waits_first(arrives: datetime | None, starts: datetime | None, scene: Scene) -> bool:
    """Its pile may serve another bus until then, so the driver must not go straight to it."""
    if arrives is None or starts is None:
        return False
    wait_min = (starts - max(arrives, scene.snapshot.at)).total_seconds() / 60
    step_min = scene.schedule.case.step_min if scene.schedule else 0
    return wait_min > scene.depot.site.changeover_min + step_min


def _moves(scene: Scene) -> list[_Row]:
    return [
        _Row(
            move.bus,
            f"{'To' if move.plugs_in else 'Off'} pile {move.pile}",
            "NOW" if move.due else f"at {_time(move.at, scene)}",
            "due" * move.due,
        )
        for move in next_moves(scene)
    ]


def _at_risk(scene: Scene) -> list[_Row]:
    """As in the window, a lack of reserve without an alarm is quiet, and comes last."""
    snapshot, rows = scene.snapshot, []
    alarmed = {name for alarm in snapshot.alarms if alarm.active for name in alarm.buses}
    quiet = scene.short_of_reserve - alarmed
    short = [bus for bus in snapshot.buses if bus.at_risk]
    for bus in sorted(short, key=lambda b: (b.id in quiet, b.short_at or b.departs or snapshot.at)):
        note = f"leaves {_time(bus.short_at or bus.departs, scene)}"
        if bus.id in quiet:
            rows.append(_Row(bus.id, "Low reserve", note, "quiet"))
        else:
            lacks = f"{max(bus.short_kwh, 1):,.0f} kWh short"
            rows.append(_Row(bus.id, lacks if bus.short_kwh else "Too little time", note, "risk"))
    return rows
