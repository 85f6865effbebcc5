"""Limit cycles by collocation: their families, multipliers and bifurcations."""
