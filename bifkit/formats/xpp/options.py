"""The options after @ that belong to the model: its method makes it a map, and a fold an angle."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from bifkit.errors import InputError
from bifkit.formats.xpp.lines import Line, Warn
from bifkit.formulas.syntax import NUMBER
from bifkit.model.model import Model
from bifkit.model.values import real_number

_OPTION = re.compile(r"\b(meth|fold|tor_per)\w*+\s*+=\s*+([^\s,]++)", re.I)
# A period with two decimals or more may be one of these, cut short.
_TURNS = {"pi": math.pi, "2*pi": 2 * math.pi, "4*pi": 4 * math.pi}
_DECIMALS = re.compile(r"[0-9]++\.([0-9]{2,}+)")


class Options:
    def __init__(self, warn: Warn) -> None:
        self.is_discrete = False
        self.notes: list[str] = []
        self._warn = warn
        self._folds: list[tuple[str, Line]] = []
        self._period: tuple[str, Line] | None = None

    def read(self, line: Line) -> None:
        for key, value in _OPTION.findall(line.text):
            if key.lower() == "meth":
                self.is_discrete = value[0] in "dD"
            elif key.lower() == "fold":
                self._folds.append((value, line))
            else:
                self._period = value, line

    def with_angles(self, build: Callable[..., Model]) -> Model:
        """`build` takes the arguments of `Model` that make states angles."""
        plain = build()
        if not (folded := dict(self._folded_states(plain))):
            return plain
        period = self._turn()

        def folding(states: Mapping[str, Any]) -> Model:
            # XPPAUT shows a turn from 0.
            domain = dict.fromkeys(states, ("0", period))
            return build(angles=dict.fromkeys(states, period), domain=domain)

        if _is_periodic(whole := folding(folded)):
            return whole
        angles = {x: line for x, line in folded.items() if _is_periodic(folding({x: line}))}
        for name in (name for name in folded if name not in angles):
            self._warn(
                folded[name],
                f"the equations do not repeat when {name} grows by {period}, so bifkit does not "
                "fold it. Check tor_per.",
            )
        return folding(angles)

    def _folded_states(self, model: Model) -> Iterator[tuple[str, Line]]:
        states = {name.lower(): name for name in model.states}
        for name, line in self._folds:
            if name.lower() in states:
                yield states[name.lower()], line
            else:
                self._warn(line, f"'{name}' has no equation, so bifkit passes over its fold.")

    def _turn(self) -> str:
        if self._period is None:
            return "2*pi"
        written, line = self._period
        text = written.strip("{}").lower()
        try:
            value = real_number(text, "tor_per")
        except InputError:
            value = 0.0
        if not value > 0:
            raise line.fault(f"tor_per must be a positive number, not '{written}'.")
        if text == written.lower() and not re.fullmatch(NUMBER, text):
            self._warn(line, f"XPPAUT wants a number for tor_per, but bifkit works out {written}.")
        for formula, turn in _TURNS.items():
            decimals = _DECIMALS.fullmatch(text)
            if decimals and abs(value - turn) <= 10.0 ** -len(decimals[1]):
                self.notes.append(f"bifkit took tor_per={written} to mean {formula}.")
                return formula
        return text


@np.errstate(all="ignore")
def _is_periodic(model: Model) -> bool:
    # These bring numba along, which merely listing the models must not load.
    from bifkit.system.domain import Domain
    from bifkit.system.periodic import check_periodic
    from bifkit.system.system import System

    try:
        check_periodic(System(model, Domain.of(model)))
    except InputError:
        return False
    return True
