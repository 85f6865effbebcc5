"""A trajectory as users see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model.model import Model
from bifkit.scales import Log
from bifkit.stepping.simulation import retraced
from bifkit.system.system import System
from bifkit.text import assignments, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A simulated solution.

    `trajectory["x"]` is an array along it. Call it for the states at any times within it, to the
    same accuracy, as in `trajectory([0, 1.5])["x"]`.

    Attributes
    ----------
    times : numpy.ndarray
        The integrator's steps, and times within the long ones.
    model : Model
        The model, with the start.

    Examples
    --------
    >>> import bifkit as bk
    >>> run = bk.simulate(bk.Model({"x": "-x"}), {"x": 1}, 2)
    >>> run([0, 1])["x"].round(6).tolist()
    [1.0, 0.367879]
    """

    model: Model
    times: Array
    _system: System
    _points: Array

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def states(self) -> Mapping[str, Array]:
        """By name, the array of each state at the `times`."""
        with np.errstate(all="ignore"):
            values = self._rows(self._points)
        # The way through the logarithm rounds the start.
        values[0] = [self.model.start[name] for name in self.model.states]
        return FrozenDict(zip(self.model.states, map(frozen_array, values.T), strict=True))

    def _rows(self, points: Array) -> Array:
        """The angles of a flow run on from turn to turn, and those of a map keep to one."""
        system = self._system
        rows = system.model_states(points)
        return (system.wrapped(rows) if system.is_map else rows)[:, : len(self.model.states)]

    @property
    def log10(self) -> Mapping[str, Array]:
        """The decimal logarithm of each state, right even where a population underflows."""
        with np.errstate(all="ignore"):
            values = np.log10(list(self.states.values()))
        logs = list(self._system.logs)
        values[logs, 1:] = self._points[1:, logs].T / np.log(10)
        return FrozenDict(zip(self.model.states, map(frozen_array, values), strict=True))

    @property
    def state(self) -> Mapping[str, float]:
        """The final state."""
        return FrozenDict({name: float(values[-1]) for name, values in self.states.items()})

    def __getitem__(self, name: str) -> Array:
        return self.states[name]

    # Indexing is by name, so Python must not try 0, 1, 2, ...
    __iter__ = None

    @np.errstate(all="ignore")
    def __call__(self, times: ArrayLike) -> Mapping[str, Array]:
        try:
            at, end = np.asarray(times, float), self.times[-1]
        except (TypeError, ValueError):
            raise InputError(f"Expected a time or an array of times, not {times!r}.") from None
        if not ((min(0, end) <= at) & (at <= max(0, end))).all():
            raise InputError(f"The trajectory covers only the times from 0 to {number(end)}.")
        points = retraced(self._system, self.times, self._points, at.ravel())
        columns = (column.reshape(at.shape) for column in self._rows(points).T)
        return FrozenDict(zip(self.model.states, columns, strict=True))

    def plot(
        self,
        states: str | Sequence[str] | None = None,
        ax: "Axes | None" = None,
        *,
        log: bool | str = False,
    ) -> "Axes":
        """Draws the time series.

        Parameters
        ----------
        states : str or sequence of str, optional
            By default all.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on new axes.
        log : bool or {"x", "y", "xy"}, default False
            True or "y" draws the decimal logarithms of the states, which do not underflow. "x"
            makes the time axis logarithmic.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.simulate(bk.load_model("sir"), None, 100).plot("I").get_xlabel()
        'time'
        """
        from bifkit.views.figures.series import plot_series

        return plot_series(
            self, states, ax, Log.read(log) if isinstance(log, str) else Log(y=bool(log))
        )

    def __repr__(self) -> str:
        return f"<trajectory to {assignments(self.state)} at t = {number(self.times[-1])}>"
