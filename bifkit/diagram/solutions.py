"""Solutions on a curve, solved exactly where the user asks for them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, norm, unit_vector
from bifkit.continuation.arc import Arc
from bifkit.continuation.newton import NoSolution
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import level_crossing
from bifkit.cycles.cycle import Cycle, cycle_at, envelope
from bifkit.cycles.points import zero_near
from bifkit.cycles.problem import CycleProblem
from bifkit.diagram.curve import Curve
from bifkit.equilibria.equilibrium import Equilibrium, equilibrium_at
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.model.system import System

Solution = Equilibrium | Cycle


def system_of(node: Node) -> System:
    assert isinstance(node.problem, CycleProblem | EquilibriumProblem)
    return node.problem.system


def solution_at(node: Node) -> Solution:
    if isinstance(node.problem, CycleProblem):
        return cycle_at(node)
    return equilibrium_at(system_of(node), node.z)


def sample(node: Node) -> tuple[Array, Array, Array, Array, float]:
    """The free parameters, the least, mean and greatest states, and the period (NaN at rest)."""
    system = system_of(node)
    parameters = node.z[-len(system.ranges) :] * system.scale[system.n :]
    if isinstance(node.problem, CycleProblem):
        return parameters, *envelope(node), node.problem.orbit(node.z).period
    state = system.model_states(node.z)
    return parameters, state, state, state, np.nan


def nodes_at(curve: Curve, level: float) -> Iterator[Node | None]:
    """The curve's solutions at a scaled parameter value; None for one that could not be solved."""
    heights = np.array([node.z[-1] for node in curve.nodes]) - level
    heights[np.abs(heights) <= 4e-16 * max(abs(level), 1.0)] = 0.0
    for junction in np.flatnonzero(heights == 0):
        node = curve.nodes[junction]
        if not isinstance(node.problem, CycleProblem) or node.problem.amplitude(node.z):
            yield _exactly_at(node, level)
    for junction in np.flatnonzero(heights[:-1] * heights[1:] < 0):
        yield _crossing(curve.arcs[junction], level)


def _crossing(arc: Arc, level: float) -> Node | None:
    try:
        return _exactly_at(level_crossing(arc, unit_vector(len(arc.start.z), -1), level), level)
    except NoSolution:
        # Within rounding of a singular end, that end is the answer.
        nearest = min((arc.start, arc.end), key=lambda node: abs(node.z[-1] - level))
        return _exactly_at(nearest, level) if abs(nearest.z[-1] - level) < 1e-11 else None


def _exactly_at(node: Node, level: float) -> Node:
    """On a mesh that meets the tolerance, and with the parameter right to the last bit."""
    adapted = node.problem.adapt(node)
    if adapted is not node:
        with suppress(NoSolution):
            node = zero_near(adapted, lambda other: float(other.z[-1] - level), 1e-6)
    return replace(node, z=np.append(node.z[:-1], level))


def nodes_where(curve: Curve, function: Callable[[Solution], float]) -> Iterator[Node]:
    def test(node: Node) -> float:
        return float(function(solution_at(node)))

    values = np.array([test(node) for node in curve.nodes])
    yield from (curve.nodes[junction] for junction in np.flatnonzero(values == 0))
    for junction in np.flatnonzero(values[:-1] * values[1:] < 0):
        yield curve.arcs[junction].root(test)[1]


def without_repeats(nodes: list[Node]) -> list[Node]:
    """Branches that meet in a point each hold a copy of it."""
    kept: list[Node] = []
    for node in nodes:
        alike = (other for other in kept if type(other.problem) is type(node.problem))
        if not any(norm(other.fingerprint - node.fingerprint) < 1e-10 for other in alike):
            kept.append(node)
    return kept
