import json
import zlib
from dataclasses import replace
from datetime import timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from db.chunks import ChunkReader, ChunkWriter
from pebgui.domain.alarms import Alarm, Priority
from pebgui.domain.snapshot import BusView, Place, Quality, Value, Wait
from tests.db.samples import SECOND, T0, snapshot

_TIME = st.sampled_from([None, T0, T0 + timedelta(microseconds=1)])
_VALUE = st.builds(Value, st.none() | st.floats(allow_nan=False), st.sampled_from(Quality), _TIME)
_BUS = st.builds(
    BusView,
    st.text(max_size=3),
    st.sampled_from(Place),
    _VALUE,
    departs=_TIME,
    wait=st.none() | st.sampled_from(Wait),
)
_ALARM = st.builds(
    Alarm, st.just("k"), st.sampled_from(Priority), st.text(max_size=3), st.just(""), st.just(T0)
)
_CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "grid_kw": _VALUE,
        "buses": st.lists(_BUS, max_size=2).map(tuple),
        "alarms": st.lists(_ALARM, max_size=2).map(tuple),
        "storage": st.none() | _VALUE.map(lambda soc: replace(snapshot(0).storage, soc=soc)),
    },
)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(1, 5_000_000), _CHANGES), max_size=8))
def test_every_snapshot_comes_back_exactly(steps):
    recorded = [snapshot(0)]
    writer = ChunkWriter(recorded[0])
    for microseconds, changes in steps:
        at = recorded[-1].at + timedelta(microseconds=microseconds)
        recorded.append(replace(recorded[-1], at=at, **changes))
        writer.add(recorded[-1])
    winding = ChunkReader(T0, writer.data(), 1)
    for expected in recorded:
        assert winding.at(expected.at) == expected
        assert ChunkReader(T0, writer.data(), 1).at(expected.at) == expected


def test_only_changes_are_stored():
    writer = ChunkWriter(snapshot(0))
    for second in (1, 1, 1, 2):
        writer.add(snapshot(second))
    chunk = json.loads(zlib.decompress(writer.data()))
    assert chunk["ticks"] == [1_000_000, 1_000_000]
    assert chunk["changes"] == {"grid_kw.value": [[1, 1], [0.1, 0.2]]}


def test_a_chunk_from_before_a_field_existed_gets_its_default():
    chunk = json.loads(zlib.decompress(ChunkWriter(snapshot(0)).data()))
    del chunk["first"]["alarms"], chunk["first"]["buses"][0]["route"]
    older = zlib.compress(json.dumps(chunk).encode())
    assert ChunkReader(T0, older, 1).at(T0 + SECOND) == snapshot(0)
