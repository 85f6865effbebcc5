"""Intervals of doubles, many at a time, for proofs that would take too long in balls."""
