"""Codimension-2 equilibria, each solved from a curve's equations and one more condition."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import LEAST_LENGTH, NoSolution
from bifkit.continuation.defining_system import solve
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria import normal_forms
from bifkit.curves.equilibria.bautin import second_lyapunov
from bifkit.curves.equilibria.coefficients import coefficient_errors
from bifkit.curves.equilibria.critical import CriticalProblem
from bifkit.curves.equilibria.hopf import HopfProblem, NeimarkSackerProblem, unknown_for
from bifkit.curves.equilibria.problem import Augmented, augmented_of, row_sizes
from bifkit.curves.equilibria.spectra import has_its_eigenvalues
from bifkit.curves.equilibria.zero import CrossingProblem, FlipProblem, ZeroProblem
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.corners import lies_on_surface
from bifkit.equilibria.map_forms import STRONG_RESONANCES
from bifkit.equilibria.normal_forms import hopf_form, length_for_user
from bifkit.equilibria.points import on_face
from bifkit.equilibria.spectrum import growth_rates
from bifkit.equilibria.unit_circle import FLIP
from bifkit.model.operators import Extension
from bifkit.rounding import (
    CANCELLED_ZERO,
    CLEAR_MARGIN,
    DERIVED_ZERO,
    EPSILON,
    ERROR_MARGIN,
    NEGLIGIBLE,
    SAMPLE_MARGIN,
    SIGNIFICANT,
)
from bifkit.stability.conditions import second_zero_test
from bifkit.stability.details import details_of
from bifkit.stability.roots import STEADY
from bifkit.system.system import System

# A coefficient loses this much more to numerical derivatives than a first derivative does.
_HIGHER_DERIVATIVES = 1e3
# A solution with a larger error is no isolated point.
_MOST_ERROR = 1e-4
# A point of a map at which two things happen at once is named after both, in this order.
_NAME_ORDER = ("LP", "BP", "PD", "NS")


@dataclass(frozen=True, eq=False)
class Codim2Point(Bifurcation):
    """z holds the states and both parameters."""

    def coincides_with(self, other: Bifurcation) -> bool:
        # Different curves reach one point through different systems, each with its own rounding.
        close = self.gaps_to(other) <= ERROR_MARGIN * (self.error + other.error) + NEGLIGIBLE
        modes = ([v for v in p.details.values() if type(v) is int] for p in (self, other))
        return self.kind == other.kind and bool(close.all()) and next(modes) == next(modes)


class Coefficient(NamedTuple):
    """The leading coefficient of a curve's normal form, as a function of z."""

    # Gives the value, and the size of the terms that cancel in it.
    at: Callable[[Array], tuple[float, float]]
    # The relative error beyond rounding.
    bias: float

    def clear(self, node: Node) -> float:
        """The value, or 0 where rounding leaves its sign open."""
        try:
            value, terms = self.at(node.z)
        except np.linalg.LinAlgError:
            return 0.0
        blur = (SIGNIFICANT + CLEAR_MARGIN * (node.noise + self.bias)) * terms
        return value if abs(value) > blur else 0.0


def leading_coefficient(*nodes: Node) -> Coefficient:
    """l1 or the quadratic coefficient; the cubic one if a symmetry removes that at every node."""
    problem = augmented_of(nodes[0])
    bias = _HIGHER_DERIVATIVES * problem.system.equations.derivative_error
    if isinstance(problem, HopfProblem | FlipProblem | CriticalProblem):
        return Coefficient(problem.lyapunov, bias)
    assert isinstance(problem, ZeroProblem)

    def of(form: Callable[..., tuple[float, float]]) -> Coefficient:
        return Coefficient(
            lambda z: form(problem.system, problem.point(z), *problem.null_vectors(z)), bias
        )

    second = of(normal_forms.quadratic)
    symmetric = problem.kind == "BP" and not any(map(second.clear, nodes))
    return of(normal_forms.cubic) if symmetric else second


