"""Timing and printing, shared by the parts of the benchmark."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

Result = TypeVar("Result")

REPEATS = 9


def best_of(function: Callable[[], Result], repeats: int = REPEATS) -> tuple[float, Result]:
    """The least wall time, which other work on the machine disturbs least, and the result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - began)
    return min(times), result


def in_turns(*timers: Callable[[], float], repeats: int = REPEATS) -> list[float]:
    """The least time that each reports. They alternate, so that a busy spell slows them all."""
    rounds = [[timer() for timer in timers] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def timer(function: Callable[[], object]) -> Callable[[], float]:
    return lambda: best_of(function, 1)[0]


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
