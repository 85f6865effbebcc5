"""The rightmost roots of a delay equation at an equilibrium.

Chebyshev collocation of the generator gives guesses (Breda, Maset and Vermiglio), and Newton's
method on the characteristic matrix makes them exact. The argument principle then counts the roots
to the right of a line. The search goes on until it has that many.
"""

import math
from functools import cache, lru_cache

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import HALF_PRECISION, NEGLIGIBLE, SAMPLE_MARGIN, SIGNIFICANT, TINY
from bifkit.stability.matrices import DelayMatrix
from bifkit.stability.roots import (
    MOST_SAMPLES,
    MOST_UNSTABLE,
    Roots,
    Uncounted,
    merged,
    newton_roots,
    noise_in,
    turning,
    with_conjugates,
    within_blocks,
)

# Chebyshev points at first and at most. Each resolves about this much of |rate| times the delay.
_FIRST_POINTS, _MOST_POINTS, _RESOLVED = 18, 96, 1.2
# At first, so many further unknowns cost less than a second search.
_AFFORDABLE = 24
# So many decaying roots are listed, if they can be found.
_DECAYING = 4
# In units of one over the longest delay: the limits of the line, and the reach of Newton's method.
_NEAREST_LINE, _FARTHEST_LINE, _REACH = 0.02, 200.0, 12.0
# A delay this short, against the fastest rate, moves the roots of the ODE only a little.
_SHORT = 1e-4
# A guess that Newton's method moves by less than this share has a root of its own.
_OWN_ROOT = 1e-4
# Above the frequencies at which the delayed terms return this share of a signal, no root lies.
_LEAST_GAIN = 0.97
# The gain is tried at frequencies this factor apart. On the line, samples lie this phase apart.
_GAIN_RATIO, _PHASE_STEP, _FEWEST_SAMPLES = 1.15, 0.7, 12
_ATTEMPTS = 8


def delay_roots(whole: DelayMatrix, typical_rates: Array, share: float) -> Roots:
    """`share` is the relative error of the Jacobians' entries."""
    matrix = _feedback_in(whole)
    if len(matrix.delays):
        upper, is_complete = _rightmost(matrix)
    else:
        upper, is_complete = np.linalg.eigvals(matrix.present) + 0j, True
        upper = upper[upper.imag >= 0]
    rates = with_conjugates(upper)
    sizes = np.abs(matrix.present) + np.diag(typical_rates)
    sizes = sizes + np.abs(matrix.past) * np.abs(matrix.factors(rates))[:, None] @ matrix.selection
    sizes += np.abs(rates)[:, None, None] * np.eye(len(typical_rates))
    # The first bound is infinite at a double root, which moves as a square root does.
    splitting = share**0.5 * sizes.max(axis=(1, 2), initial=0.0)
    noise = SAMPLE_MARGIN * np.fmin(noise_in(matrix, rates, share * sizes), splitting)
    roots = Roots.sorted(rates, noise)
    if is_complete:
        return roots
    return (roots if len(rates) else Roots.sorted(np.zeros(1), np.full(1, np.inf))).marked(
        Uncounted
    )


def _feedback_in(matrix: DelayMatrix) -> DelayMatrix:
    """With only the past values that act back on themselves, after a delay."""
    is_delayed = matrix.delays > 0
    present = matrix.present + matrix.delayed(~is_delayed)
    past = matrix.past * is_delayed
    in_loop = within_blocks((present != 0) | (np.abs(past) @ matrix.selection != 0))
    past = past * (in_loop @ matrix.selection.T)
    used = past.any(axis=0)
    return DelayMatrix(
        present * in_loop, past[:, used], matrix.delays[used], matrix.selection[used]
    )


