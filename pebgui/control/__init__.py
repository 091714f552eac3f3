"""The control cycle: estimate, plan, dispatch, override, guard, alarm."""

from pebgui.control.controller import Controller
from pebgui.control.plans.hindsight import hindsight_case
from pebgui.control.plans.typical import busiest_day, typical_day

__all__ = ["Controller", "busiest_day", "hindsight_case", "typical_day"]
