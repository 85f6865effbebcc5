"""Pseudo-arclength continuation of an abstract curve. Nothing here knows of ODEs."""
