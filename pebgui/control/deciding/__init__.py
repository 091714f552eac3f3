"""From the plan, through the overrides and the guard, to the commands."""
