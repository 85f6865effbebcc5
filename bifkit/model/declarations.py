"""Checks on the equations and definitions that users give."""

import re
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from bifkit.errors import InputError
from bifkit.formulas.algebra_systems import is_symbolic, text_of
from bifkit.formulas.syntax import NAME, ExpressionFault, parse
from bifkit.frozen import FrozenDict
from bifkit.model.values import check_name, named, real_number

MAX_STATES = 1000
NEXT_VALUE = re.compile(rf"({NAME.pattern})\s*[(\[]\s*[ntk]\s*\+\s*1\s*[)\]]")

_PRIME = "['′’]"
_DERIVATIVE = re.compile(rf"({NAME.pattern})\s*{_PRIME}|d\s*({NAME.pattern})\s*/\s*d\s*t")
_HIGHER_DERIVATIVE = re.compile(rf"{_PRIME}{{2}}|″|^d\^?[2²].*/dt")


def by_state(equations: Any) -> dict[str, Any]:
    """The equations under the names of their states, whether written x, x', dx/dt or x(n+1)."""
    table: dict[str, Any] = {}
    for key, formula in named(equations, "the equations").items():
        if (state := _state_of(key)) in table:
            raise InputError(f"There are two equations for {state}. Remove one.")
        table[state] = formula
    if not 0 < len(table) <= MAX_STATES:
        raise InputError(f"A model needs 1 to {MAX_STATES} equations, not {len(table)}.")
    return table


def _state_of(key: Any) -> str:
    if isinstance(key, str) and _HIGHER_DERIVATIVE.search(key):
        raise InputError(
            f"{key} is a derivative of higher order. Give the first derivative a state of its "
            'own, as in x = "v" and v = "-x".'
        )
    if isinstance(key, str) and (match := _DERIVATIVE.fullmatch(key.strip())):
        return match[1] or match[2]
    if isinstance(key, str) and (match := NEXT_VALUE.fullmatch(key.strip())):
        return match[1]
    return check_name(key, "a state")


def formulas(table: Mapping[str, Any], names: Collection[str], what: str) -> FrozenDict[str]:
    texts = {}
    for name, formula in table.items():
        if is_symbolic(formula):
            formula = text_of(formula, names, f"'{name}' in {what}")
        elif isinstance(formula, Real) and not isinstance(formula, bool):
            formula = repr(real_number(formula, f"'{name}' in {what}"))
        if not isinstance(formula, str):
            raise InputError(
                f"Expected a formula in quotes for '{name}' in {what}, not {formula!r}."
            )
        texts[name] = formula
    return FrozenDict(texts)


def heading_of(heading: str) -> tuple[str, tuple[str, ...]]:
    """The name and the arguments of a definition."""
    fault = InputError(
        f"{heading!r} cannot head a definition. Write a name, or a function with distinct "
        'arguments such as "hill(x, k)".'
    )
    try:
        tree = parse(str(heading))
    except ExpressionFault:
        raise fault from None
    arguments = tuple(operand.text for operand in tree.operands if operand.kind == "name")
    if tree.kind not in ("name", "call") or len(set(arguments)) != len(tree.operands):
        raise fault
    return tree.text, arguments


def check_distinct(**names_by_role: Sequence[str]) -> None:
    roles: dict[str, str] = {}
    for role, names in names_by_role.items():
        for name in names:
            if name in roles:
                raise InputError(f"'{name}' names both a {roles[name]} and a {role}. Rename one.")
            roles[name] = role
