"""Words and numbers as the screens show them. Unknown is a dash, and times are the site's."""

import gettext
import html
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

from pebgui.domain.home import home

DASH = "–"
_catalogue: gettext.NullTranslations | None = None


def _translations() -> gettext.NullTranslations:
    global _catalogue
    if _catalogue is None:
        _catalogue = gettext.translation("pebgui", home() / "locale", fallback=True)
    return _catalogue


def tr(text: str) -> str:
    """Mark a literal for translation. Fill it in afterwards: `tr("Pile {n}").format(n=3)`."""
    return _translations().gettext(text)


def trn(one: str, many: str, count: int) -> str:
    """A plural, with `{n}` filled in."""
    return _translations().ngettext(one, many, count).replace("{n}", f"{count:,}")


def tip(text: str) -> str:
    """Make a tooltip of any text. Qt would otherwise guess whether it is HTML, and not wrap it."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def literal(text: str) -> str:
    """Users' text for a button, tab or menu, where `&` would mark a shortcut."""
    return text.replace("&", "&&")


def number(value: float | None, decimals: int = 0, unit: str = "", *, signed: bool = False) -> str:
    if value is None:
        return DASH
    rounded = round(value, decimals)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):,.{decimals}f} {unit}".rstrip()


def kw(value: float | None) -> str:
    return number(value, 0, "kW")


def kwh(value: float | None) -> str:
    return number(value, 0, "kWh")


def percent(fraction: float | None, decimals: int = 0) -> str:
    return DASH if fraction is None else number(100 * fraction, decimals) + "%"


def money(value: float | None, currency: str, decimals: int = 0) -> str:
    return number(value, decimals, currency)


def minutes(count: float | None, *, signed: bool = False) -> str:
    """As in `40 min`, `+8 min` and `2 h 05`."""
    if count is None:
        return DASH
    whole = round(count)
    if abs(whole) < 60:
        return number(whole, 0, "min", signed=signed)
    hours, rest = divmod(abs(whole), 60)
    return f"{number(hours if whole > 0 else -hours, 0, 'h', signed=signed)} {rest:02}"


def age(span: timedelta) -> str:
    seconds = max(span.total_seconds(), 0)
    if seconds < 60:
        return number(int(seconds), 0, "s")
    return minutes(seconds // 60) if span.days < 2 else number(span.days, 0, "d")


@lru_cache(maxsize=1024)
def clock(when: datetime | None, zone: tzinfo, *, seconds: bool = False) -> str:
    if when is None:
        return DASH
    return when.astimezone(zone).strftime("%H:%M:%S" if seconds else "%H:%M")


def stamp(when: datetime | None, zone: tzinfo, *, seconds: bool = False) -> str:
    """Date and time, as in `2026-03-02 14:35`."""
    if when is None:
        return DASH
    return f"{when.astimezone(zone):%Y-%m-%d} {clock(when, zone, seconds=seconds)}"


def moment(when: datetime | None, now: datetime, zone: tzinfo) -> str:
    """The time alone, with the weekday where it is so far off that it could be mistaken."""
    if when is None or abs(when - now) < timedelta(hours=18):
        return clock(when, zone)
    if abs(when - now) > timedelta(days=6):
        return stamp(when, zone)
    return when.astimezone(zone).strftime("%a %H:%M")
