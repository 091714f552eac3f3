import tomllib
from datetime import UTC, datetime

import pytest
from pydantic import ValidationError

from pebgui.domain.crew import Crew
from pebgui.domain.errors import explain
from tests.loop import small_depot


def crew(shift):
    return Crew.model_validate(tomllib.loads(f"shifts = [{{ {shift}, moves_per_hour = 6 }}]"))


def test_a_night_shift_belongs_to_the_day_on_which_it_begins():
    friday_night = crew('start = 22:00:00, end = "02:00", weekdays = [5]')
    hours = [(13, 1), (13, 21), (13, 22), (14, 1), (14, 2), (14, 23)]
    rates = [friday_night.moves_per_hour(datetime(2026, 3, *h, tzinfo=UTC), UTC) for h in hours]
    assert rates == [0, 0, 6, 6, 0, 0]


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        ('start = "5 am", end = "23:00"', "shifts[0].start: '5 am' is not a time such as 06:30"),
        ("start = 7, end = 23", 'shifts[0]: write the times in quotes, as in start = "07:00"'),
    ],
)
def test_a_shift_that_cannot_be_read_is_named(shift, message):
    with pytest.raises(ValidationError) as refusal:
        crew(shift)
    assert explain(refusal.value) == message


def test_a_circuit_with_an_unknown_pile_is_named():
    with pytest.raises(ValidationError, match="circuit North names pile 9, which does not exist"):
        small_depot().but(circuits=[{"name": "North", "piles": [1, 9], "limit_kw": 150}])
