"""Curves of bifurcations in a plane of two parameters, and the codimension-2 points on them."""
