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
    """The local maxima of each state on the attractor, along a parameter.

    `orbits["x"][k]` holds those of x at `values[k]`. At an equilibrium that is the one value of x.
    It is empty where every start left for good.

    Attributes
    ----------
    free, values
        The parameter's name, and the array of its values.
    maxima : mapping
        By state, an array for each value.
    exponents, exponent_errors : numpy.ndarray or None
        The largest Lyapunov exponent at each value, if it was asked for, and its error.
    model : Model
        What was computed.
    notes, warnings : tuple of str
        What bifkit decided for you; where it is unsure.

    Examples
    --------
    >>> import bifkit as bk
    >>> orbits = bk.orbit_diagram(bk.load_model("logistic"), {"r": (2, 2.5)}, values=2)
    >>> [maxima.round(6).tolist() for maxima in orbits["x"]]  # 1 - 1/r
    [[0.5], [0.6]]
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
        """Gives every dot of the picture.

        Parameters
        ----------
        state : str
            The state's name.

        Returns
        -------
        tuple of numpy.ndarray
            The parameter and the height of each, as two flat arrays.

        Examples
        --------
        >>> import bifkit as bk
        >>> orbits = bk.orbit_diagram(bk.load_model("logistic"), {"r": (2.5, 3.2)}, values=2)
        >>> orbits.points("x")[0].tolist()
        [2.5, 3.2, 3.2]
        """
        return np.repeat(self.values, list(map(len, self[state]))), np.concatenate(self[state])

    def plot(
        self, state: str | None = None, ax: "Axes | None" = None, *, log: str | None = None
    ) -> "Axes":
        """Draws a state, with the exponent beneath if there is one.

        Parameters
        ----------
        state : str, optional
            By default the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on new axes.
        log : {"x", "y", "xy"}, optional
            The logarithmic axes; by default those given to `orbit_diagram`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import bifkit as bk
        >>> orbits = bk.orbit_diagram(bk.load_model("logistic"), {"r": (2.5, 4)}, values=50)
        >>> orbits.plot().figure.savefig("cascade.png")
        """
        from bifkit.views.figures.orbits import plot_orbits

        return plot_orbits(self, state, ax, self._log if log is None else Log.read(log))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes one row for each maximum of each state.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one as it was.

        Examples
        --------
        >>> import bifkit as bk
        >>> orbits = bk.orbit_diagram(bk.load_model("logistic"), {"r": (2.5, 4)}, values=50)
        >>> orbits.to_csv("cascade.csv")
        """
        from bifkit.formats.export import orbits_to_csv

        orbits_to_csv(self, path)

    def __repr__(self) -> str:
        ends = f"{number(self.values[0])} to {number(self.values[-1])}"
        return f"<orbit diagram at {len(self.values)} values of {self.free} from {ends}>"


@dataclass(frozen=True, eq=False, repr=False)
class ReturnMap:
    """A state at each passage, against its value at the one before.

    Attributes
    ----------
    state : str
        The state's name.
    before, after : numpy.ndarray
        Each value of the first is followed by that of the second.

    Examples
    --------
    >>> import bifkit as bk
    >>> pairs = bk.return_map(bk.load_model("logistic", {"r": 3.2}), "x", crossings=4)
    >>> (pairs.before + pairs.after).round(6).tolist()  # the 2-cycle sums to 1 + 1/r
    [1.3125, 1.3125, 1.3125]
    """

    state: str
    before: Array
    after: Array

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each value against the one before, with the diagonal.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on new axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import bifkit as bk
        >>> pairs = bk.return_map(bk.load_model("logistic", {"r": 4}), "x")
        >>> pairs.plot().figure.savefig("parabola.png")
        """
        from bifkit.views.figures.orbits import plot_return_map

        return plot_return_map(self, ax)

    def __repr__(self) -> str:
        return f"<return map of {self.state}, with {len(self.before)} points>"


@dataclass(frozen=True, eq=False, repr=False)
class PoincareSection:
    """The passages of solutions through a surface. `section["x"]` is x at each.

    Attributes
    ----------
    surface : str
        In words.
    times, runs : numpy.ndarray
        The time of each passage, and which of the starts it belongs to, counting from 0.
    states : mapping
        By name, the array of each state.
    model : Model
        What was computed.
    warnings : tuple of str
        Why a solution gave too few passages.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.load_model("hopf").with_start({"x": 1, "y": 0})
    >>> times = bk.poincare_section(model, "y = 0", crossings=2).times
    >>> print(f"{times[1] - times[0]:.6f}")  # 2 pi
    6.283185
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
        """Pairs a state at each passage with its value at the one before.

        Parameters
        ----------
        state : str
            The state's name.

        Returns
        -------
        ReturnMap
            The pairs, none of which spans two starts.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.poincare_section(bk.load_model("henon"), crossings=100).return_map("x")
        <return map of x, with 99 points>
        """
        values, follows = self[state], self.runs[1:] == self.runs[:-1]
        return ReturnMap(
            state, frozen_array(values[:-1][follows]), frozen_array(values[1:][follows])
        )

    def plot(self, states: Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draws the passages.

        Parameters
        ----------
        states : sequence of str, optional
            Two; by default the first that vary on the surface.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on new axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.poincare_section(bk.load_model("henon")).plot().figure.savefig("henon.png")
        """
        from bifkit.views.figures.orbits import plot_section

        return plot_section(self, states, ax)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes one row for each passage.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one as it was.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.poincare_section(bk.load_model("henon")).to_csv("henon.csv")
        """
        from bifkit.formats.export import section_to_csv

        section_to_csv(self, path)

    def __repr__(self) -> str:
        return printable(f"<Poincaré section at {self.surface}, with {len(self.times)} points>")
