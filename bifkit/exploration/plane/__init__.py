"""Exploring a plane of two parameters."""
