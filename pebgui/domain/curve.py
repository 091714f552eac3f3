"""Charge curves: how a bus's power tapers as it fills."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from pebgui.domain.model import Fraction

_Points = tuple[tuple[Fraction, Annotated[float, Field(gt=0, le=1)]], ...]


def _tapering(points: _Points) -> _Points:
    for (soc, share), (next_soc, next_share) in pairwise(points):
        if next_soc <= soc or next_share > share:
            raise ValueError("along a charge curve the SOC must rise and the power must not")
    return points


ChargeCurve = Annotated[_Points, AfterValidator(_tapering)]
"""Pairs (SOC, share): from that SOC up, the bus takes that share of its full power on a pile."""


def power_share(curve: ChargeCurve, soc: float) -> float:
    for start, share in reversed(curve):
        if soc >= start:
            return share
    return 1.0


def full_power_span(curve: ChargeCurve, from_soc: float, to_soc: float) -> float:
    """The SOC that full power would add in the time that this charge really takes."""
    span, share = 0.0, 1.0
    for soc, next_share in curve:
        if soc >= to_soc:
            break
        if soc > from_soc:
            span, from_soc = span + (soc - from_soc) / share, soc
        share = next_share
    return span + (to_soc - from_soc) / share
