"""Formulas in LaTeX, with their terms in the order in which the user wrote them."""

import re
import unicodedata
from collections.abc import Mapping

from bifkit.formulas.syntax import ExpressionFault, Tree, parse
from bifkit.text import GREEK_NAMES, number

_OPERATORS = {
    **{name: f"\\{name}" for name in ("exp", "log", "ln", "min", "max", "sin", "cos", "tan")},
    **{name: f"\\{name}" for name in ("sinh", "cosh", "tanh")},
    "log10": "\\log_{10}",
    "log2": "\\log_{2}",
}
_RELATIONS = {"<": "\\lt", ">": "\\gt", "<=": "\\le", ">=": "\\ge"}
# Unicode spells lambda without its b.
_LETTERS = {
    name: unicodedata.lookup(
        f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name.upper().replace('MB', 'M')}"
    )
    for name in GREEK_NAMES
}
_COMMANDS = {letter: f"\\{name}" for name, letter in _LETTERS.items()}
_LETTERS["eps"] = "ε"
_PARTS = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|_([A-Za-z0-9]+))?")
# A browser takes many seconds to typeset more than this.
_MOST_FORMULAS = 60
_VALUES_IN_A_LINE = 5


def latex_formula(text: str) -> str:
    return _latex(parse(text))


def latex_number(decimal: str) -> str:
    digits, _, exponent = decimal.lower().partition("e")
    if not exponent:
        return digits
    power = f"10^{{{int(exponent)}}}"
    return power if digits == "1" else f"{digits} \\times {power}"


def _latex(tree: Tree) -> str:
    match tree.kind:
        case "number":
            return latex_number(tree.text)
        case "name":
            return latex_name(tree.text)
        case "sum":
            return _sum(tree.operands)
        case "product":
            return _product(tree.operands)
        case "negation":
            return f"-{_bracketed_if_loose(tree.operands[0])}"
        case "power":
            return _power(*tree.operands)
        case "comparison":
            left, right = map(_latex, tree.operands)
            return f"\\left[{left} {_RELATIONS[tree.text]} {right}\\right]"
    return _call(tree)


def _brackets(formula: str) -> str:
    return f"\\left({formula}\\right)"


def _bracketed_if_loose(tree: Tree) -> str:
    formula = _latex(tree)
    return _brackets(formula) if tree.kind == "sum" or formula.startswith("-") else formula


def _sum(terms: tuple[Tree, ...]) -> str:
    parts = [_latex(terms[0])]
    for term in terms[1:]:
        negative = term.kind == "negation"
        operand = term.operands[0] if negative else term
        parts.append(f"{'-' if negative else '+'} {_bracketed_if_loose(operand)}")
    return " ".join(parts)


def _product(factors: tuple[Tree, ...]) -> str:
    """Each division takes what stands before it as its numerator, as the reader would."""
    if factors[0].kind == "negation":
        return f"-{_product((factors[0].operands[0], *factors[1:]))}"
    done: list[str] = []
    above: list[Tree] = []
    for factor in factors:
        if factor.kind != "reciprocal":
            above.append(factor)
            continue
        numerator = _latex(above[0]) if len(above) == 1 else _juxtaposed(_factors(above)) or "1"
        done.append(f"\\frac{{{numerator}}}{{{_latex(factor.operands[0])}}}")
        above = []
    return _juxtaposed(done + _factors(above))


def _factors(trees: list[Tree]) -> list[str]:
    return [_bracketed_if_loose(tree) for tree in trees]


def _juxtaposed(factors: list[str]) -> str:
    """A dot goes before a number or a fraction, which would otherwise join what precedes it."""
    joined = "".join(factors[:1])
    for factor in factors[1:]:
        needs_dot = factor[0] in "0123456789." or factor.startswith("\\frac")
        joined += (" \\cdot " if needs_dot else " \\, ") + factor
    return joined


def _power(base: Tree, exponent: Tree) -> str:
    is_plain = base.kind == "name" or (base.kind == "number" and "e" not in base.text.lower())
    return f"{_latex(base) if is_plain else _brackets(_latex(base))}^{{{_latex(exponent)}}}"


def _call(tree: Tree) -> str:
    arguments = ", ".join(map(_latex, tree.operands))
    if tree.text == "sqrt":
        return f"\\sqrt{{{arguments}}}"
    if tree.text == "abs":
        return f"\\left|{arguments}\\right|"
    return _OPERATORS.get(tree.text, latex_name(tree.text)) + _brackets(arguments)


def symbol_and_subscript(name: str) -> tuple[str, str] | None:
    """("σ", "1") for sigma1 or sigma_1; None for a name that is a word and not a symbol."""
    parts = _PARTS.fullmatch(name)
    if parts is None:
        return None
    letter = _LETTERS.get(parts[1], parts[1])
    if len(letter) > 1 or not (letter.isascii() or letter in _COMMANDS):
        return None
    return letter, parts[2] or parts[3] or ""


def latex_name(name: str) -> str:
    parts = symbol_and_subscript(name)
    if parts is None:
        return "\\mathrm{" + name.replace("_", "\\_") + "}"
    letter, subscript = parts
    symbol = _COMMANDS.get(letter, letter)
    return f"{symbol}_{{\\mathrm{{{subscript}}}}}" if subscript else symbol


def _equation(state: str, text: str, is_map: bool, order: str | None, spread: str | None) -> str:
    rate = latex_formula(text)
    if is_map:
        return f"{{{state}}} &\\mapsto {rate}"
    if order:
        return f"D^{{{latex_formula(order)}}} {{{state}}} &= {rate}"
    if spread:
        laplacian = f"{_bracketed_if_loose(parse(spread))} \\, \\nabla^2 {{{state}}}"
        return f"\\frac{{\\partial {{{state}}}}}{{\\partial t}} &= {rate} + {laplacian}"
    return f"\\frac{{d{{{state}}}}}{{dt}} &= {rate}"


def model_latex(
    equations: Mapping[str, str],
    definitions: Mapping[str, str],
    parameters: Mapping[str, float],
    is_map: bool,
    orders: Mapping[str, str],
    diffusion: Mapping[str, str],
) -> str | None:
    """The typeset equations, or None where a notebook should fall back on plain text."""
    if not 0 < len(equations) + len(definitions) <= _MOST_FORMULAS:
        return None
    try:
        lines = [
            _equation(latex_name(x), text, is_map, orders.get(x), diffusion.get(x))
            for x, text in equations.items()
        ]
        lines += [
            f"{latex_formula(heading)} &= {latex_formula(text)}"
            for heading, text in definitions.items()
        ]
    except ExpressionFault:
        return None
    values = [
        f"{latex_name(name)} = {latex_number(number(value))}" for name, value in parameters.items()
    ]
    for first in range(0, len(values), _VALUES_IN_A_LINE):
        lines.append("&\\quad " + ",\\quad ".join(values[first : first + _VALUES_IN_A_LINE]))
    return "$$\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}$$"
