"""Strategies that place charges by a rule, one at a time."""
