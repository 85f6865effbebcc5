"""A periodically forced model as an autonomous one, with the phase of the forcing as a state."""

from collections.abc import Mapping

import symengine as se

from bifkit.errors import InputError
from bifkit.formulas.algebra_systems import readable_text
from bifkit.formulas.expression import Expression
from bifkit.formulas.lags import TIME, symbols_for
from bifkit.formulas.periodicity import NotPeriodic, least_period, period_in
from bifkit.formulas.quantity import Quantity
from bifkit.formulas.translation import Definitions, Translator

_HOLD = (
    "To hold the time at a value, give t one as a parameter: add t=0 to the command, or call "
    'load_model(path, {"t": 0}).'
)


def forcing_period_of(
    equations: Mapping[str, str],
    parameters: Mapping[str, float],
    definitions: Definitions,
    stated: str | None,
) -> str | None:
    """As a formula in the parameters. None for an autonomous model."""
    symbols = symbols_for(equations, parameters)
    is_taken = "t" in symbols or "t" in definitions
    with_time = symbols if is_taken else symbols | {"t": TIME}
    translator = Translator(with_time, definitions)
    rates = [translator.translate(f, f"the equation for {x}") for x, f in equations.items()]
    if not any(TIME in rate.free_symbols for rate in rates):
        if stated is not None and not is_taken:
            raise InputError("A forcing_period is given, but no equation holds the time t.")
        return None
    if stated is not None:
        period = Quantity.read(stated, "the forcing period", symbols, definitions)
        if states := [name for name in period.names if name in equations]:
            raise InputError(f"The forcing period depends on the state {states[0]}.")
        return stated
    names = {symbols[name]: se.Symbol(name) for name in parameters}

    def text(expression: Expression) -> str:
        return readable_text(expression.xreplace(names), parameters, "the forcing period")

    try:
        period = period_in(TIME, equations.values(), with_time, definitions, names)
    except NotPeriodic as fault:
        raise InputError(_refusal([text(1 / f) for f in fault.frequencies])) from None
    offsets = translator.switches.offsets
    as_written = [rate.xreplace(dict.fromkeys(offsets.values(), se.Integer(0))) for rate in rates]
    usual = {symbols[name]: value for name, value in parameters.items()}
    return text(least_period(period, TIME, as_written, list(offsets), usual))


def _refusal(periods: list[str]) -> str:
    if periods:
        return (
            f"The forcing has the periods {' and '.join(periods[:3])}, and bifkit sees no common "
            'one. If there is one, state it, as in forcing_period = "2*pi/w". Quasiperiodic '
            f"forcing is not supported. {_HOLD}"
        )
    return (
        "The model depends on the time t in a way that is not periodic, as in a ramp or a single "
        'pulse. If it is periodic after all, state the period, as in forcing_period = "2*pi/w". '
        f"{_HOLD}"
    )
