"""A claim as read from a model's [[claims]] table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bifkit.formulas.quantity import Quantity
from bifkit.model.model import Model
from bifkit.model.timing import DISCRETE
from bifkit.model.values import Interval
from bifkit.validation.certificate import DIGITS
from bifkit.validation.claims.eigenvalues import PrintedEigenvalue
from bifkit.validation.claims.kinds import (
    CYCLE_POINTS,
    EQUILIBRIUM_POINTS,
    PLANE_KINDS,
    POINT_KINDS,
)
from bifkit.validation.claims.printed import Printed
from bifkit.validation.claims.selection import Selection
from bifkit.validation.claims.theorem import Theorem

# Enclosures get this many digits more than were printed.
_SPARE_DIGITS = 8
# For l1. Both have an eigenvector of length 1. The second leaves out Kuznetsov's division by omega.
SCALINGS = ("Kuznetsov", "without omega")


@dataclass(frozen=True)
class Claim:
    """`model` has the `given` values set, and `ranges` says where to look.

    What was printed is held by name: the `state`, the `details` of a point such as l1, and all else
    in `figures`. `ends` holds those ends of a range that are printed figures.
    """

    kind: str
    where: str
    given: Mapping[str, float]
    model: Model
    selection: Selection
    figures: Mapping[str, Printed] = field(default_factory=dict)
    state: Mapping[str, Printed] = field(default_factory=dict)
    details: Mapping[str, Printed] = field(default_factory=dict)
    eigenvalues: tuple[PrintedEigenvalue, ...] = ()
    exponents: tuple[Printed, ...] = ()
    qualities: Mapping[str, str] = field(default_factory=dict)
    scaling: str | None = None
    ranges: Mapping[str, Interval] = field(default_factory=dict)
    ends: tuple[Printed, ...] = ()
    # Where a trajectory begins, or near which an equilibrium is meant.
    start: Mapping[str, float] = field(default_factory=dict)
    # The finite widths of the model's own domain, which a wider search must not change.
    widths: Mapping[str, float] = field(default_factory=dict)
    name: str = ""
    quantity: Quantity | None = None
    theorem: Theorem | None = None
    solution: str = "equilibrium"
    # Of a Turing or Hopf point on an interval.
    mode: int | None = None
    # The fewest and the most solutions that are claimed; None for no limit.
    counts: tuple[int, int | None] = (1, None)
    # The parameter that sets a definition such as R0, and the claim by way of others, if it names
    # none.
    via: str | None = None
    alternatives: tuple["Claim", ...] = ()

    @property
    def is_on_map(self) -> bool:
        return self.model.time == DISCRETE

    @property
    def spectrum(self) -> str:
        """The word for it."""
        return "multipliers" if self.is_on_map else "eigenvalues"

    @property
    def steps(self) -> int | None:
        """In a map, the period of the orbit that is meant, if the claim says or implies it."""
        if self.is_on_map and "period" in self.details:
            return int(self.details["period"].value)
        needs_fixed_point = self.state or (self.kind == "BP" and self.qualities)
        return 1 if self.is_on_map and needs_fixed_point else None

    @property
    def may_lie_on_equilibrium(self) -> bool:
        """Whether it names a point that may be a bifurcation of one."""
        if not self.is_on_map:
            return self.kind in EQUILIBRIUM_POINTS
        is_named_for_cycles = self.kind in ("LPC", "BPC") and self.steps is None
        return self._is_point and self.steps in (None, 1) and not is_named_for_cycles

    @property
    def may_lie_on_cycle(self) -> bool:
        if not self.is_on_map:
            return self.kind in CYCLE_POINTS
        return self._is_point and self.steps != 1

    @property
    def _is_point(self) -> bool:
        return self.kind in (*POINT_KINDS, *PLANE_KINDS)

    @property
    def printed_state(self) -> dict[str, float]:
        return {name: float(figure.value) for name, figure in self.state.items()}

    @property
    def longest_figure(self) -> int:
        groups = (self.figures, self.state, self.details)
        return max((len(figure.text) for group in groups for figure in group.values()), default=0)

    @property
    def digits(self) -> int:
        return max(DIGITS, self.longest_figure + _SPARE_DIGITS)

    @property
    def shown_digits(self) -> int:
        """A few more than were printed, so that a slip in the last digit can be seen."""
        return min(max(self.longest_figure + 1, 9), 16)
