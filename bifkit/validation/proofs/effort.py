"""The bound on the work of a proof. It is a count, as a limit on time would not be repeatable."""

from collections.abc import Callable
from dataclasses import dataclass

# Products of intervals, for an effort of 1. They take about half a minute.
_PRODUCTS = 2e9
# A call into NumPy takes as long as so many more rows.
_CALL_ROWS = 400
OUT_OF_EFFORT = "the effort ran out"


@dataclass
class Effort:
    """`allowed` is a multiple of the usual. `show` is told the boxes done and those waiting."""

    allowed: float = 1.0
    show: Callable[[int, int], None] = lambda done, waiting: None
    spent: float = 0.0
    done: int = 0

    def spend(self, rows: int, cost: float) -> None:
        self.spent += (rows + _CALL_ROWS) * cost / _PRODUCTS

    def report(self, done: int, waiting: int) -> None:
        self.done += done
        self.show(self.done, waiting)

    def lasts(self, share: float = 1.0) -> bool:
        return self.spent < share * self.allowed
