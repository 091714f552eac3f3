"""Serves a running depot to others: its windows, the HTTP API, the yard board and people on call.

It knows a depot only through the ports in `pebgui.domain`.
"""
