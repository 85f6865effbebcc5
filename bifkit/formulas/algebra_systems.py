"""Expressions of sympy and symengine as formula text. Neither library is imported for this."""

import re
from collections.abc import Collection
from typing import Any

from bifkit.errors import InputError, located
from bifkit.formulas import writing
from bifkit.formulas.builtins import SMOOTH
from bifkit.formulas.writing import ONE, ZERO, Formula

_RELATIONS = {
    "StrictLessThan": "<",
    "LessThan": "<=",
    "StrictGreaterThan": ">",
    "GreaterThan": ">=",
    "Equality": "==",
    "Unequality": "!=",
}
_FUNCTIONS = {name: name for name in (*SMOOTH, "atan2", "sign", "floor")}
_FUNCTIONS |= {"Abs": "abs", "Max": "max", "Min": "min", "Mod": "mod", "ceiling": "ceil"}


def is_symbolic(value: object) -> bool:
    libraries = {str(kind.__module__).partition(".")[0] for kind in type(value).__mro__}
    return hasattr(value, "args") and not libraries.isdisjoint(("sympy", "symengine"))


def name_of(key: Any) -> Any:
    """The name in a symbol, in x(t) or in the derivative of x(t)."""
    if not is_symbolic(key):
        return key
    if type(key).__name__ == "Derivative" and len(key.variables) == 1:
        key = key.args[0]
    return str(key).removesuffix("(t)")


def text_of(expression: Any, names: Collection[str], what: str) -> str:
    """`names` are those of the model, which hide built-in ones."""
    with located(f"In {what}"):
        try:
            return _formula(expression, names).text
        except RecursionError:
            raise InputError("the expression is nested too deeply.") from None


def readable_text(expression: Any, names: Collection[str], what: str) -> str:
    """For a formula that bifkit derived in symengine, which writes roots and quotients best."""
    is_plain = not re.search(r"Piecewise|\bE\b|\bpi\b", text := str(expression))
    return text.replace("**", "^") if is_plain else text_of(expression, names, what)


def _formula(expression: Any, names: Collection[str]) -> Formula:
    kind = type(expression).__name__
    if not expression.args:
        return _leaf(expression, names)
    if kind == "Piecewise":
        return _piecewise(expression, names)
    if kind == "Mul":
        return _quotient(expression.args, names)
    operands = [_formula(operand, names) for operand in expression.args]
    match kind:
        case "Add":
            return writing.total(sorted(operands, key=lambda term: term.text.startswith("-")))
        case "Pow" if operands[0].text == "exp(1)":
            return writing.call("exp", operands[1])
        case "Pow":
            return writing.power(*operands)
        case "And":
            return writing.all_of(operands)
        case "Or":
            return writing.any_of(operands)
        case "Not":
            return writing.denied(*operands)
        case "Heaviside":
            return writing.step(*operands)
    if kind in _RELATIONS:
        return writing.compare(_RELATIONS[kind], *operands)
    if [operand.text for operand in operands] == ["t"] and name_of(expression) in names:
        return Formula(name_of(expression))
    function = expression.get_name() if kind == "FunctionSymbol" else _FUNCTIONS.get(kind, kind)
    if function not in _FUNCTIONS.values() and function not in names:
        raise InputError(f"bifkit has no function '{function}'. Model.from_function can call it.")
    return writing.call(function, *operands)


def _leaf(leaf: Any, names: Collection[str]) -> Formula:
    kind = type(leaf).__name__
    if leaf.is_Symbol:
        return Formula(leaf.name)
    if leaf.is_Rational:
        numerator = writing.number(int(leaf.p))
        return numerator if leaf.q == 1 else writing.divide(numerator, writing.number(int(leaf.q)))
    if kind in ("Pi", "Exp1"):
        pi = "acos(-1)" if "pi" in names else "pi"
        return Formula(pi if kind == "Pi" else "exp(1)")
    if kind in ("BooleanTrue", "BooleanFalse"):
        return (ONE if leaf else ZERO)._replace(is_truth=True)
    try:
        return writing.number(float(leaf))
    except (TypeError, RuntimeError):
        raise InputError(f"{leaf} is not a real number. For a name, use a Symbol.") from None


def _quotient(factors: Any, names: Collection[str]) -> Formula:
    below = [f for f in factors if f.is_Pow and f.args[1].is_Rational and f.args[1].p < 0]
    above = [_formula(factor, names) for factor in factors if factor not in below]
    if above and above[0].text == "-1":
        above[:2] = [writing.negative(writing.product(above[1:2]))]
    result = writing.product(above)
    for base, exponent in (factor.args for factor in below):
        result = writing.divide(result, _formula(base**-exponent, names))
    return result


def _piecewise(expression: Any, names: Collection[str]) -> Formula:
    parts = expression.args
    # sympy keeps pairs, and symengine one flat list.
    if type(parts[0]).__name__ == "ExprCondPair":
        parts = [part for pair in parts for part in pair.args]
    formulas = [_formula(part, names) for part in parts]
    if formulas[-1].text != "1":
        raise InputError("a Piecewise needs a last piece for all other cases, as (value, True).")
    result = formulas[-2]
    for index in range(len(formulas) - 4, -1, -2):
        result = writing.choice(formulas[index + 1], formulas[index], result)
    return result
