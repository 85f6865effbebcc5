"""Writing formulas as text, for models that arrive in another notation.

An imported model is then an ordinary one, which can be printed, certified and saved.
"""

import sys
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import partial, reduce
from typing import NamedTuple

from bifkit.errors import InputError
from bifkit.formulas.syntax import MAX_LENGTH


class Binding(IntEnum):
    COMPARISON = 0
    SUM = 1
    NEGATION = 2
    PRODUCT = 3
    POWER = 4
    ATOM = 5


class Formula(NamedTuple):
    """Text, with how tightly it holds together and whether its value is always 0 or 1."""

    text: str
    binding: Binding = Binding.ATOM
    is_truth: bool = False

    def within(self, binding: Binding) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


ZERO, ONE = Formula("0"), Formula("1")


def _formula(text: str, binding: Binding, is_truth: bool = False) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"Written out, a formula passes the limit of {MAX_LENGTH} characters.")
    return Formula(text, binding, is_truth)


def number(value: float) -> Formula:
    if not abs(value) <= sys.float_info.max:
        raise InputError("a number is infinite, NaN or beyond the range of double precision.")
    digits = Formula(repr(abs(value)).removesuffix(".0"))
    return negative(digits) if value < 0 else digits


def negative(operand: Formula) -> Formula:
    return _formula(f"-{operand.within(Binding.PRODUCT)}", Binding.NEGATION)


def add(left: Formula, right: Formula) -> Formula:
    if right.binding == Binding.NEGATION:
        return _formula(f"{left.within(Binding.SUM)} - {right.text[1:]}", Binding.SUM)
    return _formula(f"{left.within(Binding.SUM)} + {right.within(Binding.SUM)}", Binding.SUM)


def subtract(left: Formula, right: Formula) -> Formula:
    return add(left, negative(right))


def multiply(left: Formula, right: Formula) -> Formula:
    return right if left == ONE else _product(left, f"*{right.within(Binding.PRODUCT)}")


def divide(left: Formula, right: Formula) -> Formula:
    return _product(left, f"/{right.within(Binding.POWER)}")


def _product(left: Formula, rest: str) -> Formula:
    binding = Binding.NEGATION if left.binding == Binding.NEGATION else Binding.PRODUCT
    return _formula(left.within(Binding.NEGATION) + rest, binding)


def power(base: Formula, exponent: Formula) -> Formula:
    return _formula(f"{base.within(Binding.ATOM)}^{exponent.within(Binding.ATOM)}", Binding.POWER)


def total(terms: Iterable[Formula]) -> Formula:
    listed = list(terms)
    return reduce(add, listed) if listed else ZERO


def product(factors: Iterable[Formula]) -> Formula:
    return reduce(multiply, factors, ONE)


def call(function: str, *arguments: Formula) -> Formula:
    return _formula(f"{function}({', '.join(a.text for a in arguments)})", Binding.ATOM)


def caller(function: str) -> Callable[..., Formula]:
    return partial(call, function)


def compare(relation: str, left: Formula, right: Formula) -> Formula:
    """Any of < <= > >= == !=."""
    if relation == "!=":
        return denied(compare("==", left, right))
    if relation == "==":
        return all_of([compare(">=", left, right), compare("<=", left, right)])
    text = f"{left.within(Binding.SUM)} {relation} {right.within(Binding.SUM)}"
    return _formula(text, Binding.COMPARISON, is_truth=True)


def truth(value: Formula) -> Formula:
    """1 where the value is not zero, and 0 where it is."""
    return value if value.is_truth else compare(">", call("abs", value), ZERO)


def denied(value: Formula) -> Formula:
    return subtract(ONE, truth(value))._replace(is_truth=True)


def all_of(values: Iterable[Formula]) -> Formula:
    return product(map(truth, values))._replace(is_truth=True)


def any_of(values: Iterable[Formula]) -> Formula:
    return denied(all_of(map(denied, values)))


def choice(condition: Formula, yes: Formula, no: Formula) -> Formula:
    condition = truth(condition)
    if condition.binding != Binding.COMPARISON:
        # Against 0 the test would sit on its own switching surface wherever it is false.
        condition = compare(">", condition, Formula("0.5"))
    return call("if", condition, yes, no)


def step(x: Formula, at_zero: Formula) -> Formula:
    return choice(compare(">", x, ZERO), ONE, choice(compare("<", x, ZERO), ZERO, at_zero))
