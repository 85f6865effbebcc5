"""The box of states in which bifkit looks, and sample points in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bifkit.arrays import Array
from bifkit.model.model import Model


@dataclass(frozen=True, eq=False)
class Domain:
    """Bounds for each state. Those that bifkit has `chosen` only guide the searches."""

    low: Array
    high: Array
    chosen: Array
    # Equilibria go on without end, as with an angle, so the chosen bounds must stop branches too.
    crowded: bool = False

    @classmethod
    def of(cls, model: Model) -> "Domain":
        """The model's own bounds, with a provisional box round the start for the other states."""
        bounds = []
        for name in model.states:
            reach = 2 * abs(model.start.get(name, 0.0)) or 1.0
            bounds.append(model.domain.get(name, (-reach, reach)))
        low, high = np.array(bounds).T
        return cls(low, high, np.array([name not in model.domain for name in model.states]))

    @property
    def width(self) -> Array:
        return self.high - self.low

    @cached_property
    def is_chosen(self) -> bool:
        return bool(self.chosen.any())

    @property
    def soft(self) -> Array:
        """The states whose bounds a branch may pass."""
        return self.chosen & (not self.crowded)

    def __getitem__(self, states: Array) -> "Domain":
        return Domain(self.low[states], self.high[states], self.chosen[states], self.crowded)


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
