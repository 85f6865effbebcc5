"""Diagrams of seeded random models, checked against an oracle that uses only NumPy and SciPy."""
