"""Fold, branch and Hopf points, each solved from its defining system."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit import rounding
from bifkit.arrays import Array, finite, null_vector
from bifkit.continuation.corrector import NoSolution, correct
from bifkit.continuation.defining_system import Root, solve
from bifkit.equilibria.bifurcation import REPEATED, Bifurcation
from bifkit.equilibria.direction import direction_of
from bifkit.equilibria.normal_forms import fold_coefficient, hopf_form, length_for_user
from bifkit.equilibria.problem import EquilibriumProblem, is_beside_singularity
from bifkit.equilibria.spectrum import eigenvalue_for, growth_rates, spectrum_at
from bifkit.model.operators import Extension
from bifkit.stability.conditions import Conditions
from bifkit.stability.details import details_of
from bifkit.stability.roots import Perturbation
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# In units. Even a pitchfork of high order has bent by more than that at this distance.
_WELL_ALONG = 0.05
# In units. A degenerate point is solved for again from this far off, on so many sides.
_BESIDE, _SIDES = 1e-3, 12
# A frequency that has fallen to this share of its guess belongs to a double zero.
_LEAST_FREQUENCY = 1e-4
# What counts as zero where a problem is linear, and so has no terms to compare with: in c1 over
# omega, and in the unfolding. Curvatures are compared with at least the third.
_ZERO_C1, _ZERO_UNFOLDING, _USUAL_CURVATURE = 1e-20, 1e-25, 100.0


def fold_point(system: System, guess: Array) -> Bifurcation:
    finding, q = real_crossing("LP", system, guess, 0.0)
    return replace(finding, details={"quadratic": fold_coefficient(system, finding.z, q)})


def real_crossing(
    kind: str, system: System, guess: Array, eigenvalue: float
) -> tuple[Bifurcation, Array]:
    """Solves f = 0, A q = eigenvalue q, q0 . q = 1. Returns q too."""
    n, separated, shift = system.n, system.separated, eigenvalue * np.eye(system.n)
    q0 = null_vector((separated.jacobian(guess) - shift) / _row_sizes(separated, guess)[:, None])

    def equations(y: Array) -> tuple[Array, Array]:
        z, q = y[: n + 1], y[n + 1 :]
        rates, full = separated.linearised(z)
        matrix = np.zeros((2 * n + 1, 2 * n + 1))
        matrix[:n, : n + 1] = full
        matrix[n:-1] = np.hstack([separated.hessian(z).along(q), full[:, :n] - shift])
        matrix[-1, n + 1 :] = q0
        return np.concatenate([rates, (full[:, :n] - shift) @ q, [q0 @ q - 1]]), matrix

    root = solve(equations, np.append(guess, q0), bias=system.equations.derivative_error)
    q = root.y[n + 1 :]
    return replace(_finding(kind, system, root), vectors=q[:, None]), q


def hopf_point(system: System, guess: Array, omega: float) -> Bifurcation:
    if system.extension in (Extension.DELAYS, Extension.ORDERS):
        return critical_point(system, guess, Perturbation(omega))
    finding, omega, q = pair_crossing("H", system, guess, omega)
    eigenvalues, eigenvectors = np.linalg.eig(system.jacobian(finding.z))
    critical = np.abs(eigenvalues - 1j * omega) < rounding.HALF_PRECISION * omega
    vectors = eigenvectors[:, critical] if np.count_nonzero(critical) > 1 else q[:, None]
    details = details_of(system, Perturbation(omega))
    return _classified_hopf(replace(finding, details=details, vectors=vectors), eigenvalues)


def critical_point(system: System, guess: Array, perturbation: Perturbation) -> Bifurcation:
    """With delays, orders or diffusion: the Hopf or Turing point at which it is neutral."""
    conditions, unknowns = Conditions.near(system, guess, perturbation)
    conditions = replace(conditions, is_repeated=_is_repeated(conditions, guess, unknowns))
    size = len(guess)

    def equations(y: Array) -> tuple[Array, Array]:
        rates, full = system.separated.linearised(y[:size])
        values, slopes = conditions.linearised(y[:size], y[size:])
        padded = np.hstack([finite(full), np.zeros((len(full), len(unknowns)))])
        return np.append(rates, values), np.vstack([padded, slopes])

    root = solve(equations, np.append(guess, unknowns), bias=system.equations.derivative_error)
    found = conditions.perturbation(root.y[:size], root.y[size:])
    if found.omega < _LEAST_FREQUENCY * perturbation.omega or (found.mode and not found.wavenumber):
        raise NoSolution
    finding = _finding("H" if found.omega else "T", system, root)
    blur = rounding.DERIVED_ZERO + rounding.CLEAR_MARGIN * root.error.max()
    vectors = conditions.null_vectors(finding.z, root.y[size:], blur * conditions.is_repeated)
    finding = replace(finding, details=details_of(system, found), vectors=vectors)
    if not system.has_delays:
        return finding
    return _classified_hopf(finding, spectrum_at(system, finding.z).rates)


def _is_repeated(conditions: Conditions, guess: Array, unknowns: Array) -> bool:
    values = np.linalg.eigvals(conditions.matrix(guess, unknowns))
    first, second = np.append(values[np.argsort(np.abs(values))], np.inf)[:2]
    return bool(abs(first - second) < rounding.DERIVED_ZERO * conditions.rows.max())


def pair_crossing(
    kind: str, system: System, guess: Array, omega: float
) -> tuple[Bifurcation, float, Array]:
    """Solves f = 0, A q = lambda q, conj(q0) . q = 1, where lambda has the growth rate i omega.

    It begins from the eigenvalue nearest to that, and returns omega and q too.
    """
    n = system.n
    eigenvalues, eigenvectors = np.linalg.eig(system.jacobian(guess))
    eigenvalues = growth_rates(system, eigenvalues)
    nearest = np.argmin(np.abs(eigenvalues - 1j * omega))
    q0, unit = eigenvectors[:, nearest], float(eigenvalues[nearest].imag)
    repeated = np.count_nonzero(np.abs(eigenvalues - eigenvalues[nearest]) < REPEATED * unit) > 1
    if not unit > 0:
        raise NoSolution
    separated = system.separated
    mass = separated.mass

    def equations(y: Array) -> tuple[Array, Array]:
        z, frequency, q = y[: n + 1], unit * y[n + 1], y[n + 2 : 2 * n + 2] + 1j * y[2 * n + 2 :]
        rates, full = separated.linearised(z)
        rows = np.zeros((n + 1, 3 * n + 2), complex)
        shifted = rows[:, n + 2 : 2 * n + 2]
        eigenvalue = eigenvalue_for(system, 1j * frequency)
        slope = 1j * unit * (1 + eigenvalue if system.is_map else 1)
        shifted[:n], shifted[n] = full[:, :n] - eigenvalue * mass, q0.conj()
        rows[:n, : n + 1] = separated.hessian(z).along(q)
        rows[:n, n + 1], rows[:, 2 * n + 2 :] = -slope * mass @ q, 1j * shifted
        mismatch = shifted @ q
        mismatch[-1] -= 1
        matrix = np.zeros((3 * n + 2, 3 * n + 2))
        matrix[:n, : n + 1], matrix[n : 2 * n + 1], matrix[2 * n + 1 :] = full, rows.real, rows.imag
        return np.concatenate([rates, mismatch.real, mismatch.imag]), matrix

    first = np.concatenate([guess, [1.0], q0.real, q0.imag])
    root = solve(equations, first, singular=bool(repeated), bias=system.equations.derivative_error)
    if not root.y[n + 1] > max(_LEAST_FREQUENCY, rounding.CLEAR_MARGIN * root.error[n + 1]):
        raise NoSolution
    q = root.y[n + 2 : 2 * n + 2] + 1j * root.y[2 * n + 2 :]
    return _finding(kind, system, root), unit * float(root.y[n + 1]), q


def _classified_hopf(finding: Bifurcation, eigenvalues: Array) -> Bifurcation:
    assert finding.vectors is not None
    system, z, omega, q = finding.system, finding.z, finding.frequency, finding.vectors[:, 0]
    details = finding.details | {"l1": None, "criticality": "degenerate"}
    if (count := finding.vectors.shape[1]) > 1:
        caveat = (
            f"{count} pairs of eigenvalues with one frequency cross together, as under a symmetry. "
            "There is no single l1, and families of cycles that no permutation of the states "
            "singles out may be missing."
        )
        return replace(finding, details=details, caveat=caveat)
    q = q / np.linalg.norm(q)
    finding = replace(finding, details=details, vectors=q[:, None])
    form = hopf_form(system, z, omega, q)
    others = eigenvalues[np.abs(np.abs(eigenvalues.imag) - omega) > rounding.HALF_PRECISION * omega]
    is_resonant = any(
        (np.abs(others - k * 1j * omega) < rounding.NEGLIGIBLE * omega).any() for k in (0, 2)
    )
    if form is None or is_resonant:
        caveat = "a further eigenvalue at 0 or at twice the frequency leaves l1 undefined."
        return replace(finding, caveat=caveat)
    blur = rounding.SIGNIFICANT + rounding.CLEAR_MARGIN * float(finding.error.max())
    if abs(form.c1.real) <= blur * form.c1_terms + _ZERO_C1 * omega:
        return replace(finding, details=details | {"l1": 0.0})
    l1 = form.c1.real / omega / length_for_user(system, q) ** 2
    criticality = "supercritical" if l1 < 0 else "subcritical"
    return replace(finding, details=details | {"l1": l1, "criticality": criticality})


def branch_point(system: System, guess: Array, multiplicity: int = 1) -> Bifurcation:
    rows = _row_sizes(system.separated, guess)
    root = _crossing_root(system, guess, multiplicity, rows)
    finding = _classified_crossing(_finding("BP", system, root), rows, root.regular)
    return _with_error_along(finding, rows) if finding.details["type"] == "degenerate" else finding


def _crossing_root(system: System, guess: Array, multiplicity: int, rows: Array) -> Root:
    """Solves Moore's system f + P m = 0, P^T f' = 0, P0^T P = I, where f' is by all of z.

    P has a column for each rank that f' loses. The unfolding m makes the system regular, and
    vanishes only at a true crossing: two branches that merely come close are refused.
    """
    n, k, separated = system.n, multiplicity, system.separated
    p0 = np.linalg.svd(separated.linearised(guess)[1] / rows[:, None])[0][:, -k:]

    def equations(y: Array) -> tuple[Array, Array]:
        z, unfolding, p = y[: n + 1], y[n + 1 : n + 1 + k], y[n + 1 + k :].reshape(k, n)
        rates, full = separated.linearised(z)
        rates, full, hessian = rates / rows, full / rows[:, None], separated.hessian(z)
        curvature = np.vstack([hessian.of_combination(column / rows) for column in p])
        blocks = [
            [full, p.T, np.kron(unfolding, np.eye(n))],
            [curvature, np.zeros((k * (n + 1), k)), np.kron(np.eye(k), full.T)],
            [np.zeros((k * k, n + 1 + k)), np.kron(np.eye(k), p0.T)],
        ]
        parts = [rates + unfolding @ p, (p @ full).ravel(), (p @ p0 - np.eye(k)).ravel()]
        return np.concatenate(parts), np.block(blocks)

    first = np.concatenate([guess, np.zeros(k), p0.T.ravel()])
    root = solve(equations, first, singular=k > 1, bias=system.equations.derivative_error)
    unfolding = slice(n + 1, n + 1 + k)
    if (
        np.abs(root.y[unfolding]) > rounding.NOISE_MARGIN * root.error[unfolding] + _ZERO_UNFOLDING
    ).any():
        raise NoSolution
    return root


def _with_error_along(finding: Bifurcation, rows: Array) -> Bifurcation:
    """Where branches touch, Newton's method stops short. Its ends from all sides show how far."""
    assert finding.vectors is not None
    z, gaps = finding.z, []
    if is_beside_singularity(finding.system, z):
        raise NoSolution
    angles = 2 * np.pi * np.arange(_SIDES) / _SIDES
    for direction in (finding.vectors @ [np.cos(angles), np.sin(angles)]).T:
        with suppress(NoSolution):
            other = _crossing_root(finding.system, z + _BESIDE * direction, 1, rows).y[: len(z)]
            if np.abs(other - z).max() < _BESIDE:
                gaps.append(np.abs(other - z))
    scatter, error = np.max(gaps, axis=0) if gaps else np.zeros_like(z), finding.error
    if len(gaps) >= _SIDES / 2:
        # The linear estimate divides by a slope that vanishes here, and may come out at any size.
        error = np.minimum(error, rounding.SAMPLE_MARGIN * scatter.max() + rounding.LONG_ROUNDING)
    error = np.maximum(error, 2 * scatter)
    is_zero = (np.abs(z) <= error) & (error < rounding.SIGNIFICANT)
    return replace(finding, z=np.where(is_zero, 0.0, z), error=error)


