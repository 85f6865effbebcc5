"""A solution or a point that was found, with its proof, as printed figures are held against it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Generic, TypeVar

from bifkit.model.model import Model
from bifkit.model.values import exact_fraction
from bifkit.results.equilibrium import Equilibrium
from bifkit.results.point import SpecialPoint, state_errors
from bifkit.rounding import ERROR_ROOM
from bifkit.validation.certificate import DIGITS, Certificate, certified
from bifkit.validation.claims.printed import Grade, Printed, Span, span_round, worst
from bifkit.validation.claims.selection import Selection
from bifkit.validation.claims.turns import span_near
from bifkit.validation.proofs.absence import Region, is_in_domain, none_within
from bifkit.validation.proofs.enclosure import Enclosure
from bifkit.validation.proofs.points import Proof

Found = TypeVar("Found", Equilibrium, SpecialPoint)


@dataclass(frozen=True, eq=False)
class Examined(Generic[Found]):
    """The proof is made when it is first needed."""

    found: Found
    digits: int = DIGITS

    @cached_property
    def _certified(self) -> tuple[Certificate, Proof | None]:
        return certified(self.found, self.digits)

    @property
    def certificate(self) -> Certificate:
        return self._certified[0]

    @property
    def proof(self) -> Proof | None:
        return self._certified[1]

    def rough_verdict(self, figures: Mapping[str, Printed]) -> str:
        """On states and free parameters, by name, from the computed values alone."""
        return worst(self._graded(figures, self._estimate).values()).verdict

    def grades(self, figures: Mapping[str, Printed]) -> dict[str, Grade]:
        """For each of them, by the certificate if there is one. Only then is a grade firm."""
        if self.proof is None:
            rough = self._graded(figures, self._estimate)
            return {name: grade._replace(firm=False) for name, grade in rough.items()}
        return self._graded(figures, self._enclosure)

    def _graded(
        self, figures: Mapping[str, Printed], true: Callable[[str], Span]
    ) -> dict[str, Grade]:
        return {
            name: figure.grade(
                span_near(self.found.model, name, true(name), figure.value, self.digits)
            )
            for name, figure in figures.items()
        }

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
        within = (is_in_domain(model, name, *self._enclosure(name)) for name in model.domain)
        return self.proof is not None and all(within)


def span_of(enclosure: Enclosure) -> Span:
    return Fraction(enclosure.low), Fraction(enclosure.high)


def are_distinct(equilibria: Sequence[Examined]) -> bool:
    """Whether equilibria that are proved to exist are proved to differ, each from each."""

    def differ(one: Examined, other: Examined, name: str) -> bool:
        first, second = (span_of(e.certificate.state[name]) for e in (one, other))
        second = span_near(one.found.model, name, second, first[0], one.digits)
        return first[1] < second[0] or second[1] < first[0]

    return all(
        any(differ(one, other, name) for name in one.certificate.state)
        for one, other in combinations(equilibria, 2)
    )


def none_but(model: Model, selection: Selection, bounds: Region, known: Iterable[Examined]) -> bool:
    """Proves that no other equilibrium within the bounds has the signs that are selected."""
    proofs = [equilibrium.proof for equilibrium in known if equilibrium.proof]
    return none_within(model, "equilibrium", bounds, proofs, selection.zero, selection.positive)
