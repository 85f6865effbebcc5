"""A family of limit cycles as a problem for the continuation loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from bifkit.arrays import Array, norm, unit_vector
from bifkit.continuation.corrector import NEARBY, NoSolution, correct
from bifkit.continuation.problem import Bounds, Linearisation, Node, Spectrum
from bifkit.cycles.collocation import mesh
from bifkit.cycles.collocation.absent import Absent, absent_on
from bifkit.cycles.collocation.equations import Collocation, Pin, Pins, pack, with_parameters
from bifkit.cycles.collocation.floquet import Floquet, floquet, liouville
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.collocation.scheme import DEGREE, Scheme, scheme_of
from bifkit.equilibria.spectrum import eigenvalues_at
from bifkit.rounding import EPSILON, HALF_PRECISION, NEGLIGIBLE, TINY
from bifkit.system.system import System

# Two cycles are one when their fingerprints are this close, whatever their meshes.
SAME_CYCLE = 1e-6
# In the norm, against a change of the orbit by its own size: log h, and the parameter's range.
_TIME_WEIGHT, _PARAMETER_WEIGHT = 0.2, 4.0
# A mesh that slides less than by this factor would leave the phase to rounding.
_MOST_RIGIDITY = 1e3
# What rounding leaves in a solution, and the share of the tolerance that a mesh leaves in a result.
COLLOCATION_NOISE, MESH_NOISE = 100 * EPSILON, 0.1
# In the norm, a state counts against at least these shares of the widest span and of its own size.
_LEAST_SPAN, _OF_POSITION = 1e-2, 0.3
# A parameter counts against so many times its distance from zero or the focus, plus these floors.
_SIZE_FACTOR, _LEAST_SIZE, _FOCUS_WIDTHS = 8, 0.1, 20
# A mesh's demand: too coarse above the first, wasteful below the second, and the third if unknown.
_COARSE, _WASTEFUL, _USUAL_DEMAND = 1.1, 0.45, 0.8
# A mesh changes at most so often between steps. A crossing is pinned if it is to these decimals.
MOST_REMESHINGS, _PIN_DECIMALS = 6, 5
# The weight of log T in a fingerprint; and an exponent too far from 0 for a family to turn.
_PERIOD_WEIGHT, _CLEAR_OF_ONE = 0.1, 0.05
# Fingerprints this close, against the cycle's size, belong to one cycle on two meshes.
_ON_TWO_MESHES = 1e-4


@dataclass(frozen=True, eq=False)
class CycleProblem:
    """Collocation on a given number of intervals. See `pack` for the layout of z."""

    system: System
    intervals: int
    # The error allowed anywhere on the orbit, relative to the span of each state.
    tolerance: float
    pins: Pins = ()
    degree: int = DEGREE
    # A parameter value, and a width within which the family may turn. Steps near it are shorter.
    focus: tuple[float, float] = (0.0, 1.0)
    # The turns of each angle over a period.
    winding: tuple[int, ...] = ()
    precision = HALF_PRECISION

    def orbit(self, z: Array) -> Orbit:
        """Shared between callers, so it must not be changed."""
        return _unpacked(z.tobytes(), self.intervals, self.scheme, self._shift)

    @property
    def scheme(self) -> Scheme:
        return scheme_of(self.degree)

    @cached_property
    def _shift(self) -> tuple[float, ...]:
        angles, shift = self.system.angles, np.zeros(self.system.n)
        shift[angles.indices] = self.winding or 0
        return tuple((shift * angles.periods).tolist())

    def fitted_to(self, orbit: Orbit) -> "CycleProblem":
        """With the intervals and the winding of this orbit."""
        winding = tuple(map(int, self.system.angles.turns(orbit.shift)))
        return replace(self, intervals=len(orbit.steps), winding=winding)

    def possible_laps(self, z: Array) -> list[int]:
        """The primes k for which the orbit could be a shorter one, run through k times."""
        orbit, turns = self.orbit(z), math.gcd(*self.winding)
        if turns:
            return prime_factors(turns)
        # Each lap passes the mean at least once.
        swing = (orbit.values[:, :-1] - orbit.average(orbit.values))[..., np.argmax(orbit.spans)]
        above = swing.ravel() > 0
        return primes_to(max(int(np.sum(above & ~np.roll(above, 1))), 2))

    def errors(self, z: Array) -> Array:
        """On each interval, relative to the span of each state."""
        return mesh.interval_errors(self.system, self.orbit(z), self.parameters(z))

    def absent(self, z: Array) -> tuple[Array, Absent | None]:
        return absent_on(self.system, self.orbit(z), self.parameters(z))

    def normal_form(self, kind: str, node: Node, error: float) -> dict[str, Any]:
        """The coefficients at a special point. A flow's cycles are given none."""
        return {}

    def response(self, z: Array, border: Array, jumps: Array) -> Array:
        """The change of z caused by a jump in the states at the end of each interval."""
        return self.collocation(z, border[None]).response(jumps)

    def plain_orbit(self, z: Array) -> Orbit:
        """With the logarithms undone at the nodes. Good for averages, not for interpolation."""
        return mesh.without_logarithms(self.system, self.orbit(z))

    def parameters(self, z: Array) -> Array:
        return z[-len(self.system.ranges) :]

    def amplitude(self, z: Array) -> float:
        return mesh.amplitude(self.system, self.orbit(z))

    @property
    def bounds(self) -> Bounds:
        n, k = self.system.n, len(self.system.ranges)
        normals = np.zeros((2 * k, self.intervals * (self.degree * n + 1) + k))
        normals[:k, -k:], normals[k:, -k:] = np.eye(k), -np.eye(k)
        low, high = self.system.box[:, n:]
        return Bounds(normals, np.concatenate([low, -high]), ("range",) * 2 * k)

    def sliding_sizes(self, orbit: Orbit) -> Array:
        """A state that hardly swings moves with its mean, and the mesh must not follow that."""
        sizes = mesh.sizes_along(self.system, orbit, _LEAST_SPAN)[:, -1]
        return np.clip(self._offsets(orbit), sizes, _MOST_RIGIDITY * sizes)

    def collocation(self, z: Array, borders: Array, absent: Array | None = None) -> Collocation:
        orbit, parameters = self.orbit(z), self.parameters(z)
        sizes = self.sliding_sizes(orbit)
        return Collocation(self.system, orbit, parameters, borders, sizes, self.pins, absent)

    def responses(self, z: Array, borders: Array) -> tuple[Array, float]:
        """Rows for the Newton step and each border's tangent; and the sign of the determinant."""
        resting, absent = self.absent(z)
        try:
            equations = self.collocation(z, borders, absent.states if absent else None)
        except np.linalg.LinAlgError:
            raise NoSolution from None
        rows = equations.correction_and_tangents()
        if equations.cyclic.singular or not np.isfinite(rows).all():
            raise NoSolution
        self.keep_at_zero(rows, resting)
        # The determinant would have had a factor 1 - multiplier for each absent population.
        invaders = np.count_nonzero(absent.exponents > 0) if absent else 0
        return rows, equations.cyclic.determinant_sign * (-1.0) ** invaders

    def linearise(self, z: Array, border: Array) -> Linearisation | None:
        try:
            (correction, tangent), sign = self.responses(z, border[None])
        except NoSolution:
            return None
        return Linearisation(correction, tangent, sign, COLLOCATION_NOISE)

    def keep_at_zero(self, changes: Array, resting: Array) -> None:
        """Pivoting must not leak rounding errors into states that are exactly zero."""
        if resting.any():
            nodes = self.intervals * self.degree
            changes[:, : nodes * self.system.n] *= np.tile(~resting, nodes)

    def _offsets(self, orbit: Orbit) -> Array:
        """A small cycle is carried along by its equilibrium, so its position counts too."""
        sizes = self.system.sizes_of(orbit.values[0, 0])
        # An angle has no origin.
        sizes[self.system.angles.indices] = _OF_POSITION
        return _OF_POSITION * sizes

    def weights(self, z: Array) -> Array:
        orbit = self.orbit(z)
        floors = self._offsets(orbit) + NEGLIGIBLE
        sizes = np.maximum(mesh.sizes_along(self.system, orbit, _LEAST_SPAN)[:, :-1], floors)
        nodal = 1 / (sizes.ravel() * (self.intervals * self.degree) ** 0.5)
        durations = np.full(self.intervals, _TIME_WEIGHT / self.intervals**0.5)
        values, (centre, width) = self.parameters(z), self.focus
        by_focus = _SIZE_FACTOR * np.abs(values - centre) + _FOCUS_WIDTHS * width
        widths = np.minimum(_SIZE_FACTOR * np.abs(values) + _LEAST_SIZE, by_focus)
        parameters = _PARAMETER_WEIGHT / np.minimum(widths, 1.0)
        return np.concatenate([nodal, durations, parameters])

    def spectrum(self, node: Node) -> Spectrum:
        system, orbit, parameters = self.system, self.orbit(node.z), self.parameters(node.z)
        if not orbit.spans.any():
            return self._spectrum_at_hopf(orbit, parameters)
        if system.n == 1:
            return Spectrum(np.empty(0, complex), np.empty(0))
        if system.n == 2:
            exponent, size = liouville(system, orbit, parameters, self.pins)
            return Spectrum.sorted(np.array([exponent]), MESH_NOISE * self.tolerance * (1 + size))
        result = self.floquet(node.z, resolve_all=False)
        return Spectrum.sorted(result.exponents, result.error + MESH_NOISE * self.tolerance)

    def _spectrum_at_hopf(self, orbit: Orbit, parameters: Array) -> Spectrum:
        z = with_parameters(orbit.values[0, 0], parameters)
        exponents = eigenvalues_at(self.system, z) * orbit.period
        exponents = np.delete(exponents, np.argmin(np.abs(exponents - 2j * np.pi)))
        angles = np.angle(np.exp(1j * exponents.imag))
        return Spectrum.sorted(exponents.real + 1j * angles, NEGLIGIBLE)

    def floquet(self, z: Array, *, resolve_all: bool) -> Floquet:
        orbit = self.orbit(z)
        sizes = mesh.sizes_along(self.system, orbit, _LEAST_SPAN).min(axis=(0, 1))
        return floquet(self.system, orbit, self.parameters(z), self.pins, sizes, resolve_all)

    def fingerprint(self, z: Array) -> Array:
        return fingerprint_of(self.system, self.plain_orbit(z), self.parameters(z))

    def adapt(self, node: Node) -> Node:
        """The node on a mesh and in coordinates that meet the tolerance without waste."""
        for attempt in range(MOST_REMESHINGS):
            problem = problem_of(node)
            change = problem.change_of_mesh(node.z, may_coarsen=attempt == 0)
            if change is None:
                break
            try:
                moved = transferred(node, *change)
            except NoSolution:
                break
            # Multipliers are poor until every kink has its mesh point.
            node = moved.standing_for(node) if problem.system.is_smooth else moved
        return node

    def pinned(self, z: Array) -> tuple["CycleProblem", Array]:
        """A guess with mesh points on the kinks and steps that it crosses."""
        orbit, parameters = self.orbit(z), self.parameters(z)
        crossings = mesh.surface_crossings(self.system, orbit, parameters)
        positions, pins = mesh.equidistributed(
            orbit, np.full(self.intervals, _USUAL_DEMAND), crossings
        )
        problem = replace(self, intervals=len(positions) - 1, pins=pins)
        return problem, pack(orbit.remeshed(positions), parameters)

    def change_of_mesh(self, z: Array, may_coarsen: bool) -> tuple["CycleProblem", Array] | None:
        system, orbit, parameters = self.system, self.orbit(z), self.parameters(z)
        wanted = mesh.demand(system, orbit, parameters, self.tolerance)
        logs = mesh.logarithmic_states(system, orbit, parameters)
        crossings = mesh.surface_crossings(system, orbit, parameters)
        pinned = sorted((round(at, _PIN_DECIMALS) % self.intervals, k) for at, k in crossings)
        coarse = wanted.max() > _COARSE and self.intervals < mesh.MOST_INTERVALS
        has_spare = self.intervals > 2 * mesh.FEWEST_INTERVALS
        wasteful = may_coarsen and has_spare and wanted.mean() < _WASTEFUL
        if not (coarse or wasteful or logs != system.logs or pinned != list(self.pins)):
            return None
        if logs != system.logs:
            system = replace(system, logs=logs)
            wanted = np.maximum(wanted, _USUAL_DEMAND)
        positions, pins = mesh.equidistributed(orbit, wanted, crossings)
        return replace(self, system=system, intervals=len(positions) - 1, pins=pins), positions


