"""The nodes of any kind of branch, solved exactly at a value of a free parameter."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import norm, unit_vector
from bifkit.continuation.arc import Arc
from bifkit.continuation.bounds import level_crossing
from bifkit.continuation.bracketing import bracketed_root
from bifkit.continuation.corrector import LEAST_LENGTH, NoSolution
from bifkit.continuation.problem import Node
from bifkit.curves.cycles.problem import CycleCurveProblem, as_cycle
from bifkit.curves.equilibria.problem import Augmented
from bifkit.cycles.points import zero_near
from bifkit.cycles.problem import CycleProblem
from bifkit.equilibria.problem import EquilibriumProblem
from bifkit.exploration.traced import TracedBranch
from bifkit.rounding import CONVERGED, DERIVED_ZERO, NEGLIGIBLE
from bifkit.system.system import System

# A few units in the last place, by which scaling can miss a level.
_AT_LEVEL = 4e-16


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


def nodes_at(branch: TracedBranch, level: float, index: int = -1) -> Iterator[Node | None]:
    """The curve's solutions with z[index] at a level; None for one that could not be solved."""
    arcs = branch.arcs
    if len(system_of(branch.nodes[0]).ranges) == 2:
        arcs = tuple(part for arc in arcs for part in _monotonic(arc, index))
    nodes = [arcs[0].start, *(arc.end for arc in arcs)]
    heights = np.array([node.z[index] for node in nodes]) - level
    heights[np.abs(heights) <= _AT_LEVEL * max(abs(level), 1.0)] = 0.0
    for junction in np.flatnonzero(heights == 0):
        problem = in_family(node := nodes[junction]).problem
        if not isinstance(problem, CycleProblem) or problem.amplitude(node.z):
            yield _exactly_at(node, level, index)
    for junction in np.flatnonzero(heights[:-1] * heights[1:] < 0):
        yield _crossing(arcs[junction], level, index)


def _monotonic(arc: Arc, index: int) -> list[Arc]:
    """In a plane a parameter turns back at no special point, and so within an arc."""
    with suppress(NoSolution):
        turn = arc.at(bracketed_root(lambda s: arc.direction(s)[index], NEGLIGIBLE))
        return [part for part in (Arc(arc.start, turn), Arc(turn, arc.end)) if part.length]
    return [arc]


def _crossing(arc: Arc, level: float, index: int) -> Node | None:
    try:
        node = level_crossing(arc, unit_vector(len(arc.start.z), index), level)
    except NoSolution:
        # Within rounding of a singular end, that end is the answer.
        node = min((arc.start, arc.end), key=lambda node: abs(node.z[index] - level))
    return _exactly_at(node, level, index) if abs(node.z[index] - level) < CONVERGED else None


def _exactly_at(node: Node, level: float, index: int) -> Node:
    """On a mesh that meets the tolerance, and with the parameter right to the last bit."""
    adapted = node if isinstance(node.problem, Augmented) else node.problem.adapt(node)
    if adapted is not node:
        with suppress(NoSolution):
            node = zero_near(adapted, lambda other: float(other.z[index] - level), LEAST_LENGTH)
    z = node.z.copy()
    z[index] = level
    return replace(node, z=z)


def without_repeats(nodes: list[Node]) -> list[Node]:
    """Branches that meet in a point each hold a copy of it."""
    kept: list[Node] = []
    for node in map(in_family, nodes):
        alike = (other for other in kept if type(other.problem) is type(node.problem))
        if not any(norm(other.fingerprint - node.fingerprint) < DERIVED_ZERO for other in alike):
            kept.append(node)
    return kept
