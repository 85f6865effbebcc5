"""Figures and the explorer, and what both show."""
