"""`find_attractors`, `basins` and `lyapunov_spectrum`."""

from collections.abc import Mapping, Sequence

import numpy as np

from bifkit.analysis.inventory import Inventory, spectrum_at_rest, spectrum_steps
from bifkit.analysis.preparation import prepare
from bifkit.analysis.progress import progress_bar
from bifkit.analysis.simulate import full_start
from bifkit.arrays import Array
from bifkit.attractors.lyapunov import lyapunov_exponents
from bifkit.attractors.observer import Motion
from bifkit.attractors.starts import evenly
from bifkit.attractors.workers import Workers
from bifkit.errors import ComputationError, InputError, emit
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model.model import Model, check_is_ode, check_model
from bifkit.model.values import chosen_names, positive_number, whole_number
from bifkit.results.attractor import Attractors, Basins, LyapunovSpectrum
from bifkit.sampling import fixed_random
from bifkit.stepping.right_hand_side import affordable
from bifkit.system.faces import invariant_faces
from bifkit.system.system import System

# The usual number of starts, if a step costs no more than the second number; the fewest; the most.
_STARTS, _CHEAP_STEP, _FEWEST_STARTS, _MOST_STARTS = 400, 8, 24, 100_000
# The usual points along a side of a picture, and the limits. The first grid has at least the last.
_RESOLUTION, _RESOLUTIONS, _COARSEST = 193, (9, 2049), 40


@np.errstate(all="ignore")
def find_attractors(
    model: Model, *, starts: int | None = None, duration: float | None = None
) -> Attractors:
    """Finds the equilibria, cycles, tori and chaos that starts all over the domain reach.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.
    starts : int, optional
        How many to sample; by default 400, or fewer for a large model or a Python function.
    duration : float, optional
        The time over which the Lyapunov exponents of chaos and tori are averaged; by default that
        of some 10,000 laps. Four times as long halves their errors.

    Returns
    -------
    Attractors
        By falling share.

    Examples
    --------
    >>> import bifkit as bk
    >>> [attractor.kind for attractor in bk.find_attractors(bk.load_model("hopf"))]
    ['cycle']
    """
    found = attractors_of(prepare(check_model(model), {}), starts, duration)
    emit(found.warnings)
    return found


@np.errstate(all="ignore")
def attractors_of(
    system: System, starts: int | None = None, duration: float | None = None
) -> Attractors:
    check_is_ode(system.model, "The search for attractors")
    usual = max(_FEWEST_STARTS, affordable(_STARTS, system, _CHEAP_STEP))
    count = usual if starts is None else whole_number(starts, "starts", 1, _MOST_STARTS)
    duration = None if duration is None else positive_number(duration, "the duration")
    inventory, sampled = Inventory(system), evenly(system, count, fixed_random())
    inventory.try_telling_starts()
    return inventory.attractors(inventory.labels(sampled), duration)[0]


@np.errstate(all="ignore")
def basins(
    model: Model, states: Sequence[str] | None = None, *, resolution: int | None = None
) -> Basins:
    """Computes the basins of attraction over the domain of two states.

    The other states begin at the model's start, or in the middle of their domain.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.
    states : sequence of str, optional
        The two; by default the first.
    resolution : int, optional
        The least number of points along each side; by default 193. Starts lie that densely only
        where a grid of 40 to 80 a side shows a boundary, so a smaller island can be missed.

    Returns
    -------
    Basins
        Which attractor each start ends on.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "x - x^3", "y": "-2*y"}, domain={"x": (-2, 2), "y": (-1, 1)})
    >>> [round(well.share, 1) for well in bk.basins(model, resolution=40).attractors]
    [0.5, 0.5]
    """
    names = chosen_names(
        check_is_ode(model, "A picture of basins").states[:2] if states is None else states,
        model.states,
    )
    if len(names) != 2:
        raise InputError(f"Basins are drawn in two states, not {len(names)}.")
    system = prepare(model, {})
    usual = max(_RESOLUTIONS[0], affordable(_RESOLUTION, system, _CHEAP_STEP, 0.5))
    size = usual if resolution is None else whole_number(resolution, "resolution", *_RESOLUTIONS)
    stride = 2 ** max(0, int(np.log2((size - 1) / _COARSEST)))
    size += -(size - 1) % stride
    inventory, shown = Inventory(system), [model.states.index(name) for name in names]
    inventory.try_telling_starts()
    ends = system.window[:, shown].T
    # The middles of the cells, since an edge of the domain is often invariant.
    x, y = (low + (high - low) * (np.arange(size) + 0.5) / size for low, high in ends)
    grid, held = _slice(system, shown, x, y)
    found, labels = inventory.attractors(_refined(inventory, grid, stride), None)
    emit(found.warnings)
    return Basins(names, frozen_array(x), frozen_array(y), frozen_array(labels), found, held)


