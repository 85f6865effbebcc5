"""Claims that there is chaos or a torus, and claims of Lyapunov exponents."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifkit.analysis.attractors import lyapunov_spectrum
from bifkit.analysis.inventory import DO_NOT_ATTRACT, TRANSIENT_CHAOS, Inventory
from bifkit.attractors.census import LEAVES, NEUTRAL
from bifkit.attractors.irregular import CHAOS, TORUS
from bifkit.model.model import Model
from bifkit.results.attractor import Attractor, Attractors, listed_exponents
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim
from bifkit.validation.claims.domains import domain_holding
from bifkit.validation.claims.outcome import MOST_LISTED, Judgement, describe, first_doubt
from bifkit.validation.claims.printed import Printed
from bifkit.validation.claims.verdicts import (
    CLOSE,
    CONFIRMED,
    REFUTED,
    SUPPORTED,
    UNDECIDED,
    VERDICTS,
)

# A paper's own short run leaves this share of an exponent, or of the largest if that is more.
_SHORT_RUN = 0.1
# An exponent of a map with such an error belongs to a multiplier that is zero to rounding.
_BLURRED = 1.0
# Motion that attracts nothing and is not chaotic.
_REGULAR = "regular"
_NOUNS = {CHAOS: "chaos", TORUS: "quasiperiodic motion", _REGULAR: "regular motion"}


def noun_for(claim: Claim) -> str:
    return _NOUNS[_kind_of(claim)]


def _kind_of(claim: Claim) -> str:
    return CHAOS if claim.kind == "chaos" else TORUS


def check_irregular(claim: Claim, cache: ResultCache) -> Judgement:
    found, exists = _attractors(claim, cache), claim.counts[0] > 0
    if isinstance(found, Judgement):
        return found
    for attractor in (a for a in found if a.kind == _kind_of(claim)):
        verdict = CONFIRMED if exists else REFUTED
        return Judgement(verdict, _described([attractor]), values=_values(attractor))
    if _kind_of(claim) == TORUS and any(attractor.kind == _REGULAR for attractor in found):
        return Judgement(UNDECIDED, _described(found))
    text = f"{'it settles on' if claim.start else 'only'} {_described(found)}"
    text = text if found else "no attractor"
    text += "; some solutions are chaotic for a while" * (TRANSIENT_CHAOS in found.notes)
    return _by_search(claim, found, Judgement(REFUTED if exists else CONFIRMED, text))


def check_exponents(claim: Claim, cache: ResultCache) -> Judgement:
    found = _attractors(claim, cache)
    if isinstance(found, Judgement):
        return found
    if not found:
        return Judgement(UNDECIDED, "no attractor, so give a start with 'from'")
    verdicts = [(_verdict(claim, attractor, 1.0), attractor) for attractor in found]
    verdict, best = min(verdicts, key=lambda pair: VERDICTS.index(pair[0]))
    judgement = Judgement(verdict, _described([best], exponents=True), values=_values(best))
    if verdict != REFUTED:
        return judgement
    for attractor in found:
        if (in_bits := _verdict(claim, attractor, 1 / math.log(2))) != REFUTED:
            text = f"{_described([attractor], exponents=True)}; the figures fit in bits"
            return Judgement(in_bits, text, values=_values(attractor))
    return _by_search(claim, found, judgement)


def _by_search(claim: Claim, found: Attractors, judgement: Judgement) -> Judgement:
    """With no start, the verdict needs there to be no further attractor."""
    if claim.start:
        return judgement
    doubt = first_doubt(found.warnings)
    if any(DO_NOT_ATTRACT in note for note in found.notes):
        doubt = "some motions do not attract, so give a start with 'from'"
    return replace(judgement, by_absence=True, doubt=doubt)


def _attractors(claim: Claim, cache: ResultCache) -> Attractors | Judgement:
    """All of them, or the one that the claim's start ends on."""
    if not claim.start:
        return cache.attractors(claim.model)
    system = cache.system(domain_holding(claim.model, claim.start))
    inventory = Inventory(system)
    found, (label,) = inventory.attractors(
        inventory.labels(system.scaled(system.model.start)[None]), None
    )
    if label == NEUTRAL:
        return _with([_neutral_motion(system.model)], found.notes)
    if label < 0:
        why = (
            "it leaves the domain for good"
            if label == LEAVES
            else "it settles on no attractor found"
        )
        return Judgement(UNDECIDED, why)
    return _with([found[label]], found.notes)


def _with(attractors: Sequence[Attractor], notes: tuple[str, ...]) -> Attractors:
    reached = Attractors(attractors)
    reached.notes, reached.warnings = notes, ()
    return reached


def _neutral_motion(model: Model) -> Attractor:
    """Chaos in a conservative system attracts nothing, and has its exponents all the same."""
    spectrum, start = lyapunov_spectrum(model), model.start
    is_chaotic = spectrum.exponents[0] > 2 * spectrum.errors[0]
    kind = CHAOS if is_chaotic else _REGULAR
    return Attractor(kind, spectrum.exponents, spectrum.errors, 0.0, start, start, start, None, {})


def _verdict(claim: Claim, attractor: Attractor, factor: float) -> str:
    """The printed exponents are the largest. They may hold a zero for each conservation law, and
    one for the time of a forced model."""
    true = factor * np.array([attractor.lyapunov, attractor.lyapunov_error]).T
    laws = len(attractor.state) - len(true)
    counts = {0, laws, *([1, laws + 1] if claim.model.forcing_period else [])}
    spectra = (sorted([*true, *np.zeros((k, 2))], key=lambda pair: -pair[0]) for k in counts)
    figures = sorted(claim.exponents, key=lambda figure: -figure.value)
    verdicts = [
        max(
            (
                _graded(f, pair[0], pair[1], spectrum[0, 0], claim.is_on_map)
                for f, pair in zip(figures, spectrum, strict=False)
            ),
            key=VERDICTS.index,
        )
        for spectrum in map(np.array, spectra)
        if len(spectrum) >= len(figures)
    ]
    return min(verdicts, key=VERDICTS.index)


def _graded(figure: Printed, value: float, error: float, largest: float, is_map: bool) -> str:
    if error > _BLURRED and value < 0 and is_map:
        return UNDECIDED if figure.value < 0 else REFUTED
    if figure.verdict_on(value, error) == CONFIRMED or (not figure.value and abs(value) <= error):
        return CONFIRMED
    gap = abs(value - float(figure.value)) - error - float(figure.unit) / 2
    if gap <= 0:
        return SUPPORTED
    return CLOSE if gap <= _SHORT_RUN * max(abs(value), largest) else REFUTED


def _values(attractor: Attractor) -> dict[str, float]:
    return {f"lyapunov{k}": value for k, value in enumerate(attractor.lyapunov, 1)}


def _described(attractors: Sequence[Attractor], *, exponents: bool = False) -> str:
    def one(attractor: Attractor) -> str:
        noun = describe(attractor.solution) if attractor.solution else _NOUNS[attractor.kind]
        spectrum = listed_exponents(attractor.lyapunov, attractor.lyapunov_error)
        return f"{noun}, with exponents {spectrum}" if exponents or not attractor.solution else noun

    more = [f"{len(attractors) - MOST_LISTED} more"] * (len(attractors) > MOST_LISTED)
    return "; ".join([*map(one, attractors[:MOST_LISTED]), *more])
