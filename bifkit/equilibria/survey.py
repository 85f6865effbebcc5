"""Where to look and in what units, from the values that the states are seen to take.

Trajectories from the model's start show the values that matter. Newton's method, in boxes of many
sizes, shows where else equilibria lie.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from bifkit.arrays import Array, finite, peaks_by_part
from bifkit.equilibria.multistart import newton_steps
from bifkit.equilibria.search import Search
from bifkit.equilibria.settling import Integration
from bifkit.rounding import CLEAR_MARGIN, EPSILON, LONG_ROUNDING
from bifkit.sampling import fixed_random
from bifkit.system.conservation import eliminating_largest
from bifkit.system.domain import Domain
from bifkit.system.faces import invariant_faces
from bifkit.system.poles import behind_a_pole, uncrossed_poles
from bifkit.system.signs import non_negative_states
from bifkit.system.system import System
from bifkit.system.units import with_units

# The half-widths of the boxes round the origin that are tried, for models up to this size.
_HALF_WIDTHS, _SMALL_MODEL = (1e-6, 1e-3, 1.0, 10.0, 1e3, 1e6, 1e9, 1e12), 12
_MIXED_BOXES = 12
_STARTS = 20
# When three boxes each add more equilibria than this, they are taken to go on for ever.
_CROWD = 4
# Several laps of a stiff oscillator. A given domain needs only a glance.
_STEPS, _GLANCE = 1500, 300
# Shares of a range. None is round, because special points like round values.
_SHARES = np.array([0.0, 0.23, 0.53, 1.0])
# Until more is known, a state that starts from zero has this share of the smallest other start.
_TRACE = 1e-3
# While the box is a guess, only a state that passes it by this factor has escaped.
_ANY_SIZE = 1e40
_STRETCH = 1.001
# Ends this factor apart are sampled by magnitude. The share stands in for the model's own value.
_WIDE, _OWN_SHARE = 30, 0.77
# Between the halves of a run, a peak that changes by these factors runs away or dies out.
_RUNAWAY, _DYING = 10, 0.1
# A rising state gets so many times the steps. Of a run, every so many steps are kept.
_IF_RISING, _STRIDE = 3, 50
# A state's mean breaks ties between least values, with this weight.
_TIE_BREAK = 1e-6
# So many boxes beyond this half-width must be crowded. Roots are compared to these decimals.
_CROWDED_BOXES, _CROWDED_BEYOND, _DECIMALS = 3, 10, 3
# The decades from which mixed boxes are drawn, and Newton steps enough to resolve a dwarfed state.
_MIXED_DECADES, _POLISHING_STEPS = (-9, -3, 3, 9), 8


@dataclass
class Observations:
    """Rows of all the model's states."""

    # Where trajectories from the start ended up: equilibria, and the heights of oscillations.
    attractors: list[Array] = field(default_factory=list)
    equilibria: list[Array] = field(default_factory=list)
    # Points on the way, each followed by the free parameters.
    visited: list[Array] = field(default_factory=list)
    heights: list[Array] = field(default_factory=list)


def surveyed(system: System) -> System:
    """The system with its open bounds placed, its units chosen and its laws solved to suit."""
    seen, values = Observations(), _parameter_values(system)
    is_chosen = system.domain.is_chosen
    if system.start is not None:
        _integrate(system, values if is_chosen else values[:1], seen)
    if is_chosen:
        system = _with_signs(system, seen)
    system = _fitted(system, seen)
    if is_chosen and seen.visited:
        poles = uncrossed_poles(system, _scaled(system, np.array(seen.visited)))
        system = replace(system, domain=replace(system.domain, poles=poles))
    if seen.attractors or not is_chosen:
        seen.equilibria += list(_equilibria_in(system, values))
    searches_widely = is_chosen and (system.n <= _SMALL_MODEL or not seen.attractors)
    if searches_widely and (crowded := _search_all_sizes(system, values, seen)):
        return replace(system, domain=crowded)
    fitted = _fitted(system, seen)
    if fitted.laws != system.laws and system.domain.poles:
        poles = uncrossed_poles(fitted, _scaled(fitted, np.array(seen.visited)))
        fitted = replace(fitted, domain=replace(fitted.domain, poles=poles))
    return fitted


