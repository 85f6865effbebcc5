"""A bifurcation diagram as users see it, and `bifurcation_diagram`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bifkit.diagram import upward
from bifkit.diagram.assembly import assemble, warnings_on
from bifkit.diagram.atlas import Atlas
from bifkit.diagram.branch import Branch, Stretch, route
from bifkit.diagram.cuts import solutions_at
from bifkit.diagram.exploration import Exploration
from bifkit.diagram.options import Options, checked_ranges, options_for
from bifkit.diagram.plane import PlaneExploration
from bifkit.diagram.plane_warnings import warnings_by_cause
from bifkit.diagram.point import SpecialPoint, describe
from bifkit.diagram.regimes import Regime, regimes_of, stable_in
from bifkit.diagram.solutions import Solution
from bifkit.equilibria.equilibrium import domain_of, emit
from bifkit.equilibria.outlying import Crowded
from bifkit.equilibria.preparation import notes_on, prepare
from bifkit.errors import InputError, UnknownNameError, suggestion
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model, check_model
from bifkit.model.system import System
from bifkit.model.values import Interval
from bifkit.text import assignments, number, printable, table

if TYPE_CHECKING:
    import networkx
    import pandas
    from matplotlib.axes import Axes

Table = tuple[list[str], list[list[str]]]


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

    @property
    def regimes(self) -> tuple[Regime, ...]:
        """The intervals of the parameter, with what is stable in each. A plane has none."""
        if len(self.ranges) > 1:
            return ()
        ((name, ends),) = self.ranges.items()
        return regimes_of(self.branches, self.points, name, *ends)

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
    ) -> "Axes":
        """Draws a state, by default the first, against the free parameter; or draws the plane.

        With `regions`, each region of a plane is shaded by what is stable in it. `against` names a
        definition in the parameters, such as "R0", to stand on the axis in place of the parameter.
        """
        check_view(self.model, self.ranges, state, regions, against)
        if len(self.ranges) > 1:
            return upward.call("views.plane_plot", "plot_plane", self, ax, regions)
        return upward.call("views.diagram_plot", "plot_diagram", self, state, ax, against)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the whole diagram to a file that `load_diagram` opens."""
        upward.call("formats.saved", "save_diagram", self, path)

    def to_csv(self, path: str | os.PathLike[str], table: str = "branches") -> None:
        """Writes the table "branches" or "points"."""
        upward.call("formats.export", "to_csv", self, path, table)

    def to_frame(self, table: str = "branches") -> "pandas.DataFrame":
        """The table "branches" or "points", for pandas."""
        return upward.call("formats.export", "to_frame", self, table)

    def to_latex(self) -> str:
        """The special points as a LaTeX table."""
        return upward.call("formats.export", "to_latex", self)

    def to_html(self, path: str | os.PathLike[str], state: str | None = None) -> None:
        """Writes a page on which the diagram can be explored."""
        upward.call("views.explorer", "write_explorer", self, path, state)

    def _repr_html_(self) -> str:
        return upward.call("views.notebook", "diagram_html", self)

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
        parts = [f"{title}\n{table(*body)}" for title, body in tables_of(self).items()]
        remarks = [*self.notes, *(f"Warning: {text}" for text in self.warnings)]
        return printable("\n\n".join(filter(None, [self.model.title, *parts, "\n".join(remarks)])))


def check_view(
    model: Model,
    ranges: Mapping[str, Interval],
    state: str | None,
    regions: bool,
    against: str | None,
) -> None:
    if len(ranges) > 1 and against is not None:
        raise InputError(
            f"A plane cannot be drawn against {against}. Make that a parameter, with in_terms_of "
            "or by giving it the range on the command line."
        )
    if against is not None and against not in ranges:
        (free,) = ranges
        if free not in model._definition_in_parameters(against).names:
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
    points = [
        [
            point.label,
            *map(number, point.parameters.values()),
            f"{point.error:.0e}",
            "" if "period" in point.details else assignments(point.state, 6, 4),
            describe(point),
        ]
        for point in diagram.points
    ]
    regimes = [[number(r.low), number(r.high), stable_in(r)] for r in diagram.regimes]
    tables: dict[str, Table] = {
        "Points": (["label", *diagram.free, "error", "state", "details"], points),
        "Regimes": ([f"{diagram.free[0]} from", "to", "stable"], regimes),
        "Curves" if len(diagram.free) > 1 else "Branches": (
            ["label", "kind", "course"],
            [[b.label, b.noun, route(b)] for b in diagram.branches],
        ),
    }
    return {title: body for title, body in tables.items() if body[1]}


@np.errstate(all="ignore")
def bifurcation_diagram(
    model: Model,
    ranges: Mapping[str, Sequence[float]],
    *,
    cycles: bool = Options.cycles,
    doublings: int | None = None,
    tolerance: float = Options.tolerance,
    max_step: float = Options.max_step,
    max_steps: int = Options.max_steps,
) -> Diagram:
    """The whole diagram over a range, such as {"zeta": (0.1, 1)}. It needs no starting point.

    With two ranges it gives the curves of bifurcations in that plane, and their special points.

    cycles: also find the limit cycles.
    doublings: how many successive period doublings to switch at. By default up to 4, with a bound
        on the work on unstable cycles; in a plane 0.
    tolerance: the error allowed along a cycle, relative to the span of each state.
    max_step: the longest step, roughly as a share of the range or the domain.
    max_steps: the most steps in each direction along one branch.
    """
    options = options_for(
        checked_ranges(check_model(model), ranges),
        cycles=cycles,
        doublings=doublings,
        tolerance=tolerance,
        max_step=max_step,
        max_steps=max_steps,
    )
    diagram = explored(model, ranges, options)
    emit(diagram.warnings)
    return diagram


@np.errstate(all="ignore")
def explored(
    model: Model, ranges: Any, options: Options, *, interruptible: bool = False
) -> Diagram:
    """With `interruptible`, Ctrl-C gives the branches that are finished."""
    system = prepare(check_model(model), checked_ranges(model, ranges))
    try:
        return _diagram_of(system, options, interruptible)
    except Crowded as crowd:
        domain = system.domain.crowded_within(crowd.reach)
        return _diagram_of(replace(system, domain=domain), options, interruptible)


def _diagram_of(system: System, options: Options, interruptible: bool) -> Diagram:
    complete, in_plane = True, len(system.ranges) > 1
    with upward.progress() as show:

        def on_step() -> None:
            show(len(atlas.curves), len(exploration.waiting))

        atlas = Atlas(system, options, on_step)
        exploration: Exploration | PlaneExploration
        exploration = (
            PlaneExploration(atlas, on_step) if in_plane else Exploration(atlas, may_crowd=True)
        )
        try:
            exploration.run()
        except KeyboardInterrupt:
            if not interruptible:
                raise
            complete = False
            atlas.warnings.append("The run was interrupted, so the diagram is incomplete.")
    points, branches = assemble(atlas)
    warnings = [*atlas.warnings, *warnings_on(points), *(w for b in branches for w in b.warnings)]
    if in_plane:
        warnings = [*atlas.warnings, *warnings_by_cause(points, branches)]
    if complete and not branches and not in_plane:
        warnings.append("No equilibrium or cycle was found. Widen the domain or the range.")
    return Diagram(
        model=system.model,
        ranges=FrozenDict(system.ranges),
        domain=domain_of(system),
        points=points,
        branches=branches,
        notes=tuple(dict.fromkeys([*notes_on(system), *atlas.notes])),
        warnings=tuple(dict.fromkeys(warnings)),
        complete=complete,
        _options=options,
    )
