"""Users' files -> domain records."""