def _rightmost(matrix: DelayMatrix) -> tuple[Array, bool]:
    """Those in the upper half plane, and whether the count bears them out."""
    unit = 1 / matrix.delays.max()
    # Roots beside the axis seldom turn much faster than the delayed terms act.
    turns = np.abs(matrix.past).sum(axis=1).max() / unit / _RESOLVED
    points = _FIRST_POINTS + int(min(turns, _AFFORDABLE / matrix.selection.any(axis=0).sum()))
    least_size = min(unit, np.abs(matrix.present).max() + np.abs(matrix.past).max())
    roots = _from_generator(matrix, points, least_size)
    for attempt in range(_ATTEMPTS):
        line = _line_among(roots, unit, len(matrix.present))
        count, path = _count_beyond(matrix, line, with_conjugates(roots))
        listed = with_conjugates(roots[roots.real > line])
        if np.count_nonzero(listed.real > 0) > MOST_UNSTABLE or not len(path):
            break
        if count == len(listed) and count:
            return roots[roots.real > line], True
        if attempt % 3 == 2:
            points = min(_MOST_POINTS, 3 * points)
            roots = _from_generator(matrix, points, least_size)
        # With no root at all so far, they lie further to the left.
        starts = path[::2] - (attempt + 1) * _REACH * unit * (not len(roots))
        further = newton_roots(matrix, starts, least_size, _REACH * unit)
        roots = merged(matrix, roots, further, least_size)
    return roots[roots.real > line], False


def _from_generator(matrix: DelayMatrix, points: int, least_size: float) -> Array:
    longest, n = matrix.delays.max(), len(matrix.present)
    if longest * (np.abs(matrix.present).max() + np.abs(matrix.past).max()) < _SHORT:
        guesses = np.linalg.eigvals(-matrix.at(0.0)) + 0j
    else:
        guesses = np.linalg.eigvals(_generator(matrix, points)) + 0j
    guesses = guesses[(guesses.imag >= 0) & (guesses.real * longest > -_FARTHEST_LINE)]
    # A fast root of the ODE is there too, though the points do not resolve it.
    ode_bound = 2 * np.abs(matrix.present).sum(axis=1).max()
    guesses = guesses[np.abs(guesses) < max(_RESOLVED * points / longest, ode_bound) + least_size]
    guesses = guesses[np.argsort(-guesses.real, kind="stable")]
    guesses = guesses[: int((guesses.real > 0).sum()) + max(_DECAYING, n) + 1]
    sizes = np.abs(guesses) + least_size
    roots = newton_roots(matrix, guesses, least_size, _REACH / longest + sizes)
    is_own = (np.abs(roots - guesses) < _OWN_ROOT * sizes) & (
        (roots.imag == 0) == (guesses.imag == 0)
    )
    # Newton's method cannot part the two of a double root, and would not improve them.
    gaps = np.abs(guesses[:, None] - with_conjugates(guesses))
    is_double = ~is_own & ((gaps < _OWN_ROOT * sizes[:, None]).sum(axis=1) > 1)
    is_double &= np.abs(guesses.imag) < _OWN_ROOT * sizes
    own = np.append(roots[is_own], guesses[is_double])
    return merged(matrix, own, roots[~(is_own | is_double)], least_size)


def _generator(matrix: DelayMatrix, points: int) -> Array:
    """On the states, and then the past of each that has one at the Chebyshev points."""
    nodes, _, weights = _chebyshev(points)
    longest, n = matrix.delays.max(), len(matrix.present)
    has_past = matrix.selection.any(axis=0)
    gaps = -matrix.delays[:, None] / longest - nodes
    basis = weights / np.where(gaps == 0, TINY, gaps)
    terms = matrix.delayed((basis / basis.sum(axis=1, keepdims=True)).T)
    count = int(has_past.sum())
    generator = np.empty((n + points * count,) * 2)
    generator[:n, :n] = matrix.present + terms[0]
    generator[:n, n:] = terms[1:][..., has_past].swapaxes(0, 1).reshape(n, -1)
    generator[n:] = _shifting(points, tuple(np.ravel(has_past).tolist())) / longest
    return generator


@lru_cache(maxsize=64)
def _shifting(points: int, has_past: tuple[bool, ...]) -> Array:
    """The generator's rows for the past, which only moves on, for a delay of 1."""
    slopes, present = _chebyshev(points)[1], np.eye(len(has_past))[list(has_past)]
    return np.hstack(
        [np.kron(slopes[1:, :1], present), np.kron(slopes[1:, 1:], np.eye(len(present)))]
    )


