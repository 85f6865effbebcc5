"""Expressions, models, their compiled derivatives, and the scaled form that the numerics use."""
