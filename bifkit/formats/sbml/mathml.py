"""libSBML's syntax trees as formulas."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import cache, partial, reduce
from itertools import pairwise
from typing import Any

from bifkit.errors import InputError
from bifkit.formats.sbml.document import libsbml
from bifkit.formulas import writing
from bifkit.formulas.builtins import SMOOTH
from bifkit.formulas.translation import MAX_DEPTH
from bifkit.formulas.writing import ONE, ZERO, Formula

# The names that these formulas call, which an identifier of the model must not hide.
RESERVED = frozenset((*SMOOTH, "abs", "floor", "ceil", "sign", "mod", "max", "min", "if", "pi"))
# Stands for the time until it is known whether the equations need it.
TIME = "τ"

DELAY = "delay"
_AVOGADRO = 6.02214179e23
_SAME_NAME = "abs exp ln floor sin cos tan sec csc cot sinh cosh tanh sech csch coth"
_RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}
_RELATIONS = {"EQ": "==", "NEQ": "!=", "LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">="}


def formula_of(node: Any, name: Callable[[str], Formula], depth: int = 0) -> Formula:
    """`name` resolves identifiers."""
    kind = _kinds().get(node.getType(), "")
    if depth > MAX_DEPTH:
        raise InputError(f"the formula is nested deeper than the limit of {MAX_DEPTH}.")
    if kind == "NAME":
        return name(node.getName().strip())
    if kind == "NAME_TIME":
        return Formula(TIME)
    if node.isNumber():
        return _number(node, kind)
    operands = [formula_of(child, name, depth + 1) for child in _children(node, kind)]
    if kind == "FUNCTION":
        function = name(node.getName())
        return writing.call(function.text, *operands) if operands else function
    if kind not in _OPERATIONS:
        raise InputError(f"bifkit does not have the function '{node.getName()}'.")
    if not node.hasCorrectNumberArguments():
        raise InputError(f"'{kind.lower()}' has the wrong number of arguments.")
    return _OPERATIONS[kind](*operands)


@cache
def _kinds() -> dict[int, str]:
    constants = vars(libsbml()).items()
    return {value: name[4:] for name, value in constants if name.startswith("AST_")}


def _children(node: Any, kind: str) -> list[Any]:
    """libSBML turns a long sum or product into a deep chain of pairs, which is undone here."""
    later: list[Any] = []
    while True:
        children = [node.getChild(i) for i in range(node.getNumChildren())]
        if kind not in ("PLUS", "TIMES") or not children or children[0].getType() != node.getType():
            return children + later[::-1]
        node = children[0]
        later += children[:0:-1]


def _number(node: Any, kind: str) -> Formula:
    if kind == "RATIONAL":
        return writing.divide(*map(writing.number, (node.getNumerator(), node.getDenominator())))
    if kind == "REAL_E" and math.isfinite(node.getMantissa()):
        # libSBML multiplies by a power of ten, which rounds twice.
        return writing.number(float(f"{Decimal(repr(node.getMantissa())):f}e{node.getExponent()}"))
    return writing.number(node.getInteger() if kind == "INTEGER" else node.getReal())


def _of_reciprocal(function: str, x: Formula) -> Formula:
    return writing.call(function, writing.divide(ONE, x))


def _related(relation: str, *operands: Formula) -> Formula:
    return writing.all_of(writing.compare(relation, *pair) for pair in pairwise(operands))


def _extreme(function: str, *operands: Formula) -> Formula:
    return writing.call(function, *operands) if operands[1:] else operands[0]


def _root(*operands: Formula) -> Formula:
    if len(operands) == 1 or operands[0].text == "2":
        return writing.call("sqrt", operands[-1])
    return writing.power(operands[1], writing.divide(ONE, operands[0]))


def _logarithm(*operands: Formula) -> Formula:
    if len(operands) == 1 or operands[0].text == "10":
        return writing.call("log10", operands[-1])
    return writing.divide(writing.call("ln", operands[1]), writing.call("ln", operands[0]))


def _piecewise(*operands: Formula) -> Formula:
    if not operands:
        raise InputError("a piecewise function is empty.")
    pieces = list(zip(operands[::2], operands[1::2], strict=False))
    # With no `otherwise`, SBML leaves the rest undefined, and the last piece serves as well as any.
    result = operands[-1] if len(operands) % 2 else pieces.pop()[0]
    for value, condition in reversed(pieces):
        result = writing.choice(condition, value, result)
    return result


def _quotient(x: Formula, y: Formula) -> Formula:
    ratio = writing.divide(x, y)
    whole = writing.call("floor", writing.call("abs", ratio))
    return writing.multiply(writing.call("sign", ratio), whole)


def _exclusive(*operands: Formula) -> Formula:
    def either(a: Formula, b: Formula) -> Formula:
        return writing.power(writing.subtract(a, b), Formula("2"))._replace(is_truth=True)

    return reduce(either, map(writing.truth, operands), ZERO)


_OPERATIONS: dict[str, Any] = {
    "PLUS": lambda *terms: writing.total(terms),
    "MINUS": lambda x, y=None: writing.negative(x) if y is None else writing.subtract(x, y),
    "TIMES": lambda *factors: writing.product(factors),
    "DIVIDE": writing.divide,
    "POWER": writing.power,
    "FUNCTION_POWER": writing.power,
    "FUNCTION_ROOT": _root,
    "FUNCTION_LOG": _logarithm,
    "FUNCTION_DELAY": writing.caller(DELAY),
    "FUNCTION_CEILING": writing.caller("ceil"),
    "FUNCTION_MAX": partial(_extreme, "max"),
    "FUNCTION_MIN": partial(_extreme, "min"),
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda x, y: writing.subtract(x, writing.multiply(y, _quotient(x, y))),
    "FUNCTION_PIECEWISE": _piecewise,
    "LOGICAL_AND": lambda *operands: writing.all_of(operands),
    "LOGICAL_OR": lambda *operands: writing.any_of(operands),
    "LOGICAL_XOR": _exclusive,
    "LOGICAL_NOT": writing.denied,
    "LOGICAL_IMPLIES": lambda a, b: writing.any_of([writing.denied(a), b]),
    "CONSTANT_E": lambda: Formula("exp(1)"),
    "CONSTANT_PI": lambda: Formula("pi"),
    "CONSTANT_TRUE": lambda: ONE._replace(is_truth=True),
    "CONSTANT_FALSE": lambda: ZERO._replace(is_truth=True),
    "NAME_AVOGADRO": lambda: writing.number(_AVOGADRO),
}
_OPERATIONS |= {f"FUNCTION_{name.upper()}": writing.caller(name) for name in _SAME_NAME.split()}
_OPERATIONS |= {f"RELATIONAL_{name}": partial(_related, sign) for name, sign in _RELATIONS.items()}
for _name, _other in _RECIPROCALS.items():
    _OPERATIONS[f"FUNCTION_ARC{_other.upper()}"] = writing.caller(f"a{_other}")
    _OPERATIONS[f"FUNCTION_ARC{_name.upper()}"] = partial(_of_reciprocal, f"a{_other}")
