"""From the cases that seem to fail to one counterexample that stands, and is easy to check."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.errors import BifkitError
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.outcome import Judgement
from bifkit.validation.claims.singular import singular_places
from bifkit.validation.theorems.counterexample import is_absent_where_searched, refutation
from bifkit.validation.theorems.trials import THOROUGH, Cases, Status, Trials

# Suspects that are searched thoroughly in each batch, and that are searched in full in all.
_MOST_SUSPECTS, _MOST_ATTEMPTS = 60, 4
# Along the way from a case that holds to one that fails.
_MOST_STRIDES, _SHORTEST_STRIDE = 80, 1e-5
# The first share of the way that is tried, and the factor by which a stride grows on success.
_FIRST_STRIDE, _GROWTH = 0.25, 1.5
# A plain failure outlasts changes of the first share. One that outlasts only the second may be
# rounding beside an edge, and counts only if it is proved.
_PLAINLY, _BARELY = 1e-4, 1e-10
# Each parameter is changed by at least this much of that share.
_LEAST_NUDGE = 0.2
_DRAWN, _SOLVED = 1500, 24
_STRIDES = (-5.0, -0.3)
_MOST_DIGITS = 12


class Refuter:
    """With `needs_proof`, only a certified counterexample counts."""

    def __init__(self, claim: Claim, trials: Trials, cache: ResultCache, needs_proof: bool) -> None:
        self._claim, self._trials, self._cache = replace(claim, model=trials.model), trials, cache
        self._needs_proof, self._attempts = needs_proof, Counter[float]()
        self._holding: Cases | None = None

    @property
    def has_given_up(self) -> bool:
        """Whether plain failures went on turning up, none of which stood."""
        return self._attempts[_PLAINLY] == _MOST_ATTEMPTS

    def among(self, batch: Cases) -> Judgement | None:
        if len(holding := np.flatnonzero(batch.status == Status.HOLDS)):
            self._holding = batch.rows(holding)
        suspects = self._suspects(batch)
        for room in (_PLAINLY, _BARELY):
            while len(suspects.values) and self._attempts[room] < _MOST_ATTEMPTS:
                failing = _still_failing(self._trials, suspects.values, suspects.states, room)
                if not len(failing.values):
                    break
                self._attempts[room] += 1
                if judgement := self._refuted(failing.rows([0]), room):
                    return judgement
                suspects = failing.rows(np.arange(1, len(failing.values)))
        return None

    def _suspects(self, batch: Cases) -> Cases:
        """Some of the cases that fail, from the nearest to the model on."""
        space = self._trials.space
        failing = batch.rows(np.flatnonzero(batch.status == Status.FAILS))
        away = np.abs(space.points(failing.values) - space.points(space.home)).sum(axis=1)
        order = np.argsort(away, kind="stable")
        return failing.rows(order[:: len(order) // _MOST_SUSPECTS + 1])

    def _refuted(self, case: Cases, room: float) -> Judgement | None:
        if (long := self._standing(case, room)) is None:
            return None
        short = self._standing(_shortened(self._trials, case, room), room)
        judgement = short if short and short.proved >= long.proved else long
        is_unproved = judgement.by_absence and not judgement.proved
        if is_unproved and (places := singular_places(self._claim, self._cache)):
            return judgement.undecided(places[0])
        return replace(judgement, by_absence=False)

    def _standing(self, case: Cases, room: float) -> Judgement | None:
        with suppress(BifkitError):
            judgement = refutation(self._trials, case, self._cache)
            if judgement is None or judgement.proved:
                return judgement
            may_stand = room == _PLAINLY and not self._needs_proof
            if may_stand and (not judgement.by_absence or self._is_really_absent(case)):
                return judgement
        return None

    def _is_really_absent(self, case: Cases) -> bool:
        """A search for failures also finds where Newton's method fails, so "none" needs more."""
        if self._holding is None:
            return is_absent_where_searched(self._trials, case, self._cache)
        trials, space = self._trials, self._trials.space
        end = space.points(case.values)
        gaps = np.abs(space.points(self._holding.values) - end).sum(axis=1)
        here = self._holding.rows([int(np.argmin(gaps))])
        start, done, stride = space.points(here.values), 0.0, _FIRST_STRIDE
        # The equilibrium of a case that holds is followed, and must be lost on the way.
        for _ in range(_MOST_STRIDES):
            share = min(done + stride, 1.0)
            there = trials.run(space.values(start + share * (end - start)), here.states, 0.0)
            if there.status[0] == Status.HOLDS or _is_as_before(there, here):
                here, done, stride = there, share, _GROWTH * stride
            else:
                stride /= 2
            if done == 1 or stride < _SHORTEST_STRIDE:
                break
        is_lost = stride < _SHORTEST_STRIDE and here.status[0] != Status.UNCLEAR
        return bool(is_lost or (done == 1 and here.status[0] == Status.FAILS))


def _is_as_before(there: Cases, here: Cases) -> bool:
    """The way may leave the assumptions for a while, and no equilibrium is lost by that."""
    counts = (np.count_nonzero(np.isfinite(case.states[0]).all(axis=-1)) for case in (there, here))
    return bool(next(counts) >= next(counts))


def _still_failing(trials: Trials, values: Array, hints: Array, room: float) -> Cases:
    """Those of the cases that fail under a thorough search, and this far to either side too."""
    random, shape = trials.space.random, values.shape
    nudge = room * random.uniform(_LEAST_NUDGE, 1, shape) * random.choice([-1, 1], shape)
    probes = np.vstack([values, values * (1 + nudge), values * (1 - nudge)])
    probes = np.clip(probes, trials.space.low, trials.space.high)
    cases = trials.run(probes, np.tile(hints, (3, 1, 1)), THOROUGH)
    return cases.rows(np.flatnonzero((cases.status.reshape(3, -1) == Status.FAILS).all(axis=0)))


def _shortened(trials: Trials, case: Cases, room: float) -> Cases:
    """For a reader to check: each parameter goes back to the model's value, or is else rounded."""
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
    failing = _still_failing(trials, candidates, case.states.repeat(len(candidates), axis=0), room)
    return failing.rows([0]) if len(failing.values) else None
