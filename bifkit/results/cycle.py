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
from bifkit.cycles.collocation.mesh import interval_errors
from bifkit.cycles.problem import MESH_NOISE, orbit_of, problem_of
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model
from bifkit.text import assignments, number

# Times to draw in each mesh interval; and the logarithm of the largest power of ten in a double.
_TIMES, _LARGEST_EXPONENT = 12, math.log(1e308)


@dataclass(frozen=True, repr=False)
class Cycle:
    """A periodic orbit. Call it with times to get its states: `cycle([0, 1.5])["x"]`.

    `multipliers` has the trivial one first, as computed, and then the others by falling modulus.
    `log_multipliers` holds their complex logarithms, which stay finite where a multiplier leaves
    the range of a double, and `multiplier_error` estimates the error of those logarithms.
    `log10_min` does the same for the minima of positive states. `error` estimates the error along
    the orbit relative to each state's span; the period is far more accurate.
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
        places = np.arange(_TIMES * (len(mesh) - 1) + 1) / _TIMES
        return np.interp(places, np.arange(len(mesh)), mesh)

    def __call__(self, times: ArrayLike) -> Mapping[str, Array]:
        problem, at = problem_of(self._node), np.asarray(times, float)
        states = problem.system.model_states(problem.orbit(self._node.z)(at.ravel()))
        columns = (column.reshape(at.shape) for column in states.T)
        return FrozenDict(zip(self.model.states, columns, strict=True))

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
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
        }

    def __repr__(self) -> str:
        where = f" at {assignments(self.parameters)}" if self.parameters else ""
        stability = "stable" if self.stable else "unstable"
        return f"<{stability} cycle of period {number(self.period)}{where}>"


def envelope(node: Node) -> tuple[Array, Array, Array]:
    """The least, the mean and the greatest value of each of the model's states."""
    problem = problem_of(node)
    system, orbit = problem.system, problem.orbit(node.z)
    lifted = orbit.with_values(system.model_states(orbit.values))
    lowest, highest = (system.model_states(end) for end in orbit.extremes())
    if system.laws:
        eliminated = [law.index for law in system.laws]
        lowest[eliminated], highest[eliminated] = (end[eliminated] for end in lifted.extremes())
    return lowest, lifted.average(lifted.values), highest


def cycle_at(node: Node) -> Cycle:
    problem = problem_of(node)
    system, orbit, free = problem.system, problem.orbit(node.z), problem.parameters(node.z)
    lowest, mean, highest = envelope(node)
    depths = np.log(np.where(lowest > 0, lowest, np.nan))
    depths[system.kept[list(system.logs)]] = orbit.extremes()[0][list(system.logs)]
    trivial, spectrum, multiplier_error = _multipliers(node)
    logarithms = (complex(trivial), *spectrum.rates.tolist())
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
        error=float(interval_errors(system, orbit, free).max()) if orbit.spans.any() else 0.0,
        model=system.model.with_parameters(parameters),
        _node=node,
    )


def _multipliers(node: Node) -> tuple[float, Spectrum, float]:
    problem = problem_of(node)
    orbit, rough = problem.orbit(node.z), node.spectrum
    if not orbit.spans.any():
        return 0.0, rough, float(rough.noise[0])
    result = problem.floquet(node.z, resolve_all=True)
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
