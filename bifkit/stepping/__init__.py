"""Stepping a system through time."""
