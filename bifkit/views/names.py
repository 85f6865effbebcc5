"""The states that a view is asked to show, and how names look in a figure or a page."""

from collections.abc import Sequence

from bifkit.formulas.typesetting import symbol_and_subscript
from bifkit.model.model import Model
from bifkit.model.values import chosen_names


def chosen_states(model: Model, states: str | Sequence[str] | None) -> tuple[str, ...]:
    """None stands for all."""
    return model.states if states is None else chosen_names(states, model.states)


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
