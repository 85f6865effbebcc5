"""`bifurcation_diagram`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bifkit.analysis.preparation import domain_of, notes_on, prepare
from bifkit.analysis.progress import progress_bar
from bifkit.equilibria.unbounded import EndlessBranch
from bifkit.errors import InputError, emit
from bifkit.exploration.draft import DraftDiagram
from bifkit.exploration.line.exploration import Exploration
from bifkit.exploration.options import Options, checked_ranges, options_for
from bifkit.exploration.plane.exploration import PlaneExploration
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model, check_model
from bifkit.results.assembly import assemble, warnings_on
from bifkit.results.diagram import Diagram
from bifkit.results.plane_warnings import warnings_by_cause
from bifkit.system.system import System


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
    """Computes the whole bifurcation diagram over a range. It needs no starting point.

    With two ranges it gives the curves of bifurcations in that plane, and their special points.

    Parameters
    ----------
    model : Model
        The model, with the values of the other parameters.
    ranges : mapping
        (low, high) for one parameter or two, as in {"zeta": (0.1, 1)}.
    cycles : bool, default True
        Also find limit cycles, tori and chaos.
    doublings : int, optional
        How many successive period doublings to switch at, up to 8. By default up to 4, with a bound
        on the work on unstable cycles; in a plane 0.
    tolerance : float, default 1e-8
        The error allowed along a cycle, relative to the span of each state; 1e-12 to 1e-4.
    max_step : float, default 0.05
        The longest step, roughly as a share of the range or the domain.
    max_steps : int, default 3000
        The most steps each way along a branch. On cycles, large meshes and special points count for
        more.

    Returns
    -------
    Diagram
        Its branches, special points and regimes.

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("brusselator"), {"b": (1, 3)})
    >>> diagram["H1"]
    <H1 at b = 2: supercritical, omega = 1, l1 = -0.5>
    """
    checked = checked_ranges(check_model(model), ranges)
    steps = {"max_step": max_step, "max_steps": max_steps}
    options = options_for(checked, cycles=cycles, doublings=doublings, tolerance=tolerance, **steps)
    diagram = explored(model, ranges, options)
    emit(diagram.warnings)
    return diagram


@np.errstate(all="ignore")
def explored(
    model: Model, ranges: Any, options: Options, *, interruptible: bool = False
) -> Diagram:
    """With `interruptible`, Ctrl-C gives the branches that are finished."""
    if check_model(model).forcing_period and not options.cycles:
        raise InputError("A periodically forced model has only cycles, so they cannot be left out.")
    system = prepare(model, checked_ranges(model, ranges))
    try:
        return _diagram_of(system, options, interruptible)
    except EndlessBranch as crowd:
        domain = system.domain.crowded_within(crowd.half_width)
        return _diagram_of(replace(system, domain=domain), options, interruptible)


def _diagram_of(system: System, options: Options, interruptible: bool) -> Diagram:
    complete, in_plane = True, len(system.ranges) > 1
    with progress_bar() as show:

        def on_step() -> None:
            show(len(draft.branches), len(exploration.waiting))

        draft = DraftDiagram(system, options, on_step)
        exploration = PlaneExploration(draft) if in_plane else Exploration(draft, whole=True)
        try:
            exploration.run()
        except KeyboardInterrupt:
            if not interruptible:
                raise
            complete = False
            draft.warnings.append("The run was interrupted, so the diagram is incomplete.")
    points, branches = assemble(draft)
    warnings = [*draft.warnings, *warnings_on(points), *(w for b in branches for w in b.warnings)]
    if in_plane:
        warnings = [*draft.warnings, *warnings_by_cause(points, branches)]
    if complete and not branches and not in_plane:
        warnings.append("No equilibrium or cycle was found. Widen the domain or the range.")
    model, ranges, domain = system.model, FrozenDict(system.ranges), domain_of(system)
    notes, said = (tuple(dict.fromkeys(t)) for t in (notes_on(system) + draft.notes, warnings))
    return Diagram(
        model, ranges, domain, points, branches, notes, said, complete, options, tuple(draft.bands)
    )
