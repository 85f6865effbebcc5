"""A limit cycle as users see it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bifkit.arrays import Array
from bifkit.continuation.problem import Node, Spectrum
from bifkit.cycles.collocation.floquet import liouville
from bifkit.cycles.map_problem import MapCycleProblem
from bifkit.cycles.problem import MESH_NOISE, orbit_of, problem_of
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model
from bifkit.text import assignments, number

# Times to draw in each mesh interval; and the logarithm of the largest power of ten in a double.
_TIMES, _LARGEST_EXPONENT = 12, math.log(1e308)


@dataclass(frozen=True, repr=False)
class Cycle:
    """A periodic orbit, or limit cycle.

    Call it with any times to get its states, as in `cycle([0, 1.5])["x"]`. An angle that winds runs
    on from turn to turn.

    Attributes
    ----------
    period : float
        In a map, its number of steps.
    stable : bool
        Whether each multiplier but the trivial one lies inside the unit circle.
    min, max, mean : mapping
        Of each state. An angle that winds has its whole turn for `min` and `max`.
    multipliers : tuple of complex
        The Floquet multipliers: the trivial one as computed, then the others by falling modulus. A
        map and a forced model have no trivial one.
    log_multipliers, log10_min
        The logarithms of those, and the decimal logarithms of the minima of positive states. They
        stay finite beyond the range of a double.
    multiplier_error : float
        The estimated error of `log_multipliers`.
    error : float
        The estimated error along the orbit, relative to each state's span. The period is far more
        accurate.
    parameters : mapping
        The free parameters, if it comes from a diagram.
    model : Model
        The model at these values.
    kind : str
        Always "cycle".

    Examples
    --------
    >>> import bifkit as bk
    >>> diagram = bk.bifurcation_diagram(bk.load_model("hopf"), {"mu": (-1, 1)})
    >>> (cycle,) = diagram["C1"].at(0.25)
    >>> round(cycle.max["x"], 6), round(abs(cycle.multipliers[1]), 6)  # sqrt(mu), exp(-4 pi mu)
    (0.5, 0.043214)
    """

    kind: ClassVar[str] = "cycle"
    parameters: Mapping[str, float]
    period: float
    min: Mapping[str, float]
    max: Mapping[str, float]
    mean: Mapping[str, float]
    log10_min: Mapping[str, float]
    stable: bool
    multipliers: tuple[complex, ...]
    log_multipliers: tuple[complex, ...]
    multiplier_error: float
    error: float
    model: Model = field(compare=False)
    _node: Node = field(compare=False)

    @property
    def state(self) -> Mapping[str, float]:
        """The point of the orbit at time 0."""
        return FrozenDict({name: float(value) for name, value in self(0.0).items()})

    @property
    def times(self) -> Array:
        """Times from 0 to the period, dense where the orbit is fast: good for plotting."""
        mesh = orbit_of(self._node).times
        if problem_of(self._node).system.is_map:
            return mesh.copy()
        places = np.arange(_TIMES * (len(mesh) - 1) + 1) / _TIMES
        times = np.interp(places, np.arange(len(mesh)), mesh)
        if origin := _origin(self._node):
            return np.unique([0.0, *(times[1:] - origin) % self.period, self.period])
        return times

    @property
    def winding(self) -> Mapping[str, int]:
        """For each angle, the turns that it makes over a period."""
        problem = problem_of(self._node)
        system, turns = problem.system, problem.winding
        if isinstance(problem, MapCycleProblem):
            points = problem.points(self._node.z)
            changes = system.images.rates(points) - points[:, : system.n]
            turns = tuple(system.angles.turns(changes.sum(axis=0)).tolist())
        names = (system.names[i] for i in system.kept[system.angles.indices])
        by_name = dict(zip(names, map(int, turns), strict=False))
        return FrozenDict((name, by_name.get(name, 0)) for name in self.model.angles)

    def __call__(self, times: ArrayLike) -> Mapping[str, Array]:
        problem, at = problem_of(self._node), np.asarray(times, float)
        system, orbit = problem.system, orbit_of(self._node)
        states = system.model_states(orbit(_origin(self._node) + np.append(at, 0.0)))
        first = states if system.is_map else states[-1]
        states += system.wrapped(first) - first
        columns = (column.reshape(at.shape) for column in states[:-1].T)
        return FrozenDict(zip(self.model.states, columns, strict=False))

    def as_dict(self) -> dict[str, Any]:
        """Gives the cycle as plain data, without the orbit.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`. A complex number is a pair.

        Examples
        --------
        >>> import bifkit as bk
        >>> bk.find_attractors(bk.load_model("logistic"))[0].solution.as_dict()["period"]
        4.0
        """
        return {
            "kind": self.kind,
            "parameters": dict(self.parameters),
            "stable": self.stable,
            "period": self.period,
            "multipliers": [[value.real, value.imag] for value in self.multipliers],
            "log_multipliers": [[value.real, value.imag] for value in self.log_multipliers],
            "multiplier_error": self.multiplier_error,
            **{name: dict(getattr(self, name)) for name in ("min", "max", "mean", "log10_min")},
            "error": self.error,
        } | ({"winding": dict(self.winding)} if self.model.angles else {})

    def __repr__(self) -> str:
        where = f" at {assignments(self.parameters)}" if self.parameters else ""
        winding = f" (winding {turns})" if (turns := winding_text(self)) else ""
        stability = "stable" if self.stable else "unstable"
        return f"<{stability} cycle of period {number(self.period)}{winding}{where}>"


def nontrivial_logarithms(cycle: Cycle) -> tuple[complex, ...]:
    """Those of the multipliers that decide stability. A flow on the circle has none."""
    return cycle.log_multipliers[problem_of(cycle._node).system.has_trivial_multiplier :]


def _origin(node: Node) -> float:
    """The time on the orbit that users see as 0. A forcing has the phase 0 there."""
    problem, orbit = problem_of(node), orbit_of(node)
    if isinstance(problem, MapCycleProblem):
        return problem.origin(node.z)
    if problem.system.is_forced:
        return float(-orbit.values[0, 0, -1] % 1 * orbit.period / problem.winding[-1])
    return 0.0


def envelope(node: Node) -> tuple[Array, Array, Array]:
    """The least, the mean and the greatest value of each of the model's states."""
    problem = problem_of(node)
    system, orbit = problem.system, problem.orbit(node.z)
    lifted = orbit.with_values(system.model_states(orbit.values))
    if system.is_map:
        points = system.wrapped(lifted.values[:, 0])
        return points.min(axis=0), points.mean(axis=0), points.max(axis=0)
    lowest, highest = (system.model_states(end) for end in orbit.extremes())
    if system.laws:
        eliminated = [law.index for law in system.laws]
        lowest[eliminated], highest[eliminated] = (end[eliminated] for end in lifted.extremes())
    rows = np.array([lowest, lifted.average(lifted.values), highest])
    if system.angles:
        rows += system.wrapped(rows[1]) - rows[1]
        low, high = system.window
        rows = np.where(
            np.abs(lifted.shift) > (high - low) / 2, [low, (low + high) / 2, high], rows
        )
    return rows[0], rows[1], rows[2]


def cycle_at(node: Node) -> Cycle:
    problem = problem_of(node)
    system, orbit = problem.system, problem.orbit(node.z)
    lowest, mean, highest = envelope(node)
    depths = np.log(np.where(lowest > 0, lowest, np.nan))
    depths[system.kept[list(system.logs)]] = orbit.extremes()[0][list(system.logs)]
    trivial, spectrum, multiplier_error = _multipliers(node)
    logarithms = (*[complex(trivial)] * system.has_trivial_multiplier, *spectrum.rates.tolist())
    parameters, log10 = system.parameters_at(node.z), system.named_states(depths / math.log(10))
    return Cycle(
        parameters=parameters,
        period=orbit.period,
        min=system.named_states(lowest),
        max=system.named_states(highest),
        mean=system.named_states(mean),
        log10_min=FrozenDict(
            (name, depth) for name, depth in log10.items() if math.isfinite(depth)
        ),
        stable=spectrum.stable,
        multipliers=tuple(map(_exponential, logarithms)),
        log_multipliers=logarithms,
        multiplier_error=multiplier_error,
        error=float(problem.errors(node.z).max()) if orbit.spans.any() else 0.0,
        model=system.model.with_parameters(parameters),
        _node=node,
    )


def _multipliers(node: Node) -> tuple[float, Spectrum, float]:
    problem = problem_of(node)
    orbit, rough = problem.orbit(node.z), node.spectrum
    if not (problem.system.is_map or (orbit.spans.any() and len(rough.rates))):
        return 0.0, rough, float(rough.noise.max(initial=0.0))
    result = problem.floquet(node.z, resolve_all=True)
    if problem.system.is_map:
        return 0.0, Spectrum.sorted(result.exponents, rough.noise), result.error
    if problem.system.has_delays:
        return result.trivial, Spectrum.sorted(result.exponents, rough.noise[0]), result.error
    if problem.system.n == 2:
        return result.trivial, rough, float(rough.noise[0])
    total, _ = liouville(problem.system, orbit, problem.parameters(node.z), problem.pins)
    mismatch = abs(result.exponents.real.sum() + result.trivial - total)
    noise = min(result.error + MESH_NOISE * problem.tolerance, rough.noise[0])
    return result.trivial, Spectrum.sorted(result.exponents, noise), result.error + 2 * mismatch


def _exponential(logarithm: complex) -> complex:
    """Exactly real for a real multiplier, and at most the largest power of ten in a double."""
    modulus = math.exp(min(logarithm.real, _LARGEST_EXPONENT))
    if abs(logarithm.imag) in (0.0, math.pi):
        return complex(modulus * math.cos(logarithm.imag))
    return complex(modulus * math.cos(logarithm.imag), modulus * math.sin(logarithm.imag))


def winding_text(cycle: Cycle) -> str:
    """The turns of the angles that go round. Empty if none does."""
    return assignments({name: count for name, count in cycle.winding.items() if count})
