"""Lyapunov exponents, with errors from the scatter between the parts of a run."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, finite
from bifkit.attractors.irregular import on_its_face
from bifkit.attractors.observer import Sighting
from bifkit.attractors.workers import Workers
from bifkit.cycles.collocation.equations import with_parameters
from bifkit.equilibria.accuracy import spectrum_within, state_error
from bifkit.equilibria.settling import polished
from bifkit.equilibria.spectrum import multipliers_at
from bifkit.errors import ComputationError
from bifkit.rounding import TINY
from bifkit.stepping.leg import Leg
from bifkit.stepping.stepper import Stepper
from bifkit.stepping.tableaux import STIFF
from bifkit.system.system import System

# Two runs, so that two cores can share them, each in so many blocks. Their tolerances differ a
# little, which parts them in chaos.
_TOLERANCES, _BLOCKS = (1e-6, 9e-7), 16
# The error is so many standard errors, which 32 blocks exceed in one case of 400.
_STANDARD_ERRORS = 3.3
# What the steps leave in an exponent at most, as a share of it.
_STEP_ERROR = 2e-4
# A stiff step damps a direction with h lambda below this, but not by exp(h lambda). That matters
# if it holds for this share of the time.
_UNRESOLVED, _MOSTLY = -1.5, 0.01
# A block's eigenvalues are averaged over its last so many steps. A call takes at most the second.
_SAMPLED_STEPS, _LONGEST_LEG = 1000, 50_000


class Exponents(NamedTuple):
    """Falling, as natural logarithms in a unit of time. `ends` tell where the runs ended."""

    values: Array
    errors: Array
    duration: float
    ends: list[Sighting]


class _Block(NamedTuple):
    time: float
    growth: Array
    leg: Leg


def lyapunov_exponents(
    workers: Workers,
    sighting: Sighting,
    steps: float,
    duration: float | None = None,
    on_progress: Callable[[int, int], None] = lambda done, waiting: None,
) -> Exponents:
    """The whole spectrum from where a look ended, over this duration or else so many steps."""
    form, z, offsets = on_its_face(sighting)
    runs = [
        Stepper(form, each, form.n - form.is_forced).begin(z, offsets=offsets)
        for each in _TOLERANCES
    ]
    parts = len(runs) * _BLOCKS
    length, time = int(steps / parts) + 1, None if duration is None else duration / parts
    blocks: list[_Block] = []
    for done in range(_BLOCKS + 1):
        latest = _blocks(workers, runs, length, time, partial(on_progress, done, _BLOCKS - done))
        # In the first, the tangent vectors turn into place.
        blocks += latest if done else []
    times = np.array([block.time for block in blocks])
    values, errors = averaged(np.array([block.growth for block in blocks]), times)
    if any((block.leg.methods == STIFF).any() for block in blocks):
        _mend_fastest(sighting._replace(form=form), blocks, values, errors)
    # The exponent along the flow is zero, so any excess there shows an error that all may have.
    errors += max((np.abs(values) - errors).min(), 0.0) * form.has_trivial_multiplier
    order = np.argsort(-values, kind="stable")
    ends = [sighting._replace(form=form, leg=block.leg) for block in latest]
    return Exponents(values[order], errors[order], float(times.sum()), ends)


def exponents_at_rest(system: System, z: Array) -> tuple[Array, Array]:
    """The growth rates at the equilibrium beside z, and their errors."""
    z = z if (root := polished(system, z)) is None else root
    rates, noise = spectrum_within(system, z, state_error(system, z))
    if not system.is_map:
        return rates.real, noise
    moduli = np.maximum(np.abs(multipliers_at(system, z)), TINY)
    return np.log(moduli), np.log1p(noise * np.exp(rates.real) / moduli)


def averaged(growth: Array, times: Array) -> tuple[Array, Array]:
    """lambda = sum S / sum T over blocks, and its error from the residuals S - lambda T."""
    values = growth.sum(axis=0) / times.sum()
    residuals = growth - np.outer(times, values)
    scatter = np.sqrt(len(times) * residuals.var(axis=0, ddof=1)) / times.sum()
    return values, _STANDARD_ERRORS * scatter + _STEP_ERROR * np.abs(values)


def _blocks(
    workers: Workers,
    runs: list[Stepper],
    steps: int,
    time: float | None,
    on_leg: Callable[[], None],
) -> list[_Block]:
    """One of each run, leg by leg, so that Ctrl-C does not have to wait for a long one."""
    begun, legs = [(run.time, run.growth) for run in runs], dict[Stepper, Leg]()
    for run in runs:
        run.head_for(run.time + (time or np.inf))
    going, length = runs, _LONGEST_LEG if time else steps
    while going:
        taken = workers.map(
            lambda _, run: run.advance(length, dense=False).last(_SAMPLED_STEPS), going
        )
        legs.update(zip(going, taken, strict=True))
        if any(run.has_failed or not np.isfinite(run.growth).all() for run in runs):
            raise ComputationError(
                "The solution, or one beside it, ends before its Lyapunov exponents can be found."
            )
        on_leg()
        going = [run for run in runs if time and run.is_going]
    return [
        _Block(run.time - at, run.growth - growth, legs[run])
        for run, (at, growth) in zip(runs, begun, strict=True)
    ]


def _mend_fastest(sighting: Sighting, blocks: list[_Block], values: Array, errors: Array) -> None:
    """For the directions that stiff steps skip, the means of the Jacobian's lowest eigenvalues.

    They are shifted so that all exponents add up to the mean of its trace, by Liouville's formula.
    The shift also measures how far the time scales are from being separate.
    """
    sums, skipped, times = [], [], np.array([np.ptp(block.leg.times) for block in blocks])
    free = len(values)
    for leg in (block.leg for block in blocks):
        jacobians = sighting.form.jacobian(with_parameters(leg.states, sighting.parameters))
        rates = -np.sort(-np.linalg.eigvals(finite(jacobians[:, :free, :free])).real, axis=1)
        steps = np.diff(leg.times)[:, None]
        growth = steps * (rates[1:] + rates[:-1]) / 2
        is_stiff = leg.methods[:, None] == STIFF
        sums.append(growth.sum(axis=0))
        skipped.append((steps * (is_stiff & (growth < _UNRESOLVED))).sum(axis=0))
    means, scatter = averaged(np.array(sums), times)
    if (fast := np.sum(skipped, axis=0) > _MOSTLY * times.sum()).any():
        shift = means[~fast].sum() - values[~fast].sum()
        values[fast] = means[fast] + shift / np.count_nonzero(fast)
        errors[fast] = scatter[fast] + abs(shift) + errors[~fast].sum()
