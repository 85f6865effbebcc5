"""Equilibria: the search for them, their branches, and fold, branch and Hopf points."""