def _classified_crossing(finding: Bifurcation, rows: Array, regular: bool) -> Bifurcation:
    """The tangents of the crossing branches are the null directions of a quadratic form."""
    system, z = finding.system.separated, finding.z
    left, singular, right = np.linalg.svd(system.linearised(z)[1] / rows[:, None])
    blur = rounding.CLEAR_MARGIN * finding.error.max()
    lost = max(1, int(np.count_nonzero(singular < rounding.SIGNIFICANT + blur)))
    kernel = right[-lost - 1 :].T
    if lost > 1:
        caveat = (
            f"{lost} eigenvalues are zero together, as under a symmetry. The branches through it "
            "come from a search, which may miss some."
        )
        return replace(finding, details={"type": "multiple"}, vectors=kernel, caveat=caveat)
    form = kernel.T @ system.hessian(z).of_combination(left[:, -1] / rows) @ kernel
    curvatures, axes = np.linalg.eigh(np.nan_to_num(form))
    low, high = float(curvatures[0]), float(curvatures[1])
    if not regular or min(-low, high) <= rounding.SIGNIFICANT * max(-low, high, _USUAL_CURVATURE):
        caveat = "the branches through it touch, or more than two meet. Some may be missing."
        return replace(finding, details={"type": "degenerate"}, vectors=kernel, caveat=caveat)
    tangents = kernel @ axes @ (np.sqrt([[high], [-low]]) * [[1, 1], [1, -1]])
    tangents /= np.linalg.norm(tangents, axis=0)
    steepest, kind = tangents[:, np.argmin(np.abs(tangents[-1]))], "transcritical"
    if abs(steepest[-1]) < rounding.CONVERGED + blur:
        kind = "vertical" if _stays_at_one_value(finding, steepest) else "pitchfork"
    details = {"type": kind}
    if kind != "vertical" and len(system.ranges) == 1:
        direction = direction_of(finding, tangents, kind == "pitchfork")
        details |= {"direction": direction} if direction else {}
    return replace(finding, details=details, vectors=tangents)


