"""A theorem as read from its claim: what it assumes, of which equilibrium, and what follows."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import symengine as se

from bifkit.errors import InputError
from bifkit.formulas.quantity import Quantity
from bifkit.model.characteristic import quantity_at_equilibria
from bifkit.model.declarations import formulas as formula_texts
from bifkit.model.model import Model, symbolic
from bifkit.model.values import Interval, interval
from bifkit.validation.claims.entries import Entries
from bifkit.validation.claims.formula import needs_equilibrium
from bifkit.validation.claims.selection import Selection

CONCLUSIONS = ("stable", "unstable", "exists", "unique", "absent")
MAX_ASSUMPTIONS = 50
# Beyond this, seeking the equilibria of thousands of cases takes minutes.
MAX_STATES = 30
_MARKS = re.compile(r"[()]|[<>=!]=?|[≤≥⩽⩾≠]")
_RELATIONS = {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">="}


class Inequality(NamedTuple):
    """It holds where the margin is positive. The theorem's formulas stand for their states."""

    margin: Quantity
    is_strict: bool


@dataclass(frozen=True)
class Theorem:
    """`formulas` holds the states that are zero too. They use no state that has a formula."""

    assumed: tuple[str, ...]
    inequalities: tuple[Inequality, ...]
    selection: Selection
    formulas: Mapping[str, Quantity]
    then: str
    vary: Mapping[str, Interval]
    # Whether the formulas alone say which point is meant, so that no equilibrium need be sought.
    is_explicit: bool

    @property
    def has_selection(self) -> bool:
        return self.selection != Selection()

    @property
    def is_on_stability(self) -> bool:
        return self.then in ("stable", "unstable")

    def margins(self, model: Model, *, on_states: bool) -> list[Quantity]:
        """Of the assumptions that need an equilibrium, or of those on the parameters alone."""
        every = (inequality.margin for inequality in self.inequalities)
        return [margin for margin in every if needs_equilibrium(margin, model) == on_states]

    def __str__(self) -> str:
        zero = self.selection.zero
        printed = ", ".join(f"{k} = {f.text}" for k, f in self.formulas.items() if k not in zero)
        subject = self.selection.describe("equilibrium") + (f" at {printed}" if printed else "")
        sentence = {
            "exists": f"there is {'an' if subject[0] in 'eu' else 'a'} {subject}",
            "unique": f"there is just one {subject}",
            "absent": f"there is no {subject}",
        }.get(self.then, f"{'the' if self.is_explicit else 'every'} {subject} is {self.then}")
        return f"if {' and '.join(self.assumed)}, {sentence}" if self.assumed else sentence


def read_theorem(model: Model, entries: Entries, selection: Selection) -> Theorem:
    then = entries.typed("then", str)
    if "global" in then.lower():
        raise InputError('Global stability cannot be checked. It implies then = "stable".')
    entries.choice("then", CONCLUSIONS)
    assumed = entries.table.get("assume", ())
    assumed = (assumed,) if isinstance(assumed, str) else entries.listed("assume", "inequalities")
    if len(assumed) > MAX_ASSUMPTIONS:
        raise InputError(f"A theorem may have {MAX_ASSUMPTIONS} assumptions, not {len(assumed)}.")
    state = entries.by_name("state", model.states, "a state", lambda value, _: value)
    state = {name: str(value) if type(value) is int else value for name, value in state.items()}
    texts = formula_texts(state, (), "'state'")
    for name in (name for name in selection.zero if texts.get(name, "0") != "0"):
        raise InputError(f"{name} has a formula, and is also said to be zero.")
    formulas = _resolved(model, {**dict.fromkeys(selection.zero, "0"), **texts})
    is_whole = len(formulas) == len(model.states)
    if not is_whole and len(model.states) > MAX_STATES:
        raise InputError(f"With more than {MAX_STATES} states, a theorem needs a formula for each.")
    counts_others = then == "unique" and bool(texts) and selection != Selection()
    return Theorem(
        assumed=assumed,
        inequalities=tuple(
            Inequality(_on_formulas(model, margin, f"'{text}'", formulas), is_strict)
            for text in assumed
            for margin, is_strict in _margins(model, text)
        ),
        selection=selection,
        formulas=formulas,
        then=then,
        vary=entries.by_name("vary", model.parameters, "a parameter", interval),
        is_explicit=is_whole and not counts_others,
    )


def _resolved(model: Model, texts: Mapping[str, str]) -> dict[str, Quantity]:
    """A formula may use other states, as in b = "theta*a/delta"."""
    quantity = symbolic(model).quantity
    waiting = {k: quantity(text, f"the formula for {k}").names for k, text in texts.items()}
    formulas: dict[str, Quantity] = {}
    while waiting:
        ready = [name for name, used in waiting.items() if not set(used) & set(waiting)]
        if not ready:
            raise InputError(f"The formulas for {', '.join(waiting)} are circular.")
        for name in ready:
            formulas[name] = _on_formulas(model, texts[name], f"the formula for {name}", formulas)
            del waiting[name]
    return {name: formulas[name] for name in model.states if name in formulas}


def _on_formulas(model: Model, text: str, where: str, formulas: Mapping[str, Quantity]) -> Quantity:
    symbols = quantity_at_equilibria(model, "0").symbols
    known = {name: se.sympify(formula.expression) for name, formula in formulas.items()}
    read = Quantity.read(text, where, {**symbols, **known}, symbolic(model).definitions)
    is_tied = read.has_assumed_a_tie or any(f.has_assumed_a_tie for f in formulas.values())
    return replace(read, symbols=symbols, has_assumed_a_tie=is_tied)


def _margins(model: Model, text: Any) -> Iterator[tuple[str, bool]]:
    """The greater side less the smaller, for each link of a chain such as 0 < a < 1."""
    if not isinstance(text, str):
        raise InputError(f'Expected an inequality in quotes, such as "R0 > 1", not {text!r}.')
    marks, depth = [], 0
    for mark in _MARKS.finditer(text):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        marks += [mark] if not depth and mark[0] != ")" else []
    relations = [_RELATIONS.get(mark[0], mark[0]) for mark in marks]
    if not relations or not set(relations) <= {"<", "<=", ">", ">="}:
        raise InputError(
            f"'{text}' is no inequality. Compare with < or >, and fix a parameter under 'given'."
        )
    cuts = [0, *(edge for mark in marks for edge in mark.span()), len(text)]
    sides = [text[first:last] for first, last in zip(cuts[::2], cuts[1::2], strict=True)]
    for side in sides:
        quantity_at_equilibria(model, side.strip(), f"'{side.strip()}', a side of '{text}'")
    for relation, left, right in zip(relations, sides, sides[1:], strict=False):
        greater, smaller = (left, right) if ">" in relation else (right, left)
        yield f"({greater}) - ({smaller})", "=" not in relation
