"""Symbolic derivatives that stay finite where a power's base is zero."""

from collections.abc import Iterable, Sequence

import symengine as se

from bifkit.model.builtins import Expression


def gradient(expression: Expression, symbols: Iterable[Expression]) -> list[Expression]:
    """The derivative with respect to each symbol.

    symengine writes the derivative of (x/k)^a as a (x/k)^a / x, which is NaN on the face x = 0,
    where boundary equilibria live. So such powers are set aside and get their own chain rule.
    """
    if floors := {floor: se.Dummy() for floor in expression.atoms(se.floor)}:
        # A floor is flat wherever it has a derivative.
        put_back = {stand_in: floor for floor, stand_in in floors.items()}
        return [
            slope.xreplace(put_back) for slope in gradient(expression.xreplace(floors), symbols)
        ]
    present = expression.free_symbols
    stand_ins = {power: se.Dummy() for power in _symbolic_powers(expression)}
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


def along(
    expression: Expression, symbols: Sequence[Expression], direction: Sequence[Expression]
) -> Expression:
    """The derivative in a direction."""
    slopes = gradient(expression, symbols)
    return se.Add(*(slope * step for slope, step in zip(slopes, direction, strict=True)))


def _symbolic_powers(expression: Expression) -> list[Expression]:
    powers = [
        power
        for power in expression.atoms(se.Pow)
        if power.args[0].free_symbols and not power.args[1].is_Number
    ]
    return sorted(powers, key=str)


def _power_derivative(power: Expression, symbol: Expression) -> Expression:
    base, exponent = power.args
    (base_slope,), (exponent_slope,) = gradient(base, [symbol]), gradient(exponent, [symbol])
    by_base = se.Piecewise((0, se.Eq(exponent, 0)), (exponent * base ** (exponent - 1), True))
    by_exponent = se.Piecewise((0, se.Eq(base, 0)), (power * se.log(base), True))
    return by_base * base_slope + by_exponent * exponent_slope
