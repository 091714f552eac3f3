"""Cases for the planner, and its answers."""
