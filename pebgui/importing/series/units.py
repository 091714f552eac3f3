"""Units of price, power, energy and temperature, as headers and people spell them.

What is not understood in full is no unit, so that it is asked about.
"""

import re
import unicodedata
from dataclasses import dataclass

from pebgui.domain.series import SeriesKind

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_SPELLINGS = {
    r"兆瓦": "mw",
    r"千瓦|瓩|kilowatts?|квт": "kw",
    r"megawatts?|мвт": "mw",
    r"(?<=w)(小?[时時]|ч|[ -]?hours?\b|stunden?| ?[·.*・⋅]? ?h\b)": "h",
    r"(?<=[/(万萬亿千每])度": "kwh",
    r"kwh/h": "kw",
    r"/ ?\(|每|\b(per|pro|je|par|por) ": "/",
}
_SCALES = {"十": 10, "百": 100, "千": 1e3, "万": 1e4, "萬": 1e4, "百万": 1e6, "亿": 1e8}
_SCALES |= dict.fromkeys(("thousand", "thousands", "tsd", "tausend", "milliers", "miles de"), 1e3)
_SCALES |= dict.fromkeys(("million", "millions", "mio"), 1e6)

_CODES = (
    "eur gbp usd cny chf dkk nok sek pln czk huf ron bgn aud nzd cad jpy inr brl "
    "isk rsd uah rub try ils zar mxn clp cop sgd hkd twd krw myr php thb"
)
_WHOLE = {code: code.upper() for code in _CODES.split()}
_WHOLE |= {"€": "EUR", "euro": "EUR", "euros": "EUR", "欧元": "EUR", "£": "GBP", "美元": "USD"}
_WHOLE |= {"元": "CNY", "rmb": "CNY", "yuan": "CNY", "人民币": "CNY", "円": "JPY", "日元": "JPY"}
_WHOLE |= {"zł": "PLN", "kč": "CZK", "ft": "HUF", "lei": "RON", "yen": "JPY", "港元": "HKD"}
_HUNDREDTHS = {
    "": "c ct cts cent cents ¢ centime centimes céntimo céntimos centimo centimos cént cêntimos "
    "centesimi centavos centen snt sent senti sentti senttiä øre öre ore",
    "EUR": "eurocent eurocents ceur eurct c€ €ct €c ct€ cts€ 欧分",
    "GBP": "p pence gbx",
    "CHF": "rp rappen",
    "CNY": "分 fen",
    "PLN": "gr grosz groszy",
    "USD": "美分 usc",
    "CZK": "hal haléřů",
    "HUF": "fillér",
    "INR": "paise paisa",
    "RON": "bani",
}
_MONEY = {word: (1.0, code) for word, code in _WHOLE.items()}
_MONEY |= dict.fromkeys(("$", "¥", "kr", "dollar", "dollars", "fr", "rs"), (1.0, ""))
_MONEY |= {word: (0.01, code) for code, own in _HUNDREDTHS.items() for word in own.split()}
_MONEY |= {"角": (0.1, "CNY"), "厘": (0.001, "CNY"), "mills": (0.001, "USD")}
"""Each word's worth in whole units, and its currency where it shows one."""

PRICE_WORDS = re.compile(
    r"pri[cjxs]|preis|prezzo|pre[cç]i?o|cena|hinta|\b(rate|tarie?ff?|rrp|lmp)\b|价"
)
_TAXES = re.compile(
    r"\b(netto?|brutto?|gross|ht|ttc|htva|([ie][nx][ck]l?|ex|zzgl|sin|con|hors)\.? ?"
    r"(vat|gst|tax|mwst|ust|btw|moms|mva|iva|tva))\b\.?|不?含税"
)
_SCALE = "|".join(sorted(_SCALES, key=len, reverse=True))
_COIN = "|".join(map(re.escape, sorted(_MONEY, key=len, reverse=True)))
_ANY_COIN = re.compile(rf"(?<![a-zà-ÿ])(?:{_COIN})(?![a-zà-ÿ])")
_PER = re.compile(rf"/ ?(?P<scale>{_SCALE}|10+)? ?(?P<size>[kmg]?)wh(?![a-z])")
_POWER = re.compile(
    rf"(?:(?P<scale>{_SCALE}|(?:^|(?<=[(\[])|(?<=\bin ))(?:10+|0[.,]0*1))\.? ?|(?<![a-z/]))"
    r"(?P<size>[kmg]?)w(?P<hour>h?)(?![a-z/²])"
)
_MULTIPLIED = re.compile(r"(\bx|[×*]) ?[\d.,]+ ?[kmg]?w|wh?\)? ?\(?[x×*] ?\d|\d ?[x×*] ?[kmg]?w")
"""`kWh x 10` does not say whether the values were multiplied, or are to be."""
_STRAY_SCALE = re.compile(
    r"[万萬亿]|thousand|million|tausend|tenth|hundredth|\b000\b|\de\d|\bk [km]?w|\bm€"
)
"""A factor that stands apart from its unit."""
_DEGREES = r"(?:[°º˚] ?|\bdeg(?:rees?)? ?|\bgrad |\btemp\w* |^|[(\[]){}(?![\w/])"

UNITS = {
    SeriesKind.PRICES: ("EUR/MWh", "EUR/kWh", "ct/kWh", "p/kWh", "/MWh", "/kWh"),
    SeriesKind.LOAD: ("kW", "W", "MW", "kWh", "Wh", "MWh"),
    SeriesKind.SOLAR: ("kW", "W", "MW", "kWh", "Wh", "MWh"),
    SeriesKind.TEMPERATURE: ("°C", "°F", "K"),
}
"""What to offer."""


