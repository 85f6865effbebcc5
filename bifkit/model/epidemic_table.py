"""Reading the table `next_generation`, from which R0 is derived as one more definition."""

from collections.abc import Mapping
from typing import Any

import symengine as se

from bifkit.errors import InputError, located, suggestion
from bifkit.formulas.expression import Expression
from bifkit.formulas.lags import symbols_for
from bifkit.formulas.quantity import Quantity
from bifkit.formulas.translation import Definitions
from bifkit.model.declarations import formulas
from bifkit.model.equations import Equations
from bifkit.model.values import check_known, check_name, named

_KEYS = ("new_infections", "disease_free", "name")


@located("In next_generation")
def derived_from(
    table: Any,
    equations: Mapping[str, str],
    parameters: Mapping[str, float],
    definitions: Definitions,
) -> tuple[str, str, str]:
    """The name of the reproduction number, its formula, and a note that says so."""
    # Few models come here, and flint takes a tenth of a second to load.
    from bifkit.model.next_generation import Epidemic, reproduction_number

    table = named(table, "the table")
    for key in (key for key in table if key not in _KEYS):
        raise InputError(f"There is no key '{key}'. {suggestion(key, _KEYS)}")
    if not table.get("new_infections"):
        raise InputError(
            "Give the rate of new infections in each infected state, as new_infections = { E = "
            '"beta*S*I", I = "0" }.'
        )
    name = check_name(table.get("name", "R0"), "the reproduction number")
    taken = {*equations, *parameters, *definitions}
    if name in taken:
        raise InputError(
            f"The model has its own '{name}'. Give this one another, as name = \"Rg\"."
        )
    # Other definitions may use it, so until it is known it stands as a parameter.
    symbols = symbols_for(equations, [*parameters, name])
    parsed = Equations.parse(equations, [*parameters, name], definitions)

    def read(key: str) -> dict[Expression, Expression]:
        texts = formulas(named(table.get(key), key), taken, key)
        return {
            symbols[check_known(state, equations, "a state")]: Quantity.read(
                text, f"{state} in {key}", symbols, definitions
            ).expression
            for state, text in texts.items()
        }

    as_written = dict.fromkeys(parsed.offsets, se.Integer(0))
    rates = {s: f.xreplace(as_written) for s, f in zip(parsed.states, parsed.rates, strict=True)}
    infections, known = read("new_infections"), read("disease_free")
    if any(f.has(symbols[name]) for f in (*rates.values(), *infections.values(), *known.values())):
        raise InputError(f"{name} is derived from the equations, so they cannot use it.")
    if any(value.free_symbols & set(rates) for value in known.values()):
        raise InputError("Give the states under disease_free in terms of the parameters.")
    values = {symbols[parameter]: value for parameter, value in parameters.items()}
    epidemic = Epidemic(rates, values, {s: k for k, s in symbols.items()}, infections)
    formula, state = reproduction_number(epidemic, known)
    place = f" at the disease-free state {state}" if state else ""
    return name, formula, f"By the next-generation matrix{place}, {name} = {formula}."
