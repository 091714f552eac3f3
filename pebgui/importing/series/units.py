"""Units of price, power and energy, as headers and people spell them."""

import re
import unicodedata
from dataclasses import dataclass

from pebgui.domain.series import SeriesKind

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CHINESE = {
    "兆瓦时": "mwh",
    "千瓦时": "kwh",
    "万千瓦": "10000kw",
    "兆瓦": "mw",
    "千瓦": "kw",
    "/度": "/kwh",
}
_CURRENCIES = {"€": "EUR", "euro": "EUR", "£": "GBP", "元": "CNY", "rmb": "CNY", "yuan": "CNY"}
_CURRENCIES |= {"zł": "PLN", "kč": "CZK"}
_CODES = "eur gbp usd cny chf dkk nok sek pln czk huf ron bgn aud nzd cad jpy inr brl"
_CURRENCIES |= {code: code.upper() for code in _CODES.split()}
_HUNDREDTHS = {"p": "GBP", "pence": "GBP", "gbx": "GBP", "rp": "CHF", "分": "CNY", "gr": "PLN"}
_HUNDREDTHS |= dict.fromkeys(
    ("c", "ct", "cts", "cent", "cents", "¢", "snt", "øre", "öre", "ore"), ""
)
_HUNDREDTHS |= dict.fromkeys(("eurocent", "eurocents", "ceur", "eurct", "c€", "€ct", "€c"), "EUR")

_MONEY = "|".join(
    rf"(?<![a-z]){re.escape(word)}" for word in sorted([*_CURRENCIES, *_HUNDREDTHS], key=len)[::-1]
)
_PER = r"\.?\)? ?\(?(?:/|per|pro|je)? ?"
_PRICE = re.compile(
    rf"(?:(?P<money>{_MONEY}|[$¥]|\bkr){_PER}|(?:/|\bper |\bpro |\bje ) ?)(?P<size>[km])wh"
)
_POWER = re.compile(r"(?<![a-z/])(?P<myriad>10000)?(?P<size>[kmg]?)w(?P<hour>h?)(?![a-z/²])")

PRICE_UNITS = ("EUR/MWh", "EUR/kWh", "ct/kWh", "p/kWh", "/MWh", "/kWh")
POWER_UNITS = ("kW", "W", "MW", "kWh", "Wh", "MWh")


@dataclass(frozen=True, slots=True)
class Unit:
    name: str
    factor: float
    """To a price per kWh, to kW, or to kWh."""
    is_energy: bool = False
    currency: str = ""


def unit_of(text: str, kind: SeriesKind) -> Unit | None:
    return price_unit(text) if kind is SeriesKind.PRICES else power_unit(text)


def price_unit(text: str) -> Unit | None:
    if not (match := _PRICE.search(_plain(text))):
        return None
    money, factor = match["money"] or "", 1 / _KILO[match["size"]]
    per = "/kWh" if match["size"] == "k" else "/MWh"
    if money in _HUNDREDTHS:
        return Unit(money + per, factor / 100, currency=_HUNDREDTHS[money])
    currency = _CURRENCIES.get(money, "")
    return Unit((currency or money) + per, factor, currency=currency)


def currency_code(name: str) -> str:
    """`GBP` for `£` or `gbp`. A name that is not known stays, in capitals."""
    return _CURRENCIES.get(name.casefold(), name.upper())


def power_unit(text: str) -> Unit | None:
    if price_unit(text) or not (match := _POWER.search(_plain(text))):
        return None
    size = match["size"] if match["size"] == "k" else match["size"].upper()
    factor = _KILO[match["size"]] * int(match["myriad"] or 1)
    return Unit(f"{match['myriad'] or ''}{size}W{match['hour']}", factor, bool(match["hour"]))


def _plain(text: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    text = re.sub(r"\b([kmg]) w", r"\1w", text.casefold().replace("_", " "))
    for chinese, latin in _CHINESE.items():
        text = text.replace(chinese, latin)
    text = re.sub(r"w ?[·.*・⋅]? ?h\b", "wh", text).replace("kwh/h", "kw")
    return text.replace("/(", "/").replace("(度)", "(kwh)")
