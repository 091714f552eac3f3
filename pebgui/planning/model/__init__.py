"""A case in the solvers' terms: arrays over steps, and the records of a solution."""
