from datetime import UTC

from pebgui.domain.snapshot import BusView, Place, Value
from pebgui.review.story import BusStay
from pebgui.ui.history.words import explanation
from tests.db.samples import T0, journey


def test_a_bus_that_left_without_its_whole_reserve_is_not_simply_called_ready():
    def opening(need_soc):
        view = BusView("B01", Place.PLUGGED, Value(0.95), need_soc=need_soc)
        left = journey(soc_out=0.95)
        stay = BusStay(T0, T0, view, view, 0, {}, (), left, (), ())
        return explanation("B01", stay, UTC).splitlines()[0]

    assert "left ready" in opening(0.95)
    assert "not all its reserve" in opening(1.0)
