"""The days of the week that a name such as `Mo-Fr`, `SATURDAY` or `工作日` stands for."""

import re
from collections.abc import Iterable
from itertools import groupby

from pebgui.domain.tariff import EVERY_DAY, WEEKDAY_NAMES

_WORKING, _WEEKEND = (1, 2, 3, 4, 5), (6, 7)
_NAMES = {
    **{
        name: (number,)
        for number, names in enumerate(
            (
                "m mo mon monday montag 一",
                "tu tue tues tuesday di dienstag 二",
                "we wed wednesday mi mittwoch 三",
                "th thu thur thurs thursday do donnerstag 四",
                "f fr fri friday freitag 五",
                "sa sat saturday samstag sonnabend 六",
                "su sun sunday so sonn sonntag 日 天",
            ),
            1,
        )
        for name in names.split()
    },
    **dict.fromkeys(("weekday", "wkdy", "wkd", "wk", "mf", "workday", "werktag"), _WORKING),
    **dict.fromkeys(("wochentag", "工作日", "平日"), _WORKING),
    **dict.fromkeys(("weekend", "wochenende", "周末", "双休日", "休息日"), _WEEKEND),
    **dict.fromkeys(("daily", "everyday", "every", "all", "täglich", "tgl", "每天"), EVERY_DAY),
    "每日": EVERY_DAY,
}
_FILLERS = {"and", "und", "day", "days", "holiday", "holidays", "feiertag", "feiertags", "节假日"}
_THROUGH = {"-", "–", "~", "to", "bis", "至", "到"}
_TOKEN = re.compile(r"工作日|平日|周末|双休日|休息日|节假日|每[天日]|[a-zäöü]+|[^\W_]|[-–~]")


def weekdays_in(name: str) -> tuple[tuple[int, ...], bool]:
    """The weekdays, and whether the name says nothing else: `Mo-Fr school` says more."""
    if re.fullmatch(r"[01]{7}", name):
        return tuple(day for day in EVERY_DAY if name[day - 1] == "1"), True
    tokens = _TOKEN.findall(re.sub(r"星期|周(?!末)", "", name.casefold()))
    days: list[int] = []
    through, plain = False, True
    for token in tokens:
        if named := _NAMES.get(token) or _NAMES.get(token.removesuffix("s")):
            if through and days:
                days += [(days[-1] + n) % 7 + 1 for n in range((named[0] - days[-1]) % 7)]
            days += named
        elif token not in _FILLERS | _THROUGH:
            plain = False
        through = token in _THROUGH
    return tuple(sorted(set(days))), plain


def name_of(numbers: Iterable[int], names: tuple[str, ...] = WEEKDAY_NAMES) -> str:
    """As in `Mon–Thu, Sat`."""
    parts = []
    for _, run in groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0]):
        own = [names[number - 1] for _, number in run]
        parts += own if len(own) < 3 else [f"{own[0]}–{own[-1]}"]
    return ", ".join(parts)
