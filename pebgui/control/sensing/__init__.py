"""Readings in, a frozen situation out."""
