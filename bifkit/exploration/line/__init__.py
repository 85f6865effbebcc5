"""Exploring a range of one parameter."""
