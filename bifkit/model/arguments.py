"""Checks of the arguments that make a model."""

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bifkit.errors import InputError
from bifkit.formulas.expression import Expression
from bifkit.formulas.syntax import names_in
from bifkit.formulas.translation import Definitions
from bifkit.frozen import FrozenDict
from bifkit.model.declarations import formulas
from bifkit.model.forcing import forcing_period_of
from bifkit.model.operators import (
    Operators,
    fault_in,
)
from bifkit.model.values import (
    Interval,
    check_known,
    checked_bounds,
    exact_number,
    named,
)

DomainLike = Mapping[str, Sequence[float | str] | str] | str

# What messages call a table, its names and its numbers.
PARAMETER_WORDS = ("the parameters", "a parameter", "the value")
START_WORDS = ("the start", "a state", "the start")


def check_operators(
    operators: Operators, parameters: Mapping[str, float], is_map: bool, period: str | None
) -> None:
    if is_map or period:
        kind = "A map" if is_map else "A periodically forced model"
        raise InputError(f"{kind} with {operators.extension.value} is not supported.")
    inputs = np.array([[*parameters.values(), 0.0]])
    if fault := fault_in(operators, operators.compiled(parameters, ()).rates(inputs)):
        raise InputError(f"{fault}.")


def checked_forcing_period(
    stated: Any,
    equations: Mapping[str, str],
    parameters: Mapping[str, float],
    definitions: Definitions,
    is_map: bool,
) -> str | None:
    texts = (*equations.values(), *(definition.text for definition in definitions.values()))
    has_time = any("t" in names_in(text) for text in texts)
    if is_map and (
        stated is not None or (has_time and "t" not in {*equations, *parameters, *definitions})
    ):
        raise InputError(
            "A map that depends on the time is not supported. Give the forcing a state of its own, "
            'such as the angle phi = "phi + w".'
        )
    if stated is not None:
        stated = formulas({"forcing_period": stated}, parameters, "the model")["forcing_period"]
    if stated is None and not has_time:
        return None
    return forcing_period_of(equations, parameters, definitions, stated)


def exact_values(
    given: Any, names: Collection[str], words: tuple[str, ...]
) -> dict[str, Expression]:
    table, role, entry = words
    values = named(given, table).items()
    return {check_known(k, names, role): exact_number(v, f"{entry} of {k}") for k, v in values}


def checked_domain(given: DomainLike | None, states: Collection[str]) -> FrozenDict[Interval]:
    if isinstance(given, str):
        given = dict.fromkeys(states, checked_bounds(given, "the domain"))
    return FrozenDict(
        (check_known(name, states, "a state"), checked_bounds(ends, f"the domain of {name}"))
        for name, ends in named(given, "the domain").items()
    )


def checked_claims(claims: object) -> tuple[Mapping[str, Any], ...]:
    if not isinstance(claims, Iterable) or isinstance(claims, Mapping):
        raise InputError(f"Expected a list of claims, not {claims!r}.")
    return tuple(FrozenDict(copy.deepcopy(named(claim, "a claim"))) for claim in claims)
