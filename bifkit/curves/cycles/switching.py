"""Starting points on curves of cycles: from a special cycle, or from a codimension-2 point."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import SAME_DIRECTION, NoSolution, correct, stepped
from bifkit.continuation.problem import Node
from bifkit.curves.cycles.covers import one_lap, simple_loops
from bifkit.curves.cycles.ends import JOINING_DISTANCE, at_rest
from bifkit.curves.cycles.homoclinic import HomoclinicProblem
from bifkit.curves.cycles.multipliers import pair_cosine
from bifkit.curves.cycles.problem import CycleCurveProblem, curve_problem_of
from bifkit.curves.equilibria.hopf import hopf_problem
from bifkit.curves.equilibria.points import Codim2Point
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.hopf_cycles import FIRST_INTERVALS
from bifkit.cycles.points import CycleBifurcation
from bifkit.cycles.problem import CycleProblem, problem_of
from bifkit.rounding import SIGNIFICANT
from bifkit.system.system import System

_PLAIN_ITERATIONS = 5
# The curves that meet in each codimension-2 point on cycles.
CYCLE_CURVES_AT = {
    "R1": ("LPC", "NS"),
    "R2": ("PD", "NS"),
    "LPPD": ("LPC", "PD"),
    "LPNS": ("LPC", "NS"),
    "PDNS": ("PD", "NS"),
    "CPC": ("LPC",),
    "GPD": ("PD",),
    **dict.fromkeys(("CH", "R3", "R4"), ("NS",)),
}
# Ever smaller radii for a first cycle, and the steps that must all go straight on from it.
_RADII, _TRIAL_STEPS = 0.01 * 0.4 ** np.arange(8), (1e-3, 3e-3, 1e-2)
# Curves are picked up this far from a point. A real multiplier counts as this much less critical.
_PICK_UP, _REAL_PENALTY = 3e-3, 1e-4


def in_plane(node: Node, system: System, tolerance: float) -> tuple[CycleProblem, Array]:
    """A cycle of any system of the same model, as a z of one with two free parameters."""
    old = problem_of(node)
    system = replace(system, logs=old.system.logs)
    values = {**old.system.model.parameters, **old.system.parameters_at(node.z)}
    n, orbit = system.n, old.orbit(node.z)
    parameters = np.array([values[name] for name in system.ranges]) / system.scale[n:]
    z = pack(orbit.with_values(orbit.values * old.system.scale[:n] / system.scale[:n]), parameters)
    return replace(old, system=system, tolerance=tolerance, focus=CycleProblem.focus), z


def simple_starts(
    kind: str, cycles: CycleProblem, z: Array
) -> list[tuple[str, CycleProblem, Array]]:
    """What a special cycle stands for: itself run through once, or each of its saddle's loops."""
    if kind == "homoclinic":
        return [(kind, *loop) for loop in simple_loops(cycles, z)]
    once, lap = one_lap(cycles, z)
    if lap is not z:
        # Over k laps the multipliers are raised to the power k, which can change the kind.
        rates = CycleCurveProblem(kind, once, np.zeros(len(lap))).whole_spectrum(lap).rates
        angle = abs(float(rates[np.argmin(np.abs(rates.real))].imag))
        kind = {0.0: "LPC", np.pi: "PD"}.get(angle, "NS")
    return [(kind, once, lap)]


def cycle_node_through(kind: str, cycles: CycleProblem, z: Array) -> Node:
    """A node of the curve of this kind (LPC, PD, NS or homoclinic) through a cycle."""
    problem = CycleCurveProblem(kind, cycles, np.zeros(len(z)))
    if kind == "homoclinic":
        problem = HomoclinicProblem(kind, cycles, problem.across, math.log(cycles.orbit(z).period))
    elif kind == "NS":
        rates = problem.whole_spectrum(z).rates
        # On a curve of folds or doublings, the pair that is critical too is the complex one.
        distances = np.abs(rates.real) + _REAL_PENALTY * np.isin(np.abs(rates.imag), (0.0, np.pi))
        problem = replace(problem, target=math.cos(rates[np.argmin(distances)].imag))
    try:
        node = problem.node_near(z)
    except np.linalg.LinAlgError:
        raise NoSolution from None
    return node.problem.adapt(node)


