"""The domain's states in the operator's words, each with its shape."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from pebgui.domain.actions import Override, OverrideKind
from pebgui.domain.alarms import Priority
from pebgui.domain.case import Strategy
from pebgui.domain.desk import Scene
from pebgui.domain.snapshot import (
    Authority,
    CommandState,
    Mode,
    PileState,
    PileView,
    Quality,
    Value,
)
from pebgui.ui.kit.text import age, kw, minutes, moment, tr, trn
from pebgui.ui.kit.theme import Tone

MOST_NAMED = 3
"""A longer list of buses or piles is not read at a glance."""


class Look(NamedTuple):
    word: str
    icon: str
    tone: Tone = Tone.NORMAL


PILE_STATES = {
    PileState.CHARGING: Look(tr("Charging"), "bolt", Tone.ACCENT),
    PileState.WAITING: Look(tr("Waiting"), "plug"),
    PileState.FINISHED: Look(tr("Finished"), "check"),
    PileState.FREE: Look(tr("Free"), "free", Tone.MUTED),
    PileState.OUT_OF_SERVICE: Look(tr("Out of service"), "blocked", Tone.MUTED),
    PileState.OFFLINE: Look(tr("Offline"), "offline", Tone.WARNING),
    PileState.FAULT: Look(tr("Fault"), "alarm", Tone.ALARM),
}
PRIORITIES = {
    Priority.HIGH: Look(tr("High"), "alarm", Tone.ALARM),
    Priority.MEDIUM: Look(tr("Medium"), "warning", Tone.WARNING),
    Priority.LOW: Look(tr("Low"), "low", Tone.WARNING),
}
MODES = {
    Mode.AUTOMATIC: Look(tr("Automatic"), "ok"),
    Mode.FALLBACK: Look(tr("No plan"), "warning", Tone.WARNING),
    Mode.PAUSED: Look(tr("Paused"), "pause", Tone.WARNING),
    Mode.STOPPED: Look(tr("Stopped"), "stop", Tone.ALARM),
    Mode.OBSERVING: Look(tr("Observing"), "search", Tone.ACCENT),
}
MODE_HINTS = {
    Mode.AUTOMATIC: tr("Piles and storage follow the plan."),
    Mode.FALLBACK: tr("There is no usable plan. The buses with the least laxity charge first."),
    Mode.PAUSED: tr("Running charges go on, no new one starts, and the storage rests."),
    Mode.STOPPED: tr("Piles and storage are held at rest."),
    Mode.OBSERVING: tr("Devices are read, but no command is sent to them, not even Stop all."),
}
COMMAND_STATES = {
    CommandState.NOT_SENT: Look(tr("not sent"), "blocked", Tone.MUTED),
    CommandState.PENDING: Look(tr("pending"), "clock", Tone.MUTED),
    CommandState.CONFIRMED: Look(tr("confirmed"), "check", Tone.MUTED),
    CommandState.FAILED: Look(tr("failed"), "alarm", Tone.ALARM),
}
AUTHORITIES = {
    Authority.GUARD: tr("by the guard"),
    Authority.OPERATOR: tr("by the operator"),
    Authority.PLAN: tr("by the plan"),
    Authority.LAXITY: tr("by least laxity"),
}
STRATEGIES = {
    Strategy.FAST: (tr("Fast"), tr("Close to the least cost, within seconds. Recommended.")),
    Strategy.OPTIMAL: (tr("Optimal"), tr("Searches longer for a cheaper plan.")),
    Strategy.HEURISTIC: (tr("Heuristic"), tr("The published method: dispatch by laxity.")),
    Strategy.NO_STORAGE: (tr("No storage"), tr("Plans the buses and lets the storage rest.")),
    Strategy.STORAGE_ONLY: (tr("Storage only"), tr("Buses charge on arrival. Plans the storage.")),
    Strategy.UNCOORDINATED: (tr("Uncoordinated"), tr("Buses charge on arrival. Plans nothing.")),
}
TERMS = {
    "laxity": (
        tr("Laxity"),
        tr(
            "How long a bus can still wait before it must charge: the time until it leaves, less"
            " the charging that it needs. Below zero it cannot be ready in time."
        ),
    ),
    "soc": (
        tr("SOC"),
        tr(
            "State of charge: how full a battery is. The mark on a bar is what it has to reach."
            " ≈ means estimated or entered, not measured."
        ),
    ),
    "floor": (tr("Floor"), tr("The lowest SOC that a battery may come down to.")),
    "ready": (
        tr("Ready"),
        tr(
            "By the plan, the bus leaves on each trip of the next 24 hours with enough for the"
            " trip and a reserve above its floor. Otherwise it is short."
        ),
    ),
    "call": (tr("Call"), tr("The pile that a bus is to be taken to, and when.")),
    "move": (
        tr("Move"),
        tr(
            "Plugging a bus in or taking it off its pile, by the crew. A driver who plugs in on"
            " arrival or unplugs to leave makes none."
        ),
    ),
    "modulation": (
        tr("Modulation"),
        tr(
            "The plan turns a pile's power up and down, and may pause it while the bus stays"
            " plugged in. Less than full power is normal."
        ),
    ),
    "circuit": (
        tr("Circuit"),
        tr("A cabinet or feeder that several piles share. Its limit holds like the grid limit."),
    ),
    "limit": (
        tr("Grid limit"),
        tr("What the connection can carry. It is never traded against cost."),
    ),
    "peak": (
        tr("Billing peak"),
        tr(
            "The highest mean power over one of the meter's intervals in this billing period."
            " The demand charge is paid on it."
        ),
    ),
    "guard": (
        tr("Guard"),
        tr(
            "The check in every cycle that holds the grid limit and the storage's limits."
            " It outranks both the operator and the plan."
        ),
    ),
    "fail-safe": (
        tr("Not fail-safe"),
        tr("The pile is held off, but may charge again if this program or its line fails."),
    ),
    "idle": (
        tr("Idle power"),
        tr(
            "The few kW that some chargers still give while they rest or are stopped, since at"
            " zero the bus might not start again. It is no fault, and the cable is live."
        ),
    ),
    "gap": (
        tr("Proven gap"),
        tr("No plan for the same situation can be cheaper by more than this."),
    ),
}
_OFFERS = {
    OverrideKind.SWAP: tr("Swap {bus} with {other}"),
    OverrideKind.DELAY: tr("Delay {bus} by {minutes}"),
}
_OVERRIDES = {
    OverrideKind.FORCE_ON: (tr("Forced on"), tr("Pile {pile} forced on")),
    OverrideKind.FORCE_OFF: (tr("Forced off"), tr("Pile {pile} forced off")),
    OverrideKind.OUT_OF_SERVICE: (tr("Taken out"), tr("Pile {pile} out of service")),
    OverrideKind.PRIORITISE: (tr("Priority"), tr("{bus} charges first")),
    OverrideKind.WITHDRAW: (tr("Withdrawn"), tr("{bus} withdrawn")),
    OverrideKind.SWAP: (tr("Swapped"), tr("{bus} swapped with {other}")),
    OverrideKind.DELAY: (tr("Delayed"), tr("{bus} delayed by {minutes}")),
    OverrideKind.STORAGE_POWER: (tr("Set"), tr("Storage set to: {flow}")),
    OverrideKind.PAUSE: (tr("Paused"), tr("Automatic control paused")),
    OverrideKind.STOP_ALL: (tr("Stopped"), tr("All charging stopped")),
    OverrideKind.PILE_CAP: (tr("Cap {power}"), tr("Pile {pile} capped at {power}")),
    OverrideKind.SITE_CAP: (tr("Cap {power}"), tr("Site capped at {power}")),
    OverrideKind.EXPECT: (tr("Expected"), tr("Trips expected to use {percent}% more")),
}


def term(key: str) -> str:
    return "{}: {}".format(*TERMS[key])


def at(when: datetime | None, scene: Scene) -> str:
    return moment(when, scene.snapshot.at, scene.depot.site.zone)


def flow(power_kw: float | None) -> str:
    """The storage's power without a sign to puzzle over."""
    if power_kw is None:
        return kw(None)
    if round(power_kw) == 0:
        return tr("Resting")
    words = tr("Charging {power}") if power_kw > 0 else tr("Discharging {power}")
    return words.format(power=kw(abs(power_kw)))


