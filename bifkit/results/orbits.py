"""Orbit diagrams, Poincaré sections and return maps, as users see them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bifkit.arrays import Array
from bifkit.frozen import frozen_array
from bifkit.model.model import Model
from bifkit.scales import Log
from bifkit.system.system import System
from bifkit.text import number, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class OrbitDiagram:
    """`orbits["x"][k]` holds the local maxima of x on the attractor at `values[k]` of `free`.

    At an equilibrium that is the one value of x. It is empty where every start left for good.
    `exponents` and `exponent_errors` have the largest Lyapunov exponent at each value, or are None.
    """

    model: Model
    free: str
    values: Array
    maxima: Mapping[str, tuple[Array, ...]]
    exponents: Array | None
    exponent_errors: Array | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _log: Log
    _system: System

    def __getitem__(self, name: str) -> tuple[Array, ...]:
        return self.maxima[name]

    # Indexing is by name, so Python must not try 0, 1, 2, ...
    __iter__ = None

    def points(self, state: str) -> tuple[Array, Array]:
        """The parameter and the height of every dot."""
        return np.repeat(self.values, list(map(len, self[state]))), np.concatenate(self[state])

    def plot(
        self, state: str | None = None, ax: "Axes | None" = None, *, log: str | None = None
    ) -> "Axes":
        """Draws a state, by default the first, with the exponent beneath if there is one."""
        from bifkit.views.figures.orbits import plot_orbits

        return plot_orbits(self, state, ax, self._log if log is None else Log.read(log))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """One row for each maximum of each state."""
        from bifkit.formats.export import orbits_to_csv

        orbits_to_csv(self, path)

    def __repr__(self) -> str:
        ends = f"{number(self.values[0])} to {number(self.values[-1])}"
        return f"<orbit diagram at {len(self.values)} values of {self.free} from {ends}>"


@dataclass(frozen=True, eq=False, repr=False)
class ReturnMap:
    """Each of the values `before` of a state at one passage is followed by that in `after`."""

    state: str
    before: Array
    after: Array

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each value against the one before, with the diagonal."""
        from bifkit.views.figures.orbits import plot_return_map

        return plot_return_map(self, ax)

    def __repr__(self) -> str:
        return f"<return map of {self.state}, with {len(self.before)} points>"


@dataclass(frozen=True, eq=False, repr=False)
class PoincareSection:
    """`section["x"]` is x at each passage through the `surface`, at the `times`.

    `runs` says which of the starts each passage belongs to, counting from 0.
    """

    model: Model
    surface: str
    times: Array
    runs: Array
    states: Mapping[str, Array]
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> Array:
        return self.states[name]

    # Indexing is by name, so Python must not try 0, 1, 2, ...
    __iter__ = None

    def return_map(self, state: str) -> ReturnMap:
        values, follows = self[state], self.runs[1:] == self.runs[:-1]
        return ReturnMap(
            state, frozen_array(values[:-1][follows]), frozen_array(values[1:][follows])
        )

    def plot(self, states: Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draws two states, by default the first that vary on the surface."""
        from bifkit.views.figures.orbits import plot_section

        return plot_section(self, states, ax)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """One row for each passage."""
        from bifkit.formats.export import section_to_csv

        section_to_csv(self, path)

    def __repr__(self) -> str:
        return printable(f"<Poincaré section at {self.surface}, with {len(self.times)} points>")
