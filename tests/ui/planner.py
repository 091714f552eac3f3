"""The real planner, which solves each case only once: many tests begin at the same instant."""

from pebgui.app.solving import solve

_plans = {}


def remembering(case, strategy, *, previous):
    key = case.model_dump_json(), strategy, previous and previous.model_dump_json()
    if key not in _plans:
        _plans[key] = solve(case, strategy, previous=previous)
    return _plans[key]