def override_word(override: Override) -> str:
    return _OVERRIDES[override.kind][0].format(power=kw(override.power_kw))


def override_name(override: Override) -> str:
    return _filled(_OVERRIDES[override.kind][1], override)


def offer_name(offer: Override) -> str:
    """As a button that takes it says."""
    return _filled(_OFFERS.get(offer.kind, _OVERRIDES[offer.kind][1]), offer)


def _filled(words: str, override: Override) -> str:
    return words.format(
        pile=override.pile,
        bus=override.bus,
        other=override.other_bus,
        minutes=minutes(override.minutes),
        flow=flow(override.power_kw),
        power=kw(override.power_kw),
        percent=override.percent,
    )


def override_end(override: Override, scene: Scene) -> str:
    if override.starts and override.until and override.starts > scene.snapshot.at:
        span = {"start": at(override.starts, scene), "end": at(override.until, scene)}
        return tr("from {start} until {end}").format(**span)
    if override.until:
        return tr("until {time}").format(time=at(override.until, scene))
    if override.kind in (OverrideKind.PRIORITISE, OverrideKind.DELAY):
        return tr("until it leaves")
    return tr("until released")


def override_story(override: Override, scene: Scene) -> str:
    """What, until when, who and why."""
    story = tr("{what} {until}, by {who} at {time}").format(
        what=override_name(override),
        until=override_end(override, scene),
        who=override.by,
        time=at(override.since, scene),
    )
    return f"{story}: {override.reason}" if override.reason else story


