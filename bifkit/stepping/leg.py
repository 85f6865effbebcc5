"""A run of steps, and the solution between them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import TINY
from bifkit.sampling import fixed_random
from bifkit.stepping.tableaux import EXPLICIT, TERMS

# An explicit step goes about a tenth of the way round a loop. In so many pieces, chords follow it.
PIECES = 4
# From a piece of a step, the Illinois method reaches rounding in so many iterations.
_ITERATIONS = 8
MOST_SCATTERED = 4000
# A step that moves and bends by less than this needs no pieces.
_SHORT = 0.01


class Leg(NamedTuple):
    """`times` and `states` begin where the leg does. The others have a row for each step."""

    times: Array
    states: Array
    polynomials: Array
    methods: Array

    def within(self, steps: Array, shares: Array) -> Array:
        """The states at these shares of these steps."""
        changes = _basis(shares)[:, None] @ self.polynomials[steps]
        return self.states[steps] + changes[:, 0]

    def scattered(self, count: int) -> Array:
        """So many states at random. The steps' own ends can lock to the phase of a motion."""
        steps, shares = np.divmod(_AT_RANDOM[:count] * len(self.methods), 1.0)
        return self.within(steps.astype(int), shares)

    def until(self, share: float) -> "Leg":
        """This first share of the steps."""
        count = int(share * len(self.methods))
        return type(self)(*(part[: len(part) - len(self.methods) + count] for part in self))

    def last(self, steps: int) -> "Leg":
        """A copy, which lets the memory of the rest go."""
        return type(self)(*(part[max(len(self.methods) - steps, 0) :].copy() for part in self))

    def times_within(self, steps: Array, shares: Array) -> Array:
        return self.times[steps] + shares * (self.times[steps + 1] - self.times[steps])

    def filled_in(self) -> tuple[Array, Array]:
        """The times and the states after the first, with each long explicit step in pieces."""
        times = self.times[1:, None] - np.diff(self.times)[:, None] * (1 - _SHARES)
        chords, bends = np.maximum.reduce(np.abs(self.polynomials[:, :2].T, order="C"))
        is_long = (self.methods == EXPLICIT) & (
            np.maximum(chords, bends / (chords + TINY)) > _SHORT
        )
        kept = (is_long & (times[:, -2] != times[:, -1]))[:, None] | _IS_END
        return times[kept], self._in_pieces()[kept]

    def _in_pieces(self) -> Array:
        states = self.states[:-1, None] + _AT_SHARES @ self.polynomials
        states[:, -1] = self.states[1:]
        return states

    def crossings(
        self, heights: Callable[[Array], Array], iterations: int = _ITERATIONS
    ) -> tuple[Array, Array, Array]:
        """Where any column of heights(states) rises through 0: times, states and those columns."""
        levels = heights(np.vstack([self.states[:1], *self._in_pieces().reshape(1, -1, self.n)]))
        pieces, columns = np.nonzero((levels[:-1] < 0) & (levels[1:] >= 0))
        steps, rows = pieces // PIECES, np.arange(len(pieces))
        old, new = pieces % PIECES / PIECES, (pieces % PIECES + 1) / PIECES
        at_old, at_new = levels[pieces, columns], levels[pieces + 1, columns]
        for _ in range(iterations):
            shares = new - at_new * (new - old) / (at_new - at_old + TINY)
            states = self.within(steps, shares)
            level = heights(states)[rows, columns]
            straddles = level * at_new < 0
            old, at_old = np.where(straddles, new, old), np.where(straddles, at_new, at_old / 2)
            new, at_new = shares, level
        return self.times_within(steps, new), states, columns

    @property
    def n(self) -> int:
        return self.states.shape[1]


class Iterates(Leg):
    """The steps of a map, between which there is nothing."""

    def within(self, steps: Array, shares: Array) -> Array:
        return self.states[steps]

    def filled_in(self) -> tuple[Array, Array]:
        return self.times[1:], self.states[1:]


def phase_height(states: Array) -> Array:
    """For the `crossings` of a forced model: it rises through 0 once in each period."""
    return np.sin(2 * np.pi * states[:, -1:])


def _basis(shares: Array) -> Array:
    """s, s (1 - s), s^2 (1 - s), and so on."""
    factors = np.empty((len(shares), TERMS))
    factors[:, ::2], factors[:, 1::2] = shares[:, None], 1 - shares[:, None]
    return factors.cumprod(axis=1)


_SHARES = np.arange(1, PIECES + 1) / PIECES
_AT_SHARES, _IS_END = _basis(_SHARES), _SHARES == 1


_AT_RANDOM = fixed_random().random(MOST_SCATTERED)
