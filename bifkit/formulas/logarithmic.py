"""The rate of log(x), written so that it stays finite when x is too small for a double."""

from collections import defaultdict

import symengine as se

from bifkit.formulas.expression import MOST_TERMS, Expression, Expressions

# Maps the logarithm of each monomial in the positive states to its cofactor.
_Monomials = dict[Expression, Expression]


def logarithmic_rate(rate: Expression, state: Expression, positive: Expressions) -> Expression:
    """rate/state, with each of the `positive` symbols now standing for its own logarithm.

    Monomials are divided before they are evaluated, which leaves ratios such as exp(z2 - z1).
    """
    exponentials = {symbol: se.exp(symbol) for symbol in positive}

    def divided(expression: Expression, divisor: Expression) -> Expression:
        terms = []
        for logarithm, cofactor in _monomials(expression, set(positive)).items():
            factors = cofactor.args if cofactor.is_Mul else (cofactor,)
            choice = next((f for f in factors if isinstance(f, se.Piecewise)), None)
            if choice is None or logarithm == divisor:
                terms.append(se.exp(logarithm - divisor) * cofactor.xreplace(exponentials))
                continue
            # The factor that cancels the divisor may sit inside the branches, as in min(x, y).
            values = (
                divided(v * (cofactor / choice), divisor - logarithm) for v in choice.args[::2]
            )
            tests = (test.xreplace(exponentials) for test in choice.args[1::2])
            terms.append(se.Piecewise(*zip(values, tests, strict=True)))
        return se.Add(*terms)

    return divided(rate, state)


def _monomials(expression: Expression, positive: set[Expression]) -> _Monomials:
    whole = {se.Integer(0): expression}
    if not expression.free_symbols & positive:
        return whole
    if expression in positive:
        return {expression: se.Integer(1)}
    if expression.is_Pow and not expression.args[1].free_symbols & positive:
        base, exponent = _monomials(expression.args[0], positive), expression.args[1]
        if len(base) == 1:
            return {logarithm * exponent: rest**exponent for logarithm, rest in base.items()}
    if expression.is_Add:
        parts = (_monomials(part, positive) for part in expression.args)
        return _collected([term for part in parts for term in part.items()])
    if expression.is_Mul:
        product = {se.Integer(0): se.Integer(1)}
        for factor in expression.args:
            terms = _monomials(factor, positive).items()
            product = _collected([(a + b, p * q) for a, p in product.items() for b, q in terms])
            if len(product) > MOST_TERMS:
                return whole
        return product
    return whole


def _collected(terms: list[tuple[Expression, Expression]]) -> _Monomials:
    groups = defaultdict(list)
    for logarithm, cofactor in terms:
        groups[logarithm].append(cofactor)
    return {logarithm: se.Add(*cofactors) for logarithm, cofactors in groups.items()}
