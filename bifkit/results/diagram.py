"""A bifurcation diagram as users see it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bifkit.errors import InputError, UnknownNameError, suggestion
from bifkit.exploration.draft import Band
from bifkit.exploration.options import Options
from bifkit.model.model import Model, check_is_ode, symbolic
from bifkit.model.values import Interval, Ranges
from bifkit.results.branch import Branch, Branches, Stretch, branch_table, solutions_at
from bifkit.results.orbits import OrbitDiagram
from bifkit.results.point import Points, SpecialPoint, point_table
from bifkit.results.regimes import Regime, Regimes, regime_table, regimes_of
from bifkit.results.solutions import Solution
from bifkit.results.tables import Table, as_html, as_text
from bifkit.scales import Log

if TYPE_CHECKING:
    import networkx
    import pandas
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """Every branch and special point of a model over a range of a parameter, or of two.

    `notes` says what bifkit decided for you, and `warnings` where it is unsure. `complete` is
    false when the run was interrupted.
    """

    model: Model
    ranges: Mapping[str, Interval]
    domain: Mapping[str, Interval]
    points: tuple[SpecialPoint, ...]
    branches: tuple[Branch, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    complete: bool
    _options: Options
    _bands: tuple[Band, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", Points(self.points))
        object.__setattr__(self, "branches", Branches(self.branches))

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(self.ranges)

    def __getitem__(self, label: str) -> Any:
        """The point or the branch with this label."""
        labelled = {item.label: item for item in self.points} | {b.label: b for b in self.branches}
        if label not in labelled:
            raise UnknownNameError(
                f"Nothing here is labelled {label!r}. {suggestion(label, labelled)}"
            )
        return labelled[label]

    def __contains__(self, label: object) -> bool:
        return any(item.label == label for items in (self.points, self.branches) for item in items)

    # Indexing is by label, so Python must not try 0, 1, 2, ...
    __iter__ = None

    def at(self, value: float | Mapping[str, float]) -> tuple[Solution, ...]:
        """Every equilibrium and cycle at a value of the free parameter, solved exactly.

        In a plane: where the curves cross a value of the first parameter, or {name: value}.
        """
        return solutions_at(self.branches, value)

    @cached_property
    def regimes(self) -> tuple[Regime, ...]:
        """The intervals of the parameter, with what is stable in each. A plane has none."""
        if len(self.ranges) > 1:
            return Regimes()
        ((name, ends),) = self.ranges.items()
        return regimes_of(self.branches, self.points, name, *ends, self._bands)

    @property
    def graph(self) -> "networkx.MultiGraph":
        """Points and ends as nodes, with `kind` and `parameters`, joined by stretches of branch.

        Each edge has `branch`, `kind`, `stable` and `unstable`. Each call makes a new graph.
        """
        import networkx

        graph = networkx.MultiGraph()
        for point in self.points:
            graph.add_node(point.label, kind=point.kind, parameters=point.parameters)
        for branch in self.branches:
            for stretch in branch.stretches:
                for name, index in zip(stretch.between, (0, -1), strict=True):
                    if name not in graph:
                        graph.add_node(name, **_graph_node(branch, name, stretch, index))
                about = {"stable": stretch.stable, "unstable": stretch.unstable}
                graph.add_edge(*stretch.between, branch=branch.label, kind=branch.kind, **about)
        return graph

    def plot(
        self,
        state: str | None = None,
        ax: "Axes | None" = None,
        *,
        regions: bool = False,
        against: str | None = None,
        orbits: bool | OrbitDiagram = False,
        exponent: bool = False,
        maxima: bool | None = None,
        log: str | None = None,
    ) -> "Axes":
        """Draws a state, by default the first that does not wind, or draws the plane.

        With `regions`, each region of a plane is shaded by what is stable in it. `against` names a
        definition in the parameters, such as "R0", to stand on the axis in place of the parameter.

        `orbits` draws the orbit diagram under the branches: one that you give, or else a new one.
        `exponent` adds it with the largest Lyapunov exponent beneath. `maxima` draws cycles by all
        their local maxima, so that a cascade forks; by default when there is an orbit diagram.
        """
        from bifkit.views.figures.diagram import plot_diagram
        from bifkit.views.figures.plane import plot_plane

        check_view(
            self.model, self.ranges, state, regions, against, bool(orbits or exponent), maxima
        )
        if len(self.ranges) > 1:
            return plot_plane(self, ax, regions, Log.read(log))
        return plot_diagram(self, state, ax, against, orbits, exponent, maxima, Log.read(log))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the whole diagram to a file that `load_diagram` opens."""
        from bifkit.formats.saved import save_diagram

        save_diagram(self, path)

    def to_csv(self, path: str | os.PathLike[str], table: str = "branches") -> None:
        """Writes the table "branches" or "points"."""
        from bifkit.formats.export import to_csv

        to_csv(self, path, table)

    def to_frame(self, table: str = "branches") -> "pandas.DataFrame":
        """The table "branches" or "points", for pandas."""
        from bifkit.formats.export import to_frame

        return to_frame(self, table)

    def to_latex(self) -> str:
        """The special points as a LaTeX table."""
        from bifkit.formats.export import to_latex

        return to_latex(self)

    def to_html(
        self, path: str | os.PathLike[str], state: str | None = None, *, log: str | None = None
    ) -> None:
        """Writes a page on which the diagram can be explored."""
        from bifkit.views.explorer import write_explorer

        write_explorer(self, path, state, Log.read(log))

    def _repr_html_(self) -> str:
        return as_html(tables_of(self), self.notes, self.warnings, self.model.title)

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return {
            "format": 1,
            "free": list(self.free),
            "ranges": {name: list(ends) for name, ends in self.ranges.items()},
            "parameters": {k: v for k, v in self.model.parameters.items() if k not in self.ranges},
            "domain": {name: list(ends) for name, ends in self.domain.items()},
            "complete": self.complete,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "points": [point.as_dict() for point in self.points],
            "branches": [branch.as_dict() for branch in self.branches],
            "regimes": [regime.as_dict() for regime in self.regimes],
        }

    def __repr__(self) -> str:
        return as_text(tables_of(self), self.notes, self.warnings, self.model.title)