def _stays_at_one_value(finding: Bifurcation, tangent: Array) -> bool:
    """Whether the branch along the tangent is a continuum of equilibria at one parameter value."""
    if len(finding.system.ranges) > 1:
        return False
    problem, heights = EquilibriumProblem(finding.system), []
    for distance in (_WELL_ALONG, -_WELL_ALONG):
        with suppress(NoSolution):
            heights.append(correct(problem, finding.z + distance * tangent, tangent, 1.0).z[-1])
    return bool(
        heights and np.abs(np.subtract(heights, finding.z[-1])).max() < rounding.LONG_ROUNDING
    )


def _row_sizes(system: System, z: Array) -> Array:
    full = system.linearised(z)[1]
    if not np.isfinite(full).all():
        raise NoSolution
    return system.row_sizes(full)


def _finding(kind: str, system: System, root: Root) -> Bifurcation:
    n = system.n
    z, error = root.y[: n + 1], root.error[: n + 1]
    z = on_face(system, z, rounding.ERROR_MARGIN * error + rounding.CANCELLED_ZERO)
    is_zero = np.abs(z) < np.minimum(error, rounding.LAST_BIT)
    return Bifurcation(kind, system, np.where(is_zero, 0.0, z), error)


def on_face(system: System, z: Array, blur: Array | float) -> Array:
    """z with exact zeros for the states that lie within `blur` of an invariant face."""
    n = system.n
    near = np.abs(z) <= blur
    near[n:] = False
    while near.any():
        snapped = np.where(near, 0.0, z)
        resting = resting_states(snapped[:n], *system.linearised(snapped))
        if resting[near[:n]].all():
            return snapped
        near[:n] &= resting
    return z
