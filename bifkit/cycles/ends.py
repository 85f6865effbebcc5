"""How a family of cycles ends in an infinite period, or by leaving the domain."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import NoSolution
from bifkit.continuation.loop import Event
from bifkit.continuation.problem import Node
from bifkit.cycles.collocation.mesh import LARGE_MESH
from bifkit.cycles.problem import MESH_NOISE, log_period, orbit_of, problem_of
from bifkit.cycles.saddles import equilibrium_near, points_on, speeds_at
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.points import fold_point, on_face
from bifkit.equilibria.problem import FAR
from bifkit.equilibria.spectrum import eigenvalues_at, spectrum_at
from bifkit.rounding import (
    ERROR_MARGIN,
    LARGEST_LOGARITHM,
    LONG_ROUNDING,
    NEGLIGIBLE,
    ROOT_ROUNDING,
)
from bifkit.system.system import System

# A family stops once its parameter moves by less than this, in ranges, as the period grows by e.
_SETTLED_HOMOCLINIC, _SETTLED_SNIC = 1e-8, 3e-7
_MOST_PERIOD_GROWTH = math.log(1e9)
# Log T grows if by more than the first share of a step, and may by the second: about a doubling.
LEAST_GROWTH, _MOST_GROWTH = 0.01, 0.8
# An end is sought below this slope. It is taken to decay at this rate at least, and by this factor.
_SLOW_SLOPE, _LEAST_DECAY, _MOST_FALL = 1e-4, 0.3, 30
# Shares of the orbit's size: at a saddle, at one from further off, and beside an equilibrium.
_AT_SADDLE, _NEAR_SADDLE, _BESIDE_REST = 3e-4, 0.01, 0.02
# A loop spends this share of its time at the saddle, and grows by e to this power from there.
_LEAST_STAY, _LEAST_EXPONENT = 0.2, 5
# The powers of 1/T that pass for a SNIC's 2. Below the third, a time scale is vanishing.
_SNIC_LOW, _SNIC_HIGH, _SLOW_DECAY = 1.6, 2.4, 1.5
# A limit may miss an end of the range by this share of the way. A half turn takes so many steps.
_AT_END, _HALF_TURN = 0.05, 4


@dataclass(frozen=True, eq=False)
class Limit:
    """Where a family ends in an infinite period: the equilibrium and the parameter, scaled."""

    z: Array
    error: float
    fold: Bifurcation | None = None


class PeriodGrowth:
    """Follows dp/dlog T, which falls like 1/T^2 towards a SNIC and faster towards a homoclinic."""

    def __init__(self) -> None:
        self._previous: tuple[float, float] | None = None
        self._shortest, self._fall = math.inf, 1.0
        # The slopes of the last half turn round a saddle-focus, over which they pass zero.
        self._swings: deque[float] = deque(maxlen=_HALF_TURN)

    def accepted(self, arc: Arc) -> float:
        """Returns a step over which the period no more than doubles, so that slopes stay true."""
        earlier, self._previous = self._previous, _drift(arc)
        self._fall = 1.0
        if earlier and self._previous and earlier[0] * self._previous[0] > 0:
            self._fall = earlier[0] / self._previous[0]
        self._shortest = min(self._shortest, log_period(arc.start))
        growth = log_period(arc.end) - log_period(arc.start)
        allowed = _MOST_GROWTH
        if self._previous and problem_of(arc.end).system.may_double:
            # Each half turn round a saddle-focus adds a fold, which a step must not pass over.
            turning = _turning_beside_saddle(arc.end)
            allowed = min(allowed, 1.0 / (turning + NEGLIGIBLE))
            self._swings.append(abs(self._previous[0]) if turning else 0.0)
        return allowed * arc.length / (abs(growth) + NEGLIGIBLE)

    def end(self, arc: Arc) -> Event | None:
        current = _drift(arc)
        if current is None or self._previous is None:
            return None
        (slope, at), (earlier_slope, earlier_at) = current, self._previous
        if at - self._shortest > _MOST_PERIOD_GROWTH:
            return Event(1.0, arc.end, end="unbounded")
        if abs(slope) > _SLOW_SLOPE or at <= earlier_at:
            return None
        steady = slope * earlier_slope > 0 and abs(slope) < abs(earlier_slope)
        decay = math.log(earlier_slope / slope) / (at - earlier_at) if steady else 1.0
        growth = log_period(arc.end) - log_period(arc.start)
        remaining = (
            slope * growth / math.expm1(min(max(decay, _LEAST_DECAY) * growth, LARGEST_LOGARITHM))
        )
        system, slowest, size = _slowest_point(arc.end)
        # Where the mesh is about to run out, the limit is taken from further off.
        hurried = problem_of(arc.end).intervals > LARGE_MESH
        if (hurried or abs(slope) < _SETTLED_SNIC) and (limit := _snic(system, slowest, size, arc)):
            return Event(1.0, arc.end, limit, end="SNIC")
        # A slope like exp(-lambda T) falls ever faster, and may be lost in rounding next.
        most_fall = max(_MOST_FALL, self._fall**2)
        drift = max(abs(slope), abs(earlier_slope) / most_fall, *self._swings)
        if hurried or drift < _SETTLED_HOMOCLINIC:
            saddle = _saddle_near(
                system, slowest, (_NEAR_SADDLE if hurried else _AT_SADDLE) * size, math.exp(at)
            )
            if saddle is not None and (
                not hurried or _share_near(arc.end, saddle, size) > _LEAST_STAY
            ):
                saddle[-1] += remaining
                error = (
                    drift + hurried * abs(remaining) + MESH_NOISE * problem_of(arc.end).tolerance
                )
                return Event(1.0, arc.end, Limit(saddle, error), end="homoclinic")
        gaps = np.abs(slowest[-1] + remaining - system.box[:, -1])
        if steady and decay < _SLOW_DECAY and gaps.min() < _AT_END * abs(remaining):
            # A time scale vanishes at the end of the range.
            return Event(1.0, arc.end, end="unbounded")
        return None


def _drift(arc: Arc) -> tuple[float, float] | None:
    """dp/dlog T over the arc, and log T at its middle; None unless a free period grows."""
    if not problem_of(arc.end).system.has_trivial_multiplier:
        return None
    first, last = log_period(arc.start), log_period(arc.end)
    if last - first < LEAST_GROWTH * arc.length:
        return None
    return float(arc.end.z[-1] - arc.start.z[-1]) / (last - first), (first + last) / 2


def _slowest_point(node: Node) -> tuple[System, Array, Array]:
    problem = problem_of(node)
    system, (points, sizes) = problem.system.plain, points_on(problem, node.z)
    speeds = np.nan_to_num(speeds_at(system, points, sizes), nan=np.inf)
    return system, points[np.argmin(speeds)], sizes


def _turning_beside_saddle(node: Node) -> float:
    """omega T, if the orbit lingers where a complex pair is among the slowest eigenvalues."""
    system, slowest, sizes = _slowest_point(node)
    rates, jacobian = system.linearised(slowest)
    period = orbit_of(node).period
    if not (np.abs(rates / sizes).max() * period < 1 and np.isfinite(jacobian).all()):
        return 0.0
    eigenvalues = eigenvalues_at(system, slowest)
    slow = np.abs(eigenvalues.real) <= 2 * np.abs(eigenvalues.real).min()
    return period * float(eigenvalues[slow].imag.max())


def _share_near(node: Node, equilibrium: Array, sizes: Array) -> float:
    """The share of its period that the orbit spends beside an equilibrium."""
    orbit = problem_of(node).plain_orbit(node.z)
    gaps = problem_of(node).system.angles.short(orbit.values - equilibrium[:-1])
    near = (np.abs(gaps) < _BESIDE_REST * sizes).all(axis=-1)
    return float(orbit.node_shares[near].sum())


def _snic(system: System, slowest: Array, sizes: Array, arc: Arc) -> Limit | None:
    """A fold at the orbit's slowest point, whose distance in the parameter falls like 1/T^2."""
    try:
        fold = fold_point(system.held_as_at(slowest), slowest)
    except NoSolution:
        return None
    near = (np.abs(fold.z - slowest)[:-1] < _BESIDE_REST * sizes).all()
    closing = np.log((fold.z[-1] - arc.start.z[-1]) / (fold.z[-1] - arc.end.z[-1]))
    if near and _SNIC_LOW < closing / (log_period(arc.end) - log_period(arc.start)) < _SNIC_HIGH:
        return Limit(fold.z, float(fold.error[-1]), fold)
    return None


