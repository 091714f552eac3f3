"""What happened, in sentences."""

from datetime import tzinfo

from pebgui.domain.alarms import Event
from pebgui.domain.snapshot import Wait
from pebgui.review.story import BusStay
from pebgui.ui.kit.text import clock, minutes, number, percent, tr
from pebgui.ui.wording import marked, override_name

WAITS = {
    Wait.READY: (tr("Had enough"), tr("already charged enough")),
    Wait.CHEAPER_LATER: (tr("Cheaper later"), tr("waiting for cheaper power")),
    Wait.TURN: (tr("Its turn"), tr("waiting its turn, with nothing to gain from going sooner")),
    Wait.PEAK: (tr("Billing peak"), tr("waiting its turn under the billing peak")),
    Wait.NO_PILE: (tr("No free pile"), tr("without a free pile")),
    Wait.GRID_LIMIT: (tr("Grid limit"), tr("held by the grid limit")),
    Wait.CALLED: (tr("Not plugged in"), tr("called but not plugged in")),
    Wait.STARTING: (tr("Starting"), tr("plugged in and about to start")),
    Wait.OPERATOR: (tr("Override"), tr("held by an override")),
    Wait.WITHDRAWN: (tr("Withdrawn"), tr("withdrawn")),
    Wait.FULL: (tr("Full"), tr("full")),
    Wait.NO_CREW: (tr("No crew"), tr("with nobody there to plug it in")),
    Wait.CIRCUIT: (tr("Shared circuit"), tr("waiting for its cabinet or feeder")),
    Wait.NO_PLAN: (tr("No plan"), tr("without a plan")),
}
"""For a table's cell, and to follow a number of minutes."""


def event_text(event: Event) -> str:
    return f"{event.text} ({event.by})" if event.by and event.by not in event.text else event.text


def shortage(kwh: float) -> str:
    """A small one does not read as zero."""
    return number(max(kwh, 0.1), int(kwh < 10), "kWh")


def explanation(bus: str, visit: BusStay, zone: tzinfo) -> str:
    """How the bus left, what it came with, and where the time between went."""
    journey, came = visit.journey, visit.on_arrival
    if journey is None:
        ending = tr("{bus} had not left on a trip by {time}.")
    elif journey.short_kwh > 0:
        ending = tr("{bus} left {short} short at {time}, with {soc}.")
    elif visit.lacked_reserve:
        ending = tr(
            "{bus} left at {time} with {soc}: enough for its trip, but not all its reserve."
        )
    else:
        ending = tr("{bus} left ready at {time}, with {soc}.")
    sentences = [
        ending.format(
            bus=bus,
            time=clock(visit.end, zone),
            short=shortage(visit.short_kwh),
            soc=percent(journey.soc_out if journey else None),
        ),
        tr("At {time} it was in the depot with {soc}.").format(
            time=clock(visit.start, zone), soc=marked(came.soc, percent)
        ),
    ]
    if visit.came_back_low and journey:
        low = tr("It came back with {soc}, below its minimum SOC.")
        sentences[0] += " " + low.format(soc=percent(journey.soc_in))
    if came.need_min and came.need_soc is not None:
        need = tr("It needed {need} of charging to reach {soc}, and had {stay}.")
        stay = minutes((visit.end - visit.start).total_seconds() / 60)
        sentences.append(
            need.format(need=minutes(came.need_min), soc=percent(came.need_soc), stay=stay)
        )
    spent = [(tr("charging"), visit.charging_min)]
    spent += ((WAITS[wait][1], count) for wait, count in visit.waits_min.items())
    if parts := [f"{minutes(count)} {what}" for what, count in spent if count]:
        sentences.append(tr("It spent {parts}.").format(parts=", ".join(parts)))
    troubles = [alarm.text.rstrip(".") for alarm in visit.alarms]
    troubles += (f"{override_name(override)} ({override.by})" for override in visit.overrides)
    if visit.went_wrong and troubles:
        sentences.append(tr("Meanwhile: {troubles}.").format(troubles="; ".join(troubles[:6])))
    if journey and journey.kwh is not None and journey.soc_in is not None:
        back = tr("The trip took {energy}, and it came back with {soc}.")
        if visit.came_back_low:
            back = tr("The trip took {energy}, against {usual} in the timetable.")
        energy, usual = (number(kwh, 0, "kWh") for kwh in (journey.kwh, journey.timetable_kwh))
        sentences.append(back.format(energy=energy, usual=usual, soc=percent(journey.soc_in)))
    return sentences[0] + "\n" + " ".join(sentences[1:])
