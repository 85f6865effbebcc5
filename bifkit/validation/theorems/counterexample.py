"""One case in which a theorem fails: in words, and certified as far as it can be."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.quantity import Quantity
from bifkit.model.model import Model
from bifkit.model.timing import DISCRETE
from bifkit.results.equilibrium import Equilibrium, equilibrium_at
from bifkit.text import assignments
from bifkit.validation.certificate import DIGITS
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.examined import Examined, are_distinct, none_but
from bifkit.validation.claims.formula import constant_span, span_at
from bifkit.validation.claims.outcome import MOST_LISTED, Judgement, describe, describe_all
from bifkit.validation.claims.printed import Span
from bifkit.validation.claims.selection import all_of
from bifkit.validation.claims.theorem import Theorem
from bifkit.validation.claims.verdicts import REFUTED
from bifkit.validation.theorems.identities import is_identity, rates_at_formulas
from bifkit.validation.theorems.trials import THOROUGH, Cases, Status, Trials


def refutation(trials: Trials, case: Cases, cache: ResultCache) -> Judgement | None:
    """None if the case does not stand up to a full search, or to exact arithmetic."""
    theorem, changed = trials.theorem, _changed(trials, case)
    model = trials.model.with_parameters(changed)
    assumed = all_of(*(_is_positive(m, model) for m in theorem.margins(model, on_states=False)))
    judge = _of_formulas if theorem.is_explicit else _of_equilibria
    if assumed is False or (judgement := judge(trials, case, model, cache)) is None:
        return None
    place = assignments(changed, 15, len(changed)) if changed else "the model's own values"
    text, proved = f"at {place} {judgement.found}", judgement.proved and assumed is True
    return replace(judgement, found=text, proved=proved, values=model.parameters)


def _changed(trials: Trials, case: Cases) -> dict[str, float]:
    values = zip(trials.space.names, case.values[0].tolist(), strict=True)
    return {name: value for name, value in values if value != trials.model.parameters[name]}


def is_absent_where_searched(trials: Trials, case: Cases, cache: ResultCache) -> bool:
    """Proves that no equilibrium fits within the finite box that the search chose."""
    model = trials.model.with_parameters(_changed(trials, case))
    box = model.with_domain(cache.equilibria(model).domain)
    return _is_absent(trials.theorem, box, cache.examined(model, DIGITS))


def _is_absent(theorem: Theorem, model: Model, every: Sequence[Examined[Equilibrium]]) -> bool:
    others = [equilibrium for equilibrium in every if _is_meant(theorem, equilibrium) is False]
    return none_but(model, theorem.selection, {}, others)


def _of_equilibria(
    trials: Trials, case: Cases, model: Model, cache: ResultCache
) -> Judgement | None:
    theorem, listed = trials.theorem, cache.equilibria(model)
    found = np.reshape([list(e.state.values()) for e in listed], (1, -1, len(model.states)))
    case = trials.run(case.values, np.concatenate([found, case.states], axis=1), THOROUGH)
    if case.status[0] != Status.FAILS:
        return None
    if case.witnesses.any():
        return _of_witnesses(trials, case, model, cache)
    every, selection = cache.examined(model, DIGITS), theorem.selection
    if any(_is_meant(theorem, equilibrium) for equilibrium in every):
        return None
    proved = _is_absent(theorem, model, every)
    if theorem.margins(model, on_states=True):
        proved = proved and any(_is_meant(replace(theorem, formulas={}), e) for e in every)
    # An equilibrium that is all but singular may be listed here and missed in the batch.
    may_fit = any(selection.fits(e) or selection.is_unclear_on(e) for e in listed)
    is_listed = may_fit and theorem.formulas.keys() <= set(selection.zero)
    if (listed.warnings or is_listed) and not proved:
        return None
    fitting = [e for e in listed if selection.fits_states(e)]
    what = f"only {describe_all(fitting)}" if fitting else f"no {selection.describe('equilibrium')}"
    return Judgement(REFUTED, f"there is {what}", proved, by_absence=True)


def _of_witnesses(
    trials: Trials, case: Cases, model: Model, cache: ResultCache
) -> Judgement | None:
    theorem = trials.theorem
    witnesses = [_equilibrium(model, x, cache) for x in case.states[case.witnesses][:MOST_LISTED]]
    if theorem.then == "unique":
        certificates = [e.certificate for e in witnesses]
        selected = replace(theorem, formulas={}, inequalities=())
        counted = selected if theorem.has_selection else theorem
        holds = all_of(
            *(_is_meant(counted, e) for e in witnesses),
            all(certificate.exists for certificate in certificates) or None,
            any(_is_meant(replace(theorem, formulas={}), e) for e in witnesses) or None,
        )
        if holds and not are_distinct(witnesses):
            return None
    else:
        witnesses = witnesses[:1]
        holds = all_of(_is_meant(theorem, witnesses[0]), _is_contrary(theorem, witnesses[0]))
    is_doubtful = any(
        e.found.type == "non-hyperbolic"
        or theorem.then == ("stable" if e.found.stable else "unstable")
        for e in witnesses
    )
    if holds is False or (is_doubtful and not holds):
        return None
    text, first = f"there is {describe_all([e.found for e in witnesses])}", witnesses[0]
    return Judgement(REFUTED, text, bool(holds), {}, first.certificate, state=first.found.state)


def _equilibrium(model: Model, states: Array, cache: ResultCache) -> Examined[Equilibrium]:
    system, state = cache.system(model), dict(zip(model.states, states, strict=True))
    return Examined(equilibrium_at(system, system.scaled(state)))


def _is_contrary(theorem: Theorem, equilibrium: Examined[Equilibrium]) -> bool | None:
    if theorem.then == "absent":
        return True
    stable = equilibrium.certificate.stable
    return None if stable is None else stable != (theorem.then == "stable")


def _is_meant(theorem: Theorem, equilibrium: Examined[Equilibrium]) -> bool | None:
    """Whether it is proved to fit the selection, the formulas and the assumptions, or not to."""
    if equilibrium.proof is None:
        return None
    margins = theorem.margins(equilibrium.found.model, on_states=True)
    fits = theorem.selection.decide(equilibrium.certificate)
    answers = [fits, equilibrium.lies_in_domain or None]
    answers += (_is_positive(margin, equilibrium) for margin in margins)
    for name, formula in theorem.formulas.items():
        gap = replace(formula, expression=formula.expression - formula.symbols[name])
        answers.append(_is_zero(gap, equilibrium))
    verdict = all_of(*answers)
    if verdict is None and theorem.is_explicit and _holds_the_formulas(theorem, equilibrium):
        return all_of(*answers[: -len(theorem.formulas)])
    return verdict


def _holds_the_formulas(theorem: Theorem, equilibrium: Examined[Equilibrium]) -> bool:
    """They solve the equations, within the box that has no other solution."""
    model, unique_in = equilibrium.found.model, equilibrium.certificate.unique_in
    spans = {name: _span(formula, model) for name, formula in theorem.formulas.items()}
    return is_identity(model, theorem.formulas, ()) and all(
        name in unique_in and span and all(end in unique_in[name] for end in span)
        for name, span in spans.items()
    )


def _of_formulas(trials: Trials, case: Cases, model: Model, cache: ResultCache) -> Judgement | None:
    theorem, states = trials.theorem, case.states[0, 0]
    point = dict(zip(model.states, states.tolist(), strict=True))
    for name in (name for name, value in point.items() if not np.isfinite(value)):
        # Doubles also lose a value that is merely too large.
        is_proved = _has_no_real_value(theorem.formulas[name], model)
        text = f"the formula for {name} has no real value"
        return Judgement(REFUTED, text, True) if is_proved else None
    text = f"the formulas give {assignments(point, 6)}"
    # Conditions on the characteristic polynomial are known only at an equilibrium.
    is_plain = not theorem.margins(model, on_states=True)
    signs = _has_signs(theorem, model)
    if not trials.is_identity and trials.solver.linearised(case.values, case.states).at_rest < 0:
        rates = _rates(theorem, model)
        heading = "{0}(n+1) - {0}" if model.time == DISCRETE else "{0}'"
        moving = {
            heading.format(k): float(low)
            for k, (low, high) in rates.items()
            if not low <= 0 <= high
        }
        if rates and not moving:
            return None
        text += ", which is no equilibrium" + f": {assignments(moving, 3, 3)}" * bool(moving)
        is_selected = signs is True and theorem.selection.stable is None
        proved = bool(moving) and is_plain and (is_selected or theorem.then in ("exists", "unique"))
        return Judgement(REFUTED, text + _nearest(model, point, cache), proved)
    if not case.witnesses.any() and signs is False:
        return Judgement(REFUTED, f"{text}, which is not feasible", is_plain)
    if trials.solver.system.laws:
        model = model.with_start(point)
    if case.witnesses.any():
        return _of_witnesses(trials, case, model, cache)
    equilibrium = _equilibrium(model, states, cache)
    if theorem.selection.stable is None or theorem.selection.decide(equilibrium.certificate):
        return None
    proved = _is_meant(theorem, equilibrium) is False and _holds_the_formulas(theorem, equilibrium)
    text = f"the formulas give {describe(equilibrium.found)}"
    return Judgement(REFUTED, text, proved and is_plain)


def _nearest(model: Model, point: Mapping[str, float], cache: ResultCache) -> str:
    def gap(equilibrium: Equilibrium) -> float:
        pairs = ((equilibrium.state[name], value) for name, value in point.items())
        return sum(abs(true - said) / (abs(true) + abs(said) or 1.0) for true, said in pairs)

    nearest = min(cache.equilibria(model), key=gap, default=None)
    return f"; the nearest is {assignments(nearest.state, 6)}" if nearest else ""


def _rates(theorem: Theorem, model: Model) -> dict[str, Span]:
    """Enclosures of the rates at the formulas; none if the model allows no proofs."""
    some = next(iter(theorem.formulas.values()))
    try:
        rates = rates_at_formulas(model, theorem.formulas, ())
        spans = [constant_span(replace(some, expression=rate), model, DIGITS) for rate in rates]
    except NotProved:
        return {}
    is_tied = any(formula.has_assumed_a_tie for formula in theorem.formulas.values())
    return {} if is_tied else dict(zip(model.states, spans, strict=True))


def _has_signs(theorem: Theorem, model: Model) -> bool | None:
    answers = []
    for name, formula in theorem.formulas.items():
        low, span = model.domain.get(name, (-np.inf,))[0], _span(formula, model)
        if name in theorem.selection.positive or low > 0:
            answers.append(_is_positive(formula, model))
        elif low == 0:
            answers.append(span and (True if span[0] >= 0 else False if span[1] < 0 else None))
    return all_of(*answers)


def _has_no_real_value(formula: Quantity, model: Model) -> bool:
    """Whether it takes a root or a logarithm of a number that is proved to be negative."""
    expression = formula.expression
    roots = (power for power in expression.atoms(se.Pow) if power.args[1] == se.Rational(1, 2))
    # A branch that is not taken may hold anything.
    return not expression.atoms(se.Piecewise) and any(
        _is_positive(replace(formula, expression=-part.args[0]), model)
        for part in (*roots, *expression.atoms(se.log))
    )


def _span(quantity: Quantity, where: Model | Examined[Equilibrium]) -> Span | None:
    if quantity.has_assumed_a_tie:
        return None
    try:
        if isinstance(where, Model):
            return constant_span(quantity, where, DIGITS)
        return span_at(quantity, where)
    except NotProved:
        return None


def _is_positive(quantity: Quantity, where: Model | Examined[Equilibrium]) -> bool | None:
    span = _span(quantity, where)
    return span and (True if span[0] > 0 else False if span[1] <= 0 else None)


def _is_zero(quantity: Quantity, where: Examined[Equilibrium]) -> bool | None:
    span = _span(quantity, where)
    return span and (True if span == (0, 0) else None if span[0] <= 0 <= span[1] else False)