@lru_cache(maxsize=4)
def _unpacked(packed: bytes, count: int, scheme: Scheme, shift: tuple[float, ...]) -> Orbit:
    """A step asks for the same orbit dozens of times."""
    degree, n = scheme.degree, len(shift)
    z, nodal = np.frombuffer(packed), count * degree * n
    values = np.empty((count, degree + 1, n))
    values[:, :-1] = z[:nodal].reshape(count, degree, n)
    values[:-1, -1], values[-1, -1] = values[1:, 0], values[0, 0] + shift
    values.flags.writeable = False
    return Orbit(scheme, np.exp(z[nodal : nodal + count]), values)


@cache
def primes_to(most: int) -> list[int]:
    return [k for k in range(2, most + 1) if all(k % d for d in range(2, math.isqrt(k) + 1))]


def prime_factors(number: int) -> list[int]:
    return [k for k in primes_to(number) if not number % k]


def problem_of(node: Node) -> CycleProblem:
    assert isinstance(node.problem, CycleProblem)
    return node.problem


def orbit_of(node: Node) -> Orbit:
    return problem_of(node).orbit(node.z)


def log_period(node: Node) -> float:
    return math.log(orbit_of(node).period)


def fingerprint_of(system: System, plain: Orbit, parameters: Array) -> Array:
    """The parameters, the period, and moments that depend on neither the phase nor the mesh.

    Products of neighbouring states tell mirror images and opposite travelling waves apart.
    """
    if system.angles:
        plain = plain.with_values(system.angles.embedded(plain.values))
    mean = plain.average(plain.values)
    swing = plain.values - mean
    spread = np.sqrt(plain.average(swing**2))
    size = spread.max() + TINY
    beside = np.roll(swing, 1, axis=-1)
    slopes = plain.scheme.nodes.slopes @ beside
    areas = (plain.scheme.node_weights @ (swing * slopes)).sum(axis=0) / (2 * np.pi * size)
    moments = [mean, spread, plain.average(swing * beside) / size, areas]
    period = [_PERIOD_WEIGHT * np.log(plain.period)]
    return np.concatenate([*map(np.arcsinh, moments), period, parameters])


