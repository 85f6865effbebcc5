"""A branch of equilibria, f(x, p) = 0, as a problem for the continuation loop."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bifkit.arrays import Array, finite, null_vector, unit_vector
from bifkit.compiled import kernel
from bifkit.continuation.corrector import NEARBY, NoSolution, correct
from bifkit.continuation.defining_system import rounding_noise
from bifkit.continuation.problem import Bounds, Linearisation, Node, Spectrum
from bifkit.elimination import eliminate
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.rounding import CONVERGED, EPSILON, NEGLIGIBLE, SIGNIFICANT, TINY
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# Searches stop this many widths outside a domain that bifkit chose. A branch goes on from there
# for as long as its parameter still moves.
FAR, _FARTHEST = 1e4, 1e12
# A step counts against so many times a state, plus a floor; outside the box, its distance too.
_SIZE_FACTOR, _LEAST_SIZE, _OUTSIDE_FACTOR = 14, 8e-3, 4
# A fingerprint is logarithmic above one over the first number. The second keeps that part near 1.
_LOGARITHMIC, _LOGARITHM_RANGE = 1e3, 30
# Terms above this many times their usual size belong to a pole, and excuse no residual.
_MOST_TERMS = 1e5


@dataclass(frozen=True, eq=False)
class EquilibriumProblem:
    """z holds the scaled states and then the free parameter."""

    system: System
    precision = CONVERGED

    @cached_property
    def bounds(self) -> Bounds:
        return bounds_of(self.system, _FARTHEST)

    def linearise(self, z: Array, border: Array) -> Linearisation | None:
        system, separated = self.system, self.system.separated
        rates, jacobian = separated.linearised(z)
        n, orientation, resting = len(rates), 1.0, None
        if np.count_nonzero(z[:n]) < n:
            written = (rates, jacobian) if separated is system else system.linearised(z)
            resting = resting_states(z[:n], *written)
        if resting is not None and resting.any():
            # Solving within the face keeps its zeros exact, and is regular at a branch point.
            across = written[1][:, :n][resting][:, resting]
            across = np.ascontiguousarray(np.where(np.isnan(across), 0.0, across))
            orientation = eliminate(across, np.empty(len(across), np.int64)) or 1.0
            jacobian[:, :n][:, resting] = jacobian[resting] = 0.0
            jacobian[:, :n][resting, resting], rates[resting] = 1.0, 0.0
        matrix, solved = np.empty((n + 1, 2 * n + 2)), np.empty((3, n + 1))
        arrays = (
            np.array(rates),
            np.array(jacobian),
            np.array(border),
            np.array(z),
            separated.typical_rates,
        )
        sign, noise = _bordered(*arrays, matrix, np.empty(n + 1, np.int64), solved)
        if not (sign and math.isfinite(noise)):
            return None
        if resting is not None:
            solved[:, :n][:, resting] = 0.0
        return Linearisation(solved[0], solved[1], orientation * sign, noise)

    def weights(self, z: Array) -> Array:
        return weights_in(self.system, z)

    def spectrum(self, node: Node) -> Spectrum:
        return spectrum_at(self.system, node.z, node.noise)

    def fingerprint(self, z: Array) -> Array:
        # Relative for small values and for large ones, as the weights are.
        marks = np.arcsinh(_LOGARITHMIC * z) / _LOGARITHM_RANGE + np.clip(z, *self.system.core)
        angles = self.system.angles
        marks[angles.indices] = z[angles.indices]
        return angles.embedded(marks)

    def adapt(self, node: Node) -> Node:
        return node


@kernel
def _bordered(
    rates: Array,
    jacobian: Array,
    border: Array,
    z: Array,
    typical_rates: Array,
    matrix: Array,
    pivots: Array,
    solved: Array,
) -> tuple[float, float]:
    """The sign and the noise of a `Linearisation`. Its two vectors become rows of `solved`."""
    n, terms = len(rates), solved[2]
    for i in range(n + 1):
        length = 0.0 if i < n else 1.0
        for j in range(n + 1 if i < n else 0):
            length = max(length, abs(jacobian[i, j]))
        # The terms that cancel in a rate are about as large as its slope times the states.
        terms[i] = typical_rates[i] * abs(z[i]) if i < n else 0.0
        for j in range(n + 1):
            entry = jacobian[i, j] if i < n else border[j]
            matrix[i, j], matrix[i, n + 1 + j] = entry / length, (i == j) / length
            terms[i] += abs(entry * z[j])
    sign, noise, check = eliminate(matrix, pivots), 0.0, 0.0
    for i in range(n + 1):
        correction = shift = 0.0
        for j in range(n):
            correction -= matrix[i, n + 1 + j] * rates[j]
            shift += abs(matrix[i, n + 1 + j]) * terms[j]
        solved[0, i], solved[1, i] = correction, matrix[i, 2 * n + 1]
        # Beyond its unit a state is only asked to be right relative to its size.
        noise, check = max(noise, shift / max(abs(z[i]), 1.0)), check + 0 * (correction + shift)
    return sign, EPSILON * noise + check


def weights_in(system: System, z: Array) -> Array:
    """Steps are relative near zero, where a generous domain hides detail, and outside the box."""
    sizes = np.minimum(_SIZE_FACTOR * np.abs(z) + _LEAST_SIZE, 1.0)
    if system.domain.spans_many_units:
        sizes += _OUTSIDE_FACTOR * np.maximum(
            np.maximum(system.core[0] - z, z - system.core[1]), 0.0
        )
    sizes[..., system.angles.indices] = 1.0
    return 1 / sizes


def bounds_of(system: System, far: float = FAR) -> Bounds:
    """The ends of the ranges, and the bounds of all the model's states."""
    n, size = system.n, len(system.scale)
    matrix, offset = system.lift
    domain = system.domain
    lengths = np.abs(matrix).max(axis=1)
    varying = (lengths > 0) & (domain.periods == 0)
    slack = np.where(domain.soft, far * domain.width, 0.0)
    normals = np.zeros((np.count_nonzero(varying), size))
    normals[:, :n] = matrix[varying] / lengths[varying, None]
    normals = np.vstack([np.eye(size)[n:], normals])
    low = [*system.box[0, n:], *((domain.low - slack[0] - offset)[varying] / lengths[varying])]
    high = [*system.box[1, n:], *((domain.high + slack[1] - offset)[varying] / lengths[varying])]
    at_states = np.where(domain.soft[:, varying], "unbounded", "domain").tolist()
    reasons = tuple(reason for side in at_states for reason in ["range"] * (size - n) + side)
    levels = np.concatenate([low, np.negative(high)])
    return Bounds(np.vstack([normals, -normals]), levels, reasons)


