"""Axes that may be logarithmic."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bifkit.arrays import Array
from bifkit.errors import InputError


class Log(NamedTuple):
    """Which axes are logarithmic."""

    x: bool = False
    y: bool = False

    @classmethod
    def read(cls, log: object) -> "Log":
        if log is None or log is False:
            return cls()
        if not isinstance(log, str) or log not in ("x", "y", "xy"):
            raise InputError(f"Expected 'x', 'y' or 'xy' for log, not {log!r}.")
        return cls("x" in log, "y" in log)

    def check_ranges(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        """The first lies along x, and any second along y."""
        for (name, (low, high)), is_log in zip(ranges.items(), self, strict=False):
            if is_log and low <= 0:
                example = f", such as {high / 1000:g} to {high:g}" if high > 0 else ""
                raise InputError(f"A logarithmic axis needs a range of {name} above 0{example}.")


LINEAR = Log()


class Scale(NamedTuple):
    """An axis from `low` to `high`."""

    low: float
    high: float
    is_log: bool = False

    def shares(self, values: ArrayLike) -> Array:
        """0 at the low end and 1 at the high one."""
        low, high = stretched(self[:2], self.is_log)
        return np.asarray((stretched(values, self.is_log) - low) / (high - low))

    def at(self, shares: ArrayLike) -> Array:
        if self.is_log:
            return np.asarray(self.low * (self.high / self.low) ** np.asarray(shares))
        return np.asarray(self.low + (self.high - self.low) * np.asarray(shares))

    def spaced(self, count: int) -> Array:
        return (np.geomspace if self.is_log else np.linspace)(self.low, self.high, count)


@np.errstate(all="ignore")
def stretched(values: ArrayLike, is_log: bool) -> Array:
    """As the axis spaces them: in decades if it is logarithmic."""
    return np.log10(values) if is_log else np.asarray(values, float)


def scales_of(ranges: Mapping[str, tuple[float, float]], log: Log) -> list[Scale]:
    return [Scale(*ends, is_log) for ends, is_log in zip(ranges.values(), log, strict=False)]
