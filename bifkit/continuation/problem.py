"""What the continuation loop needs to know of a curve F(z) = 0, and a point on one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bifkit.arrays import Array, norm


class Linearisation(NamedTuple):
    """Solutions of the bordered system A = [F'(z); border]."""

    # A correction = [-F(z); 0]
    correction: Array
    # A tangent = [0; 1]
    tangent: Array
    # The sign of det A. It changes where another curve crosses.
    orientation: float
    # How far rounding errors in F can move z.
    noise: float


class Spectrum(NamedTuple):
    """Growth rates of perturbations, by falling real part, and the uncertainty of those parts."""

    rates: Array
    noise: Array

    @classmethod
    def sorted(cls, rates: Array, noise: Array | float) -> "Spectrum":
        rates = rates.astype(complex, copy=False)
        order = (-rates).argsort(kind="stable")
        each = noise[order] if isinstance(noise, np.ndarray) else np.full(len(rates), noise)
        return cls(rates[order], each)

    def beside(self, other: "Spectrum") -> tuple["Spectrum", "Spectrum"]:
        """Both, cut to one length. A delay equation lists only its rightmost rates."""
        if (count := min(len(self.rates), len(other.rates))) == len(self.rates) == len(other.rates):
            return self, other
        first, second = (type(s)(s.rates[:count], s.noise[:count]) for s in (self, other))
        return first, second

    @property
    def signs(self) -> Array:
        """1 for each growing direction, -1 for each decaying one, and 0 within the noise."""
        return np.sign(self.rates.real) * (np.abs(self.rates.real) > self.noise)

    @property
    def unstable(self) -> int:
        return int(np.count_nonzero(self.rates.real > self.noise))

    @property
    def neutral(self) -> int:
        return len(self.rates) - int(np.count_nonzero(np.abs(self.rates.real) > self.noise))

    @property
    def stable(self) -> bool:
        return bool((self.rates.real < -self.noise).all())


class Bounds(NamedTuple):
    """The curve ends where it leaves normals . z >= levels, for the reason given with that row."""

    normals: Array
    levels: Array
    reasons: tuple[str, ...]

    def margins(self, z: Array) -> Array:
        return self.normals @ z - self.levels


class Problem(Protocol):
    """A curve. Problems are immutable: adapting one gives a node of a new one."""

    @property
    def precision(self) -> float:
        """A Newton correction this small in the weighted norm is the last one needed."""

    @property
    def bounds(self) -> Bounds: ...

    def linearise(self, z: Array, border: Array) -> Linearisation | None:
        """None where F has no value or the bordered Jacobian is singular."""

    def weights(self, z: Array) -> Array:
        """Arclength near z is the Euclidean length of weights * dz."""

    def spectrum(self, node: "Node") -> Spectrum: ...

    def fingerprint(self, z: Array) -> Array:
        """Scaled numbers that identify the solution z, whatever its discretisation."""

    def adapt(self, node: "Node") -> "Node":
        """The same solution, in the form best suited to the next step."""


@dataclass(frozen=True, eq=False)
class Node:
    """A solution, with the curve's unit tangent in the direction of travel."""

    problem: Problem
    z: Array
    tangent: Array
    weights: Array
    orientation: float = 0.0
    noise: float = 0.0

    @classmethod
    def heading(cls, problem: Problem, z: Array, direction: Array, weights: Array) -> "Node":
        return cls(problem, z, direction / norm(direction * weights), weights)

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.problem.spectrum(self)

    @cached_property
    def fingerprint(self) -> Array:
        return self.problem.fingerprint(self.z)

    @property
    def border(self) -> Array:
        """The linear form that measures arclength along the tangent."""
        return self.tangent * self.weights**2

    def standing_for(self, other: "Node") -> "Node":
        """This node, spared the work that was done on another form of the same solution."""
        for name in vars(other).keys() & {"spectrum", "fingerprint"}:
            vars(self)[name] = vars(other)[name]
        return self

    def reversed(self) -> "Node":
        return replace(self, tangent=-self.tangent, orientation=-self.orientation)
