"""The days of the week that a name such as `Mo-Fr`, `MTWTF`, `Samedi` or `工作日` stands for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import groupby

from pebgui.domain.tariff import EVERY_DAY, WEEKDAY_NAMES

_Days = tuple[int, ...]
_WEEKS = (
    "m mo mon monday, tu tue tues tuesday, we wed weds wednesday, th thu thur thurs thursday,"
    " f fr fri friday, sa sat saturday, su sun sunday",
    "mo montag, di dienstag, mi mittwoch, do donnerstag, fr freitag, sa samstag sonnabend,"
    " so sonn sonntag",
    "ma maandag, di dinsdag, wo woensdag, do donderdag, vr vrij vrijdag, za zat zaterdag,"
    " zo zon zondag",
    "l lu lun lundi, ma mar mardi, me mer mercredi, j je jeu jeudi, v ve ven vendredi,"
    " s sa sam samedi, d di dim dimanche",
    "l lu lun lunes, m ma mar martes, x mi mie miercoles, j ju jue jueves, v vi vie viernes,"
    " s sa sab sabado, d do dom domingo",
    "一, 二, 三, 四, 五, 六, 日 天",
)
"""Each language's week. `Di` and `Do` differ between them, so the names beside one decide."""
_LANGUAGES: list[dict[str, _Days]] = [
    {name: (day,) for day, names in enumerate(week.split(","), 1) for name in names.split()}
    for week in _WEEKS
]
_LANGUAGES.append({"sx": (1, 2, 3, 4, 5), "so": (6,), "suo": (7,), "su": (7,)})
"""British schedules write SX for Saturdays excepted, and SO for Saturdays only."""
_SPANS = {
    (1, 2, 3, 4, 5): "weekday wkdy wkd wk mf workday werktag wochentag semaine ouvrable ouvre lav "
    "werkdag werkdagen weekdag weekdagen doordeweeks laborable laboral 工作日 平日",
    (6, 7): "weekend wochenende ss 周末 双休日 休息日",
    EVERY_DAY: "daily everyday every all taglich tgl quotidien tous dagelijks alle elke diario "
    "todos 每天 每日",
}
_COMMON = {name: days for days, names in _SPANS.items() for name in names.split()}
_FILLERS = (
    "and only day days holiday holidays und feiertag feiertags et du de le les en jour jours fete "
    "fetes ferie feries dag dagen feestdag feestdagen y los dia dias festivo festivos 节假日"
)
_THROUGH = {"-", "–", "~", "to", "thru", "bis", "a", "au", "al", "tot", "至", "到"}
_EXCEPT = {"except", "not", "excl", "ausser", "nicht", "ohne", "sauf", "behalve", "excepto", "除"}
_PHRASES = {r"星期|周(?!末)": "", r"week-end|fin(es)? de sema[in]+[ae]": "weekend", r"\bt/m\b": "-"}
_TOKEN = re.compile(r"工作日|平日|周末|双休日|休息日|节假日|每[天日]|[a-z]+|\d+|[^\W_]|[-–~]")
_INITIALS = (
    "mtwtfss",
    "mtwrfsu",
    "mdmdfss",
    "mdwdvzz",
    "lmmjvsd",
    "lmxjvsd",
    "1234567",
    *(mark * 7 for mark in "1yxj"),
)


def weekdays_in(name: str, beside: Sequence[str] = ()) -> tuple[_Days, bool]:
    """The weekdays, and whether the name says nothing else: `Mo-Fr school` says more."""
    if masked := _mask(name.casefold()):
        return masked, True
    if len(name) == 1 and name.isascii() and len(beside) < 5 and all(len(n) == 1 for n in beside):
        return (), False  # L, S and D may be a week's three kinds of day, and S and W its seasons.
    tokens, around = _tokens(name), [token for other in beside for token in _tokens(other)]
    languages = sorted(_LANGUAGES, key=lambda own: -sum(t in own for t in (*tokens, *around)))
    are_numbered = any(re.match(r"1(234|-[4-7]$)", other) for other in (name, *beside))
    days: list[int] = []
    excepted: list[int] = []
    into, through, plain = days, False, True
    for token in tokens:
        if named := _named(token, languages, are_numbered):
            if through and into:
                into += [(into[-1] + n) % 7 + 1 for n in range((named[0] - into[-1]) % 7)]
            into += named
        elif token in _EXCEPT:
            into = excepted
        elif token not in _THROUGH and token not in _FILLERS.split():
            plain = False
        through = token in _THROUGH
    if not days and tokens[:1] in (["festivo"], ["festivos"]):
        return (7,), False  # It stands for Sundays too, unless they have a name of their own.
    found = set(days or (EVERY_DAY if excepted else ())) - set(excepted)
    return tuple(sorted(found)), plain


def _tokens(name: str) -> list[str]:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    for phrase, usual in _PHRASES.items():
        text = re.sub(phrase, usual, text)
    return _TOKEN.findall(text)


def _mask(name: str) -> _Days:
    """Seven places, as in `1111100`, `MTWTF--` or `.....SS`."""
    for initials in _INITIALS if len(name) == len(EVERY_DAY) else ():
        if all(own in f"{initial}0n-._" for own, initial in zip(name, initials, strict=True)):
            return tuple(day for day in EVERY_DAY if name[day - 1] == initials[day - 1])
    return ()


def _named(token: str, languages: list[dict[str, _Days]], are_numbered: bool) -> _Days:
    if token.isdecimal():
        return tuple(map(int, token)) if are_numbered and re.fullmatch("[1-7]+", token) else ()
    for names in (_COMMON, *(languages if len(token) > 1 else languages[:1])):
        if days := names.get(token) or (len(token) > 3 and names.get(token.removesuffix("s"))):
            return days
    return next(filter(None, (_run_together(token, own) for own in languages)), ())


def _run_together(token: str, names: dict[str, _Days]) -> _Days:
    """As in `MTWThF` or `SaSu`: the days in their order, each by its name or its initial."""
    spellings = [[name for name, days in names.items() if days == (day,)] for day in EVERY_DAY]
    forms = ["|".join(sorted({*own, *(name[0] for name in own)})[::-1]) for own in spellings]
    if token == "smtwtfs":
        return EVERY_DAY
    if not (match := re.fullmatch("".join(f"({form})?" for form in forms), token)):
        return ()
    days = tuple(day for day in EVERY_DAY if match[day])
    # Two or three initials may as well be a word, or a range: MTh is often Monday to Thursday.
    are_names = all(len(match[day]) > 1 for day in days)
    return days if len(days) > 3 or are_names or days in ((6, 7), (1, 3, 5)) else ()


def name_of(numbers: Iterable[int], names: tuple[str, ...] = WEEKDAY_NAMES) -> str:
    """As in `Mon–Thu, Sat`."""
    parts = []
    for _, run in groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0]):
        own = [names[number - 1] for _, number in run]
        parts += own if len(own) < 3 else [f"{own[0]}–{own[-1]}"]
    return ", ".join(parts)