def rounding_in_rates(system: System, z: Array) -> Array:
    """As measured, and at least as much as terms of the usual size would leave."""
    slopes = finite(np.abs(system.linearised(z)[1]))
    terms = slopes @ np.abs(z) + system.typical_rates * np.abs(z[: system.n])
    return rounding_noise(system.linearised, z) + EPSILON * terms


def is_root(system: System, z: Array) -> bool:
    """Refuses the poles and jumps at which Newton's steps also become short."""
    system = system.separated
    rates, jacobian = system.linearised(z)
    terms, typical = finite(np.abs(jacobian)) @ np.abs(z), system.typical_rates
    allowed = NEGLIGIBLE * np.minimum(terms, _MOST_TERMS * typical * max(1.0, np.abs(z).max()) ** 2)
    # Newton's method creeps up to a point where the rates are 0/0. They are small there, but
    # only because all their terms are.
    if not is_beside_singularity(system, z):
        allowed += SIGNIFICANT * typical
    return bool((np.abs(rates) <= allowed).all())


def is_beside_singularity(system: System, z: Array, within: float = NEGLIGIBLE) -> bool:
    """Whether the rates have no value once the states that are all but zero are zero."""
    tiny = np.abs(z) < within
    tiny[system.n :] = False
    return bool(z[tiny].any() and not np.isfinite(system.rates(np.where(tiny, 0.0, z))).all())


def node_at(system: System, z: Array) -> Node:
    """The equilibrium near z as a node of its branch, heading towards a larger parameter."""
    problem = EquilibriumProblem(system.held_as_at(z))
    moving = np.append(~resting_states(z[:-1], *problem.system.linearised(z)), True)
    jacobian = problem.system.separated.linearised(z)[1]
    weights = problem.weights(z)
    reduced = jacobian[moving[:-1]][:, moving] / weights[moving]
    if not np.isfinite(reduced).all():
        raise NoSolution
    reduced /= np.maximum(np.abs(reduced).max(axis=1, keepdims=True), TINY)
    border = unit_vector(len(z), -1)
    if len(reduced):
        border[moving] = null_vector(reduced) * weights[moving]
    return correct(problem, z, border if border[-1] >= 0 else -border, NEARBY)
