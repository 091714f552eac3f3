"""A depot's SQLite file: settings, imported series and history."""
