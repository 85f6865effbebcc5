"""The formula for each of NumPy's and SciPy's universal functions that has one, by name."""

import math
from collections.abc import Callable
from functools import partial

from bifkit.formulas import writing
from bifkit.formulas.builtins import SMOOTH
from bifkit.formulas.writing import ONE, Formula


def _logistic(x: Formula) -> Formula:
    return writing.divide(ONE, writing.add(ONE, writing.call("exp", writing.negative(x))))


OPERATIONS: dict[str, Callable[..., Formula]] = {
    **{name: writing.caller(name) for name in (*SMOOTH, "sign", "floor", "ceil")},
    **{f"arc{name}": writing.caller(f"a{name}") for name in ("sinh", "cosh", "tanh", "tan2")},
    **dict.fromkeys(("absolute", "fabs"), writing.caller("abs")),
    **dict.fromkeys(("maximum", "fmax"), writing.caller("max")),
    **dict.fromkeys(("minimum", "fmin"), writing.caller("min")),
    **dict.fromkeys(("power", "float_power"), writing.power),
    **dict.fromkeys(("positive", "conjugate"), lambda x: x),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda *xs: writing.all_of(xs)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda *xs: writing.any_of(xs)),
    **dict.fromkeys(("logical_not", "invert"), writing.denied),
    "add": writing.add,
    "subtract": writing.subtract,
    "multiply": writing.multiply,
    "divide": writing.divide,
    "negative": writing.negative,
    "remainder": writing.caller("mod"),
    "floor_divide": lambda x, y: writing.call("floor", writing.divide(x, y)),
    "square": lambda x: writing.power(x, Formula("2")),
    "reciprocal": lambda x: writing.divide(ONE, x),
    "exp2": lambda x: writing.power(Formula("2"), x),
    "expm1": lambda x: writing.subtract(writing.call("exp", x), ONE),
    "log1p": lambda x: writing.call("log", writing.add(ONE, x)),
    "hypot": lambda *xs: writing.call("sqrt", writing.total(writing.multiply(x, x) for x in xs)),
    "deg2rad": lambda x: writing.multiply(x, writing.number(math.pi / 180)),
    "expit": _logistic,
    "heaviside": writing.step,
    "clip": lambda x, low, high: writing.call("min", writing.call("max", x, low), high),
    "less": partial(writing.compare, "<"),
    "less_equal": partial(writing.compare, "<="),
    "greater": partial(writing.compare, ">"),
    "greater_equal": partial(writing.compare, ">="),
    "equal": partial(writing.compare, "=="),
    "not_equal": partial(writing.compare, "!="),
}
