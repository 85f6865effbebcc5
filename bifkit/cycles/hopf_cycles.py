"""The small cycles round a Hopf point, where a family is born or dies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import ROUGHLY_NEAR, NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.mesh import LARGE_MESH, MESH_MARGIN, intervals_for
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.kinds import problem_type
from bifkit.cycles.problem import CycleProblem, problem_of
from bifkit.equilibria.bifurcation import REPEATED, Bifurcation
from bifkit.equilibria.normal_forms import HopfForm, hopf_form
from bifkit.equilibria.points import hopf_point, on_face
from bifkit.equilibria.spectrum import eigenvalues_at
from bifkit.rounding import NEGLIGIBLE, SIGNIFICANT, TINY
from bifkit.system.faces import resting_states
from bifkit.system.symmetry import permutation_symmetries

FIRST_INTERVALS = 12
_LEAST_EXPONENT = 1e-7
# The normal form holds while these stay small: the second-order terms against the first, the
# change of the eigenvalue against omega, and the shift of the parameter and the equilibrium.
_DISTORTION, _DETUNING, _SHIFT = 0.03, 0.003, 3e-4
# A first radius: where there is no normal form, at most, and at most in radii of the normal form.
_PLAIN_RADIUS, _LARGEST_RADIUS, _MOST_STRETCH = 1e-3, 5e-3, 20
# It is divided so often by this factor, until the exponent is within this share of its prediction.
_ATTEMPTS, _NARROWING, _AS_PREDICTED = 6, 4, 0.4
# A cycle is about to end within this radius, with these shares of overtones and of detuning.
_ENDING_RADIUS, _OVERTONES, _OFF_FREQUENCY = 0.0101, 0.12, 0.05
# Its mean is this near the point. So many times below the normal form's radius, rounding rules.
_OFF_CENTRE, _TOO_SMALL = 0.01, 300
# Unit modes whose product is this near 1 are one.
_SAME_MODE = 1e-8


def first_arcs(hopf: Bifurcation, tolerance: float, room: float = 1.0) -> Iterator[Arc | None]:
    """For each family born at the point: the arc from it to a first cycle, or None on failure.

    `room` is how far off, in the scaled parameter, the next Hopf point lies.
    """
    focus = (float(hopf.z[-1]), room)
    # A slow cycle's mesh must also follow any fast oscillation that hardly decays.
    exponents = eigenvalues_at(hopf.system, hopf.z) * 2 * np.pi / hopf.details["omega"]
    intervals = int(np.clip(MESH_MARGIN * intervals_for(exponents), FIRST_INTERVALS, LARGE_MESH))
    problem = problem_type(hopf.system)(hopf.system.plain, intervals, tolerance, focus=focus)
    for q in _modes(hopf):
        yield _first_arc(problem, hopf, q)


def swings_below_zero(hopf: Bifurcation) -> bool:
    """Whether its cycles leave the domain at once. A delay can make an absent population swing."""
    assert hopf.vectors is not None
    system = hopf.system
    on_bound = (hopf.z[: system.n] == 0) & (system.box[0, : system.n] == 0)
    return system.has_delays and bool((np.abs(hopf.vectors[on_bound]) > NEGLIGIBLE).any())


def _modes(hopf: Bifurcation) -> list[Array]:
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
            simple = np.count_nonzero(np.abs(shifts - shift) < REPEATED) == 1
            if simple and all(abs(np.vdot(q, other)) < 1 - _SAME_MODE for other in modes):
                modes.append(q)
    return modes


def _weakly_nonlinear_radius(hopf: Bifurcation, form: HopfForm | None) -> float:
    """The |w| up to which the normal form describes the cycles to a few per cent."""
    if form is None:
        return _PLAIN_RADIUS
    omega = hopf.details["omega"]
    shift = abs(form.c1.real) / (abs(form.eigenvalue_slope.real) + TINY)
    radii = (
        _DISTORTION / (np.abs(form.h20).max() + np.abs(form.h11).max() + TINY),
        (_DETUNING * omega / (form.c1_terms + shift * abs(form.eigenvalue_slope) + TINY)) ** 0.5,
        (_SHIFT / (shift * (1 + np.abs(form.drift).max()) + TINY)) ** 0.5,
    )
    # A cycle whose multiplier is within rounding of 1 cannot be stepped from.
    steady = (_LEAST_EXPONENT * omega / (4 * np.pi * abs(form.c1.real) + TINY)) ** 0.5
    radius = np.clip(steady, min(radii), _MOST_STRETCH * min(radii))
    return float(np.clip(radius, NEGLIGIBLE, _LARGEST_RADIUS))


def _first_arc(problem: CycleProblem, hopf: Bifurcation, q: Array) -> Arc | None:
    system, omega = hopf.system.plain, hopf.details["omega"]
    resting = resting_states(hopf.z[:-1], *system.linearised(hopf.z))
    q = np.where(resting & (np.abs(q) < SIGNIFICANT), 0.0, q)
    form = hopf_form(system, hopf.z, omega, q)
    at_rest = Orbit.at_rest(hopf.z[:-1], omega, problem.intervals)
    turns = np.exp(1j * omega * at_rest.node_times)[..., None]
    origin = pack(at_rest, hopf.z[-1:])
    swinging = at_rest.with_values(at_rest.values + 2 * (turns * q).real)
    direction = pack(swinging, hopf.z[-1:]) - origin
    radius, fallback = _weakly_nonlinear_radius(hopf, form), None
    for _ in range(_ATTEMPTS):
        guess = origin + radius * direction
        weights = problem.weights(guess)
        try:
            node = correct(problem, guess, direction * weights**2, ROUGHLY_NEAR)
        except NoSolution:
            radius /= _NARROWING
            continue
        arc = Arc(Node.heading(problem, origin, direction, weights), node)
        if _as_predicted(arc.start, node, hopf, form, radius):
            return arc
        radius, fallback = radius / _NARROWING, arc
    return fallback


def _as_predicted(
    at_hopf: Node, node: Node, hopf: Bifurcation, form: HopfForm | None, radius: float
) -> bool:
    """Whether the multipliers are as the normal form says, so that no point lies in between.

    The cycle of radius r has the exponent 2 Re(c1) r^2 T.
    """
    limit, spectrum = at_hopf.spectrum.beside(node.spectrum)
    clear = limit.signs != 0
    if (limit.signs[clear] != spectrum.signs[clear]).any():
        return False
    if form is None or not hopf.details["l1"] or limit.neutral != 1:
        return True
    predicted = 2 * form.c1.real * radius**2 * 2 * np.pi / hopf.details["omega"]
    mismatch = abs(spectrum.rates[~clear][0].real - predicted)
    return bool(mismatch <= _AS_PREDICTED * abs(predicted) + spectrum.noise[~clear][0])


def hopf_ahead(node: Node) -> tuple[Node, Bifurcation] | None:
    """The Hopf point that a shrinking cycle has all but reached, and that point as a node."""
    problem = problem_of(node)
    system, orbit = problem.system.plain, problem.plain_orbit(node.z)
    omega = 2 * np.pi / orbit.period
    mean, turns = orbit.average(orbit.values), np.exp(1j * omega * orbit.node_times)[..., None]
    first_harmonic = orbit.average((orbit.values - mean) / turns)
    radius = float(np.linalg.norm(first_harmonic))
    overtones = orbit.values - mean - 2 * (first_harmonic * turns).real
    is_distorted = np.abs(overtones).max() > _OVERTONES * radius
    if radius > _ENDING_RADIUS or is_distorted or problem.system.logs:
        return None
    centre = on_face(system, np.append(mean, node.z[-1]), 0.0)
    try:
        hopf = hopf_point(system.held_as_at(centre), centre, omega)
    except NoSolution:
        return None
    stretch = omega / hopf.details["omega"]
    q = first_harmonic / radius if hopf.caveat else _modes(hopf)[0]
    form = hopf_form(system, hopf.z, hopf.details["omega"], q)
    small = _weakly_nonlinear_radius(hopf, form)
    is_off = abs(stretch - 1) > _OFF_FREQUENCY or np.abs(hopf.z - centre).max() > _OFF_CENTRE
    if is_off or radius > 2 * small:
        return None
    at_rest = replace(orbit, steps=orbit.steps * stretch, values=orbit.values * 0 + hopf.z[:-1])
    direction = np.zeros(len(node.z))
    shrinking = (mean - orbit.values[:, :-1]).ravel()
    direction[: len(shrinking)] = shrinking
    end = Node.heading(problem, pack(at_rest, hopf.z[-1:]), direction, node.weights)
    if radius > small / _TOO_SMALL and not _as_predicted(end, node, hopf, form, radius):
        return None
    return end, hopf
