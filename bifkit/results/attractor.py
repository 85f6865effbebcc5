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
    """The `exponents`, falling, each with one of the `errors`, as averaged over the `duration`.

    They are natural logarithms in a unit of time. Each conservation law removes one zero.
    """

    exponents: tuple[float, ...]
    errors: tuple[float, ...]
    duration: float

    def __repr__(self) -> str:
        return f"<Lyapunov exponents {listed_exponents(self.exponents, self.errors)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Attractor:
    """`kind` is "equilibrium", "cycle", "torus" or "chaos". `state` is a point on it.

    `lyapunov` is the whole spectrum, falling, and `lyapunov_error` has the error of each exponent.
    `share` is the fraction of the sampled starts that end on it. `solution` is the Equilibrium or
    the Cycle, or None. `attractor["x"]` is an array along a stretch of it; for the chaos and
    the tori of a forced model, once in each period. Maps and forced models have one exponent for
    each state, and no zero for the direction of time.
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
        """Plain data, as the command line prints it with --json."""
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
    """A tuple of attractors by falling share, with the `domain` sampled, `notes` and `warnings`."""

    model: Model
    domain: Mapping[str, Interval]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def plot(self, states: Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draws them all in two states, by default the first, or in three."""
        from bifkit.views.figures.attractors import plot_attractors

        return plot_attractors(self, states, ax)

    def _repr_html_(self) -> str:
        return as_html(attractor_tables(self), self.notes, self.warnings)

    def __repr__(self) -> str:
        notes = ["No attractor was found."] * (not self) + list(self.notes)
        return as_text(attractor_tables(self), notes, self.warnings)


@dataclass(frozen=True, eq=False, repr=False)
class Basins:
    """`labels[i, j]` is the index in `attractors` of where the start `x[i]`, `y[j]` ends.

    It is -1 if the solution leaves for good, -2 if that could not be told, -3 if it keeps to a
    neutral orbit, and -4 if the start lies outside the domain. The shares are those of this slice.
    """

    states: tuple[str, ...]
    x: Array
    y: Array
    labels: Array
    attractors: Attractors
    # The other states of every start.
    held: Mapping[str, float] = field(default_factory=dict)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Shades each basin under its attractor; in a planar model, with the separatrices."""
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
