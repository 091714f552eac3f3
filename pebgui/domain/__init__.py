"""Frozen records, and the ports through which the other packages meet."""
