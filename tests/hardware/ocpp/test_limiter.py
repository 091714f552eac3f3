from math import inf

from hypothesis import given
from hypothesis import strategies as st

from hardware.ocpp.limiter import Limiter, OutletOrder
from hardware.ocpp.profile import ChargerProfile


def limiter(**keys):
    return Limiter(ChargerProfile(title="Test", efficiency=1, **keys))


def want(limiter, now, kw, fallback_kw=30, transaction="1", **order):
    """Gives what is written: the default's power, or a lease's power, end and fallback."""
    limiter.order, written = OutletOrder(kw, fallback_kw, **order), []
    while due := limiter.due(transaction, now):
        limiter.accepted(lease := due[1], now)
        written.append((lease.kw, lease.ends_at, lease.then_kw) if lease.transaction else lease.kw)
        assert len(written) <= 3
    return written


def test_reductions_go_at_once_and_increases_wait():
    outlet = limiter()
    for now, kw, written in [
        (0, 50, [(50, 120, 30), 30]),
        (1, 51.9, []),  # Within the deadband.
        (2, 49.5, [(49.5, 122, 30)]),
        (3, 60, [(60, 123, 30)]),
        (4, 70, []),
        (32, 70, []),
        (33, 70, [(70, 153, 30)]),
        (34, 0, [(2, 214, 30)]),  # A pause keeps the floor, and outlasts the high leases.
        (35, 45, [(45, 155, 30)]),  # A resumption does not wait.
        (94, 46, []),
        (95, 46, [(46, 215, 30)]),  # Half a lease on.
        (96, 30, [(30, inf, 30)]),
        (900, 30, []),
    ]:
        assert (now, want(outlet, now, kw)) == (now, written)


def test_leaning_on_the_storage_cuts_a_running_lease_short():
    outlet = limiter()
    want(outlet, 0, 80)
    assert want(outlet, 1, 80, short=True) == [(80, 21, 30)]
    assert want(outlet, 10, 80, short=True) == []
    assert want(outlet, 11, 80, short=True) == [(80, 31, 30)]
    assert want(outlet, 21, 80) == [(80, 141, 30)]


def test_a_stop_has_no_end_and_zero_is_never_stored():
    outlet = limiter(pause_kw=0)
    want(outlet, 0, 80)
    assert want(outlet, 1, 0, fallback_kw=0) == [(0, inf, 0), 2]
    assert want(outlet, 2, 80) == [30, (80, 122, 30)]
    assert want(limiter(pause_kw=0), 0, 0, fallback_kw=0, transaction=None) == [2]


def test_a_pile_that_control_leaves_out_is_not_renewed():
    outlet = limiter()
    want(outlet, 0, 80)
    assert want(outlet, 100, None) == []
    assert [outlet.limit_kw("1", now) for now in (119, 120)] == [80, 30]
    assert want(outlet, 130, None, fallback_kw=20) == [(20, inf, 20), 20]


def test_without_expiry_it_never_gets_more_than_its_fallback():
    assert want(limiter(expiry="none", kind="Relative"), 0, 80) == [(30, inf, 30), 30]
    assert want(limiter(expiry="duration"), 0, 80, short=True)[:1] == [(30, inf, 30)]


def test_an_unanswered_increase_may_have_applied_and_a_reduction_may_not():
    for kw, counted in ((80, 80), (10, 50)):
        outlet = limiter()
        want(outlet, 0, 50)
        outlet.order = OutletOrder(kw, 30)
        outlet.failed(outlet.due("1", 1)[1], "no answer", False, 1)
        assert outlet.limit_kw("1", 1) == counted
        assert outlet.due("1", 1.5) is None
        assert want(outlet, 1.6, 5) == [(5, 181.6, 30)]  # A lower limit waits for no retry.


def test_an_ignored_limit_is_sent_once_more():
    outlet = limiter()
    want(outlet, 0, 50)
    for now, written, disobeys in [(5, 0, False), (10, 1, False), (15, 0, False), (20, 0, True)]:
        outlet.compare(100, now, "1")
        assert (len(want(outlet, now, 50)), outlet.disobeys) == (written, disobeys)
    outlet.compare(51, 25, "1")
    assert outlet.limit_kw("1", 25) == 50


def test_an_outlet_is_stuck_only_if_it_refuses_to_lower_its_fallback():
    for fallback_kw, stuck in ((20, True), (40, False)):
        outlet = limiter()
        want(outlet, 0, None, transaction=None)
        outlet.order = OutletOrder(None, fallback_kw)
        assert not outlet.is_stuck(None)
        outlet.failed(outlet.due(None, 60)[1], "Rejected", True, 60)
        assert (outlet.is_stuck(None), outlet.fallback_kw(None)) == (stuck, 30)


STEPS = st.tuples(st.floats(0, 50), st.floats(0, 100), st.floats(0, 60), st.booleans())
MAKES = {}, {"purpose": "TxDefaultProfile"}, {"expiry": "duration"}, {"expiry": "none"}


@given(st.lists(STEPS, min_size=1, max_size=20), st.sampled_from(MAKES))
def test_it_never_holds_more_than_is_wanted_now_or_after_the_lease(steps, make):
    outlet, now = limiter(**make), 0
    for seconds, kw, fallback_kw, short in steps:
        now += seconds
        want(outlet, now, kw, fallback_kw, short=short)
        assert outlet.limit_kw("1", now) <= max(kw, 2) + 0.11
        assert outlet.limit_kw("1", now + (20 if short else 120)) <= max(fallback_kw, 2) + 0.21
        assert outlet.fallback_kw("1") <= max(fallback_kw, 2) + 0.11
