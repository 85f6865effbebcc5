"""Comparing states of which some are angles, and so are known only up to whole turns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import NEGLIGIBLE


@dataclass(frozen=True, eq=False)
class Angles:
    """The period of each state; 0 if it is no angle. False if none is.

    Methods take states along the last axis, with or without parameters after them. Where there is
    no angle they return what they were given.
    """

    periods: Array

    @cached_property
    def indices(self) -> Array:
        return np.flatnonzero(self.periods)

    def __bool__(self) -> bool:
        return len(self.indices) > 0

    def turns(self, changes: Array) -> Array:
        """The whole turns in a change, for each angle."""
        return np.round(changes[..., self.indices] / self.periods[self.indices])

    def short(self, changes: Array) -> Array:
        """The changes, taken the short way round."""
        if not self:
            return changes
        short = np.array(changes, float)
        short[..., self.indices] -= self.turns(changes) * self.periods[self.indices]
        return short

    def near(self, states: Array, reference: Array) -> Array:
        """The same states, with each angle within half a turn of the reference."""
        if not self:
            return states
        moved = np.array(states, float)
        moved[..., self.indices] -= self.turns(states - reference) * self.periods[self.indices]
        return moved

    def together(self, rows: Array) -> Array:
        """With the last row in the turn round zero, and the others near it."""
        return self.near(rows, self.short(rows[-1])) if self else rows

    def within(self, states: Array, lows: Array) -> Array:
        """In the turn from each of the `lows`. That holds its upper end, or from 0 its lower."""
        if not self:
            return states
        side = np.where(lows == 0, -NEGLIGIBLE, NEGLIGIBLE)
        return self.near(states, lows + (0.5 + side) * self.periods)

    def spans(self, spans: Array) -> Array:
        """No angle spans more than a turn."""
        return np.where(self.periods > 0, np.minimum(spans, self.periods), spans) if self else spans

    def embedded(self, states: Array) -> Array:
        """With a point on a circle for each angle: its cosine in place, and its sine at the end."""
        if not self:
            return states
        radii = self.periods[self.indices] / (2 * np.pi)
        phases, points = states[..., self.indices] / radii, np.array(states, float)
        points[..., self.indices] = radii * np.cos(phases)
        return np.concatenate([points, radii * np.sin(phases)], axis=-1)
