"""Case in, plan out. Pure: no device, database or Qt, and no clock but for a time limit."""

from pebgui.planning.checker import check_plan
from pebgui.planning.planner import plan_case

__all__ = ["check_plan", "plan_case"]
