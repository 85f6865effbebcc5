"""The states that a view is asked to show, and how names look in a figure or a page."""

from collections.abc import Sequence

from bifkit.errors import InputError
from bifkit.formulas.typesetting import symbol_and_subscript
from bifkit.model.model import Model
from bifkit.model.values import check_known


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
