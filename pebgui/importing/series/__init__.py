"""Prices, other load and solar power from a table."""
