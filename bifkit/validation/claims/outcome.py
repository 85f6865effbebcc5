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
    """One claim with its verdict.

    Attributes
    ----------
    kind, where, given
        What the claim has, with the kind in its short form.
    printed, found : str
        The claim and the truth, in words.
    verdict : {"confirmed", "supported", "close", "refuted", "undecided"}
        How the claim fares.
    proved : bool
        Whether exact or interval arithmetic backs the verdict.
    rests_on_domain : bool
        Whether a solution outside the domain could overturn it, proved or not.
    values : mapping
        The true numbers by name. For `equilibria` that is the `count`; for an `interval`, `low` and
        `high` of the first stretch on which it fails; for a `theorem`, all the parameters of the
        counterexample, or the number of `cases` tried.
    certificate : Certificate or None
        That of the equilibrium, point or cycle that was found.

    Examples
    --------
    >>> import bifkit as bk
    >>> claim = {"kind": "fold", "parameter": "r", "value": "1.414"}
    >>> model = bk.Model({"x": "r^2 - 2 - x^2"}, {"r": 2}, {"x": (-2, 2)}, claims=[claim])
    >>> (checked,) = bk.check_claims(model).claims
    >>> checked.verdict, checked.proved, round(checked.values["r"], 8)
    ('confirmed', True, 1.41421356)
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
        """Gives the claim as plain data.

        Returns
        -------
        dict
            The attributes by name.

        Examples
        --------
        >>> import bifkit as bk
        >>> claim = {"kind": "fold", "parameter": "r", "value": "1.414"}
        >>> model = bk.Model({"x": "r^2 - 2 - x^2"}, {"r": 2}, {"x": (-2, 2)}, claims=[claim])
        >>> bk.check_claims(model).claims[0].as_dict()["verdict"]
        'confirmed'
        """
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
