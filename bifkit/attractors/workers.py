"""Sharing trajectories between threads. The results do not depend on how many there are."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from bifkit.arrays import Array
from bifkit.attractors.observer import Observer
from bifkit.stepping.right_hand_side import suits_threads
from bifkit.system.system import System

Item = TypeVar("Item")
Result = TypeVar("Result")

# Python's share of the work is serial, so more threads than this gain nothing.
_MOST_THREADS = 4


class Workers:
    """Each thread has an observer of its own. `observer` is that of the caller."""

    def __init__(self, system: System, faces: Array) -> None:
        self.observer = Observer(system, faces)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._count = min(cores or 1, _MOST_THREADS) if suits_threads(system) else 1
        self._spare = [self.observer]
        # Its threads begin when first needed, and end when it is collected.
        self._pool = ThreadPoolExecutor(self._count)

    def map(
        self,
        function: Callable[[Observer, Item], Result],
        items: Sequence[Item],
        *,
        are_long: bool = True,
    ) -> list[Result]:
        """Items that are not long cost less in turn. Ctrl-C waits only for those under way."""
        if self._count == 1 or not are_long or len(items) < 2:
            return [function(self.observer, item) for item in items]
        lock, system, faces = threading.Lock(), self.observer.system, self.observer.faces

        def work(item: Item) -> Result:
            with lock:
                observer = self._spare.pop() if self._spare else Observer(system, faces)
            try:
                with np.errstate(all="ignore"):
                    return function(observer, item)
            finally:
                self._spare.append(observer)

        return list(self._pool.map(work, items))


def in_batches(count: int, first: int, most: int) -> Iterator[range]:
    """Each twice as long as the one before, up to a limit."""
    begin, length = 0, first
    while begin < count:
        yield range(begin, min(begin + length, count))
        begin, length = begin + length, min(2 * length, most)
