"""The control cycle: estimate, plan, dispatch, override, guard, alarm."""
