import math
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pebgui.domain.clock import DAY, HOUR
from pebgui.domain.errors import InputError
from pebgui.domain.series import Interval, SeriesKind
from tests.db.samples import T0, sql


def hours(start, end, value):
    return Interval(T0 + start * HOUR, T0 + end * HOUR, value)


def add(store, *intervals, kind=SeriesKind.PRICES):
    return store.add_series(kind, intervals, "prices.csv", T0, "ana")


def test_the_same_import_twice_adds_nothing(store):
    assert add(store, hours(0, 1, 0.3), hours(1, 2, 0.4)) == 2
    assert add(store, hours(0, 1, 0.3), hours(1, 2, 0.4)) == 0
    assert add(store, hours(0, 1, 0.3), hours(1, 2, 0.5)) == 1
    assert add(store, hours(0, 1, 0.3), kind=SeriesKind.LOAD) == 1
    assert len(store.events(T0, T0 + DAY, containing="prices.csv")) == 3


@pytest.mark.parametrize("bad", [hours(0.5, 2, 1.0), hours(3, 3, 1.0), hours(3, 4, math.nan)])
def test_a_faulty_import_stores_nothing(store, bad):
    with pytest.raises(InputError, match=r"prices\.csv"):
        add(store, hours(0, 1, 0.3), bad)
    assert store.series(SeriesKind.PRICES, T0, T0 + DAY).intervals == ()


_IMPORT = st.tuples(st.sets(st.integers(0, 12)), st.lists(st.sampled_from([None, 1.0, 2.0])))


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(_IMPORT, max_size=4))
def test_each_hour_has_the_value_imported_last(store, imports):
    sql(store.path, "DELETE FROM series")
    expected = {}
    for edges, values in imports:
        spans = zip(pairwise(sorted(edges)), values, strict=False)
        spans = [(start, end, value) for (start, end), value in spans if value]
        add(store, *(hours(*span) for span in spans))
        expected |= {hour: value for start, end, value in spans for hour in range(start, end)}
    for hour in range(12):
        found = store.series(SeriesKind.PRICES, T0 + hour * HOUR, T0 + (hour + 1) * HOUR)
        assert [i.value for i in found.intervals] == ([expected[hour]] if hour in expected else [])
