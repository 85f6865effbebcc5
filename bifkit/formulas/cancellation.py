"""Keeps the digits of 1 - exp(-x), log(1 + x) and 1 - (1 + x)^k where a population x is tiny.

symengine has neither expm1 nor log1p, so near u = 0 each becomes u times its Taylor series.
"""

from collections.abc import Callable, Collection

import symengine as se

from bifkit.formulas.expression import Expression, rebuilt

# At the radius the plain formula loses four bits, and the series has converged to rounding.
_RADIUS, _TERMS = se.Rational(1, 16), 15


def without_cancellation(expression: Expression, states: Collection[Expression]) -> Expression:
    mended: dict[Expression, Expression] = {}

    def mend(part: Expression) -> Expression:
        if part not in mended:
            mended[part] = part
            if part.args and part.free_symbols:
                inner = rebuilt(part, [mend(argument) for argument in part.args])
                mended[part] = _mended(inner, states)
        return mended[part]

    return mend(expression) if _is_at_risk(expression, states) else expression


def _is_at_risk(expression: Expression, states: Collection[Expression]) -> bool:
    return any(_less_one(power, states) for power in expression.atoms(se.Pow)) or any(
        _vanishes(call.args[0] - 1, states) for call in expression.atoms(se.log)
    )


def _mended(expression: Expression, states: Collection[Expression]) -> Expression:
    if isinstance(expression, se.log) and _vanishes(u := expression.args[0] - 1, states):
        return _near_zero(u, lambda k: se.Rational(-k, k + 1), expression, u)
    if not expression.is_Add:
        return expression
    terms = list(expression.args)
    for term in expression.args:
        for factor in term.args if term.is_Mul else (term,):
            less_one = _less_one(factor, states) if factor.is_Pow and term in terms else None
            if less_one and -(rest := term / factor) in terms:
                terms.remove(-rest)
                terms[terms.index(term)] = rest * less_one()
    return se.Add(*terms) if len(terms) < len(expression.args) else expression


def _less_one(power: Expression, states: Collection[Expression]) -> Callable[[], Expression] | None:
    """What builds power - 1 without cancellation, if the power is 1 where some states are 0."""
    base, exponent = power.args
    if base == se.E and _vanishes(exponent, states):
        return lambda: _near_zero(exponent, lambda k: se.Rational(1, k + 1), power - 1, exponent)
    if not (base.is_Add and _vanishes(u := base - 1, states)):
        return None
    if exponent == -1:
        return lambda: -u / base
    size = u * (1 + exponent * exponent)
    return lambda: (
        exponent * _near_zero(u, lambda k: (exponent - k) / (k + 1), (power - 1) / exponent, size)
    )


def _near_zero(
    u: Expression, ratio: Callable[[int], Expression], elsewhere: Expression, size: Expression
) -> Expression:
    """The series u + ..., in which term k + 1 is ratio(k) u times term k, while size is small."""
    coefficients = [se.Integer(1)]
    for k in range(1, _TERMS):
        coefficients.append(coefficients[-1] * ratio(k))
    series = se.Add(*(c * u**k for k, c in enumerate(coefficients)))
    return se.Piecewise((u * series, se.Lt(size * size, _RADIUS**2)), (elsewhere, True))


def _vanishes(expression: Expression, states: Collection[Expression]) -> bool:
    """Whether it becomes small along with some of the states."""
    if expression.is_Add:
        return all(_vanishes(term, states) for term in expression.args)
    if expression.is_Mul:
        return any(_vanishes(factor, states) for factor in expression.args)
    if expression.is_Pow:
        base, exponent = expression.args
        return not (exponent.is_Number and exponent < 0) and _vanishes(base, states)
    if isinstance(expression, se.Piecewise):
        return _vanishes(expression.args[0], states)
    return expression in states