def carried_over(node: Node, problem: CycleProblem, convert: Callable[[Orbit], Orbit]) -> Node:
    """The node's orbit and tangent converted for another problem, not yet corrected."""
    old = problem_of(node)

    def converted(z: Array) -> Array:
        orbit = convert(old.orbit(z))
        if old.system.logs != problem.system.logs:
            changing = set(old.system.logs) ^ set(problem.system.logs)
            values = problem.system.from_plain(old.system.to_plain(orbit.values))
            changes = [state in changing for state in range(old.system.n)]
            orbit = orbit.with_values(np.where(changes, values, orbit.values))
        return pack(orbit, old.parameters(z))

    z = converted(node.z)
    tangent = converted(node.z + HALF_PRECISION * node.tangent) - z
    weights = problem.weights(z)
    return Node.heading(problem, z, tangent, weights)


def remeshed(node: Node, problem: CycleProblem, positions: Array) -> Node:
    return carried_over(node, problem, lambda orbit: orbit.remeshed(positions))


def transferred(node: Node, problem: CycleProblem, positions: Array) -> Node:
    """The same solution on the mesh with these positions."""
    guess = remeshed(node, problem, positions)
    border = guess.border
    lost_pins = len(problem.pins) < len(problem_of(node).pins)
    if (
        lost_pins
        and len(problem.system.ranges) == 1
        and np.abs(node.spectrum.rates).min(initial=np.inf) > _CLEAR_OF_ONE
    ):
        # An interval between two pins has shrunk to nothing, and the tangent was all about that.
        # With no multiplier near 1 the family cannot turn, so the parameter gives its direction.
        border = np.sign(node.tangent[-1]) * unit_vector(len(border), -1)
    return correct(problem, guess.z, border, NEARBY)


def on_halved_mesh(node: Node) -> Node:
    """The node with every interval split in two, not yet corrected. A map has no mesh."""
    old = problem_of(node)
    if old.system.is_map:
        return node
    pins = tuple(Pin(2 * point, surface) for point, surface in old.pins)
    problem = replace(old, intervals=2 * old.intervals, pins=pins)
    return remeshed(node, problem, np.arange(problem.intervals + 1) / 2)


def is_same_cycle(one: Node, other: Node) -> bool:
    """At the same parameter values, and on any two meshes."""
    gap = norm(one.fingerprint - other.fingerprint)
    return gap < _ON_TWO_MESHES * problem_of(one).amplitude(one.z)
