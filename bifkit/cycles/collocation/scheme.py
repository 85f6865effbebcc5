"""Polynomials on one mesh interval, scaled to [0, 1], and the points at which they are matched."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from bifkit.arrays import Array

# Of the polynomials. Higher degrees save intervals, but cost more on each than that gains.
DEGREE = 6
# Stands for a gap of zero, and leaves room for a product.
_NO_GAP = 1e-200


@dataclass(frozen=True, eq=False)
class Points:
    """Points of [0, 1], with the matrices that give values and slopes there from nodal values."""

    at: Array
    values: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Scheme:
    """A polynomial of this degree is held by its values at degree + 1 Lobatto nodes."""

    degree: int
    nodes: Points
    node_weights: Array
    # Collocation at Gauss points has order 2 * degree at the mesh points.
    gauss: Points
    gauss_weights: Array
    # Collocation at Radau points damps stiff directions, as the true flow does.
    radau: Points
    barycentric_weights: Array

    def interpolation(self, at: Array) -> Array:
        """The weight of node j at x, by the barycentric formula w_j prod(x - x_k) / (x - x_j)."""
        gaps = at[..., None] - self.nodes.at
        gaps[gaps == 0] = _NO_GAP
        return gaps.prod(axis=-1, keepdims=True) / gaps * self.barycentric_weights


@cache
def scheme_of(degree: int) -> Scheme:
    top = np.eye(degree + 1)[-1]
    # From numpy 2.5 on, roots and eigenvalues have a complex type even when they are real.
    lobatto = np.concatenate([[-1.0], legendre.legroots(legendre.legder(top)).real, [1.0]])
    to_legendre = np.linalg.inv(legendre.legvander(lobatto, degree))

    def points(x: Array) -> Points:
        slopes = 2 * legendre.legvander(x, degree - 1) @ legendre.legder(to_legendre)
        return Points(
            (x + 1) / 2,
            np.ascontiguousarray(legendre.legvander(x, degree) @ to_legendre),
            np.ascontiguousarray(slopes),
        )

    gauss, weights = legendre.leggauss(degree)
    radau = legendre.legroots(top - np.eye(degree + 1)[-2]).real
    barycentric = 1 / (lobatto[:, None] / 2 - lobatto / 2 + np.eye(degree + 1)).prod(axis=1)
    at_nodes, at_gauss = (points(lobatto), to_legendre[0]), (points(gauss), weights / 2)
    return Scheme(degree, *at_nodes, *at_gauss, points(radau), barycentric)


class _Stairs(Scheme):
    def interpolation(self, at: Array) -> Array:
        return np.stack([at < 1, at >= 1], axis=-1).astype(float)


_ENDS = Points(np.array([0.0, 1.0]), np.eye(2), np.array([[-1.0, 1.0]] * 2))
_FIRST = np.array([1.0, 0.0])
# For the orbit of a map: each interval is one step, and holds its first value throughout.
STAIRS: Scheme = _Stairs(1, _ENDS, _FIRST, _ENDS, _FIRST, _ENDS, _FIRST)