def fitted_to_start(system: System) -> System:
    """For one branch through a start that is an equilibrium, in a given domain: no search."""
    start = np.array([system.model.start[name] for name in system.names])
    return _fitted(system, Observations(attractors=[start], equilibria=[start]))


def _parameter_values(system: System) -> Array:
    """Scaled rows: the model's own values where they lie in the ranges, the ends, and between."""
    columns = []
    for k, (name, (low, high)) in enumerate(system.ranges.items()):
        shares = np.roll(_SHARES, k)
        is_wide = low * high > 0 and not 1 / _WIDE < high / low < _WIDE
        spread = low * (high / low) ** shares if is_wide else low + (high - low) * shares
        own = system.model.parameters[name]
        columns.append([own if low < own < high else low + _OWN_SHARE * (high - low), *spread])
    return np.transpose(columns) / system.scale[system.n :] if columns else np.empty((1, 0))


def _scaled(system: System, rows: Array) -> Array:
    """From all the states and the free parameters to z."""
    count = len(system.names)
    return rows[:, [*system.kept, *range(count, rows.shape[1])]] / system.scale


def _integrate(system: System, values: Array, seen: Observations) -> None:
    domain, starts = system.domain, np.abs([system.model.start.get(k, 0.0) for k in system.names])
    trace = _TRACE * starts[starts > 0].min(initial=1.0)
    fill = np.where(starts > 0, 1.0, np.minimum(trace / domain.width, 1.0))
    system = replace(system, domain=replace(domain, fill=fill))
    faces = invariant_faces(system)
    assert system.start is not None
    for parameters in values:
        z = np.append(system.start, parameters)
        run = Integration(system, z, faces, escape_factor=_ANY_SIZE)
        root = run.until_rest(_STEPS if domain.is_chosen else _GLANCE)
        if root is None and domain.is_chosen and not run.ended and _is_rising(run):
            root = run.until_rest(_IF_RISING * _STEPS)
        path = system.model_states(run.recent(len(run.states)))
        path = path[np.isfinite(path).all(axis=1)]
        if root is not None:
            seen.equilibria += (found := list(_cleaned(system, root[None])))
            seen.attractors += found
            seen.heights.append(np.abs(path).max(axis=0) * bool(found))
        elif len(path) > 3:
            earlier, late = peaks_by_part(path, 2)
            # A state that runs away has no size, and neither has one that dies out.
            bounded = late < _RUNAWAY * earlier
            seen.heights.append(np.maximum(earlier, late) * bounded * (not run.ended))
            if not run.ended:
                seen.attractors.append(late * bounded * (late > _DYING * earlier))
        picks = {*path.argmin(axis=0), *path.argmax(axis=0), *range(0, len(path), _STRIDE)}
        free = parameters * system.scale[system.n :]
        seen.visited += [np.append(path[k], free) for k in sorted(picks)]


def _is_rising(run: Integration) -> bool:
    """Whether a state has yet to show its size."""
    earlier, late = peaks_by_part(run.recent(len(run.states)), 2)
    return bool((late > 2 * earlier).any())


def _with_signs(system: System, seen: Observations) -> System:
    whole = replace(system, laws=())
    visited = np.reshape(seen.visited, (-1, len(whole.scale))) / whole.scale
    return replace(system, domain=system.domain.from_zero(non_negative_states(whole, visited)))


def _fitted(system: System, seen: Observations) -> System:
    count = len(system.names)
    lists = seen.attractors, seen.equilibria, seen.heights
    attractors, equilibria, heights = (np.reshape(rows, (-1, count)) for rows in lists)
    # The survey may have met roots outside bounds that were placed since.
    low = np.where(system.domain.open[0], -np.inf, system.domain.low)
    equilibria = equilibria[(equilibria >= low).all(axis=1)]
    if len(lasting := np.abs(np.vstack([attractors, equilibria]))):
        sizes = lasting.min(axis=0) + _TIE_BREAK * lasting.mean(axis=0)
        system = eliminating_largest(system, sizes)
    return with_units(system, attractors, equilibria, heights)


