"""Removes the 0/0 of rate functions such as w/(exp(w) - 1) and sin(w)/w.

A factor F(w) with a zero of order k at w = 0 is written w^k R(w), and w^k cancels against the
other factor. Near zero R is its Taylor series, so the value and its derivatives keep their digits.
"""

from collections.abc import Iterator

import symengine as se

from bifkit.formulas.expression import Expression, rebuilt

_TERMS = 25
_SERIES_RADIUS = se.Rational(1, 5)
_ANALYTIC = (se.sin, se.cos, se.tan, se.atan, se.sinh, se.cosh, se.tanh)
# Each pass mends one singular factor of a product.
_MOST_FACTORS = 4


def without_removable_singularities(expression: Expression) -> Expression:
    for _ in range(_MOST_FACTORS):
        products = ((product, _cancelled(product)) for product in expression.atoms(se.Mul))
        mended = {product: regular for product, regular in products if regular is not None}
        if not mended:
            break
        expression = _replace_products(expression, mended)
    return expression


def _replace_products(expression: Expression, mended: dict[Expression, Expression]) -> Expression:
    """xreplace misses a product with a numerical factor inside a sum, so walk the tree."""
    if expression in mended:
        return mended[expression]
    if not any(product in mended for product in expression.atoms(se.Mul)):
        return expression
    return rebuilt(expression, [_replace_products(part, mended) for part in expression.args])


def _cancelled(product: Expression) -> Expression | None:
    factors = [_base_and_exponent(factor) for factor in product.args]
    if all(exponent > 0 for _, exponent in factors):
        return None
    for base, exponent in factors:
        partners = [(other, power) for other, power in factors if power * exponent < 0]
        for w, in_t, t in _as_function_of_argument(base) if partners else ():
            for other, power in partners:
                ratio = _constant_ratio(other, w)
                if ratio is None or (zero := _split_zero(in_t, t)) is None:
                    continue
                order, series = zero
                if power + order * exponent >= 0:
                    near = series.xreplace({t: w}), se.Lt(w * w, _SERIES_RADIUS**2)
                    regular = se.Piecewise(near, (base / w**order, True))
                    rest = product / (base**exponent * other**power)
                    return rest * ratio**power * w ** (power + order * exponent) * regular**exponent
    return None


def _base_and_exponent(factor: Expression) -> tuple[Expression, int]:
    if factor.is_Pow and factor.args[1].is_Integer:
        return factor.args[0], int(factor.args[1])
    return factor, 1


def _as_function_of_argument(
    factor: Expression,
) -> Iterator[tuple[Expression, Expression, Expression]]:
    """Each way to write the factor as F(t) with t = w: yields w, F and t."""
    t = se.Symbol("t_")
    inner = [(p, p.args[1], se.exp(t)) for p in factor.atoms(se.Pow) if p.args[0] == se.E]
    inner += [(f, f.args[0], f.func(t)) for f in factor.atoms(*_ANALYTIC)]
    inner += [(f, f.args[0] - 1, se.log(1 + t)) for f in factor.atoms(se.log)]
    for call, w, in_t in sorted(inner, key=str):
        if w.free_symbols:
            yield w, factor.xreplace({call: in_t}).xreplace({w: t}), t


def _constant_ratio(factor: Expression, w: Expression) -> Expression | None:
    """factor/w, if the two are proportional and so vanish together."""
    for symbol in sorted(factor.free_symbols & w.free_symbols, key=str):
        slope, w_slope = factor.diff(symbol), w.diff(symbol)
        linear = symbol not in slope.free_symbols | w_slope.free_symbols
        if linear and w_slope != 0 and se.expand(factor * w_slope - w * slope) == 0:
            return slope / w_slope
    return None


def _split_zero(function: Expression, t: Expression) -> tuple[int, Expression] | None:
    """The order k of the zero at t = 0, and the Taylor polynomial of function/t^k."""
    if se.expand(function.xreplace({t: 0})) != 0:
        return None
    try:
        series = se.expand(se.series(function, t, n=_TERMS))
    except (RuntimeError, NotImplementedError):
        return None
    coefficients = [series.coeff(t, k) for k in range(1, _TERMS)]
    order = next((k for k, c in enumerate(coefficients, 1) if c != 0), None)
    if order is None:
        return None
    return order, se.Add(*(c * t**k for k, c in enumerate(coefficients[order - 1 :])))
