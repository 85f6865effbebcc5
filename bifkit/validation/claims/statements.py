"""Each claim in words."""

from collections.abc import Mapping

from bifkit.text import assignments
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.outcome import stretch, with_article
from bifkit.validation.claims.printed import Printed


def in_words(claim: Claim) -> str:
    return _statement(claim) + (f", varying {claim.via}" if claim.via else "")


def _statement(claim: Claim) -> str:
    selection, (fewest, most) = claim.selection, claim.counts
    match claim.kind:
        case "equilibrium":
            texts = ", ".join(value.text for value in claim.eigenvalues if value.text)
            place = f" at {_listed(claim.state)}" if claim.state else ""
            spectrum = f", with eigenvalues {texts}" if texts else ""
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
            return with_article(selection.describe("cycle")) + period
        case "trajectory":
            return f"from {assignments(claim.start)} it settles at {_listed(claim.state)}"
        case "interval":
            ((name, ends),), noun = claim.ranges.items(), selection.describe(claim.solution)
            return f"{with_article(noun) if fewest else 'no ' + noun} for {stretch(name, *ends)}"
        case "theorem":
            return str(claim.theorem)
    further = {**claim.state, **claim.details}
    point = " ".join([*claim.qualities.values(), claim.kind, "at", _listed(claim.figures)])
    return point + (f", with {_listed(further)}" if further else "")


def _listed(figures: Mapping[str, Printed]) -> str:
    return ", ".join(f"{name} = {figure.text}" for name, figure in figures.items())
