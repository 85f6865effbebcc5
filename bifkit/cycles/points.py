"""Locating folds, period doublings, torus and branch points on a family of cycles."""

import cmath
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import NEARBY, SIDE_STEP, NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.mesh import LARGE_MESH
from bifkit.cycles.problem import MESH_NOISE, on_halved_mesh, problem_of
from bifkit.rounding import (
    CLEAR_MARGIN,
    ERROR_MARGIN,
    HALF_PRECISION,
    LONG_ROUNDING,
    SIGNIFICANT,
    TINY,
)
from bifkit.system.system import System

Test = Callable[[Node], float]

# Arclengths: the first bracket round a point, and the room for a correction beyond the step.
FIRST_BRACKET, _SPARE_RADIUS = 1e-5, 0.02
# A bracket widens by the first factor while it is tiny, and then by the second.
_QUICK_WIDENING, _WIDENING = 20, 4
# A branch point is interpolated at this spacing. It has so many attempts, each this much narrower.
BRANCH_SPACING, _ATTEMPTS, _NARROWING = 0.008, 3, 4
# It is centred at most so often, until it lies within this share of a spacing.
_MOST_CENTRINGS, _CENTRED = 4, 0.6
# A mesh is halved at most so often for one point.
_MOST_HALVINGS = 3


@dataclass(frozen=True, eq=False)
class CycleBifurcation:
    """A special point on a family of cycles; `error` is that of the scaled parameter."""

    kind: str
    node: Node
    error: float
    details: dict[str, Any] = field(default_factory=dict)
    caveat: str = ""

    @property
    def system(self) -> System:
        return problem_of(self.node).system


def _product_test(exponents: Array, target: float) -> float:
    """The product of (1 - mu/target)/(|mu| + 1), formed without leaving the range of a double.

    A small multiplier gives the factor 1, so it does not matter how many of those are listed.
    """
    product = 1 + 0j
    for exponent in exponents.tolist():
        outside = max(exponent.real, 0.0)
        term = math.exp(-outside) - target * cmath.exp(exponent - outside)
        product *= term / (1 + math.exp(-abs(exponent.real)))
    return product.real


def fold_test(node: Node) -> float:
    """Changes sign where a real multiplier passes 1."""
    return _product_test(node.spectrum.rates, 1.0)


def doubling_test(node: Node) -> float:
    """Changes sign where a real multiplier passes -1."""
    return _product_test(node.spectrum.rates, -1.0)


def modulus_test(rank: int) -> Test:
    """asinh(log |mu|) for the multiplier of this rank, which changes sign on the unit circle."""
    return lambda node: float(np.arcsinh(node.spectrum.rates.take(rank, mode="clip").real))


def refined(kind: str, node: Node, test: Test) -> CycleBifurcation:
    """The zero of the test near a node, on a finer mesh. Its shift estimates the error."""
    tolerance = problem_of(node).tolerance
    for _ in range(_MOST_HALVINGS):
        finer = zero_near(on_halved_mesh(problem_of(node).adapt(node)), test, FIRST_BRACKET)
        shift = abs(float(finer.z[-1] - node.z[-1]))
        node = finer
        if shift < MESH_NOISE * tolerance or problem_of(node).intervals > LARGE_MESH:
            break
    error, noise = shift + _rounding(node), float(node.spectrum.noise[0])
    if noise > CLEAR_MARGIN * tolerance:
        # The finer mesh has not mended the multipliers, so the shift does not show their error.
        with suppress(NoSolution):
            error += min(noise * window_of(node, test), 1.0)
    return CycleBifurcation(kind, node, error, problem_of(node).normal_form(kind, node, error))


def _rounding(node: Node) -> float:
    return LONG_ROUNDING * (1 + abs(float(node.z[-1])))


def _beside(node: Node, distance: float) -> Node:
    guess = node.z + distance * node.tangent
    return correct(node.problem, guess, node.border, abs(distance) + _SPARE_RADIUS)


def zero_near(node: Node, test: Test, distance: float) -> Node:
    """Widens a bracket round the node until the test changes sign in it."""
    while distance < NEARBY:
        arc = Arc(_beside(node, -distance), _beside(node, distance))
        if test(arc.start) * test(arc.end) <= 0:
            return arc.root(test, SIGNIFICANT / distance)[1]
        distance *= _QUICK_WIDENING if distance < SIDE_STEP else _WIDENING
    raise NoSolution


def window_of(node: Node, test: Test) -> float:
    """About the change in the scaled parameter that moves the critical multiplier by 1."""
    before, after = (_beside(node, distance) for distance in (-HALF_PRECISION, HALF_PRECISION))
    change = abs(test(after) - test(before))
    return float(abs(node.tangent[-1]) * 2 * HALF_PRECISION / (2 * change + TINY))


def branch_point(guess: Node, test: Test | None, spacing: float) -> tuple[Node, CycleBifurcation]:
    """The branch point near a guess, on the guess's mesh and as a finding from a finer one.

    Newton's method is singular at the point itself, and a mesh breaks the symmetry that makes
    it. So cycles are computed on both sides and interpolated. The point is the zero of the
    test; with none, on a family that turns there, it is the extreme of the parameter.
    """
    for _ in range(_ATTEMPTS):
        with suppress(NoSolution):
            coarse, _ = _interpolated(guess, test, spacing)
            fine, error = _interpolated(on_halved_mesh(coarse), test, spacing / 2)
            error += abs(float(fine.z[-1] - coarse.z[-1])) + _rounding(fine)
            # Two families that only pass close by do not interpolate smoothly.
            if error < max(ERROR_MARGIN * problem_of(guess).tolerance, HALF_PRECISION):
                return coarse, CycleBifurcation("BPC", fine, error)
        spacing /= _NARROWING
    raise NoSolution


def _interpolated(centre: Node, test: Test | None, spacing: float) -> tuple[Node, float]:
    offsets = np.array([-3.0, -2, -1, 1, 2, 3])
    for _ in range(_MOST_CENTRINGS):
        nodes = [_beside(centre, spacing * offset) for offset in offsets]
        z = np.array([node.z for node in nodes]) - centre.z
        tests = np.array([test(node) for node in nodes]) if test else z[:, -1]
        estimates = []
        for used in (slice(1, 5), slice(None)):
            fit = np.linalg.inv(polynomial.polyvander(offsets[used], len(offsets[used]) - 1))
            curve, fitted = fit @ z[used], fit @ tests[used]
            roots = polynomial.polyroots(fitted if test else polynomial.polyder(fitted))
            if not (roots.imag == 0).any():
                raise NoSolution
            root = min(roots[roots.imag == 0].real, key=abs)
            estimates.append(centre.z + polynomial.polyval(np.clip(root, -3, 3), curve))
        tangent = polynomial.polyval(np.clip(root, -3, 3), polynomial.polyder(curve))
        centre = Node.heading(centre.problem, estimates[1], tangent, centre.weights)
        if abs(root) < _CENTRED:
            return centre, abs(float(estimates[1][-1] - estimates[0][-1]))
    raise NoSolution
