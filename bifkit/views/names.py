"""The states that a view is asked to show, and how names look in a figure or a formula."""

import re
import unicodedata
from collections.abc import Sequence

from bifkit.errors import InputError
from bifkit.model.model import Model
from bifkit.model.values import check_known
from bifkit.text import GREEK_NAMES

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


def chosen_states(model: Model, states: str | Sequence[str] | None) -> tuple[str, ...]:
    """One name or several, checked; None stands for all."""
    if states is None:
        return model.states
    names = (states,) if isinstance(states, str) else states
    if not isinstance(names, Sequence) or not names or not all(isinstance(n, str) for n in names):
        raise InputError(f"Expected the name of a state or a list of them, not {states!r}.")
    if len(set(names)) < len(names):
        raise InputError(f"Name each state once, not as {', '.join(names)}.")
    return tuple(check_known(name, model.states, "a state") for name in names)


def symbol_and_subscript(name: str) -> tuple[str, str] | None:
    """("σ", "1") for sigma1 or sigma_1; None for a name that is a word and not a symbol."""
    parts = _PARTS.fullmatch(name)
    if parts is None:
        return None
    letter = _LETTERS.get(parts[1], parts[1])
    if len(letter) > 1 or not (letter.isascii() or letter in _COMMANDS):
        return None
    return letter, parts[2] or parts[3] or ""


def axis_label(name: str) -> str:
    """Matplotlib markup. A valid name has no character that mathtext would act on."""
    parts = symbol_and_subscript(name)
    if parts is None:
        return name
    letter, subscript = parts
    return f"${letter}_{{\\mathrm{{{subscript}}}}}$" if subscript else f"${letter}$"


def page_name(name: str) -> str:
    """Plain text, with a Greek letter and lowered digits where the name allows."""
    parts = symbol_and_subscript(name)
    if parts is None:
        return name
    letter, subscript = parts
    if subscript.isdigit() or not subscript:
        return letter + subscript.translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    return f"{letter}_{subscript}"


def latex_name(name: str) -> str:
    parts = symbol_and_subscript(name)
    if parts is None:
        return "\\mathrm{" + name.replace("_", "\\_") + "}"
    letter, subscript = parts
    symbol = _COMMANDS.get(letter, letter)
    return f"{symbol}_{{\\mathrm{{{subscript}}}}}" if subscript else symbol
