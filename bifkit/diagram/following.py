"""Following one branch by hand, from a solution or a special point."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array, unit_vector
from bifkit.attractors.fate import fate_of
from bifkit.attractors.known import Known
from bifkit.continuation.newton import NoSolution, correct
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.cycles.collocation import pack
from bifkit.cycles.cycle import Cycle
from bifkit.cycles.hopf_cycles import first_arcs
from bifkit.cycles.points import CycleFinding
from bifkit.cycles.problem import problem_of
from bifkit.cycles.switching import doubled_arc, nodes_across
from bifkit.diagram.assembly import assemble, warnings_on
from bifkit.diagram.atlas import Atlas
from bifkit.diagram.branch import Branch
from bifkit.diagram.curve import Curve, curve_from, curve_through
from bifkit.diagram.options import Options, checked_ranges
from bifkit.diagram.plane_following import curve_in_plane
from bifkit.diagram.plane_warnings import warnings_by_cause
from bifkit.diagram.point import SpecialPoint
from bifkit.diagram.solutions import system_of
from bifkit.equilibria.equilibrium import Equilibrium, emit
from bifkit.equilibria.findings import Finding
from bifkit.equilibria.points import branch_point, hopf_point
from bifkit.equilibria.preparation import prepare
from bifkit.equilibria.problem import node_at, walls_of
from bifkit.equilibria.settling import Run
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.equilibria.switching import nodes_around, regular_beside
from bifkit.errors import ComputationError, InputError
from bifkit.model.faces import invariant_faces
from bifkit.model.simulation import Trajectory
from bifkit.model.system import System
from bifkit.text import number

Start = Equilibrium | Cycle | SpecialPoint | Trajectory

_MOST_SETTLING_STEPS = 50_000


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
    """One branch over a range, with its special points. It switches at none of them.

    From an equilibrium or a cycle: the branch through it. From a simulated trajectory: the branch
    of whatever it settles on. From H: its cycles. From PD: the doubled cycles. From BP or BPC: the
    branch that crosses there. From any other point: the branch through it.

    With two ranges: the curve through a bifurcation point, or the homoclinic curve through the last
    cycle of a family that ends in one. At a codimension-2 point, `kind` chooses among its curves.
    The options are those of `bifurcation_diagram`.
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
    _check_inside(system, z, start)
    atlas = Atlas(system, options, lambda: None)
    if len(system.ranges) == 1 and kind is not None:
        raise InputError("`kind` chooses a curve in a plane. Give two ranges, or leave it out.")
    with suppress(NoSolution, StopIteration):
        in_plane = len(system.ranges) == 2
        atlas.add(
            curve_in_plane(start, z, kind, atlas) if in_plane else _curve_from(start, z, atlas)
        )
    if not atlas.curves:
        remedy = (
            "Simulate for longer, until it has settled."
            if isinstance(start, Trajectory)
            else "Widen the range, or start beside it if it is singular."
        )
        raise ComputationError(f"No branch could be started from {start!r}. {remedy}")
    points, (branch,) = assemble(atlas)
    warnings = [*warnings_on(points), *branch.warnings]
    if in_plane:
        warnings = warnings_by_cause(points, [branch])
    branch = replace(branch, warnings=tuple(warnings))
    emit(branch.warnings)
    return branch


def _with_laws_of(start: Start, system: System) -> System:
    """A cycle or a point holds vectors in its own independent states, which must stay the same."""
    source = getattr(start, "_finding", start)
    node = getattr(source, "node", getattr(source, "_node", None))
    old = system_of(node) if node else getattr(source, "system", None)
    if old is None or len(old.laws) != len(system.laws) or np.array_equal(old.kept, system.kept):
        return system
    return replace(system, laws=old.laws, domain=replace(system.domain, poles=()))


def _check_inside(system: System, z: Array, start: Start) -> None:
    for name, (low, high) in system.ranges.items():
        if not low <= (value := system.model.parameters[name]) <= high:
            raise InputError(f"The start has {name} = {number(value)}. Give a range that holds it.")
    if isinstance(getattr(start, "solution", start), Equilibrium) and not is_inside(
        walls_of(system), z, 1e-9
    ):
        raise InputError("The start lies outside the model's domain. Widen it with with_domain.")


