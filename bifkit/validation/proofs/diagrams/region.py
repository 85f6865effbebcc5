"""The states and the range of the parameter that a proof of a diagram speaks of."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bifkit.arrays import Array
from bifkit.frozen import FrozenDict
from bifkit.model.values import Interval
from bifkit.validation.proofs.exact import ExactSystem
from bifkit.validation.proofs.intervals.arithmetic import Intervals, down, joined, up, where
from bifkit.validation.proofs.intervals.formulas import Formulas
from bifkit.validation.proofs.intervals.turns import angle_periods, nearest_turns


@dataclass(frozen=True)
class Region:
    """`bounds` has every state and then the parameter. A box has the system's unknowns."""

    system: ExactSystem
    bounds: Mapping[str, Interval]

    @cached_property
    def box(self) -> Intervals:
        return self._limits[[list(self.bounds).index(name) for name in self.system.names]]

    @cached_property
    def _limits(self) -> Intervals:
        """A bound stands for its decimal, which may lie outside the double."""
        low, high = np.array(list(self.bounds.values())).T
        return Intervals(down(down(low)), up(up(high)))

    @cached_property
    def sizes(self) -> Array:
        return np.asarray(self.box.high - self.box.low)

    @cached_property
    def lifted(self) -> Formulas:
        """Gives boxes in the order of `bounds`."""
        system = self.system
        return Formulas([*system.lifted.values(), *system.free], system.unknowns)

    @cached_property
    def periods(self) -> Intervals:
        return angle_periods(self.system)

    def meets(self, boxes: Intervals) -> Array:
        is_angle = np.isin(list(self.bounds), [self.system.names[i] for i in self.system.periods])
        return np.asarray(~(self.lifted(boxes).is_apart_from(self._limits) & ~is_angle).any(axis=1))

    def named(self, box: Intervals) -> FrozenDict[Interval]:
        """Its part within the bounds, with the parameter first."""
        part = self.lifted(box[None])[0]
        limits = np.array(list(self.bounds.values())).T
        low, high = (np.clip(end, *limits).tolist() for end in (part.low, part.high))
        *states, parameter = zip(self.bounds, zip(low, high, strict=True), strict=True)
        return FrozenDict([parameter, *states])

    def turned(self, boxes: Intervals, target: Array) -> Intervals:
        """With each angle in the turn that is nearest to the target."""
        turns = nearest_turns(-boxes + target, self.periods)
        return where(turns != 0, boxes + self.periods * turns, boxes)

    def in_each_turn(self, boxes: Intervals, *, inward: bool = False) -> Intervals:
        """The copies of the boxes, whole turns away, that meet the region."""
        turns = nearest_turns(-boxes + self.box.middle, self.periods)
        for index in self.system.periods:
            step = np.eye(len(self.sizes))[index]
            boxes, turns = joined([boxes] * 3), np.concatenate([turns, turns - step, turns + step])
        low, high = (self.periods * turns + end for end in (boxes.low, boxes.high))
        moved = Intervals(low.high, high.low) if inward else low.hull(high)
        copies = where(turns != 0, moved, boxes)
        return copies[(~copies.is_apart_from(self.box) & (copies.low <= copies.high)).all(axis=1)]