def _slice(system: System, shown: list[int], x: Array, y: Array) -> tuple[Array, FrozenDict[float]]:
    """Plain scaled states by x and y, and the values of the states that stay as they are."""
    (matrix, offset), model = system.lift, system.model
    if np.linalg.matrix_rank(matrix[shown]) < 2:
        raise InputError("A conserved total ties these two states together. Choose others.")
    middles = dict(zip(model.states, system.window.mean(axis=0), strict=False))
    base, to_states = system.scaled({**middles, **model.start}), np.linalg.pinv(matrix[shown])
    targets = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    grid = base + (targets - offset[shown] - matrix[shown] @ base) @ to_states.T
    rows = system.model_states(grid[[0, 0, -1], [0, -1, 0]])
    is_held = np.isclose(rows, rows[0], atol=0).all(axis=0)
    held = zip(model.states, rows[0].tolist(), is_held, strict=False)
    return grid, FrozenDict((name, value) for name, value, stays in held if stays)


def _refined(inventory: Inventory, grid: Array, stride: int) -> Array:
    """Each finer grid takes the label of the coarser points round it, where they agree."""
    labels = inventory.labels(grid[::stride, ::stride])
    while stride > 1:
        stride //= 2
        below, above = np.add.outer([0, 1], np.arange(2 * len(labels) - 1)) // 2
        corners = np.array([labels[np.ix_(i, j)] for i in (below, above) for j in (below, above)])
        labels, is_open = corners[0], np.ptp(corners, axis=0) > 0
        labels[is_open] = inventory.labels(grid[::stride, ::stride][is_open])
    return labels


@np.errstate(all="ignore")
def lyapunov_spectrum(
    model: Model, start: Mapping[str, float] | None = None, duration: float | None = None
) -> LyapunovSpectrum:
    """Computes the Lyapunov exponents of one solution.

    This does not ask whether the solution lasts, as `find_attractors` does. So it also serves
    conservative systems.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.
    start : mapping, optional
        Where it begins. States that are left out come from the model's own start.
    duration : float, optional
        The time over which to average, after a short transient; by default some 10,000 laps.

    Returns
    -------
    LyapunovSpectrum
        The exponents and their errors.

    Examples
    --------
    >>> import bifkit as bk
    >>> spectrum = bk.lyapunov_spectrum(bk.load_model("logistic", {"r": 4}))
    >>> round(spectrum.exponents[0], 2)  # log 2
    0.69
    """
    system = prepare(full_start(check_is_ode(model, "The Lyapunov spectrum"), start), {})
    duration = None if duration is None else positive_number(duration, "the duration")
    workers = Workers(system, invariant_faces(system))
    assert system.start is not None
    sighting = workers.observer.look(system.start)
    if sighting.motion is Motion.WANDERS:
        sighting = workers.observer.onward(sighting, 2 * sighting.steps)
    if sighting.motion.is_lost:
        raise ComputationError("The solution leaves for good, so it has no Lyapunov exponents.")
    if sighting.motion is Motion.RESTS:
        return spectrum_at_rest(system, sighting.plain_z)
    with progress_bar("parts") as show:
        found = lyapunov_exponents(workers, sighting, spectrum_steps(sighting), duration, show)
    return LyapunovSpectrum(
        tuple(found.values.tolist()), tuple(found.errors.tolist()), found.duration
    )