@cache
def _chebyshev(points: int) -> tuple[Array, Array, Array]:
    """Nodes from 0 to -1, the matrix that differentiates, and the barycentric weights."""
    nodes = (np.cos(np.pi * np.arange(points + 1) / points) - 1) / 2
    weights = (-1.0) ** np.arange(points + 1)
    weights[[0, -1]] /= 2
    slopes = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(points + 1))
    return nodes, slopes - np.diag(slopes.sum(axis=1)), weights


def _line_among(roots: Array, unit: float, n: int) -> float:
    """A real part that leaves the unstable roots and a few more on its right."""
    reals = np.sort(with_conjugates(roots).real)[::-1]
    if not len(reals):
        return -unit
    wanted = min(int((reals > 0).sum()) + max(_DECAYING, n), len(reals))
    last = min(reals[wanted - 1], 0.0)
    # Further left, the delayed terms grow exponentially, and with them the roots to count.
    room = min(_NEAREST_LINE * unit, 1 + abs(last))
    beyond = reals[reals < last - HALF_PRECISION * (abs(last) + room)]
    return float(last - (min(room, (last - beyond[0]) / 2) if len(beyond) else room))


def _count_beyond(matrix: DelayMatrix, line: float, known: Array) -> tuple[int, Array]:
    """The roots with a greater real part, or -1; and the part of the line beside which they lie.

    Along the line, the phase of the determinant turns by pi (n/2 - count). Where the gain is below
    1, the determinant is that of the ODE times factors 1 - gain, whose turns are known.
    """
    n, own = len(matrix.present), np.linalg.eigvals(matrix.present)
    if (np.abs(own.real - line) < SIGNIFICANT * abs(line)).any():
        line *= 1 + NEGLIGIBLE
    total_delay = (matrix.delays[:, None] * matrix.selection).max(axis=0).sum()
    top = _highest_frequency(matrix, line, own)
    if not (samples := top * total_delay / _PHASE_STEP) < MOST_SAMPLES:
        return -1, np.empty(0)
    path = line + 1j * np.linspace(0, top, _FEWEST_SAMPLES + int(samples))
    offsets = path[-1] - own
    of_ode = np.sign(offsets.real) * np.arctan2(np.abs(offsets.real), offsets.imag)
    gains = np.linalg.eigvals(_responses(matrix, path[-1:])[0] * matrix.factors(path[-1]))
    turned = turning(matrix, path, known) + of_ode.sum() - np.angle(1 - gains).sum()
    return (round(n / 2 - turned / np.pi) if np.isfinite(turned) else -1), path


def _responses(matrix: DelayMatrix, rates: Array) -> Array:
    """Of each past value's state to each past value, in the ODE."""
    shifted = rates[:, None, None] * np.eye(len(matrix.present)) - matrix.present
    past = np.broadcast_to(matrix.past, (len(rates), *matrix.past.shape))
    return matrix.selection @ np.linalg.solve(shifted, past)


def _highest_frequency(matrix: DelayMatrix, line: float, own: Array) -> float:
    factors = np.abs(matrix.factors(line))
    bound = np.abs(matrix.present).sum(axis=1).max() + (np.abs(matrix.past) @ factors).max()
    lowest = min(1 / matrix.delays.max(), bound) / _FEWEST_SAMPLES
    if not np.isfinite(bound):
        return np.inf
    steps = np.arange(math.ceil(math.log(bound / lowest, _GAIN_RATIO)) + 2)
    omegas = np.append(lowest * _GAIN_RATIO**steps, np.abs(own.imag))
    loops = np.abs(_responses(matrix, line + 1j * omegas)) * factors
    # The row sums bound the spectral radius, which is worked out only where they leave a doubt.
    gains = loops.sum(axis=2).max(axis=1)
    if len(factors) > 1 and (doubtful := gains > _LEAST_GAIN).any():
        gains[doubtful] = np.abs(np.linalg.eigvals(np.nan_to_num(loops[doubtful]))).max(axis=1)
    return float(_GAIN_RATIO * omegas[gains > _LEAST_GAIN].max(initial=lowest))
