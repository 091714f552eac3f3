"""Replay, reports, what-if runs and studies."""
