"""Repeating a diagram over many sets of parameters, in parallel."""