@dataclass(frozen=True, slots=True)
class Unit:
    name: str
    factor: float
    """To a price per kWh, to kW, to kWh, or to degrees Celsius."""
    is_energy: bool = False
    currency: str = ""
    zero: float = 0.0
    """The value that stands for none, or for 0 °C."""


_TEMPERATURES = {
    _DEGREES.format("c") + "|celsius|摄氏": Unit("°C", 1),
    _DEGREES.format("f") + "|fahrenheit|华氏|^tmpf$": Unit("°F", 5 / 9, zero=32),
    _DEGREES.format("k") + "|kelvin": Unit("K", 1, zero=273.15),
}


def unit_of(text: str, kind: SeriesKind) -> Unit | None:
    if kind is SeriesKind.TEMPERATURE:
        return temperature_unit(text)
    return price_unit(text) if kind is SeriesKind.PRICES else power_unit(text)


def mentions_unit(text: str, kind: SeriesKind) -> bool:
    """Whether it has a unit of that kind, understood or not."""
    plain = _plain(text)
    if kind is SeriesKind.TEMPERATURE:
        return bool(temperature_unit(text))
    is_price = bool(price_unit(text) or _PER.search(plain))
    return is_price if kind is SeriesKind.PRICES else not is_price and bool(_POWER.search(plain))


def price_unit(text: str) -> Unit | None:
    plain = re.sub(rf"({_ANY_COIN.pattern}) ?(?=[km]wh)", r"\1/", _TAXES.sub("", _plain(text)))
    if not (per := _PER.search(plain)):
        return None
    before = plain[: per.start()].rstrip(" .,)]")
    if (money := _money(before.rstrip(" (["), plain, before.endswith(("(", "[")))) is None:
        return None
    word, worth, currency = money
    if _STRAY_SCALE.search(before) and not re.match(_SCALE, word):
        return None
    scale = _scale(per["scale"])
    name = f"{word}/{_size_name(scale, per['size'])}Wh"
    return Unit(name, worth / scale / _KILO[per["size"]], currency=currency)


def _money(before: str, whole: str, bracketed: bool) -> tuple[str, float, str] | None:
    """Its name, worth and currency, from the text `before` the stroke or else from the `whole`."""
    last = re.search(rf"(?P<scale>{_SCALE}|\bk)? ?(?P<coin>{_COIN})$", before)
    if last and (last["scale"] or _ANY_COIN.match(before, last.start("coin"))):
        if re.search(r"(^|[(\[]|\bin )[x*]?[\d.,]+ ?$", before[: last.start()]):
            return None  # As in `0.01 EUR/kWh`.
        scale, word = (last["scale"] or "").replace("k", "千"), last["coin"]
    elif bracketed or not before[-1:].isalnum() or PRICE_WORDS.search(before.split()[-1][-9:]):
        scale, word = "", ""
        if re.search(r"[(\[][^)\]]*\w$", before) and not bracketed:
            return None
    else:
        return None
    # A single letter, or 分 as in 分时电价, is money only where it stands before the stroke.
    named = [own for own in _ANY_COIN.findall(whole) if len(own) > 1 or own in "€£$¢元"]
    word = min([word] * bool(word) + named, key=lambda own: _MONEY[own][0], default="")
    worth, currency = _MONEY.get(word, (1.0, ""))
    currency = currency or next((_MONEY[own][1] for own in named if _MONEY[own][1]), "")
    return scale + (currency if worth == 1 and currency else word), worth * _scale(scale), currency


def currency_code(name: str) -> str:
    """`GBP` for `£` or `gbp`. A name that is not known stays, in capitals."""
    return _WHOLE.get(name.casefold(), name.upper())


def power_unit(text: str) -> Unit | None:
    plain = _plain(text)
    if mentions_unit(text, SeriesKind.PRICES) or _MULTIPLIED.search(plain):
        return None
    if not (match := _POWER.search(plain)) or re.search(r"\bmWh?\b", text):
        return None
    if not match["scale"] and _STRAY_SCALE.search(plain):
        return None
    scale = _scale(match["scale"])
    name = f"{_size_name(scale, match['size'])}W{match['hour']}"
    return Unit(name, _KILO[match["size"]] * scale, bool(match["hour"]))


def temperature_unit(text: str) -> Unit | None:
    plain = _plain(text)
    if re.search(r"0[.,]1\b|1/10|tenth|zehntel", plain):
        return None
    return next((unit for form, unit in _TEMPERATURES.items() if re.search(form, plain)), None)


def _scale(written: str | None) -> float:
    return _SCALES.get(written or "") or float((written or "1").replace(",", "."))


def _size_name(scale: float, size: str) -> str:
    return (f"{scale:.10g}" if scale != 1 else "") + (size if size == "k" else size.upper())


def _plain(text: str) -> str:
    text = re.sub(r"10(?:\^([1-9])|([³⁴⁶]))", _power_of_ten, text.replace("º", "°"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    text = re.sub(r"\b([kmg]) w", r"\1w", text.casefold().replace("_", " "))
    for form, usual in _SPELLINGS.items():
        text = re.sub(form, usual, text)
    return text


def _power_of_ten(match: re.Match[str]) -> str:
    return "1" + "0" * unicodedata.digit(match[1] or match[2])
