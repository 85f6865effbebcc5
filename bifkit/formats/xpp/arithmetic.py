"""XPPAUT's arithmetic, rewritten as bifkit's. Every operator groups from the left.

sum     = product {("+" | "-" | "|") product}
product = signed {("*" | "/" | "&") signed}
signed  = {"-" | "not"} tight
tight   = atom {("^" | "**" | comparison) atom}

So 2^3^2 is 64, and 1+1<3 is 2.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

from bifkit.errors import InputError
from bifkit.formulas import writing
from bifkit.formulas.syntax import MAX_NESTING, NAME, NUMBER
from bifkit.formulas.writing import Formula

_TOKEN = re.compile(rf"{NUMBER}|[iI]'|{NAME.pattern}|\*\*|[<>=!]=|\S")
_IS_NUMBER = re.compile(NUMBER).fullmatch

_Operators = Mapping[str, Callable[[Formula, Formula], Formula]]
_SUMS: _Operators = {
    "+": writing.add,
    "-": writing.subtract,
    "|": lambda left, right: writing.any_of([left, right]),
}
_PRODUCTS: _Operators = {
    "*": writing.multiply,
    "/": writing.divide,
    "&": lambda left, right: writing.all_of([left, right]),
}
_TIGHT: _Operators = {
    "^": writing.power,
    "**": writing.power,
    **{sign: partial(writing.compare, sign) for sign in ("<", "<=", ">", ">=", "==", "!=")},
}


class Scope(Protocol):
    """What the names in a formula stand for."""

    def value(self, name: str) -> Formula: ...
    def call(self, name: str, arguments: list[Formula]) -> Formula: ...
    def shifted(self, name: str, places: int) -> Formula: ...
    def whole_number(self, formula: Formula) -> int: ...
    def spend(self, tokens: int) -> None: ...
    def warn(self, message: str) -> None: ...


def rewritten(text: str, scope: Scope) -> Formula:
    parser = _Parser([*_TOKEN.findall(text), ""], scope)
    scope.spend(len(parser.tokens))
    formula = parser.sum()
    parser.expect("")
    return formula


class _Parser:
    def __init__(self, tokens: list[str], scope: Scope) -> None:
        self.tokens, self.scope = tokens, scope
        self.index = 0
        self.depth = 0
        # The value of i' inside a sum.
        self.counter: int | None = None

    @property
    def next(self) -> str:
        return self.tokens[self.index].lower()

    def take(self) -> str:
        if not self.next:
            raise InputError("the formula ends too early.")
        self.index += 1
        return self.tokens[self.index - 1]

    def expect(self, *tokens: str) -> None:
        for token in tokens:
            if self.next != token:
                found = f"'{self.tokens[self.index]}'" if self.next else "the end"
                wanted = f"'{token}'" if token else "an operator"
                raise InputError(f"expected {wanted} before {found}.")
            self.index += bool(token)

    def chain(self, operand: Callable[[], Formula], operators: _Operators) -> Formula:
        formula = operand()
        while self.next in operators:
            formula = operators[self.take()](formula, operand())
        return formula

    def sum(self) -> Formula:
        return self.chain(lambda: self.chain(self.signed, _PRODUCTS), _SUMS)

    def signed(self) -> Formula:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"the formula is nested deeper than the limit of {MAX_NESTING}.")
        if self.next == "not" and self.follows_tight_sign():
            self.scope.warn(
                "XPPAUT garbles 'not' after *, /, & or a minus sign, and bifkit reads it as "
                "written. Put (not(...)) in brackets."
            )
        if self.next in ("+", "-", "not"):
            sign, formula = self.take(), self.signed()
            if sign != "+":
                formula = writing.negative(formula) if sign == "-" else writing.denied(formula)
        else:
            formula = self.chain(self.atom, _TIGHT)
        self.depth -= 1
        return formula

    def follows_tight_sign(self) -> bool:
        earlier, last = ["", "", *self.tokens[max(self.index - 2, 0) : self.index]][-2:]
        return last in _PRODUCTS or (last == "-" and earlier in ("", "(", ","))

    def atom(self) -> Formula:
        # XPPAUT itself wants brackets in x^-1 and v<-20, whose meaning is plain.
        if self.next == "-" and self.tokens[self.index + 1] != "-":
            self.take()
            return writing.negative(self.atom())
        if self.next == "(":
            return self.bracketed()
        token = self.take()
        if _IS_NUMBER(token):
            return Formula(token)
        if token.lower() == "i'" and self.counter is not None:
            return writing.number(self.counter)
        if token.lower() == "not":
            raise InputError("after a power or a comparison, put (not(...)) in brackets.")
        if token == "[":
            raise InputError("an index reads [j], [j+1], [j-1] or [j*2], with both brackets.")
        if not NAME.fullmatch(token):
            raise InputError(f"expected a number or a name in place of '{token}'.")
        if self.next != "(":
            return self.scope.value(token)
        special = {"if": self.choice, "sum": self.summation, "shift": self.shift}
        if token.lower() in special:
            return special[token.lower()]()
        return self.scope.call(token, self.arguments())

    def bracketed(self, *words: str) -> Formula:
        self.expect(*words, "(")
        formula = self.sum()
        self.expect(")")
        return formula

    def arguments(self) -> list[Formula]:
        self.expect("(")
        arguments = [self.sum()]
        while self.next == ",":
            self.take()
            arguments.append(self.sum())
        self.expect(")")
        return arguments

    def choice(self) -> Formula:
        return writing.choice(self.bracketed(), self.bracketed("then"), self.bracketed("else"))

    def shift(self) -> Formula:
        self.expect("(")
        name = self.take()
        self.expect(",")
        places = self.scope.whole_number(self.sum())
        self.expect(")")
        return self.scope.shifted(name, places)

    def summation(self) -> Formula:
        bounds = [self.scope.whole_number(bound) for bound in self.arguments()]
        if len(bounds) != 2 or self.counter is not None:
            raise InputError("a sum reads sum(first,last)of(term), and cannot hold another sum.")
        self.expect("of")
        first, end = self.index, self.closing_bracket()
        self.scope.spend((end - first) * max(bounds[1] - bounds[0], 0))
        terms = []
        for self.counter in range(bounds[0], bounds[1] + 1):
            self.index = first
            terms.append(self.bracketed())
        self.index, self.counter = end, None
        return writing.total(terms)

    def closing_bracket(self) -> int:
        """The index that follows the bracket which opens here."""
        depth = 0
        for index in range(self.index, len(self.tokens)):
            depth += (self.tokens[index] == "(") - (self.tokens[index] == ")")
            if depth == 0 and self.next == "(":
                return index + 1
        raise InputError("the term of a sum goes in brackets, as in sum(1,3)of(i').")
