"""A counterexample that a reader can check: near the model's own values, and in few digits."""

import numpy as np

from bifkit.arrays import Array
from bifkit.validation.theorems.trials import Cases, Status, Trials

# A plain failure outlasts changes of the first share. One that outlasts only the second may be
# rounding beside an edge, and counts only if it is proved.
PLAINLY, BARELY = 1e-4, 1e-10
# Against the usual number of starts: enough that "none" and "just one" can be believed.
THOROUGH = 16.0
_DRAWN, _SOLVED = 1500, 24
_STRIDES = (-5.0, -0.3)
_MOST_DIGITS = 12


def still_failing(trials: Trials, values: Array, hints: Array, room: float) -> Cases:
    """Those of the cases that fail under a thorough search, and this far to either side too."""
    random = trials.space.random
    nudge = room * random.uniform(0.2, 1, values.shape) * random.choice([-1, 1], values.shape)
    probes = np.vstack([values, values * (1 + nudge), values * (1 - nudge)])
    probes = np.clip(probes, trials.space.low, trials.space.high)
    cases = trials.run(probes, np.tile(hints, (3, 1, 1)), THOROUGH)
    return cases.rows(np.flatnonzero((cases.status.reshape(3, -1) == Status.FAILS).all(axis=0)))


def shortened(trials: Trials, case: Cases, room: float) -> Cases:
    """Each parameter goes back to the model's value if it can, and is else rounded."""
    space = trials.space
    free = case.values[0] != space.home
    away = np.abs(space.points(case.values[0]) - space.points(space.home))
    for index in sorted(np.flatnonzero(free), key=lambda index: away[index]):
        free[index] = False
        candidates = _around(trials, case, free)
        candidates[:, index] = space.home[index]
        moved = _first_failing(trials, case, candidates, room)
        case, free[index] = moved or case, moved is None
    for index in np.flatnonzero(free):
        around = _around(trials, case, free)
        free[index] = False
        for digits in range(1, _MOST_DIGITS + 1):
            candidates = around.copy()
            candidates[:, index] = [float(f"{value:.{digits}g}") for value in around[:, index]]
            if moved := _first_failing(trials, case, candidates, room):
                case = moved
                break
    return case


def _around(trials: Trials, case: Cases, free: Array) -> Array:
    """The case itself and then others, from near to far, which differ in the free parameters."""
    space = trials.space
    here = space.points(case.values)
    moved = space.shaken(here.repeat(_DRAWN, axis=0), _STRIDES)
    moved = moved[np.argsort((np.abs(moved - here) * free).max(axis=1), kind="stable")]
    return np.where(free, np.vstack([case.values, space.values(moved)]), case.values)


def _first_failing(trials: Trials, case: Cases, candidates: Array, room: float) -> Cases | None:
    space = trials.space
    candidates = candidates[np.sort(np.unique(candidates, axis=0, return_index=True)[1])]
    in_range = ((space.low <= candidates) & (candidates <= space.high)).all(axis=1)
    candidates = candidates[in_range & (space.margins(candidates) > 0).all(axis=1)]
    if not len(candidates := candidates[:: len(candidates) // _SOLVED + 1]):
        return None
    failing = still_failing(trials, candidates, case.states.repeat(len(candidates), axis=0), room)
    return failing.rows([0]) if len(failing.values) else None
