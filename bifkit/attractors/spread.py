"""Following chaos and tori over a grid of one parameter or two, each cell from its neighbour."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.irregular import CHAOS, irregular_kind, lasting
from bifkit.attractors.observer import Motion, Observer, Sighting
from bifkit.attractors.starts import shaken
from bifkit.sampling import fixed_random

Index = tuple[int, ...]
# The spread goes on through so many cells of regular motion, as across a periodic window, or
# along a line for as long as nothing else is stable. In a plane it is a quarter as many.
_REGULAR_CELLS = 6
# The work in steps that chaos must outlast at its edge, beside a window in it.
_BESIDE_A_WINDOW = 1e4


class Cell(NamedTuple):
    """The plain z at which a look ended, and what it saw."""

    z: Array
    motion: Motion
    kind: str | None


class Spread:
    """The grid has so many cells along each range. `on_cycle` is told of each one that repeats."""

    def __init__(
        self,
        observer: Observer,
        count: int,
        on_cycle: Callable[[Sighting], object] = lambda sighting: None,
        on_step: Callable[[], None] = lambda: None,
    ) -> None:
        self._observer, self.count = observer, count
        self._on_cycle, self._on_step = on_cycle, on_step
        self._low, high = observer.system.box[:, observer.system.n :]
        self.width = (high - self._low) / count
        self.cells: dict[Index, Cell] = {}
        self._random = fixed_random()

    def parameters_of(self, index: Index) -> Array:
        return self._low + self.width * (np.array(index) + 0.5)

    def index_of(self, z: Array) -> Index:
        places = (z[-len(self._low) :] - self._low) // self.width
        return tuple(np.clip(places, 0, self.count - 1).astype(int).tolist())

    def kind_at(self, index: Index) -> str | None:
        return self.cells[index].kind if index in self.cells else None

    def grow_from(self, z: Array, has_rival: Callable[[Array], bool]) -> None:
        """From a plain z on something irregular, for as far as that or a window in it goes.

        `has_rival` tells the parameters at which something else is known to be stable.
        """
        waiting, seen = deque([(self.index_of(z), z, 0)]), {self.index_of(z)}
        while waiting:
            index, z, regular = waiting.popleft()
            if self.kind_at(index):
                continue
            parameters = self.parameters_of(index)
            if index in self.cells and regular:
                continue
            self.cells[index] = cell = self.cell_from(z, parameters, regular < 2)
            regular = 0 if cell.kind else regular + 1
            is_open = len(index) == 1 and not has_rival(parameters)
            goes_on = cell.motion in (Motion.WANDERS, Motion.REPEATS)
            if goes_on and (is_open or regular < _REGULAR_CELLS // len(index) ** 2 + 1):
                fresh = [other for other in self._neighbours(index) if other not in seen]
                seen.update(fresh)
                waiting += [(other, cell.z, regular) for other in fresh]

    def look_from(self, z: Array, parameters: Array) -> Sighting:
        states = shaken(z[: self._observer.system.n], self._random)
        return self._observer.look(np.append(states, parameters))

    def cell_from(self, z: Array, parameters: Array, patient: bool, outlast: float = 0.0) -> Cell:
        """Chaos must `outlast` this work in steps."""
        self._on_step()
        observer, sighting = self._observer, self.look_from(z, parameters)
        kind = irregular_kind(observer, sighting, patient=patient)
        if kind is None and sighting.motion is Motion.WANDERS:
            sighting = observer.onward(sighting, sighting.steps)
        if kind == CHAOS and outlast:
            sighting, kind = lasting(observer, sighting, outlast)
        if sighting.motion is Motion.REPEATS:
            self._on_cycle(sighting)
        return Cell(sighting.plain_z, sighting.motion, kind if self._is_inside(sighting) else None)

    def _is_inside(self, sighting: Sighting) -> bool:
        system = self._observer.system
        rows, domain = sighting.form.model_states(sighting.leg.states), system.domain
        inside = ((rows >= domain.low) | domain.soft[0]) & ((rows <= domain.high) | domain.soft[1])
        return bool(inside.all(axis=1).any())

    def erode(self, has_rival: Callable[[Array], bool], work: float) -> None:
        """Takes away, from the edges inwards, the chaos that does not outlast this work.

        Past a crisis, chaos lingers as a transient.
        """
        waiting = deque(index for index, cell in self.cells.items() if cell.kind == CHAOS)
        outlasted: dict[Index, float] = {}
        while waiting:
            index = waiting.popleft()
            needed = self._work_needed(index, has_rival, work) if self.kind_at(index) else 0.0
            if needed > outlasted.get(index, 0.0):
                outlasted[index], parameters = needed, self.parameters_of(index)
                self.cells[index] = self.cell_from(self.cells[index].z, parameters, True, needed)
                waiting += (i for i in self._neighbours(index) if self.kind_at(i) == CHAOS)

    def _work_needed(self, index: Index, has_rival: Callable[[Array], bool], work: float) -> float:
        others = [other for other in self._neighbours(index) if other in self.cells]
        motions = {self.cells[other].motion for other in others if not self.kind_at(other)}
        if has_rival(self.parameters_of(index)):
            is_inner = not motions and all(has_rival(self.parameters_of(i)) for i in others)
            return 0.0 if is_inner else work
        if motions - {Motion.REPEATS, Motion.WANDERS}:
            return work
        return min(work, _BESIDE_A_WINDOW) if motions else 0.0

    def _neighbours(self, index: Index) -> Iterator[Index]:
        for axis, place in enumerate(index):
            for other in (place - 1, place + 1):
                if 0 <= other < self.count:
                    yield (*index[:axis], other, *index[axis + 1 :])
