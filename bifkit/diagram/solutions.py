"""Solutions on a curve, solved exactly where the user asks for them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, norm, unit_vector
from bifkit.continuation.arc import Arc
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.newton import NoSolution
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import level_crossing
from bifkit.curves.augmented import Augmented
from bifkit.curves.cycle_problem import CycleCurveProblem, as_cycle
from bifkit.curves.hopf import HopfProblem
from bifkit.cycles.cycle import Cycle, cycle_at, envelope
from bifkit.cycles.points import zero_near
from bifkit.cycles.problem import CycleProblem
from bifkit.diagram.curve import Curve
from bifkit.equilibria.equilibrium import Equilibrium, equilibrium_at
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.model.system import System

Solution = Equilibrium | Cycle


def system_of(node: Node) -> System:
    problem = node.problem
    assert isinstance(problem, CycleProblem | EquilibriumProblem | Augmented | CycleCurveProblem)
    return problem.system


def in_family(node: Node) -> Node:
    """A node of a curve in a plane as a plain equilibrium or cycle; any other as it is."""
    problem = node.problem
    if isinstance(problem, Augmented):
        z, tangent, weights = map(problem.point, (node.z, node.tangent, node.weights))
        return Node(EquilibriumProblem(problem.system), z, tangent, weights)
    return as_cycle(node) if isinstance(problem, CycleCurveProblem) else node


def solution_at(node: Node) -> Solution:
    node = in_family(node)
    if isinstance(node.problem, CycleProblem):
        return cycle_at(node)
    return equilibrium_at(system_of(node), node.z)


def sample(node: Node) -> tuple[Array, Array, Array, Array, dict[str, float]]:
    """The free parameters, the least, mean and greatest states, and what the kind adds."""
    system, plain = system_of(node), in_family(node)
    parameters = node.z[-len(system.ranges) :] * system.scale[system.n :]
    if isinstance(plain.problem, CycleProblem):
        return parameters, *envelope(plain), {"period": plain.problem.orbit(node.z).period}
    state, further = system.model_states(node.z), {}
    if isinstance(node.problem, HopfProblem):
        further = {"omega": node.problem.omega(node.z), "l1": node.problem.lyapunov(node.z)[0]}
    return parameters, state, state, state, further


def nodes_at(curve: Curve, level: float, index: int = -1) -> Iterator[Node | None]:
    """The curve's solutions with z[index] at a level; None for one that could not be solved."""
    arcs = curve.arcs
    if len(system_of(curve.nodes[0]).ranges) == 2:
        arcs = tuple(part for arc in arcs for part in _monotonic(arc, index))
    nodes = [arcs[0].start, *(arc.end for arc in arcs)]
    heights = np.array([node.z[index] for node in nodes]) - level
    heights[np.abs(heights) <= 4e-16 * max(abs(level), 1.0)] = 0.0
    for junction in np.flatnonzero(heights == 0):
        problem = in_family(node := nodes[junction]).problem
        if not isinstance(problem, CycleProblem) or problem.amplitude(node.z):
            yield _exactly_at(node, level, index)
    for junction in np.flatnonzero(heights[:-1] * heights[1:] < 0):
        yield _crossing(arcs[junction], level, index)


def _monotonic(arc: Arc, index: int) -> list[Arc]:
    """In a plane a parameter turns back at no special point, and so within an arc."""
    with suppress(NoSolution):
        turn = arc.at(bracketed_root(lambda s: arc.direction(s)[index], 1e-9))
        return [part for part in (Arc(arc.start, turn), Arc(turn, arc.end)) if part.length]
    return [arc]


def _crossing(arc: Arc, level: float, index: int) -> Node | None:
    try:
        node = level_crossing(arc, unit_vector(len(arc.start.z), index), level)
    except NoSolution:
        # Within rounding of a singular end, that end is the answer.
        node = min((arc.start, arc.end), key=lambda node: abs(node.z[index] - level))
    return _exactly_at(node, level, index) if abs(node.z[index] - level) < 1e-11 else None


def _exactly_at(node: Node, level: float, index: int) -> Node:
    """On a mesh that meets the tolerance, and with the parameter right to the last bit."""
    adapted = node if isinstance(node.problem, Augmented) else node.problem.adapt(node)
    if adapted is not node:
        with suppress(NoSolution):
            node = zero_near(adapted, lambda other: float(other.z[index] - level), 1e-6)
    z = node.z.copy()
    z[index] = level
    return replace(node, z=z)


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
    for node in map(in_family, nodes):
        alike = (other for other in kept if type(other.problem) is type(node.problem))
        if not any(norm(other.fingerprint - node.fingerprint) < 1e-10 for other in alike):
            kept.append(node)
    return kept
