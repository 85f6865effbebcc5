"""The piece of curve between two neighbouring nodes, and searches along it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import LEAST_LENGTH, NoSolution, correct
from bifkit.continuation.problem import Node, Spectrum
from bifkit.rounding import CLEAR_MARGIN, ERROR_ROOM, HALF_PRECISION, NEGLIGIBLE, SIGNIFICANT

# Two solutions are one when their fingerprints are this close.
SAME_SOLUTION = HALF_PRECISION
# Values of s, as a column, whose chords follow an arc to far less than a pixel.
PIECES = np.linspace(0, 1, 33)[:, None]
# In lengths of the arc: how far the interpolant may miss a solution, a special point, or an end.
OFF_ARC, _POINT_OFFSET, _AT_END = 0.05, 0.02, 1e-3
# A special point may lie this share of the arc from its guess.
_MOST_STRAY = 0.2
# The foot of a perpendicular on a nearly straight arc is exact after so many projections.
_PROJECTIONS = 3


@dataclass(frozen=True, eq=False)
class Arc:
    """Parametrised by s, from 0 at the start to 1 at the end. Both nodes share one problem."""

    start: Node
    end: Node

    @cached_property
    def length(self) -> float:
        return norm((self.end.z - self.start.z) * self.start.weights)

    @property
    def spectra(self) -> tuple[Spectrum, Spectrum]:
        """At the start and at the end, rank by rank."""
        return self.start.spectrum.beside(self.end.spectrum)

    def guess(self, s: float | Array) -> Array:
        """The cubic Hermite interpolant. A column of values of s gives a row for each.

        With the chord d and the tangents a and b: z0 + s a + s^2 (3d - 2a - b) + s^3 (a + b - 2d).
        """
        linear, square, cube = _cubic(self)
        return self.start.z + s * (linear + s * (square + s * cube))

    def near_level(self, level: float) -> Array:
        """The interpolant where its last coordinate is about this, if it passes there once."""
        linear, square, cube = (float(term[-1]) for term in _cubic(self))
        shares = PIECES[:, 0]
        heights = self.start.z[-1] + shares * (linear + shares * (square + shares * cube))
        rising = slice(None, None, 1 if heights[-1] > heights[0] else -1)
        return self.guess(float(np.interp(level, heights[rising], shares[rising])))

    def direction(self, s: float) -> Array:
        """The interpolant's unit tangent."""
        if not self.length:
            return self.start.tangent
        linear, square, cube = _cubic(self)
        slope = linear + s * (2 * square + 3 * s * cube)
        return slope / norm(slope * self.start.weights)

    def at(self, s: float) -> Node:
        """The solution nearest to guess(s)."""
        if s in (0, 1):
            return self.end if s else self.start
        border = self.direction(s) * self.start.weights**2
        return correct(self.start.problem, self.guess(s), border, self.length + LEAST_LENGTH)

    def marker(self, z: Array, s: float) -> Node:
        """A node for a solution z near s that is too singular to have a tangent of its own."""
        return Node(self.start.problem, z, self.direction(s), self.start.weights)

    def interpolated(self, s: float) -> Node:
        return self.marker(self.guess(s), s)

    def position(self, z: Array) -> tuple[float, float]:
        """The s at which the interpolant passes nearest to z, and how near in units of length."""
        weights = self.start.weights
        chord = (self.end.z - self.start.z) * weights / self.length**2
        s = float((z - self.start.z) * weights @ chord)
        for _ in range(_PROJECTIONS if -0.5 < s < 1.5 else 0):
            s += float((z - self.guess(s)) * weights**2 @ self.direction(s)) / self.length
        return s, norm((z - self.guess(s)) * weights) / self.length

    def root(
        self, test: Callable[[Node], float], precision: float = SIGNIFICANT
    ) -> tuple[float, Node]:
        """The solution at which a test function that changes sign on the arc is zero."""
        nodes: dict[float, Node] = {}

        def value(s: float) -> float:
            nodes[s] = self.at(s)
            return test(nodes[s])

        s = bracketed_root(value, precision)
        return s, nodes.get(s) or self.at(s)

    def passing(
        self, fingerprint: Array, tolerance: float = SAME_SOLUTION
    ) -> tuple[float, Node] | None:
        """Where the arc passes through the solution with this fingerprint, if it does."""
        first, last = self.start.fingerprint, self.end.fingerprint
        chord = last - first
        for s, node in ((0.0, self.start), (1.0, self.end)):
            if norm(node.fingerprint - fingerprint) <= tolerance:
                return s, node
        if not may_pass(first, last, fingerprint, 0.0):
            return None
        try:
            s, node = self.root(
                lambda at: float((at.fingerprint - fingerprint) @ chord), NEGLIGIBLE
            )
        except NoSolution:
            return None
        return (s, node) if norm(node.fingerprint - fingerprint) <= tolerance else None

    def holds(self, z: Array) -> bool:
        """Whether the solution z of the same problem lies on the arc."""
        s, offset = self.position(z)
        if not -_AT_END <= s <= 1 + _AT_END or offset > OFF_ARC:
            return False
        try:
            node = self.at(s)
        except NoSolution:
            return offset < _AT_END
        gap = (node.z - z) * node.weights
        across = gap - (gap @ (node.tangent * node.weights)) * node.tangent * node.weights
        return norm(across) <= SAME_SOLUTION + CLEAR_MARGIN * node.noise * node.weights.max()

    def covers(self, z: Array, error: float, near: float | None = None) -> bool:
        """Whether a special point with this weighted error lies on the arc, and near s if given."""
        s, offset = self.position(z)
        slack = ERROR_ROOM * error / self.length + LEAST_LENGTH
        strayed = near is not None and abs(s - near) > _MOST_STRAY + slack
        return -slack <= s <= 1 + slack and not (strayed or offset > _POINT_OFFSET + slack)

    def reversed(self) -> "Arc":
        return Arc(self.end, self.start)


def may_pass(firsts: Array, lasts: Array, fingerprint: Array, tolerance: float) -> Array:
    """Whether a fingerprint lies in the ball that has a chord as its diameter; one per row."""
    offset = (((firsts + lasts) / 2 - fingerprint) ** 2).sum(axis=-1) ** 0.5
    return offset <= ((lasts - firsts) ** 2).sum(axis=-1) ** 0.5 / 2 + tolerance


@lru_cache(maxsize=32)
def _cubic(arc: Arc) -> tuple[Array, Array, Array]:
    chord, weights = arc.end.z - arc.start.z, arc.start.weights
    slopes = []
    for tangent in (arc.start.tangent, arc.end.tangent):
        length = arc.length / norm(tangent * weights)
        slopes.append(tangent * (length if (tangent * weights**2) @ chord >= 0 else -length))
    first, last = slopes
    return first, 3 * chord - 2 * first - last, first + last - 2 * chord
