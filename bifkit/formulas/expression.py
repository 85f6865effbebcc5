"""The type of symengine's expressions, and two helpers that several modules need."""

from collections.abc import Sequence
from typing import Any

import symengine as se

Expression = Any
Expressions = Sequence[Expression]
# Nothing is multiplied out to more terms than this, so (a + b + c)^999 stays as it is.
MOST_TERMS = 200


def bits_of(rational: Expression) -> int:
    return max(int(part).bit_length() for part in rational.get_num_den())


def rebuilt(expression: Expression, parts: list[Expression]) -> Expression:
    """The same operation on other operands."""
    if all(new == old for new, old in zip(parts, expression.args, strict=True)):
        return expression
    if isinstance(expression, se.Piecewise):
        return se.Piecewise(*zip(parts[::2], parts[1::2], strict=True))
    return expression.func(*parts)
