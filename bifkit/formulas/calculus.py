"""Symbolic derivatives that stay finite where a power's base is zero."""

from collections.abc import Iterable

import symengine as se

from bifkit.formulas.expression import Expression, Expressions


def gradient(expression: Expression, symbols: Iterable[Expression]) -> list[Expression]:
    """The derivative with respect to each symbol.

    symengine writes the derivative of (x/k)^a as a (x/k)^a / x, which is NaN on the face x = 0,
    where boundary equilibria live, and that of 0^a as 0^a log(0). So such powers are set aside
    and get their own chain rule.
    """
    if floors := _stand_ins(sorted(expression.atoms(se.floor), key=str), "floor"):
        # A floor is flat wherever it has a derivative.
        put_back = {stand_in: floor for floor, stand_in in floors.items()}
        slopes = gradient(expression.xreplace(floors), symbols)
        return [slope.xreplace(put_back) for slope in slopes]
    present = expression.free_symbols
    stand_ins = _stand_ins(_symbolic_powers(expression), "power")
    outer = expression.xreplace(stand_ins) if stand_ins else expression
    restore = {stand_in: power for power, stand_in in stand_ins.items()}

    def derivative(symbol: Expression) -> Expression:
        if symbol not in present:
            return se.Integer(0)
        total = outer.diff(symbol)
        for power, stand_in in stand_ins.items():
            if symbol in power.free_symbols:
                total += outer.diff(stand_in) * _power_derivative(power, symbol)
        return total.xreplace(restore) if restore else total

    return [derivative(symbol) for symbol in symbols]


def along(expression: Expression, symbols: Expressions, direction: Expressions) -> Expression:
    """The derivative in a direction."""
    slopes = gradient(expression, symbols)
    return se.Add(*(slope * step for slope, step in zip(slopes, direction, strict=True)))


def _stand_ins(parts: list[Expression], kind: str) -> dict[Expression, Expression]:
    """No Dummy: its serial number would decide the order of sums, and so their rounding."""
    return {part: se.Symbol(f"{kind} {index}") for index, part in enumerate(parts)}


def _symbolic_powers(expression: Expression) -> list[Expression]:
    powers = (power for power in expression.atoms(se.Pow) if not power.args[1].is_Number)
    return sorted((p for p in powers if p.args[0].free_symbols or p.args[0].is_zero), key=str)


def _power_derivative(power: Expression, symbol: Expression) -> Expression:
    base, exponent = power.args
    if not base.free_symbols:
        # 0^a is flat on either side of a = 0.
        return se.Integer(0)
    (base_slope,), (exponent_slope,) = gradient(base, [symbol]), gradient(exponent, [symbol])
    by_base = se.Piecewise((0, se.Eq(exponent, 0)), (exponent * base ** (exponent - 1), True))
    if (factor := _vanishing_factor(base, symbol)).free_symbols:
        # (c x)^a is 0 for every x when c = 0, but for a < 1 the chain rule gives infinity times 0.
        flat = se.Piecewise((0, se.Lt(exponent, 1)), (by_base, True))
        by_base = se.Piecewise((flat, se.Eq(factor, 0)), (by_base, True))
    by_exponent = se.Piecewise((0, se.Eq(base, 0)), (power * se.log(base), True))
    return by_base * base_slope + by_exponent * exponent_slope


def _vanishing_factor(product: Expression, symbol: Expression) -> Expression:
    """The factors that can be zero whatever the symbol's value."""
    factors = product.args if product.is_Mul else ()
    above = [f for f in factors if not (f.is_Pow and f.args[1].is_negative)]
    return se.Mul(*(factor for factor in above if symbol not in factor.free_symbols))
