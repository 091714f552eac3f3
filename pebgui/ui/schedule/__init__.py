"""The plan in force, by bus or by pile."""
