"""Expressions in the syntax that PyDSTool turns into both Python and C."""

import symengine as se

from bifkit.errors import InputError
from bifkit.formulas.expression import Expression
from bifkit.model.values import nearest_float

_SAME = ("log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "atan2")
_TEMPLATES = {
    **{name: f"{name}({'{0},{1}' if name == 'atan2' else '{0}'})" for name in _SAME},
    "sec": "(1.0/cos({0}))",
    "csc": "(1.0/sin({0}))",
    "cot": "(cos({0})/sin({0}))",
    "sech": "(1.0/cosh({0}))",
    "csch": "(1.0/sinh({0}))",
    "coth": "(1.0/tanh({0}))",
    "asinh": "log({0}+sqrt({0}*{0}+1.0))",
    "acosh": "log({0}+sqrt({0}*{0}-1.0))",
    "atanh": "(0.5*log((1.0+{0})/(1.0-{0})))",
    "erf": "erf({0})",
    "erfc": "erfc({0})",
    "floor": "floor({0})",
    "Equality": "{0}=={1}",
    "LessThan": "{0}<={1}",
    "StrictLessThan": "{0}<{1}",
}


def written(expression: Expression) -> str:
    """Every number is a float, as 3/2 is 1 in C, and every compound is in brackets."""
    if expression.is_Symbol:
        return str(expression)
    if isinstance(expression, se.Piecewise):
        *choices, last, _ = expression.args
        text = written(last)
        for piece, condition in zip(choices[-2::-2], choices[::-2], strict=True):
            text = f"if({written(condition)},{written(piece)},{text})"
        return text
    if not expression.args:
        value = nearest_float(expression)
        return f"({value!r})" if value < 0 else repr(value)
    parts = [written(operand) for operand in expression.args]
    if expression.is_Add or expression.is_Mul:
        return f"({('+' if expression.is_Add else '*').join(parts)})"
    if expression.is_Pow:
        is_exponential = expression.args[0] == se.E
        return f"exp({parts[1]})" if is_exponential else f"pow({parts[0]},{parts[1]})"
    name = type(expression).__name__
    if name not in _TEMPLATES:
        raise InputError(f"PyDSTool has no function {name}, so this model cannot be cross-checked.")
    return _TEMPLATES[name].format(*parts)
