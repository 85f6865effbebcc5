"""The result of checking one claim, and the wording that the checks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bifkit.cycles.cycle import Cycle
from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.frozen import FrozenDict
from bifkit.text import assignments, number, printable
from bifkit.validation.certificate import Certificate
from bifkit.validation.checks.claim import Claim


@dataclass(frozen=True, repr=False)
class CheckedClaim:
    """One claim with its `verdict`: confirmed, close, refuted or undecided.

    `printed` states the claim and `found` what is true, both in words; `values` holds the true
    numbers. `proved` means that ball arithmetic backs the verdict. `certificate` belongs to the
    equilibrium or the point that was found, if there is one.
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

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as the command line prints it with --json."""
        return {
            **vars(self),
            "given": dict(self.given),
            "values": dict(self.values),
            "certificate": None if self.certificate is None else self.certificate.as_dict(),
        }

    def __repr__(self) -> str:
        proved = " and proved" if self.proved else ""
        return printable(f"<{self.verdict}{proved}: {self.printed}; found {self.found}>")


def outcome(
    claim: Claim,
    printed: str,
    found: str,
    verdict: str,
    proved: bool = False,
    values: Mapping[str, float] | None = None,
    certificate: Certificate | None = None,
) -> CheckedClaim:
    return CheckedClaim(
        kind=claim.kind,
        where=claim.where,
        given=FrozenDict(claim.given),
        printed=printed,
        found=found,
        verdict=verdict,
        proved=proved and verdict != "undecided",
        values=FrozenDict(values or {}),
        certificate=certificate,
    )


def printed_figures(claim: Claim) -> str:
    return ", ".join(f"{name} = {figure.text}" for name, figure in claim.figures.items())


def shown_digits(claim: Claim) -> int:
    """A few more than were printed, so that a slip in the last digit can be seen."""
    longest = max((len(figure.text) for figure in claim.figures.values()), default=0)
    return min(max(longest + 1, 9), 16)


def describe(solution: Equilibrium | Cycle, digits: int = 6) -> str:
    if isinstance(solution, Cycle):
        quality = "a stable" if solution.stable else "an unstable"
        return f"{quality} cycle of period {number(solution.period)}"
    noun = solution.type + (" point" if solution.type == "non-hyperbolic" else "")
    return f"{with_article(noun)} at {assignments(solution.state, digits)}"


def describe_all(solutions: Sequence[Equilibrium | Cycle]) -> str:
    more = [f"{len(solutions) - 3} more"] if len(solutions) > 3 else []
    return "; ".join([*map(describe, solutions[:3]), *more])


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
