"""What is found along a branch, before it is labelled and shown to the user."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.model.system import System


@dataclass(frozen=True, eq=False)
class Finding:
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
    doubt: str = ""

    def coincides_with(self, other: "Finding") -> bool:
        # A degenerate point is located far less sharply along its branches than across them.
        slack = 1e-6 if self.doubt or other.doubt else 1e-12
        close = np.abs(self.z - other.z) <= 10 * (self.error + other.error) + slack
        frequencies = (finding.details.get("omega", 1.0) for finding in (self, other))
        return self.kind == other.kind and close.all() and math.isclose(*frequencies, rel_tol=1e-6)


@dataclass(frozen=True)
class Doubt:
    """A place on a branch where bifkit is unsure. The text follows the words "At p = ..., "."""

    text: str
