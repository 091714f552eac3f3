from datetime import date

import pytest

from pebgui.domain.timetable import DayType, Duty, Headway, Timetable

A, B = Duty(id="a", out="06:00", back="07:00"), Duty(id="b", out="23:00", back="25:30")
CHRISTMAS = date(2026, 12, 25)
WEEK = Timetable(
    day_types=[
        DayType(name="Work", weekdays=[1, 2, 3, 4, 5], duties=[A, B]),
        DayType(name="Sunday", weekdays=[7], dates=[CHRISTMAS], duties=[B]),
    ]
)


def test_a_holiday_outranks_its_weekday():
    assert WEEK.duties_on(date(2026, 12, 24)) == [A, B]
    assert WEEK.duties_on(CHRISTMAS) == [B]
    assert WEEK.duties_on(date(2026, 12, 26)) == []


def test_a_change_holds_for_one_day_and_can_be_undone():
    day, duties = date(2026, 12, 22), [A.but(back="08:00"), B.but(id="extra")]
    changed = WEEK.with_day(day, duties)
    assert changed.duties_on(day) == duties
    assert changed.duties_on(date(2026, 12, 29)) == [A, B]
    assert changed.with_day(day, [A, B]) == WEEK


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Duty(id="n", out="23:00", back="01:30"), "write 25:30"),
        (lambda: Duty(id="n", out="23:00", back="49:00"), "latest is 48:00"),
        (lambda: Headway(first=600, until=60, every_min=5, duration_min=9), "write 25:00"),
        (lambda: DayType(name="x", duties=[A, A]), "duty a appears 2 times"),
        (
            lambda: WEEK.but(day_types=[*WEEK.day_types, DayType(name="More")]),
            "Mon belongs to both Work and More",
        ),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
