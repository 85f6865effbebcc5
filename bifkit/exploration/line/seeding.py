"""Equilibria from which to start branches: found at many parameter values, and sifted in bulk."""

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import SAME_SOLUTION
from bifkit.equilibria.multistart import newton_steps
from bifkit.equilibria.problem import weights_in
from bifkit.equilibria.search import Search
from bifkit.exploration.traced import TracedBranch
from bifkit.rounding import ROOT_ROUNDING
from bifkit.system.system import System

_SLICES = 7
_STARTS_PER_SLICE = 24
# Further starts for each state; and the decades below the range's end at which slices lie too.
_PER_STATE, _DECADES = 4, (2, 3, 4)
# Within this squared share of a chord, so many corrections bring a seed's foot back to it.
_NEAR_CHORD, _CORRECTIONS = 0.01, 5


def seeds_from(search: Search, random: np.random.Generator, effort: float) -> Array:
    """One round of the search. Faces come first, where branch points are simplest to meet."""
    low, high = search.system.box[:, -1]
    evenly = low + (high - low) * (np.arange(_SLICES) + random.random()) / _SLICES
    # A range that starts near zero often spans several decades.
    nearest, farthest = sorted((low, high), key=abs)
    small = farthest * 10.0 ** (random.random() - np.array(_DECADES))
    values = np.array([*evenly, *small[np.abs(small) > abs(nearest)], low, high])
    count = int(effort * (_STARTS_PER_SLICE + _PER_STATE * search.system.n))
    sliced = search.candidates(values[:, None], count, random)
    seeds = np.vstack([sliced, search.anywhere(2 * count, random)])
    # Most starts end at the same few roots. They are told apart by their first eleven digits.
    rounded = np.where(np.abs(seeds) < ROOT_ROUNDING, 0.0, seeds).view(np.int64) >> 16
    seeds = seeds[sorted({row.tobytes(): i for i, row in enumerate(rounded)}.values())]
    on_ends = (seeds[:, -1] == low) | (seeds[:, -1] == high)
    return seeds[np.lexsort((np.count_nonzero(seeds, axis=1), on_ends))]


def off_branch(system: System, seeds: Array, branch: TracedBranch) -> Array:
    """The seeds, less those that certainly lie on the curve.

    Each seed's nearest point on the curve's chords is corrected within the plane through the seed,
    which gives the seed back only if no other branch is nearer.
    """
    if not len(seeds):
        return seeds
    nodes, weights = np.array([node.z for node in branch.nodes]), weights_in(system, seeds)
    if system.angles:
        # The turn of each seed that the curve passes nearest to.
        turns = system.angles.near(np.repeat(seeds[:, None], len(nodes), axis=1), nodes)
        seeds = turns[np.arange(len(seeds)), ((turns - nodes) ** 2).sum(axis=2).argmin(axis=1)]
    chords, squares = np.diff(nodes, axis=0), weights**2
    along = (seeds * squares) @ chords.T - squares @ (nodes[:-1] * chords).T
    lengths = squares @ (chords**2).T
    shares = np.clip(along / lengths, 0.0, 1.0)
    from_starts = (seeds**2 * squares).sum(1, keepdims=True) - 2 * (seeds * squares) @ nodes[:-1].T
    from_starts += squares @ (nodes[:-1] ** 2).T
    distances = from_starts - 2 * shares * along + shares**2 * lengths
    rows, arcs = np.arange(len(seeds)), np.nan_to_num(distances, nan=np.inf).argmin(axis=1)
    share = shares[rows, arcs]
    (near,) = np.nonzero(distances[rows, arcs] < _NEAR_CHORD * lengths[rows, arcs])
    z = (nodes[arcs] + share[:, None] * chords[arcs])[near]
    borders, targets = (chords[arcs] * squares)[near], seeds[near]
    for _ in range(_CORRECTIONS):
        apart = ~(np.abs((z - targets) * weights[near]).max(axis=1) < SAME_SOLUTION)
        near, z, borders, targets = near[apart], z[apart], borders[apart], targets[apart]
        rates, jacobian = system.separated.linearised(z)
        gaps = (borders * (z - targets)).sum(axis=1, keepdims=True)
        z = z + newton_steps(np.hstack([rates, gaps]), np.hstack([jacobian, borders[:, None]]))
    far = ~(distances[rows, arcs] < _NEAR_CHORD * lengths[rows, arcs])
    far[near] = True
    return seeds[far]
