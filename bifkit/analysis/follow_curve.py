"""Following one curve in a plane by hand."""

from dataclasses import replace

from bifkit.arrays import Array
from bifkit.continuation.bounds import is_inside
from bifkit.continuation.problem import Node
from bifkit.curves.cycles import switching
from bifkit.curves.cycles.homoclinic import is_near_homoclinic
from bifkit.curves.equilibria.points import Codim2Point
from bifkit.curves.equilibria.switching import Isolated, curves_at, node_through, nodes_leaving
from bifkit.cycles.points import CycleBifurcation
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.errors import InputError
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.plane.exploration import curve_kind, kind_of, runner_for
from bifkit.exploration.plane.loops import loop_beside
from bifkit.exploration.traced import TracedBranch, branch_from, branch_through
from bifkit.model.model import check_is_ode
from bifkit.results.cycle import Cycle
from bifkit.results.internals import finding_of, node_of
from bifkit.results.point import SpecialPoint


def curve_in_plane(start: object, z: Array, kind: str | None, draft: DraftDiagram) -> TracedBranch:
    """z holds the start's scaled states and parameters."""
    if isinstance(getattr(start, "solution", start), Cycle):
        check_is_ode(draft.system.model, "A curve of cycles in a plane", draft.system.ranges)
    kinds = _curves_through(start)
    if not kinds:
        raise InputError(
            f"No curve that bifkit follows passes through {start!r}. With two ranges, start from "
            "a fold, a Hopf, branch, doubling or torus point, or a codimension-2 point."
        )
    if kind is not None and kind not in kinds:
        raise InputError(f"No {kind!r} curve leaves {start!r}. Choose from: {', '.join(kinds)}.")
    kind = kind or kinds[0]
    found = finding_of(start) if isinstance(start, SpecialPoint) else start
    if isinstance(found, Codim2Point):
        error = found.error * found.system.scale / draft.system.scale
        moved = replace(found, system=draft.system.held_as_at(z), z=z, error=error)
        return _curve_leaving(moved, kind, draft)
    assert isinstance(found, Bifurcation | CycleBifurcation | Cycle)
    return _through(_node_on(kind, found, z, draft), draft)


def _curves_through(start: object) -> list[str]:
    """The default comes first."""
    if isinstance(start, Cycle):
        return ["homoclinic"]
    if (
        not isinstance(start, SpecialPoint)
        or start.kind == "BPC"
        or start.details.get("wavenumber", 0) is None
        or (start.kind == "BC" and "period" in start.details)
    ):
        return []
    found = finding_of(start)
    if isinstance(found, Codim2Point) and found.system.extension:
        return list(dict.fromkeys(kind for kind, _ in curves_at(found)))
    if isinstance(found, Codim2Point):
        born = [kind for kind, _, _ in switching.cycle_curves_born(found)]
        kinds = [kind for kind, _ in curves_at(found)] + ["homoclinic"] * (found.kind == "BT")
        return list(dict.fromkeys(born + kinds if found.kind == "GH" else kinds + born))
    if isinstance(found, Bifurcation):
        return [curve_kind(found)]
    return list(switching.CYCLE_CURVES_AT.get(found.kind, [found.kind]))


def _node_on(
    kind: str, found: Bifurcation | CycleBifurcation | Cycle, z: Array, draft: DraftDiagram
) -> Node:
    if isinstance(found, Bifurcation):
        try:
            return node_through(kind, draft.system.held_as_at(z), z, found.perturbation)
        except Isolated:
            raise InputError(
                "This branch point does not persist when both parameters vary: it breaks up into "
                "folds. Start from a fold beside it."
            ) from None
    cycle = node_of(found) if isinstance(found, Cycle) else found.node
    cycles, z = switching.in_plane(cycle, draft.system, draft.options.tolerance)
    if isinstance(found, CycleBifurcation) and found.kind in switching.CYCLE_CURVES_AT:
        moved = replace(found, node=Node(cycles, z, z, cycles.weights(z)))
        return next(switching.cycle_nodes_leaving(moved, [kind]))
    node = switching.cycle_node_through(kind, cycles, z)
    if kind == "homoclinic" and not is_near_homoclinic(node):
        raise InputError(
            f"{found!r} is not close to a homoclinic orbit. Start from the last cycle of a "
            "family that ends in one, or from a special point."
        )
    return node


def _curve_leaving(point: Codim2Point, kind: str, draft: DraftDiagram) -> TracedBranch:
    tolerance = draft.options.tolerance
    if kind == "homoclinic":
        loop = loop_beside(point, draft.options, lambda: None)
        return _through(
            switching.cycle_node_through(kind, *switching.in_plane(loop, draft.system, tolerance)),
            draft,
        )
    for born, omega, cosine in switching.cycle_curves_born(point):
        if born == kind:
            first = switching.first_arc(point, kind, omega, cosine, tolerance)
            return branch_from(kind, point, first, runner_for(first.end, draft, []))
    nodes = (node for node in nodes_leaving(point) if is_inside(node.problem.bounds, node.z))
    return _through(next(node for node in nodes if kind_of(node) == kind), draft)


def _through(node: Node, draft: DraftDiagram) -> TracedBranch:
    return branch_through(kind_of(node), node, runner_for(node, draft, []))
