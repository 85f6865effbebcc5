"""The regions into which the curves part a plane, each with what is stable in it.

The curves that bound a stable solution are drawn on a grid, which leaves connected regions. What
is stable in each is read off one-parameter diagrams through them. Each such diagram tests every
region that it crosses, so a boundary that the plane lacks shows up as a disagreement.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bifkit.analysis.irregular_regions import irregular_cells
from bifkit.analysis.preparation import prepare
from bifkit.arrays import Array
from bifkit.curves.cycles.problem import CycleCurveProblem
from bifkit.errors import emit
from bifkit.exploration.nodes import nodes_at
from bifkit.exploration.plane.slices import Line, add_families_through, gaps_in, lifted, slice_along
from bifkit.results.assembly import assemble
from bifkit.results.diagram import Diagram
from bifkit.results.internals import options_of, traced_of
from bifkit.results.polylines import in_the_plane
from bifkit.results.regimes import Regime, counted, regimes_of
from bifkit.results.species import is_bounded_by_zero, species_in
from bifkit.scales import LINEAR, Log, Scale, scales_of
from bifkit.system.system import System

CELLS = 600
VARIES = "varies within the region"
_STABLE = "stable: "
_MOST_LINES = 16
# A cell speaks for its region only this many cells away from every curve.
_CLEARANCE = 2.0


class Regions(NamedTuple):
    """`cells[i, j]`, at `axes[0][i]` and `axes[1][j]`, indexes `words`; -1 where none is known.

    `irregular` masks the cells with chaos or a torus, whose edges are approximate.
    """

    axes: tuple[Array, ...]
    cells: Array
    words: tuple[str, ...]
    irregular: Array


@np.errstate(all="ignore")
def regions_of(diagram: Diagram, log: Log = LINEAR) -> Regions:
    scales = scales_of(diagram.ranges, log)
    axes, edges = tuple(scale.spaced(CELLS) for scale in scales), _edges(diagram, scales)
    numbers, count = ndimage.label(~edges)
    # The edges count as walls too, since a range often ends where the model degenerates.
    depth = ndimage.distance_transform_edt(np.pad(~edges, 1))[1:-1, 1:-1]
    clear = np.where(depth >= _CLEARANCE, numbers, 0)
    system = prepare(diagram.model, diagram.ranges)
    seen: dict[int, set[str]] = defaultdict(set)
    seeds: list[Array] = []
    areas = np.bincount(clear.ravel(), minlength=count + 1)
    areas[0] = 0
    for _ in range(_MOST_LINES):
        areas[list(seen)] = 0
        if not areas.any():
            break
        i, j = np.unravel_index(np.argmax(depth * (clear == np.argmax(areas))), depth.shape)
        crossed = clear[:, j], clear[i]
        free = int(np.argmax([np.count_nonzero(areas[np.unique(row)]) for row in crossed]))
        cycles = options_of(diagram).cycles and not system.extension
        line = Line(free, float(axes[0][i] if free else axes[1][j]), cycles)
        for number, word in zip(
            crossed[free], _along(diagram, system, line, axes, seeds), strict=True
        ):
            seen[int(number)].add(word)
    verdicts = {n: min(found) if len(found) == 1 else VARIES for n, found in seen.items() if n}
    words = tuple(sorted(set(verdicts.values())))
    indices = [words.index(verdicts[n]) if n in verdicts else -1 for n in range(count + 1)]
    # The cells that the curves took go to their neighbours.
    filled = np.where(edges, ndimage.maximum_filter(numbers, 3), numbers)
    cells = np.array(indices)[filled]
    if not system.may_wander or not options_of(diagram).cycles:
        return Regions(axes, cells, words, np.zeros_like(edges))
    has_stable = np.append([text.startswith(_STABLE) for text in words], False)[cells]
    return _with_irregular(
        Regions(axes, cells, words, edges),
        irregular_cells(system, scales, filled, has_stable, seeds),
    )


def _with_irregular(regions: Regions, kinds: Mapping[str, Array]) -> Regions:
    texts = np.array([*regions.words, ""], object)[regions.cells]
    irregular = np.zeros(texts.shape, bool)
    for kind, mask in kinds.items():
        texts[mask] = [f"{t}; {kind}" if t.startswith(_STABLE) else kind for t in texts[mask]]
        irregular |= mask
    words, cells = np.unique(texts.astype(str), return_inverse=True)
    is_known = words != ""
    cells = cells.reshape(texts.shape) - (not is_known.all())
    return Regions(regions.axes, cells, tuple(words[is_known].tolist()), irregular)


def _edges(diagram: Diagram, scales: Sequence[Scale]) -> Array:
    edges = np.zeros((CELLS, CELLS), bool)
    for branch in diagram.branches:
        for stretch in branch.stretches:
            if not (stretch.stable or branch.kind == "homoclinic"):
                continue
            path = np.array(list(map(Scale.shares, scales, in_the_plane(stretch, scales).T)))
            lengths = np.append(0.0, np.cumsum(np.hypot(*np.diff(path))))
            at = np.linspace(0, lengths[-1], int(4 * CELLS * lengths[-1]) + 2)
            cells = np.rint([np.interp(at, lengths, row) * (CELLS - 1) for row in path])
            edges[tuple(np.clip(cells, 0, CELLS - 1).astype(int))] = True
    return edges


def _along(
    diagram: Diagram, system: System, line: Line, axes: Sequence[Array], seeds: list[Array]
) -> list[str]:
    """What is stable in each cell of a line. Irregular motions on it are added to `seeds`."""
    draft = slice_along(system, line, options_of(diagram), lambda: None)
    seeds += [lifted(system, line, z) for z in draft.irregular]
    held = -1 - line.free
    for branch in diagram.branches:
        if isinstance(traced_of(branch).nodes[0].problem, CycleCurveProblem):
            crossings = nodes_at(traced_of(branch), line.value / system.scale[held], held)
            add_families_through(draft, line, filter(None, crossings))
    emit(gaps_in(draft, system, line, "regions may be shaded wrongly"))
    points, branches = assemble(draft)
    name = diagram.free[line.free]
    regimes = regimes_of(branches, points, name, *diagram.ranges[name])
    # Only those with a bound, as the others may count on one line and not on the next.
    species = [name for name in species_in(branches) if is_bounded_by_zero(system, name)]
    words = [_in_words(regime, species, line.cycles) for regime in regimes]
    return [words[k] for k in np.searchsorted([r.high for r in regimes[:-1]], axes[line.free])]


def _in_words(regime: Regime, species: Sequence[str], cycles: bool) -> str:
    def face(label: str) -> str:
        absent = [name for name in species if name not in regime.present[label]]
        return f" ({' = '.join(absent)} = 0)" if absent else ""

    parts = [words + zeros for kind in counted(regime, face) for zeros, words in sorted(kind)]
    if not parts:
        return "nothing stable found" if cycles else "no stable equilibrium"
    return _STABLE + ", ".join(parts)
