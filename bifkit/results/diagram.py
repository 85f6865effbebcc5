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

    `diagram["H1"]` is the point or the branch with that label. Labels count each kind by rising
    parameter; branches of equilibria are E1, E2, ... and those of cycles C1, C2, ...

    Attributes
    ----------
    points : tuple of SpecialPoint
        The bifurcations.
    branches : tuple of Branch
        In a plane, the curves.
    model, ranges, domain
        What was computed, and where.
    notes, warnings : tuple of str
        What bifkit decided for you; where it is unsure.
    complete : bool
        False if the command was interrupted.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> diagram.regimes
    mu from  to  stable
    -1       0   equilibrium on E1
    0        1   cycle on C1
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
        """The names of the free parameters."""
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
        """Solves for every equilibrium and cycle at a value. Nothing is interpolated.

        Parameters
        ----------
        value : float or mapping
            That of the free parameter. In a plane, that of the first one, or {name: value}.

        Returns
        -------
        tuple of Equilibrium and Cycle
            In a plane, where the curves cross that line. It prints as a table.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> sorted(round(solution.state["x"], 9) for solution in diagram.at(0.25))
        [-0.5, 0.5]
        """
        return solutions_at(self.branches, value)

    @cached_property
    def regimes(self) -> tuple[Regime, ...]:
        """The intervals of the parameter, each a `Regime` with what is stable. A plane has none."""
        if len(self.ranges) > 1:
            return Regimes()
        ((name, ends),) = self.ranges.items()
        return regimes_of(self.branches, self.points, name, *ends, self._bands)

    @property
    def graph(self) -> "networkx.MultiGraph":
        """A new networkx multigraph, whose nodes are the points and the ends.

        Each node has `kind` and `parameters`. Each edge is a stretch, and has `branch`, `kind`,
        `stable` and `unstable`.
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
        """Draws a state against the parameter, or draws the plane.

        Parameters
        ----------
        state : str, optional
            By default the first that shows the branches well.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on new axes.
        regions : bool, default False
            Shade each region of a plane by what is stable in it.
        against : str, optional
            A definition in the parameters, such as "R0", to stand in place of the parameter.
        orbits : bool or OrbitDiagram, default False
            Draw an orbit diagram under the branches: the one given, or else a new one.
        exponent : bool, default False
            Draw that with the largest Lyapunov exponent beneath.
        maxima : bool, optional
            Draw cycles by all their local maxima, so that a cascade forks; by default when there is
            an orbit diagram.
        log : {"x", "y", "xy"}, optional
            The logarithmic axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
        >>> ax = diagram.plot("x")
        >>> ax.figure.savefig("hopf.pdf")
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
        """Writes the whole diagram to a file that `load_diagram` opens.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one as it was.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram.save("fold.bifkit")
        >>> bk.load_diagram("fold.bifkit").as_dict() == diagram.as_dict()
        True
        """
        from bifkit.formats.saved import save_diagram

        save_diagram(self, path)

    def to_csv(self, path: str | os.PathLike[str], table: str = "branches") -> None:
        """Writes a table for a spreadsheet.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one as it was.
        table : {"branches", "points"}, default "branches"
            Every computed solution, or the special points.

        Examples
        --------
        >>> import bifkit as bk
        >>> from pathlib import Path
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram.to_csv("fold.csv")
        >>> Path("fold.csv").read_text().splitlines()[0]
        'branch,kind,point,stable,r,x'
        """
        from bifkit.formats.export import to_csv

        to_csv(self, path, table)

    def to_frame(self, table: str = "branches") -> "pandas.DataFrame":
        """Gives a table for pandas, which must be installed.

        Parameters
        ----------
        table : {"branches", "points"}, default "branches"
            Every computed solution, or the special points.

        Returns
        -------
        pandas.DataFrame
            With the columns of `to_csv`.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram.to_frame("points")["label"].tolist()
        ['LP1']
        """
        from bifkit.formats.export import to_frame

        return to_frame(self, table)

    def to_latex(self) -> str:
        """Gives the special points as a LaTeX table.

        Returns
        -------
        str
            A `tabular` that needs no package.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> "LP1" in diagram.to_latex()
        True
        """
        from bifkit.formats.export import to_latex

        return to_latex(self)

    def to_html(
        self, path: str | os.PathLike[str], state: str | None = None, *, log: str | None = None
    ) -> None:
        """Writes the explorer: a page on which the diagram can be clicked.

        It needs the extra `html`.

        Parameters
        ----------
        path : str or path
            The file. A failure leaves an earlier one as it was.
        state : str, optional
            The one that is shown first; by default as for `plot`.
        log : {"x"}, optional
            Makes the parameter's axis logarithmic.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram.to_html("fold.html")
        """
        from bifkit.views.explorer import write_explorer

        write_explorer(self, path, state, Log.read(log))

    def _repr_html_(self) -> str:
        return as_html(tables_of(self), self.notes, self.warnings, self.model.title)

    def as_dict(self) -> dict[str, Any]:
        """Gives the diagram as plain data.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`.

        Examples
        --------
        >>> import bifkit as bk
        >>> diagram = bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)})
        >>> diagram.as_dict()["ranges"]
        {'r': [-1.0, 1.0]}
        """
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
