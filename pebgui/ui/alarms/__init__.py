"""The list of alarms and the log of events."""
