"""From a node of any branch to the solution that users see."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria.critical import CriticalProblem
from bifkit.curves.equilibria.hopf import HopfProblem
from bifkit.cycles.problem import CycleProblem
from bifkit.exploration.nodes import in_family, system_of
from bifkit.exploration.traced import TracedBranch
from bifkit.results.cycle import Cycle, cycle_at, envelope, nontrivial_logarithms
from bifkit.results.equilibrium import Equilibrium, equilibrium_at
from bifkit.results.nouns import noun_for, period_of, span_of, stability_word
from bifkit.results.tables import Listing, Table, lists_states_downwards, transposed
from bifkit.stability.details import details_of
from bifkit.text import assignments, from_logarithm, number

Solution = Equilibrium | Cycle


class Solutions(Listing[Solution]):
    _IF_EMPTY = "There is no solution there."

    def _table(self) -> Table:
        return solution_table(self)


def solution_table(solutions: Sequence[Solution], curves: Sequence[str] = ()) -> Table:
    """`curves` has the label of each solution's curve in a plane."""
    states, header = (
        solutions[0].model.states,
        ["curve"] * bool(curves) + [*solutions[0].parameters],
    )
    labels = [[label] for label in curves] or [[]] * len(solutions)
    rows = [
        [*label, *map(number, s.parameters.values())]
        for label, s in zip(labels, solutions, strict=True)
    ]
    if not lists_states_downwards(len(states), len(rows)):
        for row, solution in zip(rows, solutions, strict=True):
            row += _in_a_line(solution)
        return [*header, "solution", "state"], rows
    has_cycles = any(isinstance(solution, Cycle) for solution in solutions)
    for row, s in zip(rows, solutions, strict=True):
        if isinstance(s, Cycle):
            row += [*_about(s), *(span_of(s, name) for name in states)]
        else:
            row += [s.type, *["", ""] * has_cycles, *map(number, s.state.values())]
    return transposed(
        [*header, "solution", *["period", "|multiplier|"] * has_cycles, *states], rows
    )


def _in_a_line(solution: Solution) -> list[str]:
    if not isinstance(solution, Cycle):
        return [solution.type, assignments(solution.state, most=len(solution.state))]
    kind, period, multiplier = _about(solution)
    spans = (f"{name} {span_of(solution, name)}" for name in solution.model.states)
    return [
        f"{kind}, period {period}" + f", |multiplier| {multiplier}" * bool(multiplier),
        ", ".join(spans),
    ]


def _about(cycle: Cycle) -> tuple[str, str, str]:
    """Its kind, its period and its leading multiplier, if it has any but the trivial one."""
    logarithms = nontrivial_logarithms(cycle)
    multiplier = from_logarithm(logarithms[0].real, 4) if logarithms else ""
    return f"{stability_word(cycle.stable)} {noun_for(cycle)}", period_of(cycle), multiplier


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
