"""Curves of special cycles and of homoclinic orbits, and their codimension-2 points."""
