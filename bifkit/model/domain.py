"""The box of states in which bifkit looks, and sample points in it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bifkit.arrays import Array
from bifkit.model.model import Model


@dataclass(frozen=True, eq=False)
class Domain:
    """Finite bounds for each state. Those that are `open` only guide the searches."""

    low: Array
    high: Array
    # A row for the lower bounds and one for the upper.
    open: Array
    # The share of its box that each state usually fills. Its unit is that much smaller.
    fill: Array
    # Equilibria go on without end, as with an angle, so the open bounds must stop branches too.
    crowded: bool = False
    # Equilibria that were seen, one to a row. Searches start from them and round them.
    landmarks: Array = field(default_factory=lambda: np.empty((0, 0)))
    # The indices of the denominators that no trajectory from the start takes through zero.
    poles: tuple[int, ...] = ()
    # In a model whose fast terms bury its slow ones: a usual state, at which to compare them.
    stiff_at: Array | None = None

    @classmethod
    def of(cls, model: Model) -> "Domain":
        """The model's own bounds, with a provisional box round the start where it has none."""
        given = np.array([model.domain.get(name, (-math.inf, math.inf)) for name in model.states]).T
        reach = np.array([2 * abs(model.start.get(name, 0.0)) or 1.0 for name in model.states])
        return cls(given[0], given[1], np.isinf(given), np.ones(len(reach))).reaching(reach)

    def reaching(self, reach: Array) -> "Domain":
        """With the open bounds this far from zero, and clear of the other bound."""
        (below, above), least = self.open, np.where(self.open, 0.0, [self.low, self.high])
        low = np.where(below, -np.maximum(reach, -2 * least[1]), self.low)
        high = np.where(above, np.maximum(reach, 2 * least[0]), self.high)
        return replace(self, low=low, high=high)

    def crowded_within(self, reach: Array) -> "Domain":
        """With open bounds that stop branches, at this reach or, for NaN, where they are."""
        stays = np.isnan(reach)
        bounded = self.reaching(np.where(stays, np.maximum(-self.low, self.high), reach))
        return replace(bounded, fill=np.where(stays, self.fill, 1.0), crowded=True)

    def from_zero(self, states: Array) -> "Domain":
        """With a firm lower bound of zero for these states."""
        below = self.open[0] & ~states
        return replace(
            self, low=np.where(states, 0.0, self.low), open=np.array([below, self.open[1]])
        )

    @property
    def width(self) -> Array:
        return self.high - self.low

    @property
    def chosen(self) -> Array:
        """The states with a bound that bifkit chose."""
        return np.asarray(self.open.any(axis=0))

    @cached_property
    def is_chosen(self) -> bool:
        return bool(self.open.any())

    @cached_property
    def is_roomy(self) -> bool:
        """Whether a solution can lie many units out."""
        return self.is_chosen or bool((self.fill < 1).any())

    @property
    def soft(self) -> Array:
        """The bounds that a branch may pass, in two rows."""
        return self.open & (not self.crowded)


def uniform_samples(low: Array, high: Array, count: int, random: np.random.Generator) -> Array:
    return low + (high - low) * random.random((count, len(low)))


def graded_samples(
    low: Array, high: Array, count: int, random: np.random.Generator, decades: float
) -> Array:
    """Samples spread over orders of magnitude, crowding towards zero or the bound nearest to it."""
    anchor = np.clip(0.0, low, high)
    return anchor + (uniform_samples(low, high, count, random) - anchor) * 10.0 ** (
        -decades * random.random((count, len(low))) * random.random((count, 1))
    )


def positive_part(low: Array, high: Array) -> Array:
    """Lower bounds of zero where the box allows, since many formulas have no value below it."""
    return np.where(high > 0, np.maximum(low, 0), low)
