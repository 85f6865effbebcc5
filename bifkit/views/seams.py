"""Drawing angles: each is shown over one turn, and a curve breaks where it passes the seam."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.model.model import Model
from bifkit.model.timing import turn_of
from bifkit.model.values import Interval
from bifkit.rounding import NEGLIGIBLE, TINY
from bifkit.system.angles import Angles


def shown_turn(model: Model, name: str | None) -> Interval | None:
    """None for what is no angle."""
    if name is None or name not in model.angles:
        return None
    return turn_of(model.angles[name], model.domain.get(name))


@dataclass(frozen=True, eq=False)
class Seams:
    """For rows with a column for each axis. Without an angle they come back as they are."""

    angles: Angles
    lows: Array

    @classmethod
    def of(cls, model: Model, names: Sequence[str | None]) -> "Seams":
        """None stands for a column that is no state."""
        lows, highs = np.transpose([shown_turn(model, name) or (0.0, 0.0) for name in names])
        return cls(Angles(highs - lows), lows)

    def wrapped(self, rows: Array) -> Array:
        return self.angles.within(rows, self.lows)

    def with_twins(self, rows: Array) -> Array:
        """Wrapped, and what lies on a seam appears on both edges."""
        rows = self.wrapped(rows)
        for i in self.angles.indices:
            period = self.angles.periods[i]
            offsets = rows[:, i] - (self.lows[i] + period / 2)
            twins = rows[is_on := np.abs(offsets) > (0.5 - NEGLIGIBLE) * period]
            twins[:, i] -= 2 * offsets[is_on]
            rows = np.vstack([rows, twins])
        return rows

    def cut(self, curve: Array) -> Array:
        """It runs up to each seam, has a row of NaN there, and goes on from the other edge."""
        for i in self.angles.indices:
            curve = self._cut_in(curve, i)
        return curve

    def _cut_in(self, curve: Array, column: int) -> Array:
        period = self.angles.periods[column]
        curve = np.where(np.arange(curve.shape[1]) == column, self.wrapped(curve), curve)
        (at,) = np.nonzero(np.abs(jumps := np.diff(curve[:, column])) > period / 2)
        way, strides = -np.sign(jumps[at]), self.angles.short(curve[at + 1] - curve[at])
        gaps = self.lows[column] + period * (way > 0) - curve[at, column]
        shares = np.clip(gaps / (strides[:, column] + TINY), 0, 1)
        added = np.repeat((curve[at] + shares[:, None] * strides)[:, None], 3, axis=1)
        added[:, 1] = np.nan
        added[:, 2, column] -= way * period
        return np.insert(curve, np.repeat(at + 1, 3), added.reshape(-1, curve.shape[1]), axis=0)
