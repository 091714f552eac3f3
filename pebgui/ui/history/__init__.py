"""The History screen: calendar, replay, one bus's story, what-if and reports."""
