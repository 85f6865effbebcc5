"""The type of symengine's expressions, and two helpers that several modules need."""

from typing import Any

import symengine as se

Expression = Any


def bits_of(rational: Expression) -> int:
    return max(int(part).bit_length() for part in rational.get_num_den())


def rebuilt(expression: Expression, parts: list[Expression]) -> Expression:
    """The same operation on other operands."""
    if all(new == old for new, old in zip(parts, expression.args, strict=True)):
        return expression
    if isinstance(expression, se.Piecewise):
        return se.Piecewise(*zip(parts[::2], parts[1::2], strict=True))
    return expression.func(*parts)
