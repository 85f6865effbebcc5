"""From a node of any branch to the solution that users see."""

from collections.abc import Callable, Iterator

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria.critical import CriticalProblem
from bifkit.curves.equilibria.hopf import HopfProblem
from bifkit.cycles.problem import CycleProblem
from bifkit.exploration.nodes import in_family, system_of
from bifkit.exploration.traced import TracedBranch
from bifkit.results.cycle import Cycle, cycle_at, envelope
from bifkit.results.equilibrium import Equilibrium, equilibrium_at
from bifkit.stability.details import details_of

Solution = Equilibrium | Cycle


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
    state, further = system.wrapped(system.model_states(node.z)), {}
    if isinstance(node.problem, HopfProblem):
        name = "angle" if system.is_map else "omega"
        further = {name: node.problem.omega(node.z), "l1": node.problem.lyapunov(node.z)[0]}
    elif isinstance(node.problem, CriticalProblem):
        critical = node.problem.perturbation(node.z)
        further = {"omega": critical.omega} if node.problem.kind == "H" else {}
        further |= details_of(system, critical)
        further |= {"l1": node.problem.lyapunov(node.z)[0]} if node.problem.has_l1 else {}
    return parameters, state, state, state, further


def nodes_where(traced: TracedBranch, function: Callable[[Solution], float]) -> Iterator[Node]:
    def test(node: Node) -> float:
        return float(function(solution_at(node)))

    values = np.array([test(node) for node in traced.nodes])
    yield from (traced.nodes[junction] for junction in np.flatnonzero(values == 0))
    for junction in np.flatnonzero(values[:-1] * values[1:] < 0):
        yield traced.arcs[junction].root(test)[1]