def stop_caveat(piles: Sequence[PileView]) -> str:
    """Which of these would not stay stopped without control. Empty if all would."""
    loose = [str(pile.number) for pile in piles if not pile.keeps_stop]
    return bool(loose) * trn(
        "If control is lost, pile {piles} may charge again.",
        "If control is lost, piles {piles} may charge again.",
        len(loose),
    ).format(piles=some(loose))


def idle_caveat(piles: Sequence[PileView]) -> str:
    """Empty if all of these can be paused at zero."""
    most_kw = max((pile.paused_kw for pile in piles), default=0.0)
    words = tr("A plugged bus still gets about {power}. That is normal, and its cable is live.")
    return words.format(power=kw(most_kw)) if most_kw else ""


def some(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" (+{more})" if more > 0 else "")


def marked(value: Value, show: Callable[[float | None], str]) -> str:
    """A value that was not measured just now says so."""
    if value.value is None or value.quality is Quality.GOOD:
        return show(value.value)
    return show(value.value) + "?" if value.quality is Quality.STALE else "≈" + show(value.value)


def doubt(value: Value, now: datetime) -> str:
    """Why a value is marked, in a few words. Empty for a good one."""
    old = age(now - value.since) if value.since else ""
    match value.quality:
        case Quality.STALE:
            return tr("{age} old").format(age=old) if old else tr("no reading")
        case Quality.INVALID:
            return tr("estimated, as the reading is invalid")
        case Quality.ESTIMATED:
            return tr("estimated")
        case Quality.ENTERED:
            return tr("entered {age} ago").format(age=old) if old else tr("entered")
    return ""


def qualified(value: Value, show: Callable[[float | None], str], now: datetime) -> str:
    why = doubt(value, now)
    return f"{show(value.value)} ({why})" if why else show(value.value)
