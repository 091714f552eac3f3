"""Case in, plan out. Pure: no device, database or Qt, and no clock but for a time limit."""

from pebgui.planning.case_file import read_case
from pebgui.planning.checker import check_plan
from pebgui.planning.planner import lower_bound, plan_case

__all__ = ["check_plan", "lower_bound", "plan_case", "read_case"]