def check_view(
    model: Model,
    ranges: Ranges,
    state: str | None,
    regions: bool,
    against: str | None,
    orbits: bool,
    maxima: bool | None,
) -> None:
    if orbits:
        check_is_ode(model, "An orbit diagram", ranges)
    if len(ranges) > 1 and (orbits or maxima):
        raise InputError("Orbit diagrams, exponents and maxima need one free parameter, not two.")
    if len(ranges) > 1 and against is not None:
        raise InputError(
            f"A plane cannot be drawn against {against}. Make that a parameter, with in_terms_of "
            "or by giving it the range on the command line."
        )
    if against is not None and against not in ranges:
        (free,) = ranges
        if free not in symbolic(model).definition_in_parameters(against).names:
            raise InputError(f"{against} does not depend on {free}, so it cannot be the axis.")
    if len(ranges) > 1 and state is not None:
        raise InputError("A plane has the two parameters on its axes, so it takes no state.")
    if len(ranges) == 1 and regions:
        raise InputError("Regions belong to a plane. Give a second parameter a range.")


def _graph_node(branch: Branch, name: str, stretch: Stretch, index: int) -> dict[str, Any]:
    for side, end in zip(("start", "end"), branch.ends, strict=True):
        if name == f"{branch.label}:{side}":
            return {"kind": end.reason, "parameters": end.parameters}
    free = branch.ends[0].parameters
    return {"kind": "unexplained", "parameters": {k: float(stretch[k][index]) for k in free}}


def tables_of(diagram: Diagram) -> dict[str, Table]:
    """The header and the rows of each table that has any."""
    tables = {}
    if diagram.points:
        tables["Points"] = point_table(diagram.points)
    if diagram.regimes:
        tables["Regimes"] = regime_table(diagram.regimes, diagram.free[0])
    if diagram.branches:
        tables["Curves" if len(diagram.free) > 1 else "Branches"] = branch_table(diagram.branches)
    return tables
