"""Attractors, their basins and Lyapunov exponents, as users see them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bifkit.arrays import Array
from bifkit.model.model import Model
from bifkit.model.values import Interval
from bifkit.results.cycle import Cycle
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.tables import Table, as_html, as_text
from bifkit.text import assignments, number, with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A table shows so many exponents, and the spans of so many states.
_MOST_EXPONENTS, _MOST_STATES = 4, 3


@dataclass(frozen=True, repr=False)
class LyapunovSpectrum:
    """The Lyapunov exponents of one solution.

    Attributes
    ----------
    exponents : tuple of float
        Falling, as natural logarithms in a unit of time. Each conservation law removes a zero.
    errors : tuple of float
        The error of each.
    duration : float
        The time over which they were averaged.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "-x", "y": "-3*y"}, start={"x": 1, "y": 1})
    >>> [round(exponent, 6) for exponent in bk.lyapunov_spectrum(model).exponents]
    [-1.0, -3.0]
    """

    exponents: tuple[float, ...]
    errors: tuple[float, ...]
    duration: float

    def __repr__(self) -> str:
        return f"<Lyapunov exponents {listed_exponents(self.exponents, self.errors)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Attractor:
    """Something that solutions settle on.

    `attractor["x"]` is an array along a stretch of it; for the chaos and the tori of a forced
    model, once in each period.

    Attributes
    ----------
    kind : {"equilibrium", "cycle", "torus", "chaos"}
        What it is.
    lyapunov, lyapunov_error : tuple of float
        The whole spectrum, falling, and the error of each exponent. Maps and forced models have one
        for each state, and no zero for the direction of time.
    share : float
        The fraction of the sampled starts that end on it; 0 if only another start does.
    state, min, max : mapping
        A point on it, and the extremes of each state as far as they were seen.
    solution : Equilibrium, Cycle or None
        Solved for exactly. A torus and chaos have none.

    Examples
    --------
    >>> import bifkit as bk
    >>> (circle,) = bk.find_attractors(bk.load_model("hopf"))
    >>> circle.share, round(circle.lyapunov[1], 6), round(circle.solution.period, 6)
    (1.0, -1.0, 6.283185)
    """

    kind: str
    lyapunov: tuple[float, ...]
    lyapunov_error: tuple[float, ...]
    share: float
    state: Mapping[str, float]
    min: Mapping[str, float]
    max: Mapping[str, float]
    solution: Equilibrium | Cycle | None
    _path: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self._path[name]

    # Indexing is by name, so Python must not try 0, 1, 2, ...
    __iter__ = None

    def as_dict(self) -> dict[str, Any]:
        """Gives the attractor as plain data.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.find_attractors(bk.load_model("sir"))[0].as_dict()["kind"]
        'equilibrium'
        """
        return {
            "kind": self.kind,
            "lyapunov": list(self.lyapunov),
            "lyapunov_error": list(self.lyapunov_error),
            "share": self.share,
            **{name: dict(getattr(self, name)) for name in ("state", "min", "max")},
            "solution": self.solution and self.solution.as_dict(),
        }

    def __repr__(self) -> str:
        exponents = listed_exponents(self.lyapunov, self.lyapunov_error)
        return f"<{self.kind}, {_place(self)}; Lyapunov exponents {exponents}>"


class Attractors(tuple[Attractor, ...]):
    """A tuple of `Attractor` by falling share, which prints as a table.

    Attributes
    ----------
    model, domain
        What was sampled, and where.
    notes : tuple of str
        Among them the share that leaves for good, and the share on motions that do not attract.
    warnings : tuple of str
        Among them the share that could not be decided.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "x - x^3", "y": "-2*y"}, domain={"x": (-2, 2), "y": (-1, 1)})
    >>> sorted(round(well.state["x"], 9) for well in bk.find_attractors(model))
    [-1.0, 1.0]
    """

    model: Model
    domain: Mapping[str, Interval]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def plot(self, states: Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draws them all.

        Parameters
        ----------
        states : sequence of str, optional
            Two or three; by default the first two.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on new axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.find_attractors(bk.load_model("hopf")).plot().figure.savefig("attractors.png")
        """
        from bifkit.views.figures.attractors import plot_attractors

        return plot_attractors(self, states, ax)

    def _repr_html_(self) -> str:
        return as_html(attractor_tables(self), self.notes, self.warnings)

    def __repr__(self) -> str:
        notes = ["No attractor was found."] * (not self) + list(self.notes)
        return as_text(attractor_tables(self), notes, self.warnings)


@dataclass(frozen=True, eq=False, repr=False)
class Basins:
    """Which attractor each start of a grid ends on.

    Attributes
    ----------
    states : tuple of str
        The two along the grid.
    x, y : numpy.ndarray
        Their values.
    labels : numpy.ndarray
        `labels[i, j]` is the index in `attractors` for the start `x[i]`, `y[j]`. It is -1 if the
        solution leaves for good, -2 if that could not be told, -3 if it keeps to a neutral orbit,
        and -4 if the start lies outside the domain.
    attractors : Attractors
        With the shares of this slice.
    held : mapping
        The other states of every start.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "x - x^3", "y": "-2*y"}, domain={"x": (-2, 2), "y": (-1, 1)})
    >>> found = bk.basins(model, resolution=40)
    >>> found.attractors[found.labels[0, 0]].solution
    <stable node at x = -1, y = 0>
    """

    states: tuple[str, ...]
    x: Array
    y: Array
    labels: Array
    attractors: Attractors
    # The other states of every start.
    held: Mapping[str, float] = field(default_factory=dict)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Shades each basin under its attractor; in a planar model, with the separatrices.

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
        >>> model = bk.Model({"x": "x - x^3", "y": "-2*y"}, domain={"x": (-2, 2), "y": (-1, 1)})
        >>> bk.basins(model, resolution=40).plot().figure.savefig("basins.png")
        """
        from bifkit.views.figures.attractors import plot_basins

        return plot_basins(self, ax)

    def __repr__(self) -> str:
        return f"Basins in {' and '.join(self.states)}\n\n{self.attractors!r}"


def listed_exponents(values: Sequence[float], errors: Sequence[float]) -> str:
    shown = list(map(with_error, values, errors))
    return ", ".join(shown[:_MOST_EXPONENTS] + ["..."] * (len(shown) > _MOST_EXPONENTS))


def _place(attractor: Attractor) -> str:
    if isinstance(attractor.solution, Equilibrium):
        return f"at {assignments(attractor.state, 6, _MOST_STATES + 1)}"
    low, high = attractor.min, attractor.max
    spans = [f"{k} {number(low[k], 3)} to {number(high[k], 3)}" for k in list(low)[:_MOST_STATES]]
    period = [f"period {number(attractor.solution.period)}"] if attractor.solution else []
    return ", ".join(period + spans)


def attractor_tables(attractors: Sequence[Attractor]) -> dict[str, Table]:
    rows = [
        [
            str(k),
            a.kind,
            f"{a.share:.3f}",
            listed_exponents(a.lyapunov, a.lyapunov_error),
            _place(a),
        ]
        for k, a in enumerate(attractors, 1)
    ]
    header = ["no.", "kind", "share", "Lyapunov exponents", "where"]
    return {"Attractors": (header, rows)} if rows else {}
