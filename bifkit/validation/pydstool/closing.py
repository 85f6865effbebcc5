"""Checking a family's cycles by integrating round them with scipy."""

import math
import warnings
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.orbit import extents
from bifkit.cycles.problem import orbit_of, problem_of
from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import options_of, traced_of
from bifkit.rounding import CLEAR_MARGIN, LONG_ROUNDING
from bifkit.system.system import System
from bifkit.validation.pydstool.rows import NOT_COMPARED, Comparison, verdict_on
from bifkit.validation.pydstool.tasks import system_in

_CYCLES = 5
# The loosest gap that closes a cycle; and the pieces that it is cut into, if it is very unstable.
_CLOSED, _PIECES = 1e-6, (1, 8, 64, 10**6)
# A piece that takes more steps is too stiff to check.
_MOST_STEPS = 50_000


def close_cycles(diagram: Diagram, branch: Branch) -> Comparison:
    """The worst gap among cycles spread along the family, as a share of each state's span."""
    (name,) = diagram.ranges
    about = "branch", branch.label, branch.kind, "scipy"
    tolerance = max(_CLOSED, CLEAR_MARGIN * options_of(diagram).tolerance)
    nodes = traced_of(branch).nodes
    spread = np.unique(((np.arange(_CYCLES) + 0.5) * len(nodes) / _CYCLES).astype(int))
    results = [
        (*_closed(diagram, nodes[index], tolerance), index)
        for index in spread
        if orbit_of(nodes[index]).spans.any()
    ]
    if not results:
        return Comparison(*about, NOT_COMPARED, "the family has no cycle of any size")
    gap, _, index = max(results)
    pieces = max(count for _, count, _ in results)
    remark = f"worst gap of {len(results)} laps" + (f", in up to {pieces} pieces" * (pieces > 1))
    ours = {name: float(branch[name][index]), "period": float(branch["period"][index])}
    return Comparison(*about, verdict_on(gap, tolerance), remark, ours, None, gap, tolerance)


def _closed(diagram: Diagram, node: Node, tolerance: float) -> tuple[float, int]:
    """The gap, and the number of pieces.

    An unstable or stiff cycle magnifies rounding errors over a whole lap, so it is cut into pieces
    that each start on the orbit. Their gaps are summed, so that cutting cannot hide a wrong period.
    """
    problem = problem_of(node)
    system, orbit = system_in(diagram, problem.system), problem.orbit(node.z)
    mesh = np.vstack([orbit.values[:, 0], orbit.values[-1:, -1]])
    spans = extents(orbit.spans)
    best = math.inf, 1
    for pieces in sorted({min(count, len(orbit.steps)) for count in _PIECES}):
        cuts = np.linspace(0, len(orbit.steps), pieces + 1).round().astype(int)
        gap = 0.0
        for first, last in pairwise(cuts):
            start = np.append(mesh[first], problem.parameters(node.z))
            end = _integrated(system, start, orbit.steps[first:last].sum(), LONG_ROUNDING * spans)
            gap += float(np.nan_to_num(np.abs(end - mesh[last]) / spans, nan=math.inf).max())
        best = min(best, (gap, pieces))
        if gap <= tolerance:
            break
    return best


def _integrated(system: System, start: Array, duration: float, absolute: Array) -> Array:
    """NaN if the integrator fails."""
    from scipy.integrate import ODEintWarning, odeint

    def rates(states: Array, time: float) -> Array:
        return system.rates(np.append(states, start[system.n :]))

    accuracy = {"rtol": LONG_ROUNDING, "atol": absolute, "mxstep": _MOST_STEPS}
    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        path, report = odeint(rates, start[: system.n], [0, duration], full_output=True, **accuracy)
    has_succeeded = report["message"].startswith("Integration succ")
    return path[-1] if has_succeeded else np.full(system.n, np.nan)
