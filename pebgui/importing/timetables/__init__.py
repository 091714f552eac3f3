"""Timetables from tables and GTFS feeds."""
