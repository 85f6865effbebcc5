"""The domain of a model, widened: it says where to look, and a paper speaks of the whole model.

That of an angle is one turn, and stays as it is.
"""

import math
from collections.abc import Iterable, Mapping

from bifkit.model.model import Model
from bifkit.model.values import Interval
from bifkit.system.domain import Domain
from bifkit.system.signs import kept_non_negative
from bifkit.system.system import System

# A positive lower bound says "present", and so does this share of it.
_STILL_PRESENT = 1e-9


def bounded_states(model: Model) -> dict[str, Interval]:
    """The bounds that can hide a solution."""
    return {name: ends for name, ends in model.domain.items() if name not in model.angles}


def opened(model: Model) -> Model:
    """With only the signs that the domain gives."""
    signs = {}
    for name, (low, _) in bounded_states(model).items():
        signs[name] = -math.inf if low < 0 else low * _STILL_PRESENT, math.inf
    return model.with_domain(signs)


def unbounded(model: Model, states: Iterable[str]) -> Model:
    names = (name for name in states if name not in model.angles)
    return model.with_domain(dict.fromkeys(names, (-math.inf, math.inf)))


def never_negative(model: Model) -> set[str]:
    """The states that the flow keeps non-negative, whatever the domain says."""
    free = unbounded(model, model.states)
    is_kept = kept_non_negative(System(free, Domain.of(free)))
    return {name for name, is_so in zip(model.states, is_kept, strict=False) if is_so}


def domain_holding(model: Model, state: Mapping[str, float]) -> Model:
    """The model with a domain that holds the state: what lies outside is not thereby false."""
    wider = {
        name: (min(low, value - abs(value)), high) if value < low else (low, value + abs(value))
        for name, value in state.items()
        for low, high in [bounded_states(model).get(name, (value, value))]
        if not low <= value <= high
    }
    # With no domain, the state might be taken for a non-negative one.
    negative = (name for name, value in state.items() if value < 0 and name not in model.domain)
    return unbounded(model.with_domain(wider), negative)
