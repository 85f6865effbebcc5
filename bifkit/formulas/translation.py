"""From syntax trees to symengine expressions: names are resolved and definitions expanded."""

import math
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

import symengine as se

from bifkit.errors import InputError, suggestion
from bifkit.formulas.builtins import CONSTANTS, SMOOTH, Switches
from bifkit.formulas.expression import Expression, bits_of
from bifkit.formulas.lags import NOW, TIME, Lags, holds_a_state
from bifkit.formulas.syntax import DISTRIBUTED, ExpressionFault, Tree, parse
from bifkit.text import printable

MAX_EXPONENT = 1000
MAX_DEPTH = 200
MAX_EXPANDED_SIZE = 200_000
MAX_TOTAL_SIZE = 5_000_000
_MAX_NUMBER_BITS = 20_000
# Twice the digits that any double needs; and the characters shown before and after a fault.
_LONGEST_NUMBER, _SHOWN_BEFORE, _SHOWN_AFTER = 400, 50, 30
_INTEGRALS = ("int", "integral", "integrate", "quad", "conv", "convolve")


class Definition(NamedTuple):
    arguments: tuple[str, ...]
    text: str


Definitions = Mapping[str, Definition]


class _Term(NamedTuple):
    expression: Expression
    # Operations and depth once written out in full. Shared definitions can double them at each
    # level, and differentiation pays for all of it.
    size: int = 1
    depth: int = 1


