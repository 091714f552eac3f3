"""The conditions that are wrong, and the life cycle of their alarms."""
