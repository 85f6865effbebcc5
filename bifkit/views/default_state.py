"""The state that a diagram shows when none is named."""

import numpy as np

from bifkit.model.timing import DISCRETE
from bifkit.model.values import check_known
from bifkit.results.diagram import Diagram
from bifkit.views.heights import first_cycles
from bifkit.views.limits import at_nodes, extremes, is_constant

# Among so many states, users put first the one that they mean. It is kept if it shows the first
# share of what the best one does. Among more, the order says little.
_FEW_STATES, _ENOUGH_IF_FEW, _ENOUGH = 4, 0.35, 0.9
# A state that varies by less than this share of its size makes a dull picture.
_LIVELY = 0.2
# Each stretch is compared with the others at these shares of its way. To vary at all counts too.
_ALONG, _FOR_VARYING = np.array([0.15, 0.5, 0.85]), 0.05


def state_to_draw(diagram: Diagram, state: str | None) -> str:
    """By default the first that shows the branches well, and no angle that a flow winds round."""
    model = diagram.model
    if state is not None:
        return check_known(state, model.states, "a state")
    if not diagram.branches:
        return model.states[0]
    cycles = first_cycles(diagram).values() if model.angles and model.time != DISCRETE else ()
    names = [name for name in model.states if not any(c.winding.get(name) for c in cycles)]
    merits = {name: _merit(diagram, name) for name in names or model.states}
    enough = (_ENOUGH_IF_FEW if len(model.states) <= _FEW_STATES else _ENOUGH) * max(
        merits.values()
    )
    return next(name for name, merit in merits.items() if merit >= enough)


def _merit(diagram: Diagram, state: str) -> float:
    """How far apart it draws the solutions that coexist, where something is stable or bifurcates.

    The square roots of the gaps favour many that can be told apart over one that is far off.
    """
    if is_constant(diagram, state):
        return 0.0
    (low, high), labels = extremes(diagram, state), {point.label for point in diagram.points}
    lines = [
        (at_nodes(stretch, branch[diagram.free[0]]), at_nodes(stretch, side[state]).clip(low, high))
        for branch in diagram.branches
        for stretch in branch.stretches
        if stretch.stable or labels & set(stretch.between)
        for side in (branch.min, branch.max)[branch.kind != "cycle" :]
    ]
    values = np.ravel([x[0] + _ALONG * (x[-1] - x[0]) for x, _ in lines])
    heights = [np.interp(values, np.sort(x), y[np.argsort(x)], np.nan, np.nan) for x, y in lines]
    gaps = np.diff(np.sort(heights, axis=0), axis=0) / (high - low)
    apart = np.nansum(np.sqrt(gaps)) / len(values) if lines else 0.0
    liveliness = min((high - low) / max(-low, high) / _LIVELY, 1.0)
    return float(np.sqrt(liveliness) * (apart + _FOR_VARYING))
