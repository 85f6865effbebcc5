"""Curves of folds, Hopf and branch points, and their codimension-2 points."""
