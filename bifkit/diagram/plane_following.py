"""Following one curve in a plane by hand."""

from dataclasses import replace

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.continuation.walls import is_inside
from bifkit.curves.cycle_starts import (
    CYCLE_CURVES_AT,
    cycle_curves_born,
    cycle_node_through,
    cycle_nodes_leaving,
    first_arc,
    in_plane,
)
from bifkit.curves.homoclinic import is_near_homoclinic
from bifkit.curves.points import PlaneFinding
from bifkit.curves.switching import Isolated, curves_at, node_through, nodes_leaving
from bifkit.cycles.cycle import Cycle
from bifkit.cycles.points import CycleFinding
from bifkit.diagram.atlas import Atlas
from bifkit.diagram.curve import Curve, curve_from, curve_through
from bifkit.diagram.plane import curve_kind, kind_of, runner_for
from bifkit.diagram.plane_loops import loop_beside
from bifkit.diagram.point import SpecialPoint
from bifkit.equilibria.findings import Finding
from bifkit.errors import InputError


def curve_in_plane(start: object, z: Array, kind: str | None, atlas: Atlas) -> Curve:
    """z holds the start's scaled states and parameters."""
    kinds = _curves_through(start)
    if not kinds:
        raise InputError(
            f"No curve that bifkit follows passes through {start!r}. With two ranges, start from "
            "a fold, a Hopf, branch, doubling or torus point, or a codimension-2 point."
        )
    if kind is not None and kind not in kinds:
        raise InputError(f"No {kind!r} curve leaves {start!r}. Choose from: {', '.join(kinds)}.")
    kind = kind or kinds[0]
    found = start._finding if isinstance(start, SpecialPoint) else start
    if isinstance(found, PlaneFinding):
        error = found.error * found.system.scale / atlas.system.scale
        moved = replace(found, system=atlas.system.held_as_at(z), z=z, error=error)
        return _curve_leaving(moved, kind, atlas)
    assert isinstance(found, Finding | CycleFinding | Cycle)
    return _through(_node_on(kind, found, z, atlas), atlas)


def _curves_through(start: object) -> list[str]:
    """The default comes first."""
    if isinstance(start, Cycle):
        return ["homoclinic"]
    if not isinstance(start, SpecialPoint) or start.kind == "BPC":
        return []
    found = start._finding
    if isinstance(found, PlaneFinding):
        born = [kind for kind, _, _ in cycle_curves_born(found)]
        kinds = [kind for kind, _ in curves_at(found)] + ["homoclinic"] * (found.kind == "BT")
        return list(dict.fromkeys(born + kinds if found.kind == "GH" else kinds + born))
    if isinstance(found, Finding):
        return [curve_kind(found)]
    return list(CYCLE_CURVES_AT.get(found.kind, [found.kind]))


def _node_on(kind: str, found: Finding | CycleFinding | Cycle, z: Array, atlas: Atlas) -> Node:
    if isinstance(found, Finding):
        try:
            return node_through(kind, atlas.system.held_as_at(z), z, found.details.get("omega", 0))
        except Isolated:
            raise InputError(
                "This branch point does not persist when both parameters vary: it breaks up into "
                "folds. Start from a fold beside it."
            ) from None
    cycle = found._node if isinstance(found, Cycle) else found.node
    cycles, z = in_plane(cycle, atlas.system, atlas.options.tolerance)
    if isinstance(found, CycleFinding) and found.kind in CYCLE_CURVES_AT:
        moved = replace(found, node=Node(cycles, z, z, cycles.weights(z)))
        return next(node for node in cycle_nodes_leaving(moved) if kind_of(node) == kind)
    node = cycle_node_through(kind, cycles, z)
    if kind == "homoclinic" and not is_near_homoclinic(node):
        raise InputError(
            f"{found!r} is not close to a homoclinic orbit. Start from the last cycle of a "
            "family that ends in one, or from a special point."
        )
    return node


def _curve_leaving(point: PlaneFinding, kind: str, atlas: Atlas) -> Curve:
    tolerance = atlas.options.tolerance
    if kind == "homoclinic":
        loop = loop_beside(point, atlas.options, lambda: None)
        return _through(cycle_node_through(kind, *in_plane(loop, atlas.system, tolerance)), atlas)
    for born, omega, cosine in cycle_curves_born(point):
        if born == kind:
            first = first_arc(point, kind, omega, cosine, tolerance)
            return curve_from(kind, point, first, runner_for(first.end, atlas))
    nodes = (node for node in nodes_leaving(point) if is_inside(node.problem.walls, node.z))
    return _through(next(node for node in nodes if kind_of(node) == kind), atlas)


def _through(node: Node, atlas: Atlas) -> Curve:
    return curve_through(kind_of(node), node, runner_for(node, atlas))
