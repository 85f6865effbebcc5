"""A solution or a point that was found, with its proof, as printed figures are held against it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Generic, TypeVar

from bifkit.model.values import exact_fraction
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.point import SpecialPoint, state_errors
from bifkit.validation.certificate import DIGITS, Certificate, certified
from bifkit.validation.claims.printed import Grade, Printed, Span, differences, span_round
from bifkit.validation.proofs.absence import is_in_domain
from bifkit.validation.proofs.enclosure import Enclosure
from bifkit.validation.proofs.points import Proof

Found = TypeVar("Found", Equilibrium, SpecialPoint)

# The error of a point is an estimate, so it is given this much room.
ERROR_ROOM = 3


@dataclass(frozen=True, eq=False)
class Examined(Generic[Found]):
    """The proof is made when it is first needed."""

    found: Found
    digits: int = DIGITS

    @cached_property
    def _certified(self) -> tuple[Certificate, Proof | None]:
        return certified(self.found, self.digits)

    @property
    def bits(self) -> int:
        return bits_for(self.digits)

    @property
    def certificate(self) -> Certificate:
        return self._certified[0]

    @property
    def proof(self) -> Proof | None:
        return self._certified[1]

    def estimates(self, figures: Mapping[str, Printed]) -> dict[str, Grade]:
        """For states and free parameters, by name, from the computed values alone."""
        return {k: f.grade(self._estimate(k))._replace(firm=False) for k, f in figures.items()}

    def grades(self, figures: Mapping[str, Printed]) -> dict[str, Grade]:
        """The same by the certificate, if there is one. Only then is a grade firm."""
        if self.proof is None:
            return self.estimates(figures)
        return {name: figure.grade(self._enclosure(name)) for name, figure in figures.items()}

    def _estimate(self, name: str) -> Span:
        found = self.found
        if isinstance(found, Equilibrium):
            return span_round(found.state[name], found.error[name])
        if name in found.parameters:
            return span_round(found.parameters[name], ERROR_ROOM * found.error)
        return span_round(found.state[name], ERROR_ROOM * state_errors(found)[name])

    def _enclosure(self, name: str) -> Span:
        assert self.proof is not None
        if name in self.proof.exact:
            return (exact_fraction(self.proof.exact[name]),) * 2
        return span_of(self.certificate[name])

    @property
    def lies_in_domain(self) -> bool:
        """Whether that is proved."""
        model = self.found.model
        return self.proof is not None and all(
            is_in_domain(model, name, *self._enclosure(name)) for name in model.domain
        )

    def differing(self, figures: Mapping[str, Printed]) -> str:
        return differences(self.grades(figures))


def bits_for(digits: int) -> int:
    """With some to spare."""
    return 4 * digits + 64


def span_of(enclosure: Enclosure) -> Span:
    return Fraction(enclosure.low), Fraction(enclosure.high)


def are_distinct(one: Certificate, other: Certificate) -> bool:
    """Whether two equilibria that are proved to exist are proved to differ."""
    return any(
        ends.high < other.state[name].low or other.state[name].high < ends.low
        for name, ends in one.state.items()
    )
