"""The result of checking one claim, and the wording that the checks share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bifkit.frozen import FrozenDict
from bifkit.results.cycle import Cycle, winding_text
from bifkit.results.equilibrium import Equilibrium
from bifkit.text import assignments, number, printable
from bifkit.validation.certificate import Certificate
from bifkit.validation.claims.verdicts import UNDECIDED

# Of several solutions, a text describes so many.
MOST_LISTED = 3


@dataclass(frozen=True, repr=False)
class CheckedClaim:
    """One claim with its `verdict`: confirmed, supported, close, refuted or undecided.

    `printed` states the claim and `found` what is true, both in words; `values` holds the true
    numbers. `proved` means that exact or interval arithmetic backs the verdict. `rests_on_domain`
    means that a solution outside the domain could overturn it, proved or not. `certificate` belongs
    to the solution or the point that was found, if there is one.
    """

    kind: str
    where: str
    given: Mapping[str, float]
    printed: str
    found: str
    verdict: str
    proved: bool
    values: Mapping[str, float] = field(default_factory=FrozenDict)
    certificate: Certificate | None = None
    rests_on_domain: bool = False

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        plain = vars(self) | {"given": dict(self.given), "values": dict(self.values)}
        certificate = None if self.certificate is None else self.certificate.as_dict()
        return plain | {"certificate": certificate}

    def __repr__(self) -> str:
        proved = " and proved" if self.proved else ""
        return printable(f"<{self.verdict}{proved}: {self.printed}; found {self.found}>")


@dataclass(frozen=True)
class Judgement:
    """What one check makes of a claim, within the domain that it was given."""

    verdict: str
    found: str
    proved: bool = False
    values: Mapping[str, float] = field(default_factory=dict)
    certificate: Certificate | None = None
    # Whether the verdict needs there to be nothing more than was found.
    by_absence: bool = False
    # Why the search may have missed something, as a sentence.
    doubt: str = ""
    # Whether a branch runs into a bound of the domain.
    is_cut_off: bool = False
    # The state of the solution that the verdict is about.
    state: Mapping[str, float] = field(default_factory=dict)

    def remarking(self, remark: str) -> "Judgement":
        return replace(self, found=f"{self.found}; {remark}") if remark else self

    def undecided(self, reason: str) -> "Judgement":
        return replace(self.remarking(reason), verdict=UNDECIDED, proved=False, by_absence=False)

    def unless_rivalled(self, rivals: Iterable["Judgement"]) -> "Judgement":
        """They are the judgements at other solutions that the claim may mean as well."""
        rival = next((rival for rival in rivals if rival.verdict != self.verdict), None)
        return self.undecided(f"the figures also fit {rival.found}") if rival else self

    def unless_doubted(self) -> "Judgement":
        """Only a proof outweighs a warning from the search."""
        return self.undecided(self.doubt) if self.doubt and not self.proved else self


def first_doubt(warnings: Sequence[str]) -> str:
    return f"the search gave a warning: {warnings[0]}" if warnings else ""


def describe(solution: Equilibrium | Cycle, digits: int = 6) -> str:
    if isinstance(solution, Cycle):
        quality = "a stable" if solution.stable else "an unstable"
        turns = winding_text(solution)
        winding = f", with winding {turns}" if turns else ""
        return f"{quality} cycle of period {number(solution.period)}{winding}"
    noun = solution.type + (" point" if solution.type == "non-hyperbolic" else "")
    return f"{with_article(noun)} at {assignments(solution.state, digits)}"


def describe_all(solutions: Sequence[Equilibrium | Cycle]) -> str:
    more = [f"{len(solutions) - MOST_LISTED} more"] if len(solutions) > MOST_LISTED else []
    return "; ".join([*map(describe, solutions[:MOST_LISTED]), *more])


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def stretch(name: str, low: float, high: float) -> str:
    return f"{number(low)} < {name} < {number(high)}"
