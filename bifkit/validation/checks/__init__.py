"""Deciding each kind of claim."""
