"""A cycle, as the screens and the log tell it."""
