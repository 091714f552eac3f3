"""The Service screen: the yard board, the API, and who is told of alarms."""
