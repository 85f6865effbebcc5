"""Following chaos and tori over a grid of one parameter or two, each cell from its neighbour."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.irregular import TORUS, irregular_kind, lasting
from bifkit.attractors.observer import Motion, Observer, Sighting
from bifkit.attractors.starts import shaken
from bifkit.attractors.workers import Workers, in_batches
from bifkit.sampling import fixed_random

Index = tuple[int, ...]
# The spread goes on through so many cells of regular motion, as across a periodic window, or
# along a line for as long as nothing else is stable. In a plane it is a quarter as many.
_REGULAR_CELLS = 6
# The work in steps that chaos must outlast at its edge, beside a window in it.
_BESIDE_A_WINDOW = 1e4
# Progress is shown after so many cells.
_BATCH = 16
# Chaos on no more than so many cells in a row must last so many times as long.
_ISLAND, _IF_ISLAND = 5, 6
# Telling a torus from a slow transient takes long, so only every so many of its cells are tested.
_TESTED = 6


class Cell(NamedTuple):
    """The plain z at which a look ended, and what it saw."""

    z: Array
    motion: Motion
    kind: str | None


class Job(NamedTuple):
    """From the states of z at these parameters. Chaos must `outlast` this work in steps."""

    z: Array
    parameters: Array
    patient: bool = True
    outlast: float = 0.0
    beside_torus: bool = False


def look_beside(observer: Observer, z: Array, parameters: Array) -> Sighting:
    return observer.look(np.append(shaken(z[: observer.system.n], fixed_random()), parameters))


def _done(observer: Observer, job: Job) -> tuple[Sighting, str | None]:
    sighting = look_beside(observer, job.z, job.parameters)
    kind = irregular_kind(observer, sighting, patient=job.patient, beside_torus=job.beside_torus)
    if kind is None and sighting.motion.goes_on:
        # Beside a window, intermittent chaos repeats itself for a while.
        sighting = observer.onward(sighting, 2 * sighting.steps)
        kind = irregular_kind(observer, sighting)
    return lasting(observer, sighting, job.outlast) if kind and job.outlast else (sighting, kind)


class Spread:
    """The grid has so many cells along each range. `on_cycle` is told of each one that repeats."""

    def __init__(
        self,
        workers: Workers,
        count: int,
        on_cycle: Callable[[Sighting], object] = lambda sighting: None,
        on_step: Callable[[], None] = lambda: None,
    ) -> None:
        self._workers, self.system, self.count = workers, workers.observer.system, count
        self._on_cycle, self._on_step = on_cycle, on_step
        self._low, high = self.system.box[:, self.system.n :]
        self.width = (high - self._low) / count
        self.cells: dict[Index, Cell] = {}

    def parameters_of(self, index: Index) -> Array:
        return self._low + self.width * (np.array(index) + 0.5)

    def index_of(self, z: Array) -> Index:
        places = (z[-len(self._low) :] - self._low) // self.width
        return tuple(np.clip(places, 0, self.count - 1).astype(int).tolist())

    def kind_at(self, index: Index) -> str | None:
        return self.cells[index].kind if index in self.cells else None

    def grow_from(self, seeds: Sequence[Array], has_rival: Callable[[Array], bool]) -> None:
        """From plain z on something irregular, for as far as that or a window in it goes.

        `has_rival` tells the parameters at which something else is known to be stable.
        """
        front = {self.index_of(z): (z, 0, False) for z in seeds}
        # For each cell, how many regular ones lay on the way to it.
        reached: dict[Index, int] = {}
        while front:
            jobs = [
                Job(z, self.parameters_of(i), regular < 2, 0.0, on_torus and sum(i) % _TESTED > 0)
                for i, (z, regular, on_torus) in front.items()
            ]
            wave, front = front, {}
            for (index, (_, before, _)), cell in zip(
                wave.items(), self.cells_for(jobs), strict=True
            ):
                self.cells[index], reached[index] = cell, before
                regular = 0 if cell.kind else before + 1
                is_open = len(index) == 1 and not has_rival(self.parameters_of(index))
                goes_on = is_open or regular <= _REGULAR_CELLS // len(index) ** 2
                if goes_on and cell.motion.goes_on:
                    for other in self._neighbours(index):
                        # A cell that was reached along a cycle may hold chaos as well.
                        is_worth_it = other not in reached or (cell.kind and reached[other])
                        is_free = other not in wave and (other not in front or cell.kind)
                        if is_worth_it and is_free and not self.kind_at(other):
                            front[other] = cell.z, regular, cell.kind == TORUS

    def cells_for(self, jobs: Sequence[Job]) -> list[Cell]:
        cells = []
        for batch in in_batches(len(jobs), _BATCH, _BATCH):
            self._on_step()
            for sighting, kind in self._workers.map(_done, jobs[batch.start : batch.stop]):
                if sighting.motion is Motion.REPEATS:
                    self._on_cycle(sighting)
                rows = sighting.form.model_states(sighting.leg.states)
                kind = kind if self.system.domain.holds(rows).any() else None
                cells.append(Cell(sighting.plain_z, sighting.motion, kind))
        return cells

    def erode(self, has_rival: Callable[[Array], bool], work: float) -> None:
        """Takes away, from the edges inwards, the chaos that does not outlast this work.

        Past a crisis, chaos lingers as a transient.
        """
        waiting, outlasted = set(self.cells), dict[Index, float]()
        while waiting:
            irregular = (index for index in sorted(waiting) if self.kind_at(index))
            needs = {index: self._work_needed(index, has_rival, work) for index in irregular}
            due = {index: need for index, need in needs.items() if need > outlasted.get(index, 0.0)}
            jobs = [
                Job(self.cells[i].z, self.parameters_of(i), True, need) for i, need in due.items()
            ]
            self.cells.update(zip(due, self.cells_for(jobs), strict=True))
            outlasted |= due
            waiting = {other for index in due for other in self._neighbours(index)}

    def fill_holes(self, motions: Collection[Motion]) -> None:
        """A cell with such a motion takes the kind that nearly all its neighbours have."""
        for index, cell in list(self.cells.items()):
            kinds = Counter(map(self.kind_at, self._neighbours(index)))
            ((kind, count),) = kinds.most_common(1)
            if kind and not cell.kind and cell.motion in motions and count > len(index):
                self.cells[index] = cell._replace(kind=kind)

    def _work_needed(self, index: Index, has_rival: Callable[[Array], bool], work: float) -> float:
        others = [other for other in self._neighbours(index) if other in self.cells]
        if self.kind_at(index) == TORUS:
            # Beside a period doubling, a slow approach can look like one.
            return 0.0 if TORUS in map(self.kind_at, others) else work
        motions = {self.cells[other].motion for other in others if not self.kind_at(other)}
        if self._is_island(index):
            return _IF_ISLAND * work
        if has_rival(self.parameters_of(index)):
            is_inner = not motions and all(has_rival(self.parameters_of(i)) for i in others)
            # A whole range may lie in the transient.
            is_inner = is_inner and not (len(index) == 1 == len(others))
            return 0.0 if is_inner else work
        if motions - {Motion.REPEATS, Motion.WANDERS}:
            return work
        return min(work, _BESIDE_A_WINDOW) if motions else 0.0

    def _is_island(self, index: Index) -> bool:
        """Between cells whose trajectories came to rest or left, it may have lasted by luck."""

        def has_ended(shift: int) -> bool:
            cell = self.cells.get((*index[:-1], index[-1] + shift))
            return cell is not None and not cell.motion.goes_on

        return all(any(has_ended(way * k) for k in range(1, _ISLAND + 1)) for way in (-1, 1))

    def _neighbours(self, index: Index) -> Iterator[Index]:
        for axis, place in enumerate(index):
            for other in (place - 1, place + 1):
                if 0 <= other < self.count:
                    yield (*index[:axis], other, *index[axis + 1 :])
