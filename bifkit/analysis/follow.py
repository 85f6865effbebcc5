"""Following one branch by hand, from a solution or a special point."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from bifkit.analysis.follow_curve import curve_in_plane
from bifkit.analysis.preparation import prepare
from bifkit.arrays import Array
from bifkit.attractors.fate import fate_of
from bifkit.attractors.known import KnownAttractors
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.corrector import NoSolution, correct, correct_at_parameter
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.from_trajectory import cycle_from, lap_along
from bifkit.cycles.hopf_cycles import first_arcs
from bifkit.cycles.kinds import problem_for
from bifkit.cycles.map_ends import as_cycle_point
from bifkit.cycles.points import CycleBifurcation
from bifkit.cycles.problem import problem_of
from bifkit.cycles.switching import doubled_arc, nodes_across
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.points import branch_point, hopf_point
from bifkit.equilibria.problem import bounds_of, node_at
from bifkit.equilibria.settling import Integration
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.equilibria.switching import nodes_around, regular_beside
from bifkit.equilibria.unit_circle import unit_circle_point
from bifkit.errors import ComputationError, InputError, emit
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.nodes import system_of
from bifkit.exploration.options import Options, checked_ranges
from bifkit.exploration.traced import TracedBranch, branch_from, branch_through
from bifkit.model.model import check_is_ode
from bifkit.model.operators import Extension
from bifkit.results.assembly import assemble, warnings_on
from bifkit.results.branch import Branch
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.internals import arrival_of, finding_of, node_of
from bifkit.results.plane_warnings import warnings_by_cause
from bifkit.results.point import SpecialPoint
from bifkit.results.trajectory import Trajectory
from bifkit.rounding import LONG_ROUNDING, NEGLIGIBLE
from bifkit.system.faces import invariant_faces
from bifkit.system.system import System
from bifkit.text import number

Start = Equilibrium | Cycle | SpecialPoint | Trajectory

_MOST_SETTLING_STEPS = 50_000
# An arclength that leaves a special cycle, and is well within the first step back.
_OFF_THE_POINT = 1e-4


@np.errstate(all="ignore")
def follow(
    start: Start,
    ranges: Mapping[str, Sequence[float]],
    *,
    kind: str | None = None,
    tolerance: float = Options.tolerance,
    max_step: float = Options.max_step,
    max_steps: int = Options.max_steps,
) -> Branch:
    """Follows one branch over a range, with its special points. It switches at none of them.

    Parameters
    ----------
    start : Equilibrium, Cycle, SpecialPoint or Trajectory
        From an equilibrium or a cycle, it follows the branch through it. From H or PD, the cycles
        born there. From BP or BPC, the branch that crosses there. From any other point, the branch
        through it. From a trajectory, the branch of whatever that settles on.
    ranges : mapping
        (low, high) for any one parameter. With two, it follows the curve through a bifurcation
        point, or the homoclinic curve through the last cycle of a family that ends in one.
    kind : str, optional
        "cycle" takes a trajectory as roughly one lap of a cycle, stable or not. At a codimension-2
        point it chooses among the curves, as "homoclinic" does at BT.
    tolerance, max_step, max_steps
        As for `bifurcation_diagram`.

    Returns
    -------
    Branch
        The branch, or the curve.

    Examples
    --------
    >>> import bifkit as bk
    >>> start = bk.find_equilibria(bk.load_model("fold"))[0]
    >>> [point.label for point in bk.follow(start, {"r": (-1, 1)}).points]
    ['LP1']
    """
    if not isinstance(start, Start):
        raise InputError(
            f"Follow an equilibrium, a cycle, a special point or a trajectory, not {start!r}."
        )
    options = Options(tolerance=tolerance, max_step=max_step, max_steps=max_steps)
    model = start.model.with_start(start.state)
    at_rest = isinstance(start, Equilibrium)
    system = _with_laws_of(start, prepare(model, checked_ranges(model, ranges), at_rest=at_rest))
    z = system.scaled({**model.parameters, **start.state})
    if system.is_forced and isinstance(start, Trajectory):
        z[system.n - 1] = start.times[-1] * system.rates(z)[-1] % 1
    _check_inside(system, z, start)
    draft = DraftDiagram(system, options, lambda: None)
    is_lap = isinstance(start, Trajectory) and kind == "cycle" and len(system.ranges) == 1
    if len(system.ranges) == 1 and kind is not None and not is_lap:
        raise InputError(
            "`kind` chooses a curve in a plane. Give two ranges, or leave it out. With one range, "
            'it can only be "cycle", for a trajectory.'
        )
    with suppress(NoSolution, StopIteration):
        if in_plane := len(system.ranges) == 2:
            draft.add(curve_in_plane(start, z, kind, draft))
        elif is_lap and isinstance(start, Trajectory):
            draft.add(_family_near(start, z, draft))
        else:
            draft.add(_branch(start, z, draft))
    if not draft.branches:
        remedy = "Widen the range, or start beside it if it is singular."
        if isinstance(start, Trajectory):
            remedy = "Simulate for longer, until it has settled."
        if is_lap:
            remedy = "Start closer to the cycle, and simulate for just one period."
        raise ComputationError(f"No branch could be started from {start!r}. {remedy}")
    points, (branch,) = assemble(draft)
    warnings = [*warnings_on(points), *branch.warnings]
    if in_plane:
        warnings = warnings_by_cause(points, [branch])
    branch = replace(branch, warnings=tuple(warnings))
    emit(branch.warnings)
    return branch


def _with_laws_of(start: Start, system: System) -> System:
    """A cycle or a point holds vectors in its own independent states, which must stay the same."""
    if isinstance(start, Equilibrium | Trajectory):
        return system
    old = system_of(node_of(start)) if isinstance(start, Cycle) else finding_of(start).system
    if len(old.laws) != len(system.laws) or np.array_equal(old.kept, system.kept):
        return system
    return replace(system, laws=old.laws, domain=replace(system.domain, poles=()))


def _check_inside(system: System, z: Array, start: Start) -> None:
    for name, (low, high) in system.ranges.items():
        if not low <= (value := system.model.parameters[name]) <= high:
            raise InputError(f"The start has {name} = {number(value)}. Give a range that holds it.")
    at_rest = isinstance(getattr(start, "solution", start), Equilibrium)
    if at_rest and not is_inside(bounds_of(system), z, NEGLIGIBLE):
        raise InputError("The start lies outside the model's domain. Widen it with with_domain.")


def _family_near(lap: Trajectory, z: Array, draft: DraftDiagram) -> TracedBranch:
    system, times = draft.system, lap.times
    _check_has_cycles(system)
    rows = (
        dict(zip(lap.states, row, strict=True)) for row in zip(*lap.states.values(), strict=True)
    )
    states = np.array([system.scaled({**lap.model.parameters, **row})[: system.n] for row in rows])
    if system.is_forced:
        states[:, -1] = times * system.rates(z)[-1]
    orbit = lap_along(system, times, states, z[system.n :], times) if len(times) > 2 else None
    if not (node := orbit and cycle_from(system, orbit, z[system.n :], draft.options.tolerance)):
        raise NoSolution
    return branch_through("cycle", node, draft.run_cycles)


def _branch(start: Start, z: Array, draft: DraftDiagram) -> TracedBranch:
    system, tolerance = draft.system, draft.options.tolerance
    if (isinstance(start, SpecialPoint) and start.kind == "H") or isinstance(
        getattr(start, "solution", start), Cycle
    ):
        _check_has_cycles(system)
    if isinstance(start, Trajectory) and system.extension in (None, Extension.DELAYS):
        run = Integration(system, z, invariant_faces(system), history=partial(_past_of, start))
        fate = fate_of(run, KnownAttractors(system), tolerance, _MOST_SETTLING_STEPS)
        if fate.cycle:
            return branch_through("cycle", fate.cycle, draft.run_cycles)
        z = z if fate.equilibrium is None else fate.equilibrium
    elif isinstance(start, SpecialPoint) and start.kind == "H":
        hopf = hopf_point(system.held_as_at(z), z, start.omega)
        first = next(filter(None, first_arcs(hopf, tolerance)))
        return branch_from("cycle", hopf, first, draft.run_cycles)
    elif isinstance(start, SpecialPoint) and start.kind == "PD" and "period" not in start.details:
        flip = unit_circle_point(system.held_as_at(z), z, np.pi)
        first = doubled_arc(as_cycle_point(flip, tolerance))
        return branch_from("cycle", flip, first, draft.run_cycles)
    elif isinstance(start, SpecialPoint) and start.kind == "BP":
        return branch_through("equilibrium", _across(start, z, system), draft.run_equilibria)
    elif isinstance(cycle := getattr(start, "solution", start), Cycle):
        return _family_from(start, _rescaled(node_of(cycle), z[-1:], draft), draft)
    return branch_through("equilibrium", _regular_start(system, z), draft.run_equilibria)


def _check_has_cycles(system: System) -> None:
    if system.extension is Extension.ORDERS:
        raise InputError(
            "A model with fractional orders has no exactly periodic solution to follow. For the "
            "equilibria through a Hopf point, follow its `solution`."
        )
    if not system.has_delays:
        check_is_ode(system.model, "Following cycles", system.ranges)


def _past_of(trajectory: Trajectory, times: Array) -> Array:
    """As a history for what comes after it."""
    states = trajectory(np.clip(trajectory.times[-1] + times, *sorted(trajectory.times[[0, -1]])))
    return np.column_stack(list(states.values()))


def _regular_start(system: System, z: Array) -> Node:
    """The equilibrium; or, if it is a special point, one beside it, so that the point is met."""
    if spectrum_at(system, z, LONG_ROUNDING).neutral:
        for beside in _beside(system, z):
            if not beside.spectrum.neutral and is_inside(beside.problem.bounds, beside.z):
                return beside
    return node_at(system, z)


def _beside(system: System, z: Array) -> Iterator[Node]:
    with suppress(NoSolution):
        yield regular_beside(node_at(system, z))
    with suppress(NoSolution):
        # Of the branches that cross here, the one that runs most nearly along the parameter.
        nodes = nodes_around(branch_point(system.held_as_at(z), z))
        yield from sorted(nodes, key=lambda node: -abs(node.tangent[-1] * node.weights[-1]))


def _across(point: SpecialPoint, z: Array, system: System) -> Node:
    """A solution on the branch that is least like the one on which the point was met."""
    found, arrival = finding_of(point), arrival_of(point)
    assert isinstance(found, Bifurcation) and found.vectors is not None and arrival is not None
    lost = found.vectors.shape[1] - 1
    around = nodes_around(branch_point(system, z, lost))
    nodes = [node for node in around if is_inside(node.problem.bounds, node.z)]
    arrival = arrival * found.system.scale / system.scale
    if not nodes:
        raise NoSolution
    return min(nodes, key=lambda node: abs(node.tangent @ arrival) / np.linalg.norm(node.tangent))


def _family_from(start: Start, node: Node, draft: DraftDiagram) -> TracedBranch:
    if isinstance(start, SpecialPoint) and isinstance(found := finding_of(start), CycleBifurcation):
        error = start.error / draft.system.scale[-1]
        finding = replace(found, node=node, error=error)
        if start.kind == "PD":
            return branch_from("cycle", finding, doubled_arc(finding), draft.run_cycles)
        if start.kind == "BPC":
            return branch_through("cycle", next(nodes_across(finding)), draft.run_cycles)
    if isinstance(start, SpecialPoint) or node.spectrum.neutral:
        # One short step aside, so that the point is met and reported like any other.
        node = correct(node.problem, node.z + _OFF_THE_POINT * node.tangent, node.border)
    return branch_through("cycle", node.problem.adapt(node), draft.run_cycles)


def _rescaled(node: Node, parameters: Array, draft: DraftDiagram) -> Node:
    """The same cycle in the draft's system, which may free another parameter."""
    old = problem_of(node)
    system = replace(draft.system, logs=old.system.logs)
    problem = replace(old, system=system, tolerance=draft.options.tolerance)
    if system.has_delays != old.system.has_delays:
        # A delay of 0 has been freed, or held.
        problem = problem_for(system, old.orbit(node.z), draft.options.tolerance)
    ratio = np.append(old.system.scale[: system.n], old.system.scale[-1]) / system.scale
    orbit = old.orbit(node.z)
    z = pack(orbit.with_values(orbit.values * ratio[:-1]), parameters)
    if tuple(old.system.ranges) != tuple(system.ranges):
        return correct_at_parameter(problem, z)
    nodal = np.tile(ratio[:-1], old.intervals * old.degree)
    stretch = np.concatenate([nodal, np.ones(old.intervals), ratio[-1:]])
    tangent, weights = node.tangent * stretch, problem.weights(z)
    tangent /= np.linalg.norm(tangent * weights)
    return replace(node, problem=problem, z=z, tangent=tangent, weights=weights)