def cycle_nodes_leaving(point: CycleBifurcation, kinds: Iterable[str]) -> Iterator[Node]:
    """Nodes beside a codimension-2 point on cycles, on its curves of these kinds."""
    for kind in kinds:
        with suppress(NoSolution):
            node = cycle_node_through(kind, problem_of(point.node), point.node.z)
            yield from filter(_is_genuine, (stepped(node, way * _PICK_UP) for way in (1, -1)))


def _is_genuine(node: Node) -> bool:
    problem = curve_problem_of(node)
    if problem.kind != "NS":
        return True
    return abs(pair_cosine(problem.whole_spectrum(node.z).rates, problem.target)) < 1


def cycle_curves_born(point: Codim2Point) -> list[tuple[str, float, float]]:
    """For each curve of small cycles: its kind, their frequency, and on NS the cosine."""
    details = point.details
    if point.kind == "GH" and details["l2"]:
        return [("LPC", details["omega"], 0.0)]
    if point.kind == "ZH" and details.get("s", 0) * details.get("theta", 0) < 0:
        return [("NS", details["omega"], 1.0)]
    if point.kind == "HH":
        pair = details["omega1"], details["omega2"]
        return [("NS", own, math.cos(2 * np.pi * other / own)) for own, other in (pair, pair[::-1])]
    return []


def first_arc(point: Codim2Point, kind: str, omega: float, cosine: float, tolerance: float) -> Arc:
    """From the point to a small cycle on the curve that is born there.

    Near the point the cycles' surface has two natural coordinates: the radius, which is held, and
    the position along the Hopf curve, which the condition on the multipliers settles.
    """
    hopf, z = hopf_problem(point.system, point.z, omega)
    along = hopf.point(hopf.node_near(z).tangent)
    q = hopf.eigenvector(z)
    q[hopf.resting & (np.abs(q) < SIGNIFICANT)] = 0.0
    cycles = CycleProblem(point.system.plain, FIRST_INTERVALS, tolerance)
    rest = Orbit.at_rest(point.z[:-2], omega, FIRST_INTERVALS)
    origin = pack(rest, point.z[-2:])
    wave = 2 * (np.exp(1j * omega * rest.node_times)[..., None] * q / np.linalg.norm(q)).real
    outward = pack(rest.with_values(rest.values + wave), point.z[-2:]) - origin
    across = pack(rest.with_values(rest.values + along[:-2]), point.z[-2:] + along[-2:]) - origin
    problem, found = CycleCurveProblem(kind, cycles, across, cosine), None
    for radius in _RADII:
        guess = origin + radius * outward
        with suppress(NoSolution):
            node = _at_radius(problem, guess, outward * problem.weights(guess) ** 2)
            found = node if _is_genuine(node) and _can_step_from(node) else found
        if found and norm(found.z[-2:] - point.z[-2:]) < JOINING_DISTANCE:
            break
    if found is None:
        raise NoSolution
    return Arc(at_rest(found, point).reversed(), found)


def _at_radius(problem: CycleCurveProblem, guess: Array, border: Array) -> Node:
    """Plain Newton first: beside the point its steps shrink only every other time."""
    for _ in range(_PLAIN_ITERATIONS):
        if (linear := problem.linearise(guess, border)) is None:
            raise NoSolution
        guess = guess + linear.correction
    return correct(problem, guess, border, 1.0)


def _can_step_from(node: Node) -> bool:
    """Round a very small cycle, rounding errors in the multipliers swamp the curve's tangent."""
    turns = (stepped(node, length).tangent - node.tangent for length in _TRIAL_STEPS)
    return all(norm(turn * node.weights) < SAME_DIRECTION for turn in turns)
