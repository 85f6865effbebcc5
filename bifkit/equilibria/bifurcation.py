"""What is found along a branch, before it is labelled and shown to the user."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.rounding import ERROR_MARGIN, SIGNIFICANT
from bifkit.stability.details import perturbation_in
from bifkit.stability.roots import Perturbation
from bifkit.system.system import System

# Eigenvalues, or degenerate points, that agree to this share are one.
REPEATED = 1e-6


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """A special point on a branch of equilibria. z and its error are scaled."""

    kind: str
    system: System
    z: Array
    error: Array
    # Shown to the user, by name.
    details: dict[str, Any] = field(default_factory=dict)
    # Critical eigenvectors as columns, or the tangents of the branches through a branch point.
    vectors: Array | None = None
    # Why the point could not be fully classified.
    caveat: str = ""

    @property
    def frequency(self) -> float:
        """The imaginary part of the critical growth rate."""
        is_flip = self.kind == "PD"
        return math.pi if is_flip else self.details.get("omega", self.details.get("angle", 0.0))

    @property
    def perturbation(self) -> Perturbation:
        return perturbation_in(self.details)._replace(omega=self.frequency)

    def gaps_to(self, other: "Bifurcation") -> Array:
        return np.abs(self.system.angles.short(self.z - other.z))

    def coincides_with(self, other: "Bifurcation") -> bool:
        # A degenerate point is located far less sharply along its branches than across them.
        slack = REPEATED if self.caveat or other.caveat else SIGNIFICANT
        close = self.gaps_to(other) <= ERROR_MARGIN * (self.error + other.error) + slack
        frequencies = (finding.frequency or 1.0 for finding in (self, other))
        is_alike = self.kind == other.kind and math.isclose(*frequencies, rel_tol=REPEATED)
        is_alike = is_alike and self.details.get("mode") == other.details.get("mode")
        return is_alike and bool(close.all())


@dataclass(frozen=True)
class Unexplained:
    """A place on a branch where bifkit is unsure. The text follows the words "At p = ..., "."""

    text: str

    @classmethod
    def on(cls, arc: Arc, branch: str, values: str, lacking: str) -> "Unexplained":
        """The words are those for the kind of branch, its spectrum, and what was not found."""
        before, after = arc.start.spectrum.unstable, arc.end.spectrum.unstable
        change = f"the number of unstable {values} changes from {before} to {after}, and {lacking}"
        passage = f"the {branch} passes a singular point that could not be located or classified."
        return cls(passage if before == after else f"{change} to explain it.")
