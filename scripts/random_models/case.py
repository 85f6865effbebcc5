"""One random model, written twice: as formulas for bifkit, and as Python for the oracle."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Rates = Callable[[Vector, float], Sequence[float] | Vector]


@dataclass(frozen=True)
class Case:
    """The free parameter is always called p. States and rates are roughly of order 1."""

    name: str
    equations: Mapping[str, str]
    constants: Mapping[str, float]
    # Of the state and p.
    rates: Rates
    range: tuple[float, float]
    start: tuple[float, ...]
    is_positive: bool = True
    # The weights of the states in a conserved total, if there is one.
    weights: tuple[float, ...] = ()

    @property
    def value(self) -> float:
        """The model's own p."""
        return sum(self.range) / 2

    def vector(self, state: Mapping[str, float | Vector]) -> Vector:
        return np.array([state[name] for name in self.equations])

    def random_start(self, random: Random) -> Vector:
        """It has the same conserved total as the model's own start."""
        state = np.array(draw_start(random, len(self.start), is_positive=self.is_positive))
        if self.weights:
            state *= np.dot(self.weights, self.start) / np.dot(self.weights, state)
        return state


def draw(random: Random, low: float, high: float) -> float:
    """Uniform in the logarithm, with three digits as in a paper."""
    return float(f"{low * (high / low) ** random.random():.3g}")


def draw_start(random: Random, count: int, *, is_positive: bool = True) -> tuple[float, ...]:
    signs = [1] if is_positive else [1, -1]
    return tuple(random.choice(signs) * draw(random, 0.05, 5) for _ in range(count))
