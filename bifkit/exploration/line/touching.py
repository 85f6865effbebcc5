"""Branches of equilibria that touch, as x = 0 and x = p^2 do.

No sign changes there, and the two lie within rounding of each other, so a step can pass the point
unseen or leave it on the other branch. Both are put right afterwards.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, pairwise, permutations

import numpy as np

from bifkit.arrays import Array, norm
from bifkit.continuation.arc import PIECES, Arc
from bifkit.continuation.corrector import LEAST_LENGTH, SIDE_STEP, UNSOLVED
from bifkit.continuation.problem import Node
from bifkit.continuation.step_control import blur_of
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.points import branch_point
from bifkit.exploration.draft import Point
from bifkit.exploration.nodes import system_of
from bifkit.exploration.traced import TracedBranch, spliced

# In scaled units. Here branches in contact of third order are clearly apart, and still like cubics.
_SPACING = 0.03
# The fourth difference, which vanishes on a cubic.
_DIFFERENCE = np.array([1, -4, 6, -4, 1])
# A piece is known by its solution at this share of its length. Symmetry favours the very middle.
_WITNESS = 0.43


def with_touching_points(branch: TracedBranch) -> TracedBranch:
    """With the branch points at which a real eigenvalue comes to zero and turns back."""
    for first, last in reversed(list(_dips(branch)) if branch.arcs else []):
        lowest = min(branch.nodes[first : last + 1], key=_clearance)
        with suppress(*UNSOLVED):
            point = branch_point(system_of(lowest), lowest.z)
            branch = _with_point(branch, point, range(first - 1, last + 1))
    return branch


def _clearance(node: Node) -> float:
    """Of the real rates from zero. The steps close in on a zero until this is below 1."""
    spectrum = node.spectrum
    ratios = np.abs(spectrum.rates.real) / blur_of(spectrum)
    return float(ratios[spectrum.rates.imag == 0].min(initial=np.inf))


def _dips(branch: TracedBranch) -> Iterator[tuple[int, int]]:
    """The first and last junction of each run near a zero, where nothing was found."""
    junctions = range(len(branch.nodes))
    for is_low, run in groupby(junctions, lambda j: _clearance(branch.nodes[j]) <= 1):
        first, last = (members := list(run))[0], members[-1]
        is_inner = first > 0 and last < len(branch.arcs)
        if is_low and is_inner and not any(first - 1 <= j <= last + 1 for j in branch.findings):
            yield first, last


def _with_point(branch: TracedBranch, point: Bifurcation, indices: range) -> TracedBranch:
    """Unchanged if the point lies on none of these arcs."""
    index = min(indices, key=lambda k: abs(branch.arcs[k].position(point.z)[0] - 0.5))
    arc = branch.arcs[index]
    if not arc.covers(point.z, norm(point.error * arc.start.weights)):
        return branch
    marker = arc.marker(point.z, min(max(arc.position(point.z)[0], 0.0), 1.0))
    before, after = (
        [part] * bool(part.length) for part in (Arc(arc.start, marker), Arc(marker, arc.end))
    )
    added = len(before) + len(after) - 1
    findings = {j + added * (j > index): found for j, found in branch.findings.items()}
    arcs = (*branch.arcs[:index], *before, *after, *branch.arcs[index + 1 :])
    return replace(branch, arcs=arcs, findings=findings | {index + len(before): [point]})


def untangled(branches: list[TracedBranch], points: Sequence[Point]) -> list[TracedBranch]:
    """Cuts the branches where they touch, drops the copies, and joins what runs on smoothly."""
    touchings = [p for p in points if p.kind == "BP" and p.details.get("type") == "degenerate"]
    kept = [branch for branch in branches if not _junctions_at(branch, touchings)]
    pieces: list[TracedBranch] = []
    for branch in (branch for branch in branches if _junctions_at(branch, touchings)):
        for rough in _pieces(branch, touchings):
            piece = _trimmed(_trimmed(rough.reversed(), touchings).reversed(), touchings)
            known = (other for other in (*kept, *pieces) if other.kind == piece.kind)
            if piece.arcs and not any(other.holds(_witness(piece)) for other in known):
                pieces.append(piece)
    for point in touchings:
        while (joined := _with_best_pair_joined(pieces, point)) is not None:
            pieces = joined
    return [*pieces, *kept]


def _junctions_at(branch: TracedBranch, points: Sequence[Point]) -> list[int]:
    findings = branch.findings.items() if branch.kind == "equilibrium" else ()
    return [junction for junction, found in findings if any(point in found for point in points)]


def _pieces(branch: TracedBranch, points: Sequence[Point]) -> list[TracedBranch]:
    cuts, end = _junctions_at(branch, points), len(branch.arcs)
    is_closed = branch.reasons[0] == "closed"
    reasons = {} if is_closed else dict(zip((0, end), branch.reasons, strict=True))
    pieces = [
        TracedBranch(
            branch.kind,
            branch.arcs[first:last],
            {j - first: found for j, found in branch.findings.items() if first <= j <= last},
            (reasons.get(first, "point"), reasons.get(last, "point")),
        )
        for first, last in pairwise(sorted({0, end, *cuts}))
    ]
    return [spliced(pieces[-1], pieces[0]), *pieces[1:-1]] if is_closed and min(cuts) else pieces


def _trimmed(piece: TracedBranch, points: Sequence[Point]) -> TracedBranch:
    """A piece that was cut a little off its point then begins there. Nothing is left of a stub."""
    point = next((p for p in piece.findings.get(0, ()) if p in points), None)
    if point is None or not piece.arcs:
        return piece
    z = point.system.angles.near(point.z, piece.nodes[0].z)
    distances = np.array([norm(node.z - z) for node in piece.nodes])
    blur = min(max(norm(point.error), LEAST_LENGTH), SIDE_STEP)
    is_kept = distances > max(2 * distances[0], blur)
    for junction, found in piece.findings.items():
        is_kept[junction] |= any(isinstance(f, Bifurcation) and f is not point for f in found)
    if not is_kept.any():
        return replace(piece, arcs=(), findings={})
    end = piece.nodes[first := int(np.argmax(is_kept))]
    start = Node.heading(end.problem, z, end.z - z, end.weights)
    findings = {j - first + 1: found for j, found in piece.findings.items() if j >= first}
    return replace(
        piece, arcs=(Arc(start, end), *piece.arcs[first:]), findings={0: [point]} | findings
    )


def _witness(piece: TracedBranch) -> Node:
    along = np.cumsum([0.0, *(norm(arc.end.z - arc.start.z) for arc in piece.arcs)])
    return piece.nodes[int(np.argmin(np.abs(along - _WITNESS * along[-1])))]


def _with_best_pair_joined(pieces: list[TracedBranch], point: Point) -> list[TracedBranch] | None:
    """None if no two of them leave the point in opposite directions."""
    halves = [
        (index, half)
        for index, piece in enumerate(pieces)
        for half in (piece, piece.reversed())
        if point in half.findings.get(0, ()) and half.reasons[0] == "point"
    ]
    pairs = [(_roughness(a[1], b[1]), *a, *b) for a, b in permutations(halves, 2)]
    if not (pairs := [pair for pair in pairs if np.isfinite(pair[0])]):
        return None
    _, i, one, j, other = min(pairs, key=lambda pair: pair[0])
    if one.nodes[-1].z[-1] > other.nodes[-1].z[-1]:
        one, other = other, one
    whole = replace(one, reasons=("closed", "closed")) if i == j else spliced(one.reversed(), other)
    rest = [piece for k, piece in enumerate(pieces) if k not in (i, j)]
    rest.insert(min(i, j), whole)
    return rest


def _roughness(one: TracedBranch, other: TracedBranch) -> float:
    """By how much the second half misses the cubic that carries the first on through the point."""
    paths = [_path(half) for half in (one, other)]
    spacing = min(_SPACING, *(along[-1] / 3 for along, _ in paths))
    ahead, behind = (
        np.column_stack([np.interp(spacing * np.arange(4), along, side) for side in offsets.T])
        for along, offsets in paths
    )
    if ahead[1] @ behind[1] >= 0:
        return np.inf
    return norm(_DIFFERENCE @ np.vstack([behind[1], ahead])) / spacing


def _path(half: TracedBranch) -> tuple[Array, Array]:
    """Distances along it, and the offsets from its start."""
    offsets = np.vstack([arc.guess(PIECES) for arc in half.arcs]) - half.nodes[0].z
    return np.append(0.0, np.linalg.norm(np.diff(offsets, axis=0), axis=1).cumsum()), offsets
