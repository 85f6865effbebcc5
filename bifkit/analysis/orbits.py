"""`orbit_diagram`."""

from collections.abc import Mapping, Sequence

import numpy as np

from bifkit.analysis.preparation import notes_on, prepare
from bifkit.analysis.progress import progress_bar
from bifkit.attractors.orbits import columns_at, largest_exponent
from bifkit.attractors.starts import own_or_random
from bifkit.attractors.workers import Workers, in_batches
from bifkit.errors import InputError, emit
from bifkit.exploration.options import checked_ranges
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model.model import Model, check_is_ode, check_model
from bifkit.model.values import whole_number
from bifkit.results.orbits import OrbitDiagram
from bifkit.scales import Log, scales_of
from bifkit.stepping.right_hand_side import affordable
from bifkit.system.faces import invariant_faces
from bifkit.text import number

# The usual number of values, if a step costs no more than the second number; the fewest; the most.
_VALUES, _CHEAP_STEP, _FEWEST_VALUES, _MOST_VALUES = 1000, 3, 40, 20_000
_BATCH = 40


@np.errstate(all="ignore")
def orbit_diagram(
    model: Model,
    ranges: Mapping[str, Sequence[float]],
    *,
    values: int | None = None,
    exponent: bool = False,
    log: str | None = None,
) -> OrbitDiagram:
    """Computes the orbit diagram: the local maxima of each state on the attractor, over a range.

    The range is swept upwards and downwards from the model's start, so that hysteresis shows. For a
    map it holds the iterates themselves.

    Parameters
    ----------
    model : Model
        The model, with the values of the other parameters.
    ranges : mapping
        (low, high) for one parameter.
    values : int, optional
        How many; by default 1,000, or fewer for a large model or a Python function.
    exponent : bool, default False
        Also find the largest Lyapunov exponent at each, from some 200 laps.
    log : {"x", "y", "xy"}, optional
        The logarithmic axes of its plot. With "x" the values are spaced geometrically.

    Returns
    -------
    OrbitDiagram
        The maxima at each value.

    Examples
    --------
    >>> import bifkit as bk
    >>> orbits = bk.orbit_diagram(bk.load_model("logistic"), {"r": (2.5, 3.5)}, values=11)
    >>> len(orbits["x"][0]), len(orbits["x"][-1])  # a fixed point, and a cycle of period 4
    (1, 4)
    """
    checked = checked_ranges(check_model(model), ranges)
    if len(checked) > 1:
        raise InputError("An orbit diagram has one free parameter, not two.")
    check_is_ode(model, "An orbit diagram", checked)
    (axes := Log.read(log)).check_ranges(checked)
    (free,), (scale,), system = checked, scales_of(checked, axes), prepare(model, checked)
    usual = max(_FEWEST_VALUES, affordable(_VALUES, system, _CHEAP_STEP))
    count = usual if values is None else whole_number(values, "values", 2, _MOST_VALUES)
    grid, workers = scale.spaced(count), Workers(system, invariant_faces(system))
    with progress_bar("values") as show:
        scaled, starts = grid / system.scale[-1], own_or_random(system)
        columns = columns_at(workers, scaled, starts, lambda done: show(done, count - done))
    exponents = []
    with progress_bar("exponents") as show:
        for batch in in_batches(count * bool(exponent), _BATCH, _BATCH):
            exponents += workers.map(largest_exponent, columns[batch.start : batch.stop])
            show(batch.stop, count - batch.stop)
    largest, errors = map(frozen_array, np.transpose(exponents)) if exponent else (None, None)
    by_state = zip(*(map(frozen_array, column.maxima) for column in columns), strict=True)
    maxima = FrozenDict(zip(model.states, by_state, strict=True))
    notes, warnings = notes_on(system), list[str]()
    if len(lost := grid[[column.end is None for column in columns]]):
        (warnings if len(lost) == count else notes).append(
            f"At {len(lost)} of the {count} values, between {free} = {number(lost[0], 6)} and "
            f"{number(lost[-1], 6)}, every solution tried leaves for good, so nothing is drawn."
        )
    emit(warnings)
    said = tuple(notes), tuple(warnings)
    return OrbitDiagram(
        model, free, frozen_array(grid), maxima, largest, errors, *said, axes, system
    )