class Translator:
    """Translates the expressions of one model. Decimals become exact rationals."""

    def __init__(self, symbols: Mapping[str, Expression], definitions: Definitions) -> None:
        self.switches, self.lags = Switches(), Lags()
        self._terms = {name: _Term(symbol) for name, symbol in symbols.items()}
        self._definitions = definitions
        self._spellings = {_folded(name): name for name in (*symbols, *definitions)}
        self._trees: dict[str, Tree] = {}
        self._expanding: list[str] = []
        self._work = 0
        self._level = 0
        self._total_size = 0
        # Inside a branch that a constant condition rules out, such as log(u) in a call with u = 0.
        self._is_ruled_out = False
        self._functions: dict[str, tuple[int | None, Callable[..., Expression]]] = {
            **{name: (1, function) for name, function in SMOOTH.items()},
            **self.switches.functions(),
            "atan2": (2, se.atan2),
            "pow": (2, _power),
            "delay": (2, self.lags.delayed),
            "if": (3, lambda condition, yes, no: self.switches.choose(-condition, no, yes)),
        }

    def translate(self, text: str, where: str) -> Expression:
        """As at an equilibrium, where the past equals the present."""
        return self.lags.at_rest(self.translate_with_lags(text, where))

    def translate_with_lags(self, text: str, where: str) -> Expression:
        term = self._text(text, where, {})
        self._total_size += term.size
        if self._total_size > MAX_TOTAL_SIZE:
            raise InputError(
                f"Written out, all the equations pass the limit of {MAX_TOTAL_SIZE} operations."
            )
        return term.expression

    def check_definitions(self) -> None:
        """Report faults in definitions too that no equation uses."""
        for name, definition in self._definitions.items():
            if name not in self._terms:
                self._expand(name, [_Term(se.Dummy()) for _ in definition.arguments], 0)

    def _text(self, text: str, where: str, local: Mapping[str, _Term]) -> _Term:
        try:
            if text not in self._trees:
                self._trees[text] = parse(text)
            return self._term(self._trees[text], local)
        except ExpressionFault as fault:
            raise InputError(_located(fault, text, where)) from None

    def _term(self, tree: Tree, local: Mapping[str, _Term]) -> _Term:
        self._work += 1
        self._level += 1
        _check_size(self._work, self._level, tree)
        if tree.kind in ("name", "call") and tree.text not in local:
            tree = self._as_declared(tree, local)
        term = self._name(tree, local) if tree.kind == "name" else self._compound(tree, local)
        self._level -= 1
        return term

    def _as_declared(self, tree: Tree, local: Mapping[str, _Term]) -> Tree:
        """A name pasted from a PDF, such as 𝑥₁ or µ, stands for the declared x1 or μ."""
        if tree.text in self._terms or tree.text in self._definitions:
            return tree
        folded = _folded(tree.text)
        alike = (name for name in local if _folded(name) == folded)
        return tree._replace(text=next(alike, self._spellings.get(folded, folded)))

    def _compound(self, tree: Tree, local: Mapping[str, _Term]) -> _Term:
        trees = tree.operands
        is_choice = tree.kind == "call" and tree.text == "if"
        if tree.kind == "call" and (past := self._past_value(tree, local)):
            return past
        if tree.kind == "call":
            self._check_call(tree, local)
            if tree.text in self._definitions and self._definitions[tree.text].arguments:
                return self._expand(tree.text, [self._term(t, local) for t in trees], tree.position)
            if tree.text == "if" and trees[0].kind == "comparison":
                trees = (*trees[0].operands, *trees[1:])
                tree = tree.operands[0]
        operands = [self._term(t, local) for t in (trees[:-2] if is_choice else trees)]
        if is_choice:
            operands += self._branches(tree, operands, trees[-2:], local)
        size = 1 + _copies(tree, len(operands)) * sum(operand.size for operand in operands)
        depth = 1 + max((operand.depth for operand in operands), default=0)
        _check_size(size, depth, tree)
        try:
            expression = self._apply(tree, [operand.expression for operand in operands])
            _check_constant(expression)
        except (ArithmeticError, RuntimeError) as error:
            if self._is_ruled_out:
                return _Term(se.Dummy())
            fault = "this has no finite real value." if isinstance(error, RuntimeError) else error
            raise ExpressionFault(str(fault), tree.position) from None
        return _Term(expression, size, depth)

    def _past_value(self, call: Tree, local: Mapping[str, _Term]) -> _Term | None:
        """Of x(t - tau), where x is a state or a term in the states. None for any other call."""
        name, definition = call.text, self._definitions.get(call.text)
        is_value = name in local or name in self._terms or (definition and not definition.arguments)
        if not is_value or len(call.operands) > 1 or not _holds_time(call.operands[0]):
            return None
        present, own_time = self._name(call, local), self._terms.get("t", _Term(TIME)).expression
        is_argument = isinstance(present.expression, se.Dummy)
        if not (is_argument or holds_a_state(present.expression)) or holds_a_state(own_time):
            return None
        time = self._term(call.operands[0], {**local, "t": _Term(NOW)}).expression
        try:
            past = self.lags.delayed(present.expression, se.expand(NOW - time))
        except ArithmeticError as error:
            raise ExpressionFault(str(error), call.position) from None
        return present._replace(expression=past)

    def _branches(
        self, choice: Tree, test: list[_Term], trees: tuple[Tree, ...], local: Mapping[str, _Term]
    ) -> list[_Term]:
        """The two branches of an `if`. One that is never taken needs names, but no value."""
        sides = [term.expression for term in test]
        taken = None
        if not any(side.free_symbols for side in sides):
            taken = int(self._apply(choice, [*sides, se.Integer(0), se.Integer(1)]))
        branches = []
        for index, tree in enumerate(trees):
            with self._ruled_out(self._is_ruled_out or taken not in (None, index)):
                branches.append(self._term(tree, local))
        return branches

    @contextmanager
    def _ruled_out(self, is_ruled_out: bool) -> Iterator[None]:
        before, self._is_ruled_out = self._is_ruled_out, is_ruled_out
        try:
            yield
        finally:
            self._is_ruled_out = before

    def _apply(self, tree: Tree, operands: list[Expression]) -> Expression:
        match tree.kind:
            case "number":
                return _exact(tree.text)
            case "sum":
                return se.Add(*operands)
            case "product":
                return se.Mul(*operands)
            case "negation":
                return -operands[0]
            case "reciprocal":
                return _power(operands[0], se.Integer(-1))
            case "power":
                return _power(*operands)
            case "comparison":
                outcomes = operands[2:] or [se.Integer(1), se.Integer(0)]
                return self.switches.compare(tree.text, *operands[:2], *outcomes)
        return self._functions[tree.text][1](*operands)

    def _name(self, tree: Tree, local: Mapping[str, _Term]) -> _Term:
        name = tree.text
        if name in local:
            return local[name]
        if name in self._terms:
            return self._terms[name]
        if name in self._definitions and not self._definitions[name].arguments:
            # The term is kept, and may serve where it does need a value.
            with self._ruled_out(False):
                self._terms[name] = self._expand(name, [], tree.position)
            return self._terms[name]
        if name in self._definitions:
            fault = f"'{name}' is a function. Give its arguments, as in {name}(x)."
        elif name == "e":
            # Models often have a parameter e, and a forgotten one must not become 2.718.
            fault = "'e' has no value. Give it one under [parameters], or write exp(x) for e^x."
        elif name in CONSTANTS:
            return _Term(CONSTANTS[name])
        elif name == "t":
            fault = (
                "'t' is the time, which only the equations of a periodically forced flow can "
                "hold. If t is a constant, give it a value under [parameters]."
            )
        else:
            known = dict.fromkeys([*local, *self._terms, *self._definitions])
            fault = f"'{name}' has no value. {suggestion(name, known) + ' ' if known else ''}"
            fault += "A new parameter needs a value under [parameters]."
        raise ExpressionFault(fault, tree.position)

    def _check_call(self, tree: Tree, local: Mapping[str, _Term]) -> None:
        name, given = tree.text, len(tree.operands)
        definition = self._definitions.get(name)
        if name == "delay" and given == 2 and not (definition and definition.arguments):
            # Many a model has a parameter of that name.
            return
        if name in local or name in self._terms or (definition and not definition.arguments):
            fault = f"'{name}' is not a function in this model. For a product write {name}*(...)."
            if [operand.text for operand in tree.operands] == ["t"]:
                fault = f"'{name}' takes no argument. Write {name} for {name}(t)."
            raise ExpressionFault(fault, tree.position)
        if not definition and name not in self._functions:
            known = [*self._functions, *(n for n, d in self._definitions.items() if d.arguments)]
            hint = DISTRIBUTED if name.lower() in _INTEGRALS else suggestion(name, known)
            fault = f"there is no function '{name}'. {hint}"
            raise ExpressionFault(fault, tree.position)
        wanted = len(definition.arguments) if definition else self._functions[name][0]
        if given != wanted and (wanted is not None or given < 2):
            count = f"{wanted or '2 or more'} argument{'s' * (wanted != 1)}"
            raise ExpressionFault(f"'{name}' takes {count}, not {given}.", tree.position)

    def _expand(self, name: str, arguments: list[_Term], position: int) -> _Term:
        if name in self._expanding:
            circle = " -> ".join([*self._expanding[self._expanding.index(name) :], name])
            raise ExpressionFault(f"the definitions are circular: {circle}.", position)
        definition = self._definitions[name]
        self._expanding.append(name)
        local = dict(zip(definition.arguments, arguments, strict=True))
        term = self._text(definition.text, f"the definition of {name}", local)
        self._expanding.pop()
        return term


