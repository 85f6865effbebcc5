"""`check_claims`: which of a paper's statements about its model are right."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bifkit.equilibria.bifurcation import REPEATED
from bifkit.errors import BifkitWarning, ComputationError, emit
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model, check_model
from bifkit.results.point import SpecialPoint, describe
from bifkit.results.tables import Table
from bifkit.rounding import NEGLIGIBLE
from bifkit.text import assignments
from bifkit.validation.checks.chaos import check_exponents, check_irregular, noun_for
from bifkit.validation.checks.cycles import check_cycle
from bifkit.validation.checks.equilibria import check_count, check_equilibrium
from bifkit.validation.checks.intervals import check_interval
from bifkit.validation.checks.map_points import steps_of
from bifkit.validation.checks.points import check_loop, check_point
from bifkit.validation.checks.quantities import check_quantity
from bifkit.validation.checks.rounded import with_rounding_allowed
from bifkit.validation.checks.trajectories import check_trajectory
from bifkit.validation.checks.wider_search import Check, judged_widely
from bifkit.validation.claims.cache import Cycles, ResultCache, cycles_for, points_in
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.kinds import LOOPS, PLANE_KINDS, POINT_KINDS
from bifkit.validation.claims.outcome import CheckedClaim, Judgement, stretch, with_article
from bifkit.validation.claims.printed import Printed
from bifkit.validation.claims.reading import read_claims
from bifkit.validation.claims.turns import state_near
from bifkit.validation.claims.verdicts import REFUTED, UNDECIDED, VERDICTS
from bifkit.validation.reports import Report, without_empty_columns
from bifkit.validation.theorems.verdict import check_theorem

_CHECKS: dict[str, Check] = {
    **dict.fromkeys((*POINT_KINDS, *PLANE_KINDS), check_point),
    **dict.fromkeys(LOOPS, check_loop),
    "equilibrium": check_equilibrium,
    "equilibria": check_count,
    "quantity": check_quantity,
    "sensitivity": check_quantity,
    "cycle": check_cycle,
    "trajectory": check_trajectory,
    **dict.fromkeys(("chaos", "quasiperiodic"), check_irregular),
    "lyapunov": check_exponents,
    "interval": check_interval,
    "theorem": check_theorem,
}


@dataclass(frozen=True, eq=False, repr=False)
class ClaimReport(Report):
    """The verdicts on a model's claims.

    Attributes
    ----------
    claims : tuple of CheckedClaim
        In the model's order.
    unmentioned : tuple of SpecialPoint
        The bifurcations in their ranges that no claim names.
    model : Model
        What was checked.
    notes, warnings : tuple of str
        What bifkit decided for you; where it is unsure.

    Examples
    --------
    >>> import bifkit as bk
    >>> claim = {"kind": "fold", "parameter": "r", "value": "1.414"}
    >>> model = bk.Model({"x": "r^2 - 2 - x^2"}, {"r": 2}, {"x": (-2, 2)}, claims=[claim])
    >>> bk.check_claims(model).summary
    '1 confirmed. Of these 1, 1 is proved.'
    """

    model: Model
    claims: tuple[CheckedClaim, ...]
    unmentioned: tuple[SpecialPoint, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def summary(self) -> str:
        """The count of each verdict, in one sentence."""
        counts = Counter(claim.verdict for claim in self.claims)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
        proved = sum(claim.proved for claim in self.claims)
        verb = "is" if proved == 1 else "are"
        return f"{tally}. Of these {len(self.claims)}, {proved or 'none'} {verb} proved."

    def as_dict(self) -> dict[str, Any]:
        """Gives the report as plain data.

        Returns
        -------
        dict
            The keys that the command line prints with `--json`.

        Examples
        --------
        >>> import bifkit as bk
        >>> claim = {"kind": "fold", "parameter": "r", "value": "1.414"}
        >>> model = bk.Model({"x": "r^2 - 2 - x^2"}, {"r": 2}, {"x": (-2, 2)}, claims=[claim])
        >>> bk.check_claims(model).as_dict()["claims"][0]["kind"]
        'LP'
        """
        claims = [claim.as_dict() for claim in self.claims]
        points = [point.as_dict() | {"given": self._given(point)} for point in self.unmentioned]
        parameters = dict(self.model.parameters)
        return self._framed(parameters=parameters, claims=claims, unmentioned=points)

    def _given(self, point: SpecialPoint) -> dict[str, float]:
        fixed = {k: v for k, v in point.model.parameters.items() if k not in point.parameters}
        return {k: value for k, value in fixed.items() if value != self.model.parameters.get(k)}

    def _tables(self) -> dict[str, Table]:
        claims = []
        for number, claim in enumerate(self.claims, 1):
            verdict = claim.verdict + (", proved" if claim.proved else "")
            printed = claim.printed + (f", given {assignments(claim.given)}" if claim.given else "")
            claims.append([str(number), claim.where, verdict, printed, claim.found])
        header = ["no.", "where", "verdict", "printed", "found"]
        tables = {"Claims": without_empty_columns(header, claims)}
        if points := [
            [p.kind, assignments(p.parameters), assignments(self._given(p)), _details(p)]
            for p in self.unmentioned
        ]:
            title = "Bifurcations in these ranges that no claim mentions"
            tables[title] = without_empty_columns(["kind", "at", "given", "details"], points)
        return tables


def _details(point: SpecialPoint) -> str:
    state = "" if "period" in point.details else f"at {assignments(point.state, 6)}"
    return "; ".join(filter(None, [describe(point), state]))


@np.errstate(all="ignore")
def check_claims(model: Model) -> ClaimReport:
    """Checks each of a model's claims against its equations, with a proof where it can.

    Parameters
    ----------
    model : Model
        A model with `claims`.

    Returns
    -------
    ClaimReport
        A verdict on each.

    Examples
    --------
    >>> import bifkit as bk
    >>> claim = {"kind": "fold", "parameter": "r", "value": "1.414"}
    >>> model = bk.Model({"x": "r^2 - 2 - x^2"}, {"r": 2}, {"x": (-2, 2)}, claims=[claim])
    >>> bk.check_claims(model).claims[0].verdict
    'confirmed'
    """
    claims, cache = read_claims(check_model(model)), ResultCache()
    with warnings.catch_warnings(action="ignore", category=BifkitWarning):
        # The cache collects them, and each is raised once below.
        points = _points_in_ranges(claims, cache)
        checked = tuple(_checked(claim, cache) for claim in claims)
    unmentioned: list[SpecialPoint] = []
    for point in points:
        if not any(_is_same(point, other) for other in (*cache.mentioned, *unmentioned)):
            unmentioned.append(point)
    unmentioned.sort(key=lambda point: list(point.parameters.items()))
    notes = tuple(dict.fromkeys([*model.notes, *cache.notes]))
    doubts = tuple(dict.fromkeys(cache.warnings))
    emit(doubts)
    return ClaimReport(model, checked, tuple(unmentioned), notes, doubts)


def _points_in_ranges(claims: Sequence[Claim], cache: ResultCache) -> list[SpecialPoint]:
    """The widest ranges come first, as their diagrams serve the narrower ones.

    A map can have hundreds on its cycles, so only those of a period that is claimed count.
    """

    def size(claim: Claim) -> float:
        return math.prod(high - low for low, high in claim.ranges.values())

    points: list[SpecialPoint] = []
    for claim in sorted((claim for claim in claims if claim.ranges), key=size, reverse=True):
        cycles, periods = cycles_for(claim) or Cycles.USUAL, {1, claim.steps or 1}
        if claim.is_on_map and periods == {1}:
            cycles = Cycles.NONE
        found = points_in(cache.diagram(claim.model, claim.ranges, cycles), claim.ranges)
        points += (point for point in found if not claim.is_on_map or steps_of(point) in periods)
    return points


def _checked(claim: Claim, cache: ResultCache) -> CheckedClaim:
    judgement = _judged(claim, cache)
    if judgement.verdict == REFUTED:
        for other in claim.alternatives:
            theirs = _judged(other, cache.unreported)
            judgement = replace(judgement, proved=judgement.proved and theirs.proved)
            if theirs.verdict not in (REFUTED, UNDECIDED):
                reason = f"varying {other.via} gives {theirs.found}; 'via' says which is meant"
                judgement = judgement.undecided(reason)
                break
    return CheckedClaim(
        kind=claim.kind,
        where=claim.where,
        given=FrozenDict(claim.given),
        printed=_statement(claim) + (f", varying {claim.via}" if claim.via else ""),
        found=judgement.found,
        verdict=judgement.verdict,
        proved=judgement.proved and judgement.verdict != UNDECIDED,
        values=FrozenDict(judgement.values),
        certificate=judgement.certificate,
        rests_on_domain=judgement.by_absence,
    )


def _judged(claim: Claim, cache: ResultCache) -> Judgement:
    try:
        return with_rounding_allowed(claim, cache, judged_widely(_CHECKS[claim.kind], claim, cache))
    except ComputationError as error:
        return Judgement(UNDECIDED, str(error))


def _is_same(one: SpecialPoint, other: SpecialPoint) -> bool:
    """Overlapping ranges find the same point twice."""

    def agree(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
        floor = NEGLIGIBLE * max(map(abs, first.values()))
        pairs = ((value, second[name]) for name, value in first.items())
        return all(math.isclose(a, b, rel_tol=REPEATED, abs_tol=floor) for a, b in pairs)

    def place(point: SpecialPoint) -> Mapping[str, float]:
        return getattr(point.solution, "mean", point.state)

    return (
        (one.kind, one.parameters.keys()) == (other.kind, other.parameters.keys())
        and one.model.parameters.keys() == other.model.parameters.keys()
        and agree(one.model.parameters, other.model.parameters)
        and agree(place(one), state_near(one.model, place(other), place(one)))
    )


def _statement(claim: Claim) -> str:
    """The claim in words."""
    selection, (fewest, most) = claim.selection, claim.counts
    origin = f"from {assignments(claim.start)}, " if claim.start else ""
    match claim.kind:
        case "equilibrium":
            texts = ", ".join(value.text for value in claim.eigenvalues if value.text)
            place = f" at {_listed(claim.state)}" if claim.state else ""
            spectrum = f", with {claim.spectrum} {texts}" if texts else ""
            return with_article(selection.describe("equilibrium")) + place + spectrum
        case "equilibria":
            noun = selection.describe("equilibrium" if fewest == 1 else "equilibria")
            return f"{'at least ' if most is None else ''}{fewest or 'no'} {noun}"
        case "quantity":
            return _listed(claim.figures)
        case "sensitivity":
            return f"sensitivity indices of {claim.name}: {_listed(claim.figures)}"
        case "cycle":
            period = f" of period {claim.details['period'].text}" if claim.details else ""
            return with_article(selection.describe("cycle" + period))
        case "trajectory":
            return f"from {assignments(claim.start)} it settles at {_listed(claim.state)}"
        case "interval":
            ((name, ends),), noun = claim.ranges.items(), selection.describe(claim.solution)
            return f"{with_article(noun) if fewest else 'no ' + noun} for {stretch(name, *ends)}"
        case "chaos" | "quasiperiodic":
            return origin + (noun_for(claim) if fewest else f"no {noun_for(claim)}")
        case "lyapunov":
            return f"{origin}Lyapunov exponents {', '.join(e.text for e in claim.exponents)}"
        case "theorem":
            return str(claim.theorem)
    further = {**claim.state, **claim.details}
    point = " ".join([*claim.qualities.values(), claim.kind, "at", _listed(claim.figures)])
    point += "" if claim.mode is None else f" in mode {claim.mode}"
    return point + (f", with {_listed(further)}" if further else "")


def _listed(figures: Mapping[str, Printed]) -> str:
    return ", ".join(f"{name} = {figure.text}" for name, figure in figures.items())
