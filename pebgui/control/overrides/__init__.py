"""The operator's overrides: those in force, and how they begin and end."""
