"""The searches, diagrams and proofs that the claims of one model share."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from bifkit.diagram.diagram import Diagram, bifurcation_diagram
from bifkit.diagram.options import Options
from bifkit.diagram.point import SpecialPoint
from bifkit.equilibria.equilibrium import Equilibria, Equilibrium, find_equilibria
from bifkit.model.model import Model
from bifkit.model.values import Interval
from bifkit.validation.certificate import DIGITS, Certificate, certified
from bifkit.validation.checks.claim import Claim
from bifkit.validation.proofs.theorems import Proof


@dataclass
class Workbench:
    """`mentioned` collects the points that claims have named; the rest are the doubts raised."""

    mentioned: list[SpecialPoint] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _results: dict[Hashable, Any] = field(default_factory=dict)

    def equilibria(self, model: Model) -> Equilibria:
        return self._once(_key(model, ()), lambda: find_equilibria(model))

    def diagram(self, model: Model, ranges: Mapping[str, Interval]) -> Diagram:
        """A diagram over at least these ranges."""
        known = self._known_diagram(model, ranges)
        key = (_key(model, ranges), tuple(ranges.items()))
        # A claim may be about an unstable cycle, so no work on those is left out.
        doublings = Options.doublings if len(ranges) == 1 else None
        return known or self._once(
            key, lambda: bifurcation_diagram(model, ranges, doublings=doublings)
        )

    def _known_diagram(self, model: Model, ranges: Mapping[str, Interval]) -> Diagram | None:
        for result in self._results.values():
            if (
                isinstance(result, Diagram)
                and _key(result.model, result.ranges) == _key(model, ranges)
                and all(is_within(result.ranges[k], *ends) for k, ends in ranges.items())
            ):
                return result
        return None

    def _once(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key not in self._results:
            result = self._results[key] = compute()
            self.notes += result.notes
            self.warnings += result.warnings
        return self._results[key]


def _key(model: Model, free: Any) -> Hashable:
    fixed = tuple(item for item in model._exact_parameters.items() if item[0] not in free)
    return fixed, tuple(model.domain.items()), tuple(model.start.items())


def is_within(ends: Interval, *values: float | Decimal) -> bool:
    return all(ends[0] <= value <= ends[1] for value in values)


def points_in(diagram: Diagram, ranges: Mapping[str, Interval]) -> list[SpecialPoint]:
    return [
        point
        for point in diagram.points
        if all(is_within(ends, point.parameters[name]) for name, ends in ranges.items())
    ]


def digits_for(claim: Claim) -> int:
    return max([DIGITS, *(len(figure.text) + 8 for figure in claim.figures.values())])


def prove(point: Equilibrium | SpecialPoint, claim: Claim) -> tuple[Certificate, Proof | None]:
    return certified(point, digits_for(claim))
