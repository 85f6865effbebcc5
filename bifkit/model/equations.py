"""The symbolic right-hand side of a model, and the forms derived from it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, TypeVar

import symengine as se

from bifkit.formulas.cancellation import without_cancellation
from bifkit.formulas.expression import Expression
from bifkit.formulas.field import Field
from bifkit.formulas.lags import TIME, symbols_for
from bifkit.formulas.logarithmic import logarithmic_rate
from bifkit.formulas.quantity import Quantity
from bifkit.formulas.removable import without_removable_singularities
from bifkit.formulas.translation import Definitions, Translator
from bifkit.model.delays import DelayedRates

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Equations:
    """dx/dt = rates(states, parameters), with kinks and steps where a surface is zero.

    The rates of a map are the changes over one step, so that a fixed point is a zero of them. A
    forced model has the phase of its forcing as a last state.

    The symbols carry internal names. Users' names could collide with symengine's temporaries
    (x0, x1, ...), and the compiled function would then be wrong in silence.
    """

    states: tuple[Expression, ...]
    parameters: tuple[Expression, ...]
    rates: tuple[Expression, ...]
    surfaces: tuple[Expression, ...] = ()
    offsets: tuple[Expression, ...] = ()
    # If so, no proof may rest on the rates. See `Switches`.
    has_assumed_a_tie: bool = False
    # Of a delay equation, whose `rates` are those with the past equal to the present.
    delayed: DelayedRates | None = None
    # The relative error of first derivatives, beyond rounding.
    derivative_error: ClassVar[float] = 0.0
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def parse(
        cls,
        equations: Mapping[str, str],
        parameters: Sequence[str],
        definitions: Definitions,
        is_map: bool = False,
        forcing_period: str | None = None,
    ) -> "Equations":
        symbols = symbols_for(equations, parameters)
        has_time = not (is_map or "t" in symbols or "t" in definitions)
        translator = Translator(symbols | ({"t": TIME} if has_time else {}), definitions)
        written = [
            translator.translate_with_lags(text, f"the equation for {name}")
            for name, text in equations.items()
        ]
        rates = list(map(translator.lags.at_rest, written))
        offsets = dict(translator.switches.offsets)
        translator.check_definitions()
        states, constants = (tuple(symbols[k] for k in names) for names in (equations, parameters))
        surfaces = list(map(translator.lags.at_rest, offsets))
        delayed = DelayedRates.of(states, written, translator.lags)
        if is_map:
            rates = [image - state for image, state in zip(rates, states, strict=True)]
        if forcing_period is not None:
            period = Quantity.read(forcing_period, "the period", symbols, definitions).expression
            states += (phase := se.Symbol("phase"),)
            rates = [*(rate.xreplace({TIME: phase * period}) for rate in rates), 1 / period]
            surfaces = [surface.xreplace({TIME: phase * period}) for surface in surfaces]
        switches = tuple(surfaces), tuple(offsets.values()), translator.switches.has_assumed_a_tie
        parsed = cls(states, constants, tuple(rates), *switches, delayed)
        parsed._derived["text"] = equations, parameters, definitions, is_map, forcing_period
        return parsed

    def __reduce__(self) -> tuple[Any, ...]:
        """As text where there is some: symengine's own pickles reverse the terms of each sum,
        which then rounds differently. Machine code never travels."""
        if "text" in self._derived:
            return Equations.parse, self._derived["text"]
        return Equations, tuple(v for name, v in vars(self).items() if name != "_derived")

    def _once(self, key: Hashable, build: Callable[[], Derived]) -> Derived:
        if key not in self._derived:
            self._derived[key] = build()
        return self._derived[key]

    def regular(self) -> "Equations":
        """The same equations with no removable 0/0, and no cancellation at tiny states."""

        def mend(rate: Expression) -> Expression:
            return without_cancellation(without_removable_singularities(rate), set(self.states))

        return self._once("regular", lambda: replace(self, rates=tuple(map(mend, self.rates))))

    def compiled(self, free: tuple[int, ...]) -> Field:
        """The compiled function, with derivatives by the states and the `free` parameters."""
        variables = (*self.states, *(self.parameters[i] for i in free))
        fixed = tuple(p for i, p in enumerate(self.parameters) if i not in free)
        build = partial(Field, self.rates, self.surfaces, variables, (*fixed, *self.offsets))
        return self._once(("compiled", free), build)

    def with_rates(self, replaced: dict[int, Expression]) -> "Equations":
        rates = tuple((dict(enumerate(self.rates)) | replaced).values())
        return replace(self, rates=rates)

    def images(self) -> "Equations":
        """Of a map, the next values. A state plus its change would lose one that is tiny."""
        images = (rate + state for rate, state in zip(self.rates, self.states, strict=True))
        return self._once("images", lambda: replace(self, rates=tuple(images)))

    def modulo(self, periods: tuple[float, ...]) -> "Equations":
        """Of a map, with the change of each angle taken the short way round. Others have 0."""

        def build() -> Equations:
            half, turns = se.Rational(1, 2), zip(self.rates, periods, strict=True)
            return replace(
                self, rates=tuple(f - p * se.floor(f / p + half) if p else f for f, p in turns)
            )

        return self._once(("modulo", periods), build) if any(periods) else self

    def frozen(self, phase: float) -> "Equations":
        """Of a forced model, with the forcing at rest at this phase."""
        resting = {len(self.rates) - 1: phase - self.states[-1]}
        return self._once(("frozen", phase), lambda: self.with_rates(resting))

    def eliminating(self, laws: tuple[tuple[int, tuple[float, ...]], ...]) -> "Equations":
        """Without one state for each law (index, c), which says that c . x is constant.

        c is 1 at its own index and 0 at those of the other laws. The totals become parameters.
        """

        def build() -> Equations:
            totals = tuple(se.Symbol(f"total_{k}") for k in range(len(laws)))
            values = {}
            for (index, law), total in zip(laws, totals, strict=True):
                others = (_tidy(-c) * self.states[i] for i, c in enumerate(law) if i != index)
                values[self.states[index]] = se.Add(total, *others)
            kept = [i for i, state in enumerate(self.states) if state not in values]
            return Equations(
                tuple(self.states[i] for i in kept),
                self.parameters + totals,
                tuple(self.rates[i].xreplace(values) for i in kept),
                tuple(surface.xreplace(values) for surface in self.surfaces),
                self.offsets,
            )

        return self._once(("eliminating", laws), build) if laws else self

    def logarithmic(self, logs: tuple[int, ...], zeros: tuple[int, ...]) -> "Equations":
        """With the states `logs` replaced by their logarithms.

        The parameters `zeros` are dropped, as zero times an overflowing ratio is NaN.
        """

        def build() -> Equations:
            positive = [self.states[i] for i in logs]
            dropped = {self.parameters[i]: se.Integer(0) for i in zeros}
            exponentials = {state: se.exp(state) for state in positive}
            rates = (
                logarithmic_rate(rate.xreplace(dropped), state, positive)
                if state in positive
                else rate.xreplace(exponentials)
                for state, rate in zip(self.states, self.rates, strict=True)
            )
            surfaces = (surface.xreplace(exponentials) for surface in self.surfaces)
            return replace(self, rates=tuple(rates), surfaces=tuple(surfaces))

        return self._once(("logarithmic", logs, zeros), build) if logs else self


def _tidy(coefficient: float) -> Expression:
    return se.Integer(int(coefficient)) if coefficient.is_integer() else se.RealDouble(coefficient)
