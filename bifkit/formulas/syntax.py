"""The expression parser: text in, syntax tree out. No text is ever evaluated as Python.

comparison = sum [("<" | "<=" | ">" | ">=") sum]
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} power
power      = atom [("^" | "**") signed]
atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
"""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

MAX_LENGTH = 100_000
MAX_NESTING = 60

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
_FRACTIONS = "½⅓⅔¼¾⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
# One character for one, so that positions in messages stay true.
FROM_TYPESET = str.maketrans("−–—‐‑×·⋅∙∗÷∕⁄ˆ\u200b\ufeff", "-----*****///^  ")
_ALIASES = {"**": "^", "≤": "<=", "≥": ">="}
DISTRIBUTED = (
    "Distributed delays are not supported. A kernel of the gamma type can be written as a chain "
    "of further states."
)
_NEUTRAL = " Neutral delays, which hold a past derivative, are not supported."
_HINTS = {
    "∫": f" {DISTRIBUTED}",
    **dict.fromkeys("[]{}", " Group with round brackets."),
    **dict.fromkeys("'′’", " A formula cannot hold a derivative. Use its right-hand side."),
    "=": " Give only the right-hand side, and compare with < or >.",
    "√": " Write sqrt(x).",
    "|": " Write abs(x).",
    "%": " Write mod(x, m), or a percentage as a fraction.",
    ".": " Write exp(x) for np.exp(x), and * for .*.",
}

NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_LETTER_OR_DIGIT = rf"[^\W{_SUPERSCRIPTS}{_FRACTIONS}]"
# XPPAUT's files have names such as g.k, which users then type as they stand.
NAME = re.compile(rf"(?!\d){_LETTER_OR_DIGIT}+(?:\.{_LETTER_OR_DIGIT}+)*")
_PYTHON_CALL = re.compile(r"(?:np|numpy|math)(?=\.(?:\w++\(|pi\b))")
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})"
    rf"|(?P<superscript>[{_SUPERSCRIPTS}]+)"
    rf"|(?P<fraction>[{_FRACTIONS}])"
    rf"|(?P<name>{NAME.pattern})"
    r"|(?P<operator>\*\*|<=|>=|[-+*/^(),<>≤≥])"
    r"|(?P<space>\s+)"
)


class ExpressionFault(Exception):
    """What is wrong at a position of an expression. The caller knows which expression."""

    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


class Token(NamedTuple):
    kind: str
    text: str
    position: int


class Tree(NamedTuple):
    """A number, name, call, comparison, sum, product, power, negation or reciprocal."""

    kind: str
    text: str
    position: int
    operands: tuple["Tree", ...] = ()


def parse(text: str) -> Tree:
    if len(text) > MAX_LENGTH:
        raise ExpressionFault(f"it is longer than the limit of {MAX_LENGTH} characters.", 0)
    return _Parser(_tokens(text.translate(FROM_TYPESET))).whole()


def names_in(text: str) -> set[str]:
    return {match[0] for match in _TOKEN.finditer(text) if match.lastgroup == "name"}


def _stray_character(text: str, position: int) -> ExpressionFault:
    is_past_slope = re.match(r"['′’]\s*\(\s*t\s*-", text[position:])
    hint = _NEUTRAL if is_past_slope else _HINTS.get(text[position], "")
    return ExpressionFault(f"{text[position]!r} is not part of any formula.{hint}", position)


def _tokens(text: str) -> list[Token]:
    tokens: list[Token] = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise _stray_character(text, position)
        if module := _PYTHON_CALL.match(text, position):
            raise _stray_character(text, module.end())
        if match.lastgroup in ("superscript", "fraction"):
            plain = unicodedata.normalize("NFKC", match[0]).translate(FROM_TYPESET)
            spelt = f"^({plain})" if match.lastgroup == "superscript" else f"({plain})"
            tokens += [token._replace(position=position) for token in _tokens(spelt)[:-1]]
        elif match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), _ALIASES.get(match[0], match[0]), position))
        position = match.end()
    return [*tokens, Token("end", "", len(text))]


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.index = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self, *operators: str) -> Token | None:
        token = self.next
        if token.kind != "operator" or token.text not in operators:
            return None
        self.index += 1
        return token

    def whole(self) -> Tree:
        tree = self.comparison()
        if self.next.kind != "end":
            raise self.unexpected()
        return tree

    def comparison(self) -> Tree:
        left = self.sum()
        if token := self.take("<", "<=", ">", ">="):
            return Tree("comparison", token.text, token.position, (left, self.sum()))
        return left

    def sum(self) -> Tree:
        return self.chain("sum", self.product, "+", "-", "negation")

    def product(self) -> Tree:
        return self.chain("product", self.signed, "*", "/", "reciprocal")

    def chain(
        self, kind: str, operand: Callable[[], Tree], plain: str, inverse: str, inverted: str
    ) -> Tree:
        """A flat run of operands, so that a long sum does not make a deep tree."""
        operands = [operand()]
        while token := self.take(plain, inverse):
            tree = operand()
            if token.text == inverse:
                tree = Tree(inverted, "", token.position, (tree,))
            operands.append(tree)
        if len(operands) == 1:
            return operands[0]
        return Tree(kind, "", operands[0].position, tuple(operands))

    def signed(self) -> Tree:
        position = self.next.position
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ExpressionFault(f"it is nested deeper than the limit of {MAX_NESTING}.", position)
        negative = False
        while token := self.take("+", "-"):
            negative ^= token.text == "-"
        tree = self.atom()
        if token := self.take("^"):
            tree = Tree("power", "", token.position, (tree, self.signed()))
        self.depth -= 1
        return Tree("negation", "", position, (tree,)) if negative else tree

    def atom(self) -> Tree:
        token = self.next
        if self.take("("):
            tree = self.comparison()
            self.close(token)
            return tree
        if token.kind == "end":
            fault = (
                "it ends where a number or a name should follow." if self.index else "it is empty."
            )
            raise ExpressionFault(fault, token.position)
        if token.kind == "operator":
            fault = f"a number or a name should come before '{token.text}'."
            raise ExpressionFault(fault, token.position)
        self.index += 1
        if token.kind == "name" and (bracket := self.take("(")):
            arguments = [self.comparison()]
            while self.take(","):
                arguments.append(self.comparison())
            self.close(bracket)
            return Tree("call", token.text, token.position, tuple(arguments))
        return Tree(token.kind, token.text, token.position)

    def close(self, bracket: Token) -> None:
        if self.next.kind == "end":
            raise ExpressionFault("this '(' is never closed.", bracket.position)
        if not self.take(")"):
            raise self.unexpected()

    def unexpected(self) -> ExpressionFault:
        token, before = self.next, self.tokens[self.index - 1]
        if token.text == ")":
            fault = "this ')' closes nothing."
        elif token.text == "," and before.kind == "number":
            fault = "a comma cannot stand here. Write decimals with a point, as in 0.5."
        elif token.text == ",":
            fault = "a comma only separates the arguments of a function."
        elif token.kind == "operator" and token.text != "(":
            fault = "comparisons cannot be chained. Multiply them, as in (a < x)*(x < b)."
        else:
            fault = f"an operator is missing. For a product write {before.text}*{token.text}"
            fault += "...)." if token.text == "(" else "."
        return ExpressionFault(fault, token.position)