def _curve_from(start: Start, z: Array, atlas: Atlas) -> Curve:
    system, tolerance = atlas.system, atlas.options.tolerance
    if isinstance(start, Trajectory):
        run = Run(system, z, invariant_faces(system))
        fate = fate_of(run, Known(system), tolerance, _MOST_SETTLING_STEPS)
        if fate.cycle:
            return curve_through("cycle", fate.cycle, atlas.run_cycles)
        z = z if fate.equilibrium is None else fate.equilibrium
    elif isinstance(start, SpecialPoint) and start.kind == "H":
        hopf = hopf_point(system.held_as_at(z), z, start.omega)
        return curve_from(
            "cycle", hopf, next(filter(None, first_arcs(hopf, tolerance))), atlas.run_cycles
        )
    elif isinstance(start, SpecialPoint) and start.kind == "BP":
        return curve_through("equilibrium", _across(start, z, system), atlas.run_equilibria)
    elif isinstance(cycle := getattr(start, "solution", start), Cycle):
        return _family_from(start, _rescaled(cycle._node, z[-1:], atlas), atlas)
    return curve_through("equilibrium", _regular_start(system, z), atlas.run_equilibria)


def _regular_start(system: System, z: Array) -> Node:
    """The equilibrium; or, if it is a special point, one beside it, so that the point is met."""
    if spectrum_at(system, z, 1e-13).neutral:
        for beside in _beside(system, z):
            if not beside.spectrum.neutral and is_inside(beside.problem.walls, beside.z):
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
    found = point._finding
    assert isinstance(found, Finding) and found.vectors is not None and point._arrival is not None
    lost = found.vectors.shape[1] - 1
    nodes = [
        n for n in nodes_around(branch_point(system, z, lost)) if is_inside(n.problem.walls, n.z)
    ]
    arrival = point._arrival * found.system.scale / system.scale
    if not nodes:
        raise NoSolution
    return min(nodes, key=lambda node: abs(node.tangent @ arrival) / np.linalg.norm(node.tangent))


def _family_from(start: Start, node: Node, atlas: Atlas) -> Curve:
    if isinstance(start, SpecialPoint) and isinstance(start._finding, CycleFinding):
        error = start.error / atlas.system.scale[-1]
        finding = replace(start._finding, node=node, error=error)
        if start.kind == "PD":
            return curve_from("cycle", finding, doubled_arc(finding), atlas.run_cycles)
        if start.kind == "BPC":
            return curve_through("cycle", next(nodes_across(finding)), atlas.run_cycles)
    if isinstance(start, SpecialPoint) or node.spectrum.neutral:
        # One short step aside, so that the point is met and reported like any other.
        node = correct(node.problem, node.z + 1e-4 * node.tangent, node.border)
    return curve_through("cycle", node.problem.adapt(node), atlas.run_cycles)


def _rescaled(node: Node, parameters: Array, atlas: Atlas) -> Node:
    """The same cycle in the atlas's system, which may free another parameter."""
    old = problem_of(node)
    system = replace(atlas.system, logs=old.system.logs)
    problem = replace(old, system=system, tolerance=atlas.options.tolerance)
    ratio = np.append(old.system.scale[: system.n], old.system.scale[-1]) / system.scale
    orbit = old.orbit(node.z)
    z = pack(orbit.with_values(orbit.values * ratio[:-1]), parameters)
    if tuple(old.system.ranges) != tuple(system.ranges):
        return correct(problem, z, unit_vector(len(z), -1), 0.1)
    stretch = np.concatenate(
        [np.tile(ratio[:-1], old.intervals * old.degree), np.ones(old.intervals), ratio[-1:]]
    )
    tangent, weights = node.tangent * stretch, problem.weights(z)
    return replace(
        node,
        problem=problem,
        z=z,
        tangent=tangent / np.linalg.norm(tangent * weights),
        weights=weights,
    )
