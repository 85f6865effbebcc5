"""`poincare_section` and `return_map`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bifkit.analysis.preparation import prepare
from bifkit.analysis.progress import progress_bar
from bifkit.analysis.simulate import Starts, checked_starts
from bifkit.arrays import Array
from bifkit.attractors.observer import Observer
from bifkit.attractors.orbits import falling_rates
from bifkit.attractors.starts import own_or_random
from bifkit.equilibria.settling import is_quiet
from bifkit.errors import InputError, emit, suggestion
from bifkit.frozen import FrozenDict, frozen_array
from bifkit.model.model import Model, check_is_ode, check_model, is_stepwise, symbolic
from bifkit.model.timing import DISCRETE
from bifkit.model.values import check_known, real_number, whole_number
from bifkit.results.orbits import PoincareSection, ReturnMap
from bifkit.stepping.leg import phase_height
from bifkit.stepping.right_hand_side import step_cost
from bifkit.stepping.stepper import Stepper
from bifkit.system.faces import invariant_faces
from bifkit.system.system import System
from bifkit.text import assignments, number

CROSSINGS, _MOST_CROSSINGS = 2000, 1_000_000
_SIGNS = {"up": [1.0], "down": [-1.0], "both": [1.0, -1.0]}
# In a conservative system nothing pulls a solution back, so its errors add up.
_TOLERANCE = 1e-10
# A run gives up after so many steps with no crossing. A call takes at most the second number.
_PATIENCE, _LEG = 100_000, 5000
# From a form and its states to the columns that rise through zero at a crossing.
_Heights = Callable[[System, Array], Array]

# A solution rests if it is quiet over the last of so many parts of a leg.
_LATEST_PART = 8
# A crossing lies within this share of the span of the heights.
_ON_SURFACE = 1e-4


@np.errstate(all="ignore")
def poincare_section(
    model: Model,
    surface: str | Mapping[str, float] | None = None,
    *,
    starts: Starts = (),
    crossings: int = CROSSINGS,
    direction: str = "up",
    transient: float | None = None,
) -> PoincareSection:
    """Computes a Poincaré section: where a solution passes through a surface.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.
    surface : str or mapping, optional
        An equation such as "z = 27", {"z": 27} or "x + y = 0"; or "max z" or "min z" for the local
        extremes of a state. With none, a forced model is looked at once in each period, and a map
        after each step.
    starts : sequence of mapping, optional
        Up to 100 states to begin from; by default the model's own.
    crossings : int, default 2000
        How many to find from each. A warning says why there are fewer.
    direction : {"up", "down", "both"}, default "up"
        "up" is where the left side rises past the right.
    transient : float, optional
        The time to leave out first; by default until it repeats, or some 200 laps. A solution that
        comes to rest is taken from its start.

    Returns
    -------
    PoincareSection
        The passages.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.load_model("hopf", {"mu": 0.25}).with_start({"x": 1, "y": 0})
    >>> bk.poincare_section(model, "y = 0", crossings=3)["x"].round(6).tolist()  # sqrt(mu)
    [0.5, 0.5, 0.5]
    """
    section = _section(model, surface, starts, crossings, direction, transient)
    emit(section.warnings)
    return section


@np.errstate(all="ignore")
def return_map(
    model: Model,
    state: str,
    *,
    starts: Starts = (),
    crossings: int = CROSSINGS,
    transient: float | None = None,
) -> ReturnMap:
    """Computes each local maximum of a state against the one before, as Lorenz drew it for z.

    For a map it is each value against the one before, and for a forced model a period before.

    Parameters
    ----------
    model : Model
        The model, at the parameter values to use.
    state : str
        The state's name.
    starts, crossings, transient
        As for `poincare_section`, whose result has a return map of its own.

    Returns
    -------
    ReturnMap
        The pairs.

    Examples
    --------
    >>> import bifkit as bk
    >>> pairs = bk.return_map(bk.load_model("logistic", {"r": 4}), "x", crossings=50)
    >>> print(abs(pairs.after - 4 * pairs.before * (1 - pairs.before)).max() < 1e-12)
    True
    """
    check_known(state, check_model(model).states, "a state")
    surface = None if is_stepwise(model) else f"max {state}"
    section = _section(model, surface, starts, crossings, "up", transient)
    emit(section.warnings)
    return section.return_map(state)


def _section(
    model: Model, surface: Any, starts: Starts, crossings: Any, direction: Any, transient: Any
) -> PoincareSection:
    text, heights = _surface(check_is_ode(model, "A Poincaré section or a return map"), surface)
    if surface is None and direction != "up":
        raise InputError("Only a surface has a direction. Give one, or leave the direction out.")
    if not isinstance(direction, str) or (signs := _SIGNS.get(direction)) is None:
        raise InputError(f"There is no direction {direction!r}. {suggestion(direction, _SIGNS)}")
    count = whole_number(crossings, "crossings", 1, _MOST_CROSSINGS)
    if transient is not None and (transient := real_number(transient, "the transient")) < 0:
        raise InputError(f"The transient is a time, and cannot be {number(transient)}.")
    models = [model.with_start(start) for start in checked_starts(model, starts)] or [model]
    runs: list[tuple[Array, Array, Array]] = []
    warnings = []
    with progress_bar("crossings") as show:

        def on_progress(found: int) -> None:
            show(done := len(runs) * count + found, len(models) * count - done)

        for one in models:
            stepper = _after_transient(prepare(one, {}), transient)
            form = stepper.system
            times, rows, why = _crossings(
                stepper, partial(heights, form), signs, count, on_progress
            )
            runs.append(
                (times, np.full(len(times), len(runs)), form.wrapped(form.model_states(rows)))
            )
            origin = f" from {assignments(one.start, 6)}" if len(models) > 1 else ""
            warnings += [f"After {len(times)} crossings, the solution{origin} {why}."] * bool(why)
    times, places, rows = (frozen_array(np.concatenate(part)) for part in zip(*runs, strict=True))
    states = FrozenDict(zip(model.states, rows.T, strict=False))
    return PoincareSection(model, text, times, places, states, tuple(warnings))


def _surface(model: Model, surface: Any) -> tuple[str, _Heights]:
    if model.time == DISCRETE and surface is not None:
        raise InputError("A map jumps over any surface. Give none, to have all its iterates.")
    if surface is None and is_stepwise(model):
        text = f"t = k*({model.forcing_period})" if model.forcing_period else "each step"
        return text, lambda _, z: phase_height(z)[:, 0]
    if isinstance(surface, Mapping) and len(surface) == 1:
        ((name, level),) = surface.items()
        surface = f"{name} = {number(real_number(level, f'the level of {name}'), 15)}"
    if not isinstance(surface, str) or surface.count("=") > 1:
        raise InputError(f'Expected a surface such as "z = 27" or "max z", not {surface!r}.')
    words = surface.split()
    if len(words) == 2 and words[0] in ("max", "min"):
        index = model.states.index(check_known(words[1], model.states, "a state"))
        sign, none = 1.0 if words[0] == "max" else -1.0, np.empty(0)
        return " ".join(words), lambda form, z: sign * falling_rates(form, none, z)[:, index]
    left, _, right = (side.strip() for side in surface.partition("="))
    height = symbolic(model).quantity(f"({left}) - ({right or 0})", "the surface")
    if not set(height.names) & set(model.states):
        raise InputError(f"The surface '{surface}' does not depend on any state.")

    def heights(form: System, z: Array) -> Array:
        columns = zip(model.states, form.wrapped(form.model_states(z)).T, strict=False)
        values, turn = (
            np.asarray(height({**model.parameters, **dict(columns)})),
            model.angles.get(left),
        )
        return values - turn * np.round(values / turn) if turn else values

    return f"{left} = {right or 0}", heights


def _after_transient(system: System, transient: float | None) -> Stepper:
    observer, starts = Observer(system, invariant_faces(system)), own_or_random(system)
    for z in starts[: 1 if system.start is not None else None]:
        if not (seen := observer.look(z)).motion.is_lost:
            break
    stepper = Stepper(seen.form, _TOLERANCE)
    first = seen.form.from_plain(z)
    if transient is None and seen.motion.goes_on:
        transient = 4 * seen.leg.times[-1]
    if not transient:
        return stepper.begin(first)
    stepper.begin(first, transient)
    while stepper.is_going:
        stepper.advance(_LEG, dense=False)
    stepper.head_for(np.inf)
    return stepper


def _crossings(
    stepper: Stepper,
    heights: Callable[[Array], Array],
    signs: Sequence[float],
    count: int,
    on_progress: Callable[[int], None],
) -> tuple[Array, Array, str]:
    """Their times and states, and why there are too few, if so."""
    form, cost = stepper.system, step_cost(stepper.system)
    times, rows, waited, why = [np.empty(0)], [np.empty((0, form.n))], 0, ""
    while (found := sum(map(len, times))) < count and not why:
        on_progress(found)
        leg = stepper.advance(int(_LEG / cost**0.5))
        plain = form.angles.together(form.to_plain(leg.states))
        if form.is_map:
            times.append(leg.times[1:])
            rows.append(leg.states[1:])
            why = "" if stepper.is_going else "grows without bound or cannot be continued"
            continue
        # At rest, rounding alone would cross a surface through the equilibrium.
        swings = np.abs(plain - plain[-1]).max(axis=1) > _TOLERANCE**0.5
        at, states, _ = leg.crossings(lambda z: np.outer(heights(z), signs))
        if form.angles:
            # Where an angle wraps, a height jumps across zero.
            is_true = np.abs(heights(states)) < _ON_SURFACE * np.ptp(heights(leg.states))
            at, states = at[is_true], states[is_true]
        is_resting = is_quiet(plain[-len(plain) // _LATEST_PART :])
        kept = np.argsort(at)[
            : np.sum(at < leg.times[swings].max(initial=0)) if is_resting else None
        ]
        times.append(at[kept])
        rows.append(states[kept])
        waited = 0 if len(kept) else waited + len(leg.methods)
        if is_resting:
            why = "comes to rest"
        elif not stepper.is_going:
            why = "grows without bound or cannot be continued"
        elif waited * cost**0.5 > _PATIENCE:
            why = "keeps off the surface"
    at = np.concatenate(times)
    return at[:count], np.concatenate(rows)[:count], why * (len(at) < count)
