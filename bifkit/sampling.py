"""Sample points in a box, the same on every run."""

from functools import lru_cache

import numpy as np

from bifkit.arrays import Array

# Enough random points to tell a property that holds everywhere from one that holds by chance.
FEW_SAMPLES = 8


def fixed_random() -> np.random.Generator:
    """Random numbers that are the same on every run, so that results are too."""
    return np.random.default_rng(1729)


@lru_cache(maxsize=32)
def fixed_uniform(low: float, high: float, shape: tuple[int, ...]) -> Array:
    """Shared between callers, since making a generator costs more than most uses of it."""
    return fixed_random().uniform(low, high, shape)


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


def finite_box(bounds: Array, is_open: Array, half_widths: Array) -> Array:
    """Rows of lower and upper bounds, the open ones this far from zero and clear of the other."""
    low, high = np.where(is_open, 0.0, bounds)
    placed = -np.maximum(half_widths, -2 * high), np.maximum(half_widths, 2 * low)
    return np.where(is_open, placed, bounds)