def degenerate_point(problem: Augmented, guess: Array, coefficient: Coefficient) -> Codim2Point:
    """Where the leading coefficient vanishes: GH, CH, GPD, CP, or on branch points DBP."""
    kind = {"H": "GH", "NS": "CH", "PD": "GPD", "LP": "CP", "BP": "DBP"}[problem.kind]

    def described(finding: Codim2Point, z: Array) -> Codim2Point:
        if isinstance(problem, NeimarkSackerProblem):
            return replace(finding, details={"angle": problem.omega(z)})
        if isinstance(problem, CriticalProblem):
            found = replace(finding, details=details_of(problem.system, problem.perturbation(z)))
            if problem.system.has_delays:
                return found
            q = problem.neutral.null_vectors(finding.z, problem.unknowns(z), 0.0)[:, 0]
            return _with_l2(found, problem.omega(z), q / length_for_user(problem.system, q))
        if isinstance(problem, HopfProblem):
            return _with_l2(finding, problem.omega(z), problem.eigenvector(z))
        if kind == "CP" and _has_plain_forms(problem.system):
            return replace(finding, details=normal_forms.cusp_details(problem.system, finding.z))
        return finding

    return solved_with(kind, problem, guess, lambda z: coefficient.at(z)[0], described)


def _has_plain_forms(system: System) -> bool:
    """Whether the normal forms of the ODE hold. With diffusion they are those of uniform states."""
    return system.extension in (None, Extension.DIFFUSION)


def _with_l2(point: Codim2Point, omega: float, eigenvector: Array) -> Codim2Point:
    form = hopf_form(point.system, point.z, omega, eigenvector)
    if form is None:
        raise NoSolution
    l2 = second_lyapunov(point.system, point.z, omega, form)[0]
    point = replace(point, details=point.details | {"omega": omega, "l2": l2})
    if abs(l2) > ERROR_MARGIN * coefficient_errors(point).get("l2", np.inf):
        return point
    caveat = "l2 cannot be told from zero, so more than two small cycles may be born there."
    return replace(point, details=point.details | {"l2": None}, caveat=caveat)


def double_zero_point(problem: Augmented, guess: Array) -> Codim2Point:
    """Where a second eigenvalue is zero: BT, for a map R1, or on a curve of branch points ZZ.

    The two eigenvalues split like a square root, but their sum is smooth.
    """

    def pair_sum(z: Array) -> float:
        if problem.system.extension:
            return second_zero_test(problem.system, problem.point(z), STEADY, rows)
        eigenvalues = _eigenvalues(problem, z)
        return float(eigenvalues[np.argsort(np.abs(eigenvalues))[:2]].sum().real)

    def described(finding: Codim2Point, z: Array) -> Codim2Point:
        if problem.kind != "LP" or _has_two_null_vectors(problem, finding.z):
            return finding
        details = details_of(problem.system, STEADY)
        if _has_plain_forms(problem.system):
            details |= normal_forms.bogdanov_takens_details(problem.system, finding.z)
        return replace(finding, kind="R1" if problem.system.is_map else "BT", details=details)

    if problem.system.n < 2 and not problem.system.has_delays:
        raise NoSolution
    rows = row_sizes(problem.system, problem.point(guess))
    return solved_with("ZZ", problem, guess, pair_sum, described)


def _has_two_null_vectors(problem: Augmented, point: Array) -> bool:
    assert isinstance(problem, ZeroProblem)
    matrix = problem.system.jacobian(point) / problem.rows[:, None]
    return bool(len(matrix) > 1 and np.linalg.svd(matrix, compute_uv=False)[-2] < DERIVED_ZERO)


def imaginary_pair_point(problem: Augmented, guess: Array, omega: float) -> Codim2Point:
    """Where a further pair of eigenvalues, near +-i omega, is imaginary: ZH or HH.

    For a map it is a pair of multipliers on the unit circle, or with the angle pi the one at -1.
    """
    system = problem.system
    is_flip = system.is_map and omega == np.pi

    def nearest(z: Array) -> complex:
        others = _eigenvalues(problem, z)
        for own in growth_rates(system, np.array(problem.critical(z))):
            others = np.delete(others, np.argmin(np.abs(others - own)))
        if len(others) < 2 - is_flip:
            raise NoSolution
        return complex(others[np.argmin(np.abs(others - 1j * omega))])

    def described(finding: Codim2Point, z: Array) -> Codim2Point:
        found = nearest(z).imag
        if not found > 0.5 * omega:
            raise NoSolution
        if system.is_map:
            own = [problem.omega(z)] if isinstance(problem, HopfProblem) else []
            angles = sorted([*own, *[found] * (not is_flip)], reverse=True)
            names = ("angle1", "angle2") if len(angles) > 1 else ("angle",)
            return replace(finding, details=dict(zip(names, angles, strict=False)))
        details: dict[str, Any] = {"omega": found, "type": "branch point"}
        if isinstance(problem, HopfProblem):
            slow, fast = sorted((found, problem.omega(z)))
            details = {"omega1": fast, "omega2": slow}
        elif problem.kind == "LP":
            details["type"] = "fold"
            details |= normal_forms.zero_hopf_details(problem.system, finding.z, found)
        return replace(finding, details=details)

    kind = "HH" if isinstance(problem, HopfProblem) else "ZH"
    if system.is_map:
        kind = "".join(sorted((problem.kind, "PD" if is_flip else "NS"), key=_NAME_ORDER.index))
    return solved_with(kind, problem, guess, lambda z: nearest(z).real, described)


