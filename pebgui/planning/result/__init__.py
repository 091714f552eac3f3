"""From a solution to the plan that is checked, carried out and stored."""