def _search_all_sizes(system: System, values: Array, seen: Observations) -> Domain | None:
    """Adds the equilibria in boxes round the origin. Returns a domain if they have no end."""
    count = len(system.names)
    domain = replace(system.domain, fill=np.ones(count))

    def within(half_width: Array) -> Array:
        return _equilibria_in(replace(system, domain=domain.with_half_widths(half_width)), values)

    found, crowded = [], []
    for inner, half_width in pairwise(
        (0.0, *(_HALF_WIDTHS if system.n <= _SMALL_MODEL else _HALF_WIDTHS[2:5]))
    ):
        found.append(within(np.full(count, half_width)))
        farthest = np.abs(found[-1][:, domain.chosen]).max(axis=1, initial=0.0)
        added = len(np.unique(farthest[farthest > inner].round(_DECIMALS)))
        if inner >= _CROWDED_BEYOND and added > _CROWD * len(values) / 3:
            crowded.append(inner)
    if len(crowded) >= _CROWDED_BOXES:
        return replace(domain.with_half_widths(np.full(count, crowded[0])), crowded=True)
    # Equilibria off the faces hide from those boxes when the states' units differ widely.
    is_hidden = not (seen.attractors or np.vstack(found).all(axis=1).any())
    if 1 < system.n <= _SMALL_MODEL and is_hidden:
        found += map(within, 10.0 ** fixed_random().choice(_MIXED_DECADES, (_MIXED_BOXES, count)))
    seen.equilibria += list(np.vstack(found))
    return None


def _equilibria_in(system: System, values: Array) -> Array:
    """The model's states at the regular equilibria in the box."""
    n, search = system.n, Search(system := system.frozen)
    roots = search.confirmed(search.candidates(values, _STARTS, fixed_random()))
    for _ in range(_POLISHING_STEPS):
        # The search stops at a precision set by the box, which may dwarf a state.
        rates, jacobian = system.separated.linearised(roots)
        roots[:, :n] += np.nan_to_num(newton_steps(rates, jacobian[..., :n]))
    inside = (np.abs(roots[:, :n]) <= np.abs(system.box[:, :n]).max(axis=0)).all(axis=1)
    return _cleaned(system, roots[inside & ~behind_a_pole(system, roots)])


def _cleaned(system: System, roots: Array) -> Array:
    """The model's states, with zero for what rounding leaves of one, which must not set a scale.

    Singular roots are left out: far from the origin a rate can underflow to zero.
    """
    n = system.n
    rates, jacobian = system.separated.linearised(roots)
    jacobian = finite(jacobian[..., :n])
    regular = np.linalg.slogdet(jacobian)[0] != 0
    stretched = system.separated.rates(np.hstack([roots[:, :n] * _STRETCH, roots[:, n:]]))[regular]
    roots, rates, jacobian = roots[regular, :n], rates[regular], jacobian[regular]
    sizes = np.abs(jacobian) @ np.abs(roots[..., None])
    # A rate that ought to feel the stretch and does not, as r - exp(x) at 1e-17, is all rounding.
    is_numb = (stretched == rates)[..., None] & (np.abs(jacobian @ roots[..., None]) > sizes / 2)
    terms = np.where(is_numb, 2.0, LONG_ROUNDING) * sizes + CLEAR_MARGIN * np.abs(rates[..., None])
    blur = (np.abs(np.linalg.inv(jacobian)) @ terms)[..., 0]
    roots = np.where(np.abs(roots) > blur, roots, 0.0)
    matrix, offset = system.lift
    states = system.model_states(roots)
    rounding = CLEAR_MARGIN * EPSILON * (np.abs(roots) @ np.abs(matrix).T + np.abs(offset))
    return np.where(np.abs(states) > rounding, states, 0.0)