def resonance_point(problem: Augmented, guess: Array, kind: str) -> Codim2Point:
    """R2, R3 or R4 of a Neimark-Sacker curve, given a z of its own; or R2 of a curve of flips."""

    def test(z: Array) -> float:
        if isinstance(problem, NeimarkSackerProblem):
            return float(z[problem.system.n] - unknown_for(STRONG_RESONANCES[kind]))
        # Two equal multipliers split like a square root, but their sum is smooth.
        shifted = np.linalg.eigvals(problem.system.jacobian(z)) - FLIP
        return float(shifted[np.argsort(np.abs(shifted))[:2]].sum().real)

    def described(finding: Codim2Point, z: Array) -> Codim2Point:
        if kind != "R2":
            return replace(finding, details={"angle": STRONG_RESONANCES[kind]})
        shifted = problem.system.jacobian(finding.z) - FLIP * np.eye(problem.system.n)
        is_plain = np.linalg.svd(shifted, compute_uv=False)[-2] > DERIVED_ZERO
        return finding if is_plain else replace(finding, kind="PDPD")

    return solved_with(kind, problem, guess, test, described)


def _eigenvalues(problem: Augmented, z: Array) -> Array:
    """For a map, the logarithms of the multipliers."""
    return growth_rates(
        problem.system, np.linalg.eigvals(problem.system.jacobian(problem.point(z)))
    )


def solved_with(
    kind: str,
    problem: Augmented,
    guess: Array,
    test: Callable[[Array], float],
    described: Callable[[Codim2Point, Array], Codim2Point],
) -> Codim2Point:
    """Newton's method on the curve's equations and test = 0. `described` adds the details.

    The test's gradient comes from differences. That sets the speed of convergence, not its limit.
    """
    system = problem.system
    spacing = LEAST_LENGTH + _HIGHER_DERIVATIVES * system.equations.derivative_error
    anchor, gradient = np.full(len(guess), np.inf), np.zeros(len(guess))
    moving = np.flatnonzero(np.append(~problem.resting, np.ones(problem.extras + 2)))

    def equations(z: Array) -> tuple[Array, Array]:
        nonlocal anchor
        steps = spacing / problem.weights(z)
        if (np.abs(z - anchor) > steps).any():
            anchor = z
            for i, shift in zip(moving, np.diag(steps)[moving], strict=True):
                gradient[i] = (test(z + shift) - test(z - shift)) / (2 * steps[i])
        values, jacobian, _ = problem.equations(z)
        return np.append(values, test(z)), np.vstack([jacobian, gradient])

    try:
        root = solve(equations, guess, bias=system.equations.derivative_error)
    except np.linalg.LinAlgError:
        raise NoSolution from None
    # The scatter of a few samples can understate the rounding, most of all near z = 0.
    error = SAMPLE_MARGIN * root.error + SAMPLE_MARGIN * EPSILON / problem.weights(root.y)
    if isinstance(problem, CrossingProblem) and problem.is_unfolded(root.y, error[system.n]):
        raise NoSolution
    point, error = problem.point(root.y), problem.point(error)
    if not error.max() < _MOST_ERROR:
        raise NoSolution
    point = on_face(
        system, np.where(np.abs(point) < np.minimum(error, CANCELLED_ZERO), 0.0, point), error
    )
    caveat = (
        "" if root.regular else "the point is degenerate, and curves through it may be missing."
    )
    if lies_on_surface(system, point):
        caveat = "the equilibrium lies on a kink, so the point's kind holds on one side only."
    finding = described(Codim2Point(kind, system, point, error, caveat=caveat), root.y)
    if not (system.extension or has_its_eigenvalues(finding)):
        raise NoSolution
    return finding
