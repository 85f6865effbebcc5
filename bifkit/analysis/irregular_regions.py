"""Where in a plane chaos or a torus attracts, by integration on a coarse grid."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from bifkit.analysis.progress import progress_bar
from bifkit.arrays import Array
from bifkit.attractors.irregular import irregular_kind
from bifkit.attractors.observer import Motion, Observer
from bifkit.attractors.spread import Spread
from bifkit.attractors.starts import at_random
from bifkit.attractors.workers import Workers
from bifkit.sampling import fixed_random, uniform_samples
from bifkit.scales import Scale
from bifkit.stepping.right_hand_side import affordable
from bifkit.system.faces import invariant_faces
from bifkit.system.system import System

# Cells along a side, if a step costs no more than the second number, and the fewest.
_CELLS, _CHEAP_STEP, _FEWEST_CELLS = 48, 2.0, 10
# One random start for so many cells. Chaos at an edge must outlast this work in steps.
_CELLS_A_START, _OUTLAST = 8, 1.5e5
# In fine cells: the width of a drawn curve, with room for rounding on both sides.
_BESIDE = 5


def irregular_cells(
    system: System, scales: Sequence[Scale], regions: Array, has_stable: Array, seeds: list[Array]
) -> dict[str, Array]:
    """For each kind, a mask on the fine grid on which the plane's curves part numbered `regions`.

    A fine cell takes after the nearest coarse one in its own region, so a curve stays a sharp edge.
    """
    workers, random = Workers(system, invariant_faces(system)), fixed_random()
    count = max(affordable(_CELLS, system, _CHEAP_STEP, 0.5), _FEWEST_CELLS)
    (low, high), tries = system.box[:, system.n :], count**2 // _CELLS_A_START
    starts = np.hstack(
        [at_random(system, tries, random), uniform_samples(low, high, tries, random)]
    )

    def fine(parameters: Array) -> tuple[int, ...]:
        shares = list(map(Scale.shares, scales, parameters * system.scale[system.n :]))
        return tuple(np.rint(np.multiply(shares, len(regions) - 1)).astype(int))

    def has_rival(parameters: Array) -> bool:
        return bool(has_stable[fine(parameters)])

    with progress_bar("cells") as show:
        spread = Spread(workers, count, on_step=lambda: show(len(spread.cells), count))
        spread.grow_from(
            [*seeds, *(z for z in workers.map(_irregular_end, list(starts)) if len(z))], has_rival
        )
        spread.erode(has_rival, _OUTLAST)
    spread.fill_holes((Motion.WANDERS, Motion.REPEATS))
    found, is_sampled = np.full(regions.shape, "", object), np.zeros(regions.shape, bool)
    # A sample right beside a curve may lie on its other side.
    is_clear = ndimage.maximum_filter(regions, _BESIDE) == ndimage.minimum_filter(regions, _BESIDE)
    for index in np.ndindex(count, count):
        place = fine(spread.parameters_of(index))
        if is_clear[place]:
            found[place], is_sampled[place] = spread.kind_at(index) or "", True
    kinds = np.full(regions.shape, "", object)
    for region in np.unique(regions[found != ""]):
        inside = regions == region
        nearest = ndimage.distance_transform_edt(~(inside & is_sampled), None, False, True)
        kinds[inside] = found[tuple(nearest)][inside]
    return {kind: kinds == kind for kind in sorted(set(kinds.ravel()) - {""})}


def _irregular_end(observer: Observer, z: Array) -> Array:
    """Empty if the motion is regular."""
    sighting = observer.look(z)
    return sighting.plain_z if irregular_kind(observer, sighting) else z[:0]
