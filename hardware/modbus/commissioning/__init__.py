"""Reviewing a Modbus line's settings, probing its devices and explaining what is found."""
