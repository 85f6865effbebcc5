"""What solutions are called in tables, legends and sentences."""

import math

from bifkit.model.model import Model
from bifkit.model.timing import DISCRETE
from bifkit.results.cycle import Cycle, winding_text
from bifkit.results.equilibrium import Equilibrium
from bifkit.rounding import TINY
from bifkit.text import from_logarithm, number


def stability_word(stable: bool) -> str:
    return "stable" if stable else "unstable"


def in_terms_for(model: Model, text: str) -> str:
    """The equilibria of a map are its fixed points."""
    if model.time != DISCRETE:
        return text
    text = text.replace("Equilibria", "Fixed points").replace("equilibria", "fixed points")
    return text.replace("equilibrium", "fixed point")


def noun_for(solution: Equilibrium | Cycle) -> str:
    model = solution.model
    if not isinstance(solution, Cycle) or model.time == DISCRETE:
        return in_terms_for(model, solution.kind)
    if model.forcing_period:
        return "response"
    return "rotation" if any(solution.winding.values()) else solution.kind


def period_of(cycle: Cycle, digits: int = 10) -> str:
    """With the turns of the angles that wind."""
    turns = winding_text(cycle)
    return number(cycle.period, digits) + (f" (winding {turns})" if turns else "")


def span_of(cycle: Cycle, state: str) -> str:
    """From the least value to the greatest, even if the least lies below the range of a double."""
    depth = cycle.log10_min.get(state, 0.0)
    is_tiny = depth < math.log10(TINY)
    least = from_logarithm(depth * math.log(10)) if is_tiny else number(cycle.min[state], 6)
    return f"{least} to {number(cycle.max[state], 6)}"