def _holds_time(tree: Tree) -> bool:
    return (tree.kind, tree.text) == ("name", "t") or any(map(_holds_time, tree.operands))


def _folded(name: str) -> str:
    # Papers do use ϕ beside φ, and ϵ beside ε, for different things.
    return "".join(c if c in "ϕϵϑϱϖϰ" else unicodedata.normalize("NFKC", c) for c in name)


def _copies(tree: Tree, count: int) -> int:
    """How often an operation holds its operands: a kink has them in its test and its branches."""
    if tree.kind != "call":
        return 1
    if tree.text in ("max", "min"):
        return 2 ** min(count - 1, 64)
    return {"abs": 3, "sign": 2, "floor": 6, "ceil": 6, "mod": 7}.get(tree.text, 1)


def _exact(decimal: str) -> Expression:
    digits = decimal.lower().partition("e")[0]
    if not digits.strip("0."):
        return se.Integer(0)
    if len(decimal) > _LONGEST_NUMBER or not 0 < float(decimal) < math.inf:
        raise ArithmeticError("this number lies beyond the range of double precision.")
    return se.Rational(*Fraction(decimal).as_integer_ratio())


def _power(base: Expression, exponent: Expression) -> Expression:
    # symengine works out the powers of numbers exactly, however long that takes. It does so in
    # 9^(x + 1e9)/9^x as well, so the constant term of an exponent counts too.
    terms = exponent.args if exponent.is_Add else (exponent,)
    size = abs(sum(float(term) for term in terms if not term.free_symbols))
    factors = base.args if base.is_Mul else (base,)
    bits = sum(bits_of(factor) for factor in factors if factor.is_Rational)
    inner = [abs(float(f.args[1])) for f in factors if f.is_Pow and f.args[1].is_Number]
    if size * max([1.0, *inner]) > MAX_EXPONENT or size * bits > _MAX_NUMBER_BITS:
        raise ArithmeticError(f"this power is too large. Exponents are limited to {MAX_EXPONENT}.")
    if exponent.free_symbols and not base.free_symbols and float(base) < 0:
        raise ArithmeticError("a varying exponent needs a positive base. (-1)^n is cos(pi*n).")
    if not exponent.free_symbols:
        if base == 0 and float(exponent) < 0:
            raise ArithmeticError("this divides by zero.")
        if not base.free_symbols and float(base) < 0 and not exponent.is_Integer:
            raise ArithmeticError("a fractional power of a negative number has no real value.")
    return base**exponent


def _check_constant(expression: Expression) -> None:
    if expression.is_Mul and expression.free_symbols:
        expression = expression.args[0]
    if expression.free_symbols:
        return
    try:
        finite = math.isfinite(float(expression))
    except (TypeError, RuntimeError):
        finite = False
    if not finite:
        raise ArithmeticError("this has no finite real value.")
    if expression.is_Rational and bits_of(expression) > _MAX_NUMBER_BITS:
        raise ArithmeticError("this number has too many digits.")


def _check_size(size: int, depth: int, tree: Tree) -> None:
    if size > MAX_EXPANDED_SIZE:
        fault = f"written out, the model passes the limit of {MAX_EXPANDED_SIZE} operations."
        raise ExpressionFault(fault, tree.position)
    if depth > MAX_DEPTH:
        fault = f"written out, it is nested deeper than the limit of {MAX_DEPTH} operations."
        raise ExpressionFault(fault, tree.position)


def _located(fault: ExpressionFault, text: str, where: str) -> str:
    first = max(0, fault.position - _SHOWN_BEFORE)
    excerpt = printable(text[first : fault.position + _SHOWN_AFTER]).replace("\n", " ")
    pointer = " " * (fault.position - first) + "^"
    return f"In {where}, at character {fault.position + 1}: {fault}\n    {excerpt}\n    {pointer}"
