"""The control cycle: estimate, plan, dispatch, override, guard, alarm."""

from pebgui.control.controller import Controller
from pebgui.control.hindsight import hindsight_case
from pebgui.control.typical import typical_day

__all__ = ["Controller", "hindsight_case", "typical_day"]
