"""Whether a theorem fails at given parameters, by sympy's exact algebra and none of bifkit's."""

import numpy as np
import sympy

DIGITS = 40


def breaks(model, theorem, values):
    states = sympy.symbols(model.states)
    names = dict(zip(model.states, states, strict=True))
    names |= {name: sympy.Rational(repr(value)) for name, value in values.items()}

    def read(text):
        return sympy.sympify(text, locals=dict(names), rational=True, convert_xor=True)

    for name, text in {**model.definitions, **theorem.get("definitions", {})}.items():
        names[name] = read(text)
    rates = sympy.Matrix([read(text) for text in model.equations.values()])
    formulas = {names[name]: read(text) for name, text in theorem.get("state", {}).items()}
    assumptions = [sympy.sympify(read(text)) for text in theorem.get("assume", ())]
    zero = {names[name]: 0 for name in theorem.get("zero", ())}
    zero |= {state: 0 for state, formula in formulas.items() if formula == 0}
    positive = [names[name] for name in theorem.get("positive", ())]

    def is_stable(point):
        jacobian = np.array(rates.jacobian(states).subs(point), float)
        return np.linalg.eigvals(jacobian).real.max() < 0

    selected = [
        point
        for point in equilibria(rates, states, zero, positive)
        if all(assumption.subs(point) for assumption in assumptions)
        and theorem.get("stable") in (None, is_stable(point))
    ]
    meant = [p for p in selected if all(abs((s - f).subs(p)) < 1e-20 for s, f in formulas.items())]
    if theorem["then"] == "exists":
        on_states = any(assumption.free_symbols for assumption in assumptions)
        return bool(selected if on_states else all(assumptions)) and not meant
    if theorem["then"] == "absent":
        return bool(meant)
    return any(is_stable(point) != (theorem["then"] == "stable") for point in meant)


def equilibria(rates, states, zero, positive):
    """All that are non-negative, from a Gröbner basis in which no denominator can vanish."""
    free, spare = [state for state in states if state not in zero], sympy.Symbol("spare")
    quotients = [sympy.fraction(sympy.cancel(rate.subs(zero))) for rate in rates]
    nonzero = sympy.sqf_part(sympy.prod([*positive, *(below for _, below in quotients), spare]))
    polynomials = [*(above for above, _ in quotients if above != 0), nonzero - 1]
    basis = sympy.groebner(polynomials, spare, *free, order="grevlex")
    if basis.exprs == [1]:
        return []
    points = [dict(zero)]
    for unknown in reversed(free):
        lowest = next(p for p in reversed(basis.fglm("lex").exprs) if p.has(unknown))
        points = [
            point | {unknown: root}
            for point in points
            for root in sympy.Poly(lowest.subs(point), unknown).nroots(DIGITS, maxsteps=500)
            if root.is_real and root >= 0
        ]
    return [point for point in points if rates.subs(point).norm() < 1e-20]
