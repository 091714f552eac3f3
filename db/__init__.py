"""A depot's SQLite file: settings, imported series and history."""

from db.store import Store

__all__ = ["Store"]
