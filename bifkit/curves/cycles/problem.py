"""A curve of special cycles: the collocation equations, and one scalar condition.

With two free parameters the cycles form a surface, which is smooth at folds, period doublings and
torus points alike. One factorisation gives the Newton step onto it and two tangents. The condition
is then needed only along those, so two differences replace its whole gradient.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.corrector import NEARBY, UNSOLVED, NoSolution, correct
from bifkit.continuation.problem import Bounds, Linearisation, Node, Spectrum
from bifkit.curves.cycles.multipliers import critical, mismatch, pair_cosine
from bifkit.cycles.problem import (
    COLLOCATION_NOISE,
    MOST_REMESHINGS,
    CycleProblem,
    problem_of,
    remeshed,
)
from bifkit.rounding import HALF_PRECISION, LONG_ROUNDING
from bifkit.sampling import fixed_random
from bifkit.system.system import System

# The spacings of a forward and of a central difference.
_SHORT, _LONG = 2e-7, 1e-4
# Round a small cycle the condition barely changes, and a forward difference would swamp that.
_GENTLE = 0.03
# After a correction below this, the next iteration is the last.
_LAST_CORRECTION = 1e-5


@dataclass(frozen=True, eq=False)
class CycleCurveProblem:
    """z is that of `cycles`. The kind is LPC, PD or NS."""

    kind: str
    cycles: CycleProblem
    # A tangent of the surface that points off the curve.
    across: Array
    # On NS, the cosine of the critical multipliers' angle, which tells them from other pairs.
    target: float = 0.0
    precision = HALF_PRECISION

    @property
    def system(self) -> System:
        return self.cycles.system

    @property
    def bounds(self) -> Bounds:
        return self.cycles.bounds

    def weights(self, z: Array) -> Array:
        return self.cycles.weights(z)

    def fingerprint(self, z: Array) -> Array:
        return self.cycles.fingerprint(z)

    def whole_spectrum(self, z: Array) -> Spectrum:
        return Node(self.cycles, z, self.across, self.across).spectrum

    def spectrum(self, node: Node) -> Spectrum:
        """The exponents other than the critical ones."""
        rates, noise = self.whole_spectrum(node.z)
        known = critical(self.kind, rates, self.target)
        return Spectrum(np.delete(rates, known), np.delete(noise, known))

    def condition(self, z: Array) -> float:
        return mismatch(self.kind, self.whole_spectrum(z).rates, self.target)

    def slope(self, z: Array, value: float, direction: Array, *, gentle: bool) -> float:
        """The derivative of the condition, whose value at z is given, along a unit tangent."""
        if not gentle:
            return (self.condition(z + _SHORT * direction) - value) / _SHORT
        ahead, behind = (self.condition(z + side * direction) for side in (_LONG, -_LONG))
        return (ahead - behind) / (2 * _LONG)

    def surface(self, z: Array, borders: Array) -> Array:
        """Rows: the Newton step onto the surface, and the tangent that each border measures."""
        return self.cycles.responses(z, borders)[0]

    def linearise(self, z: Array, border: Array) -> Linearisation | None:
        weights = self.weights(z)
        try:
            step, *tangents = self.surface(z, np.array([border, self.across * weights**2]))
            lengths = np.array([norm(tangent * weights) for tangent in tangents])
            along, across = np.array(tangents) / lengths[:, None]
            if not norm(step * weights) < 1:
                return None
            landed, value = z + step, self.condition(z + step)
            steepness = self.slope(landed, value, across, gentle=False)
            if gentle := abs(steepness) < _GENTLE:
                steepness = self.slope(landed, value, across, gentle=True)
            step = step - np.divide(value, steepness) * across
            # Only the last iteration's tangent is used.
            if norm(step * weights) < _LAST_CORRECTION:
                along = along - self.slope(landed, value, along, gentle=gentle) / steepness * across
        except UNSOLVED:
            return None
        if not np.isfinite(step + along).all():
            return None
        noise = COLLOCATION_NOISE + LONG_ROUNDING / abs(steepness) / weights.max()
        return Linearisation(step, lengths[0] * along, 1.0, noise)

    def adapt(self, node: Node) -> Node:
        """The node with a fresh direction across the curve, on a mesh that meets the tolerance."""
        with suppress(NoSolution):
            node = replace(node, problem=self.renewed(node)).standing_for(node)
            for attempt in range(MOST_REMESHINGS):
                cycles = curve_problem_of(node).cycles
                change = cycles.change_of_mesh(node.z, may_coarsen=attempt == 0)
                if change is None:
                    break
                node = converted(node, remeshed, *change).standing_for(node)
        return node

    def renewed(self, node: Node) -> "CycleCurveProblem":
        across = self.surface(node.z, np.array([node.border, self.across * node.weights**2]))[2]
        target = self.target
        if self.kind == "NS":
            target = pair_cosine(self.whole_spectrum(node.z).rates, target)
        return replace(self, across=across / norm(across * node.weights), target=target)

    def node_near(self, z: Array) -> Node:
        """The nearest solution to a cycle that lies on the curve or close to it."""
        weights = self.weights(z)
        borders = fixed_random().standard_normal((2, len(z))) * weights
        frame = np.linalg.qr((self.surface(z, borders)[1:] * weights).T)[0].T / weights
        value = self.condition(z)
        first, second = (self.slope(z, value, axis, gentle=False) for axis in frame)
        size = float(np.hypot(first, second))
        if not 0 < size < np.inf:
            raise NoSolution
        along, across = np.array([[second, -first], [first, second]]) @ frame / size
        return correct(replace(self, across=across), z, along * weights**2, NEARBY)


def curve_problem_of(node: Node) -> CycleCurveProblem:
    assert isinstance(node.problem, CycleCurveProblem)
    return node.problem


def as_cycle(node: Node) -> Node:
    """The node as one of a family of cycles."""
    return replace(node, problem=curve_problem_of(node).cycles)


def converted(node: Node, convert: Callable[..., Node], *how: Any) -> Node:
    """The same solution after a change of its cycle's mesh or coordinates."""
    cycle, old = as_cycle(node), curve_problem_of(node)
    guess, across = convert(cycle, *how), convert(replace(cycle, tangent=old.across), *how).tangent
    problem = replace(old, cycles=problem_of(guess), across=across)
    return correct(problem, guess.z, guess.border, NEARBY)
