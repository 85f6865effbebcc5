"""The small cycles round a Hopf point, where a family is born or dies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation import pack
from bifkit.cycles.mesh import MOST_INTERVALS, intervals_for
from bifkit.cycles.orbit import Orbit
from bifkit.cycles.problem import DEGREE, CycleProblem, problem_of
from bifkit.cycles.scheme import scheme_of
from bifkit.equilibria.findings import Finding
from bifkit.equilibria.normal_forms import HopfForm, hopf_form
from bifkit.equilibria.points import hopf_point, on_face
from bifkit.model.faces import resting_states
from bifkit.model.symmetry import permutation_symmetries

_FIRST_INTERVALS = 12
_LEAST_EXPONENT = 1e-7


def first_arcs(hopf: Finding, tolerance: float, room: float = 1.0) -> Iterator[Arc | None]:
    """For each family born at the point: the arc from it to a first cycle, or None on failure.

    `room` is how far off, in the scaled parameter, the next Hopf point lies.
    """
    focus = (float(hopf.z[-1]), room)
    # A slow cycle's mesh must also follow any fast oscillation that hardly decays.
    exponents = np.linalg.eigvals(hopf.system.jacobian(hopf.z)) * 2 * np.pi / hopf.details["omega"]
    intervals = int(np.clip(1.25 * intervals_for(exponents), _FIRST_INTERVALS, MOST_INTERVALS / 4))
    problem = CycleProblem(hopf.system.plain, intervals, tolerance, focus=focus)
    for q in _modes(hopf):
        yield _first_arc(problem, hopf, q)


def _modes(hopf: Finding) -> list[Array]:
    """The eigenvector; of several, each that a permutation symmetry turns into a phase shift."""
    assert hopf.vectors is not None
    basis = np.linalg.qr(hopf.vectors)[0]
    if basis.shape[1] == 1:
        return [basis[:, 0]]
    units = hopf.system.scale[:-1, None]
    modes: list[Array] = []
    for permutation in permutation_symmetries(hopf.system, hopf.z):
        shifts, mixtures = np.linalg.eig(basis.conj().T @ ((basis * units)[permutation] / units))
        for shift, q in zip(shifts, (basis @ mixtures).T, strict=True):
            simple = np.count_nonzero(np.abs(shifts - shift) < 1e-6) == 1
            if simple and all(abs(np.vdot(q, other)) < 1 - 1e-8 for other in modes):
                modes.append(q)
    return modes


def _weakly_nonlinear_radius(hopf: Finding, form: HopfForm | None) -> float:
    """The |w| up to which the normal form describes the cycles to a few per cent."""
    if form is None:
        return 1e-3
    omega, tiny = hopf.details["omega"], 1e-300
    shift = abs(form.c1.real) / (abs(form.eigenvalue_slope.real) + tiny)
    radii = (
        0.03 / (np.abs(form.h20).max() + np.abs(form.h11).max() + tiny),
        (0.003 * omega / (form.c1_terms + shift * abs(form.eigenvalue_slope) + tiny)) ** 0.5,
        (3e-4 / (shift * (1 + np.abs(form.drift).max()) + tiny)) ** 0.5,
    )
    # A cycle whose multiplier is within rounding of 1 cannot be stepped from.
    steady = (_LEAST_EXPONENT * omega / (4 * np.pi * abs(form.c1.real) + tiny)) ** 0.5
    return float(np.clip(np.clip(steady, min(radii), 20 * min(radii)), 1e-9, 5e-3))


def _first_arc(problem: CycleProblem, hopf: Finding, q: Array) -> Arc | None:
    system, omega = hopf.system.plain, hopf.details["omega"]
    resting = resting_states(hopf.z[:-1], *system.linearised(hopf.z))
    q = np.where(resting & (np.abs(q) < 1e-12), 0.0, q)
    form = hopf_form(system, hopf.z, omega, q)
    steps = np.full(problem.intervals, 2 * np.pi / omega / problem.intervals)
    at_rest = Orbit(scheme_of(DEGREE), steps, np.tile(hopf.z[:-1], (len(steps), DEGREE + 1, 1)))
    turns = np.exp(1j * omega * at_rest.node_times)[..., None]
    origin = pack(at_rest, hopf.z[-1:])
    direction = (
        pack(at_rest.with_values(at_rest.values + 2 * (turns * q).real), hopf.z[-1:]) - origin
    )
    radius, fallback = _weakly_nonlinear_radius(hopf, form), None
    for _ in range(6):
        guess = origin + radius * direction
        weights = problem.weights(guess)
        try:
            node = correct(problem, guess, direction * weights**2, 0.3)
        except NoSolution:
            radius /= 4
            continue
        arc = Arc(Node(problem, origin, direction / norm(direction * weights), weights), node)
        if _as_predicted(arc.start, node, hopf, form, radius):
            return arc
        radius, fallback = radius / 4, arc
    return fallback


def _as_predicted(
    at_hopf: Node, node: Node, hopf: Finding, form: HopfForm | None, radius: float
) -> bool:
    """Whether the multipliers are as the normal form says, so that no point lies in between."""
    limit, spectrum = at_hopf.spectrum, node.spectrum
    clear = limit.signs != 0
    if (limit.signs[clear] != spectrum.signs[clear]).any():
        return False
    if form is None or not hopf.details["l1"] or limit.neutral != 1:
        return True
    predicted = 2 * form.c1.real * radius**2 * 2 * np.pi / hopf.details["omega"]
    mismatch = abs(spectrum.rates[~clear][0].real - predicted)
    return bool(mismatch <= 0.4 * abs(predicted) + spectrum.noise[~clear][0])


def hopf_ahead(node: Node) -> tuple[Node, Finding] | None:
    """The Hopf point that a shrinking cycle has all but reached, and that point as a node."""
    problem = problem_of(node)
    system, orbit = problem.system.plain, problem.plain_orbit(node.z)
    omega = 2 * np.pi / orbit.period
    mean, turns = orbit.average(orbit.values), np.exp(1j * omega * orbit.node_times)[..., None]
    first_harmonic = orbit.average((orbit.values - mean) / turns)
    radius = float(np.linalg.norm(first_harmonic))
    overtones = orbit.values - mean - 2 * (first_harmonic * turns).real
    if radius > 0.0101 or np.abs(overtones).max() > 0.12 * radius or problem.system.logs:
        return None
    centre = on_face(system, np.append(mean, node.z[-1]), 0.0)
    try:
        hopf = hopf_point(system.held_as_at(centre), centre, omega)
    except NoSolution:
        return None
    stretch = omega / hopf.details["omega"]
    form = hopf_form(
        system,
        hopf.z,
        hopf.details["omega"],
        first_harmonic / radius if hopf.doubt else _modes(hopf)[0],
    )
    small = _weakly_nonlinear_radius(hopf, form)
    if abs(stretch - 1) > 0.05 or radius > 2 * small or np.abs(hopf.z - centre).max() > 0.01:
        return None
    at_rest = replace(orbit, steps=orbit.steps * stretch, values=orbit.values * 0 + hopf.z[:-1])
    direction = np.zeros(len(node.z))
    shrinking = (mean - orbit.values[:, :-1]).ravel()
    direction[: len(shrinking)] = shrinking
    end = Node(
        problem,
        pack(at_rest, hopf.z[-1:]),
        direction / norm(direction * node.weights),
        node.weights,
    )
    if radius > small / 300 and not _as_predicted(end, node, hopf, form, radius):
        return None
    return end, hopf
