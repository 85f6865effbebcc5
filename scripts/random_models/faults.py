"""Where a diagram and the oracle disagree. Each function yields one sentence for each fault."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

import bifkit as bk

from .attractors import SMALLEST_SPAN, Attractor
from .case import Case, Vector
from .flow import Flow, distance, size_of

Solution = bk.Equilibrium | bk.Cycle

# Of the rates, relative to the Jacobian times the state. Rounding alone gives about 1e-15.
RESIDUAL = 1e-9
# Relative to the state. Both sides solve to rounding, which a fold nearby magnifies.
SAME_STATE = 1e-6
# Relative. The oracle's laps agree to 1e-5, and may still be converging.
SAME_PERIOD = 1e-3
# Relative to the span. The oracle sees extremes only at the integrator's steps.
SAME_EXTREMES = 1e-2
# An unstable cycle magnifies errors without bound over a lap, so it is integrated in pieces:
# this many, and more where errors would grow by more than e to this power within one.
PIECES = 20
MOST_GROWTH = 2
# The mean gap at the ends of the pieces, relative to the span. bifkit aims at 1e-8 along the
# orbit, and a piece may magnify that.
MEAN_GAP = 1e-6
# Relative to the span. Two computations of one cycle agree to about 1e-8.
SAME_ORBIT = 1e-5
# A cycle of k laps repeats after a p-th of its period, for each prime p that divides k.
PRIMES = (2, 3, 5, 7, 11, 13)


def missed(case: Case, attractor: Attractor, solutions: Sequence[Solution]) -> Iterator[str]:
    matches = [solution for solution in solutions if _matches(case, attractor, solution)]
    if not any(solution.stable for solution in matches):
        what = _describe(attractor)
        yield f"the attracting {what} is {'listed as unstable' if matches else 'missing'}"


def wrongly_listed(flow: Flow, solutions: Sequence[Solution]) -> Iterator[str]:
    for solution in solutions:
        what = _describe(_outline(flow.case, solution))
        if isinstance(solution, bk.Cycle):
            faults = _cycle_faults(flow, solution)
        else:
            faults = _equilibrium_faults(flow, solution)
        yield from (f"the {what} {fault}" for fault in faults)
    for first, second in combinations([_outline(flow.case, s) for s in solutions], 2):
        if _are_alike(first, second, SAME_ORBIT):
            yield f"the {_describe(first)} is listed twice"


def misnamed(flow: Flow, point: bk.SpecialPoint) -> Iterator[str]:
    """For a fold, a branch point or a Hopf point."""
    state = flow.case.vector(point.state)
    if not _is_root(flow, state):
        yield f"{point.label} is no equilibrium"
        return
    eigenvalues, zero = flow.spectrum(state)
    if point.kind == "H":
        if not (point.omega > zero and np.abs(eigenvalues - 1j * point.omega).min() < zero):
            yield f"{point.label} has no eigenvalues ±{point.omega:.6g}i"
    elif np.abs(eigenvalues).min() > zero:
        yield f"{point.label} has no zero eigenvalue"


def _equilibrium_faults(flow: Flow, equilibrium: bk.Equilibrium) -> Iterator[str]:
    state = flow.case.vector(equilibrium.state)
    if not _is_root(flow, state):
        yield "is no root"
    elif flow.is_stable(state) not in (None, equilibrium.stable):
        yield "has the wrong stability"
    if not _keeps_total(flow.case, state):
        yield "has another conserved total"


def _cycle_faults(flow: Flow, cycle: bk.Cycle) -> Iterator[str]:
    case = flow.case
    span = distance(case.vector(cycle.min), case.vector(cycle.max))
    if span < SMALLEST_SPAN**2 * size_of(case.vector(cycle.state)):
        yield "is a point"
        return
    times = _cuts(flow, cycle)
    states = case.vector(cycle(times[:-1])).T
    ends = [flow.after(x, t1 - t0) for x, (t0, t1) in zip(states, pairwise(times), strict=True)]
    gap = np.abs(ends - np.roll(states, -1, axis=0)).max(axis=1).mean() / span
    if not gap < MEAN_GAP:
        yield f"does not close, by {gap:.0e} of its span"
    for laps in PRIMES:
        later = case.vector(cycle((times[:-1] + cycle.period / laps) % cycle.period)).T
        if distance(later, states) < SAME_ORBIT * span:
            yield f"is a shorter one run through {laps} times"
    if not _keeps_total(case, states[0]):
        yield "has another conserved total"


def _cuts(flow: Flow, cycle: bk.Cycle) -> Vector:
    """Times from 0 to the period, between which integration can be trusted."""
    times = np.union1d(cycle.times, [0, cycle.period])
    states = flow.case.vector(cycle(times[:-1])).T
    rates = np.array([flow.spectrum(state)[0].real.max() for state in states]).clip(0)
    shares = np.diff(times) * (PIECES / cycle.period + rates / MOST_GROWTH)
    pieces = np.append(0, shares.cumsum())
    return np.interp(np.linspace(0, pieces[-1], round(pieces[-1]) + 1), pieces, times)


def _is_root(flow: Flow, state: Vector) -> bool:
    scale = size_of(flow.jacobian(state)) * size_of(state)
    return bool(np.abs(flow.rates(state)).max() < RESIDUAL * scale)


def _keeps_total(case: Case, state: Vector) -> bool:
    if not case.weights:
        return True
    return bool(abs(np.dot(case.weights, state - case.start)) < SAME_STATE * size_of(state))


def _matches(case: Case, attractor: Attractor, solution: Solution) -> bool:
    return _are_alike(attractor, _outline(case, solution), SAME_EXTREMES)


def _are_alike(first: Attractor, second: Attractor, share_of_span: float) -> bool:
    if abs(first.period - second.period) > SAME_PERIOD * first.period:
        return False
    gap = max(distance(first.min, second.min), distance(first.max, second.max))
    if first.period:
        return gap < share_of_span * distance(first.min, first.max)
    return gap < SAME_STATE * size_of(first.min)


def _outline(case: Case, solution: Solution) -> Attractor:
    if isinstance(solution, bk.Cycle):
        return Attractor(solution.period, case.vector(solution.min), case.vector(solution.max))
    return Attractor(0.0, case.vector(solution.state), case.vector(solution.state))


def _describe(outline: Attractor) -> str:
    if outline.period:
        return f"cycle of period {outline.period:.4g}"
    # Adding 0 turns -0 into 0.
    return f"equilibrium ({', '.join(f'{x:.4g}' for x in outline.min.round(9) + 0)})"
