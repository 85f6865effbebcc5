"""Which states cannot pass zero, and which have no meaning below it."""

from functools import lru_cache

import numpy as np

from bifkit.arrays import Array
from bifkit.model.model import symbolic
from bifkit.sampling import fixed_random, graded_samples, positive_part, uniform_samples
from bifkit.system.faces import rates_at_zero
from bifkit.system.system import System

_SAMPLES = 96
# With no bounds to go by, a state is tried this many decades to either side of its unit.
_DECADES = 12
# A trajectory that dips below zero by less than this share of its height shows only its error.
_INTEGRATION_ERROR = 1e-4
# Small states are tried at so many points, from this share of their box down over these decades.
_SMALL_SAMPLES, _SMALL_SHARE, _SMALL_DECADES = 24, 0.01, 3


def can_pass_zero(system: System, points: Array, states: Array) -> Array:
    """Which of the states fall when they alone are set to zero, at any of these plain points."""
    passing = np.zeros(system.n, bool)
    for i in np.flatnonzero(states).tolist():
        passing[i] = (rates_at_zero(system, points, [i]) < 0).any()
    return passing


def positive_from(system: System, z: Array, faces: Array) -> Array:
    """The states that are positive at z and stay so, which can therefore be logarithms."""
    n = system.n
    declared = system.box[0, :n] == 0
    given = [system.names[i] in system.model.domain for i in system.kept]
    # A map can jump over zero, and loses no digits beside it.
    positive = ((declared & given) | faces.any(axis=0)) & (z[:n] > 0) & (not system.is_map)
    if system.has_delays:
        positive &= ~_falls_by_its_past(system)
    # States can vanish together and still pass zero one by one, as round a focus at the origin.
    # So each must also be turned back at its own zero while the others are small and positive.
    while (doubtful := positive & ~declared).any():
        low, high = system.box.copy()
        low[:n][positive], high[:n][positive] = 0.0, _SMALL_SHARE * high[:n][positive]
        points = graded_samples(low, high, _SMALL_SAMPLES, fixed_random(), _SMALL_DECADES)
        if not (passing := can_pass_zero(system, points, doubtful)).any():
            break
        positive &= ~passing
    return positive


@lru_cache(maxsize=16)
def _falls_by_its_past(system: System) -> Array:
    """The states that some positive past drives on through zero, as in x' = -x(t - tau)."""
    lagged, (low, high), n = system.lagged, system.box, system.n
    ends = lagged.at_rest(positive_part(low, high)), lagged.at_rest(high)
    y = graded_samples(*ends, _SAMPLES, fixed_random(), _SMALL_DECADES)
    at_zero = y * (1 - np.eye(n, len(ends[0])))[:, None]
    return np.asarray((lagged.linearised(at_zero)[0].diagonal(axis1=0, axis2=2) < 0).any(axis=0))


def has_smooth_logarithm(system: System, points: Array, state: int) -> bool:
    """Whether the state is turned back at zero beside each of these plain points, with no leap."""
    inflow = rates_at_zero(system, points, [state])
    if system.has_delays and _falls_by_its_past(system.plain)[state]:
        return False
    # An inflow that a kink switches on would make the logarithm leap.
    return bool((inflow >= 0).all() and (system.is_smooth or inflow.all() or not inflow.any()))


def non_negative_states(system: System, visited: Array) -> Array:
    """The states with no domain that should have the bound zero.

    The flow must keep them non-negative, and they must be amounts, or the formulas must break down
    below zero. `visited` holds points z on trajectories from the start. No state is eliminated.
    """
    n, model = system.n, system.model
    unbounded = _may_be_non_negative(system) & ~np.isin(system.names, list(model.domain))
    kept = kept_non_negative(system)
    chosen = kept if breaks_down_below_zero(system, kept & unbounded) else np.zeros(n, bool)
    amounts = np.isin(system.names, symbolic(model).amounts)
    # Often the rates turn a state back at zero only where the model goes: a total may be implicit
    # in them, or the inflow may reverse at a voltage that is never reached.
    seen = np.zeros(n, bool)
    if len(visited):
        heights = np.abs(visited[:, :n]).max(axis=0)
        seen = visited[:, :n].min(axis=0) >= -_INTEGRATION_ERROR * heights
    for i in np.flatnonzero(seen & unbounded & ~amounts & ~chosen):
        alone = np.arange(n) == i
        is_kept = not can_pass_zero(system, visited, alone).any()
        chosen[i] = is_kept and breaks_down_below_zero(system, alone)
    return unbounded & (chosen | (amounts & (kept | seen)))


def kept_non_negative(system: System) -> Array:
    """The largest set of states of which none falls at its own zero while none is negative."""
    kept = _may_be_non_negative(system)
    while (passing := can_pass_zero(system, _samples(system, kept), kept)).any():
        kept &= ~passing
    return kept


def breaks_down_below_zero(system: System, states: Array) -> bool:
    """Whether a denominator changes sign, or a rate has no value, once these states do."""
    points = _samples(system, states)
    # All of them at once, each alone, and some at random.
    masks = [states, *np.diag(states)[states], states & (fixed_random().random(system.n) < 0.5)]
    sides, defined = np.sign(system.denominators(points)), ~np.isnan(system.rates(points))
    for mask in masks:
        mirrored = points.copy()
        mirrored[:, : system.n][:, mask] *= -1
        if (np.sign(system.denominators(mirrored)) * sides < 0).any():
            return True
        # An exponential that overflows loses the value only far out, and a root at any size.
        lost = np.isnan(system.rates(mirrored)) & defined
        if lost[np.abs(points[:, : system.n]).max(axis=1) <= 1].any():
            return True
    return False


def _may_be_non_negative(system: System) -> Array:
    domain, start = system.domain, system.model.start
    starts = np.array([start.get(name, 0.0) for name in system.names])
    return (domain.open[0] | (domain.low == 0)) & (domain.high > 0) & (starts >= 0)


def _samples(system: System, non_negative: Array) -> Array:
    """Within the box, and over many decades where it is open. The parameters reach their ends."""
    n, random = system.n, fixed_random()
    points = uniform_samples(system.box[0], system.box[1], _SAMPLES, random)
    points[::4, n:], points[1::4, n:] = system.box[:, n:]
    spread = np.linspace(0, _DECADES, _SAMPLES)[:, None] * random.uniform(-1, 1, (_SAMPLES, n))
    spread[::3] = -np.abs(spread[::3])
    states = np.where(non_negative, np.abs(points[:, :n]), points[:, :n])
    may_grow = np.where(states > 0, *system.domain.open[::-1])
    spans_zero = system.box[0, :n] <= 0
    points[:, :n] = states * 10.0 ** np.where(spans_zero & (may_grow | (spread < 0)), spread, 0.0)
    return points
