"""The search for parameters at which a theorem fails, from the plainest to the most hidden."""

from collections.abc import Iterator, Sequence

import numpy as np

from bifkit.arrays import Array
from bifkit.validation.theorems.trials import Cases, Gap, Status, Trials, joined

# Points along a line: as a rule, and at the least its ends and its middle.
_ALONG_A_LINE, _FEWEST_ALONG = 33, 3
_DRAWN = 900
# More are drawn, so many times at most, while few have the equilibrium that is meant.
_MOST_DRAWS, _ENOUGH_MET = 4, 300
_PAIRS, _HALVINGS = 60, 16
# Walkers for each gap, their steps, and the decades of a step's length.
_WALKERS, _STEPS, _STRIDES = 40, 36, (-3.0, -0.5)
# Beside known equilibria, few fresh starts are needed.
_WITH_HINTS = 0.25
# Each walker begins at the best of so many cases, so that they do not all begin at one edge.
_RIVALS = 12
# A model with more states than this gets fewer cases, as each costs n^2 or more.
_SMALL_MODEL = 6
_FUNCTION_COST, _LEAST_SHARE = 30, 0.05


def batches(trials: Trials) -> Iterator[Cases]:
    """Each is solved only when it is asked for."""
    space, system = trials.space, trials.solver.system
    yield (seen := trials.run(space.home[None]))
    if not space.names:
        return
    cost = max(1, (system.n / _SMALL_MODEL) ** 2)
    cost *= _FUNCTION_COST if system.equations.derivative_error else 1
    share = max(1 / cost, _LEAST_SHARE)
    lines = space.lines(max(_FEWEST_ALONG, round(share * _ALONG_A_LINE)))
    for attempt in range(_MOST_DRAWS + 1):
        if len(points := space.allowed(round(share * _DRAWN)) if attempt else lines[:_DRAWN]):
            yield (batch := trials.run(space.values(points)))
            seen = joined(seen, batch)
        if attempt and (not len(points) or np.count_nonzero(seen.status) >= share * _ENOUGH_MET):
            break
    walkers = max(1, round(share * _WALKERS))
    lacking = np.flatnonzero(np.isfinite(seen.gaps[:, Gap.ASSUMPTIONS]))
    if len(lacking) and np.count_nonzero(seen.status) < share * _ENOUGH_MET:
        for batch in _downhill(trials, seen.rows(lacking), [Gap.ASSUMPTIONS] * 3 * walkers):
            yield batch
            seen = joined(seen, batch)
    if len(holding := np.flatnonzero(seen.status == Status.HOLDS)):
        yield from _towards_unmet(trials, seen, max(1, round(share * _PAIRS)))
        gaps = [Gap.FOLD, Gap.HOPF, Gap.CHANGE_OF_STABILITY]
        yield from _downhill(trials, seen.rows(holding), gaps * walkers)


def _towards_unmet(trials: Trials, seen: Cases, count: int) -> Iterator[Cases]:
    """Towards the edges that only solving shows: of a condition on the states, or of existence."""
    space = trials.space
    unmet = seen.values[(seen.status == Status.UNMET) & space.allows(space.points(seen.values))]
    if not len(unmet):
        return
    inside = seen.rows(space.random.choice(np.flatnonzero(seen.status == Status.HOLDS), count))
    outside = space.points(space.random.choice(unmet, count))
    for _ in range(_HALVINGS):
        middle = (space.points(inside.values) + outside) / 2
        yield (batch := trials.run(space.values(middle), inside.states, _WITH_HINTS))
        holds = batch.status == Status.HOLDS
        inside, outside = _chosen(holds, batch, inside), np.where(holds[:, None], outside, middle)


def _downhill(trials: Trials, cases: Cases, gaps: Sequence[Gap]) -> Iterator[Cases]:
    """Random steps that narrow a gap, one for each walker: to what fills too little room to hit."""
    space, ways, rows = trials.space, np.array(gaps), np.arange(len(gaps))
    rivals = space.random.integers(len(cases.values), size=(len(ways), _RIVALS))
    walkers = cases.rows(rivals[rows, np.argmin(cases.gaps[rivals, ways[:, None]], axis=1)])
    for step in range(_STEPS):
        if 2 * step >= _STEPS:
            # Having spread out, they close in: each joins another of its kind that has come nearer.
            others = np.array([space.random.choice(rows[ways == way]) for way in ways])
            is_ahead = walkers.gaps[others, ways] < walkers.gaps[rows, ways]
            walkers = walkers.rows(np.where(is_ahead, others, rows))
        here = space.points(walkers.values)
        moved = space.shaken(here, _STRIDES)
        out = ~space.allows(moved)
        moved[out] = space.beside_edges(here[out], moved[out])
        yield (batch := trials.run(space.values(moved), walkers.states, _WITH_HINTS))
        is_closer = batch.gaps[rows, ways] <= walkers.gaps[rows, ways]
        may_move = (batch.status == Status.HOLDS) | (ways == Gap.ASSUMPTIONS)
        walkers = _chosen(is_closer & may_move, batch, walkers)


def _chosen(is_first: Array, first: Cases, second: Cases) -> Cases:
    rows = np.arange(len(is_first))
    return joined(first, second).rows(np.where(is_first, rows, rows + len(rows)))