def _saddle_near(system: System, slowest: Array, within: Array, period: float) -> Array | None:
    root = equilibrium_near(system, slowest[:-1], slowest[-1:])
    if root is None or (np.abs(root - slowest)[:-1] > within).any():
        return None
    saddle = on_face(system, root, ROOT_ROUNDING)
    # The orbit must linger because it is near a true saddle, not because the flow is about to stop.
    growth = spectrum_at(system, saddle).rates.real * period
    return None if 0 < growth.max() < _LEAST_EXPONENT else saddle


def domain_margins(node: Node) -> Array:
    """How far each state's extremes are from the lower and the upper limits, in widths.

    A domain is mostly written with equilibria in mind, so an orbit may pass it by a whole width.
    A lower bound of zero holds strictly.
    """
    problem = problem_of(node)
    domain = problem.system.domain
    states = problem.system.model_states(problem.orbit(node.z).values).reshape(-1, len(domain.low))
    states[:, domain.periods > 0] = 0.0
    room = np.where(domain.soft, FAR, 1.0)
    below = (states.min(axis=0) - domain.low) / domain.width
    above = (domain.high - states.max(axis=0)) / domain.width
    slack = ERROR_MARGIN * problem.tolerance * np.ptp(states, axis=0) / domain.width + LONG_ROUNDING
    return np.array([below + np.where(domain.low == 0, slack, room[0]), above + room[1]])


def domain_end(arc: Arc) -> Event | None:
    margins = domain_margins(arc.end)
    if margins.min() >= 0:
        return None
    soft = problem_of(arc.end).system.domain.soft.flat[np.argmin(margins)]
    reason = "unbounded" if soft else "domain"
    if domain_margins(arc.start).min() <= 0:
        return Event(0.0, arc.start, end=reason)
    place = arc.root(lambda node: float(domain_margins(node)[margins < 0].min()), NEGLIGIBLE)
    return Event(*place, end=reason)
