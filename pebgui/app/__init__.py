"""Wires control to its devices, its file and its threads."""
