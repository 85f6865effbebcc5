"""The values of the parameter at which the page holds a frame."""

from itertools import pairwise

import numpy as np
from matplotlib.ticker import MaxNLocator

from bifkit.results.branch import Branch
from bifkit.results.diagram import Diagram
from bifkit.rounding import NEGLIGIBLE
from bifkit.views.figures.diagram import extremes

_ROUND_VALUES = 100
_STOPS_ON_A_BRANCH = 16


def frame_values(diagram: Diagram, needed: list[float]) -> list[float]:
    """The values for frames, with those first that could least be spared."""
    ((low, high),) = diagram.ranges.values()
    values = list(needed)
    ticks = MaxNLocator(_ROUND_VALUES, steps=[1, 2, 5, 10]).tick_values(low, high)
    grid = [float(f"{tick:.13g}") for tick in ticks]
    # Coarse before fine, so that a page which fills up is still evenly covered.
    order = sorted(range(len(grid)), key=lambda index: -(index & -index))
    for value in (low, high, *(grid[index] for index in order)):
        if low <= value <= high and np.abs(np.subtract(values, value)).min() > NEGLIGIBLE * (
            high - low
        ):
            values.append(value)
    # Narrow regimes and steep stretches fall between the round values.
    cuts = np.unique([low, high, *needed])
    for first, last in pairwise(cuts):
        if last - first > NEGLIGIBLE * (high - low) and not any(first < v < last for v in values):
            values.append(float(first + last) / 2)
    for branch in diagram.branches:
        values += _stops_on(diagram, branch, values)
    return values


def _stops_on(diagram: Diagram, branch: Branch, values: list[float]) -> list[float]:
    """Values at which the branch has moved far in the picture since the last frame."""
    ((parameter, (low, high)),) = diagram.ranges.items()
    x = branch[parameter]
    heights = [
        np.clip(side[state], *ends) / np.ptp(ends)
        for state in diagram.model.states
        for ends in [extremes(diagram, state)]
        for side in (branch.min, branch.max)
    ]
    stops: list[float] = []
    travelled = 0.0
    for index, stride in enumerate(np.abs(np.diff(heights)).max(axis=0)):
        first, last = sorted(x[index : index + 2])
        travelled = 0.0 if any(first <= v <= last for v in values) else travelled + stride
        value = float(x[index + 1])
        is_new = np.abs(np.subtract([*values, *stops], value)).min() > NEGLIGIBLE * (high - low)
        if travelled > 1 / _STOPS_ON_A_BRANCH and is_new and low < value < high:
            stops.append(value)
            travelled = 0.0
    return stops
