"""Reading a model from an .ode file."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from bifkit.errors import InputError, suggestion
from bifkit.formats.events import (
    CONSTANT_HISTORY,
    HOW_TO_IGNORE,
    is_zero,
    notes_on_events,
    only_odes,
)
from bifkit.formats.xpp.arithmetic import rewritten
from bifkit.formats.xpp.declarations import Declarations, Declared
from bifkit.formats.xpp.order import check_derived, check_terms
from bifkit.formulas import writing
from bifkit.formulas.syntax import NAME, names_in
from bifkit.formulas.translation import Definition, Translator
from bifkit.formulas.writing import Formula
from bifkit.model.declarations import MAX_STATES
from bifkit.model.model import Model, amended
from bifkit.model.timing import CONTINUOUS, DISCRETE
from bifkit.model.values import nearest_float

MAX_TOKENS = 400_000
# Working out a constant counts as so many tokens, since it costs more than reading it.
_TOKENS_A_CONSTANT = 10

_SAME_FUNCTIONS = """sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs heav
sign ceil mod max min erf erfc"""
_FUNCTIONS = {name: name for name in _SAME_FUNCTIONS.split()} | {"flr": "floor"}
_NOT_ODES = {
    **dict.fromkeys(("ran", "normal", "poisson"), "makes this a random equation"),
}
_MISSING_FUNCTIONS = ("besselj", "bessely", "besseli", "lgamma", "ishift", "del_shft", "hom_bcs")
_ASSIGNED = re.compile(rf"[{{;]\s*+({NAME.pattern})\s*+=")
_CONSTANTS = ("parameter", "number", "derived")


def model_from_ode(
    text: str,
    *,
    holds_time: bool = False,
    forcing_period: float | str | None = None,
    ignore_events: bool = False,
) -> Model:
    declarations = Declarations(text)
    # After reading, so that the option is offered only where no other statement stands in the way.
    if declarations.events and not ignore_events:
        raise declarations.events[0].not_an_ode("'global' declares an event", HOW_TO_IGNORE)
    count = len(declarations.of_role("state"))
    if not count:
        strays = [f" Line {s.number}, '{s.excerpt}', is none." for s in declarations.passed_over]
        raise InputError(
            f"There is no equation, such as x'=r*x-x^3, in this file.{''.join(strays[-1:])}"
        )
    if count > MAX_STATES:
        raise InputError(f"The file has {count} equations, past the limit of {MAX_STATES}.")
    return _Reader(declarations).model(holds_time, forcing_period)


class _Reader:
    """Rewrites the equations, and only those definitions that they reach.

    What serves for output alone may then use time, noise or anything else.
    """

    def __init__(self, declarations: Declarations) -> None:
        self.declarations, self.names = declarations, declarations.names
        self.uses_time = False
        self.uses: dict[str, list[Declared]] = defaultdict(list)
        self.reached: set[str] = set()
        self.waiting: list[Declared] = []
        self.frozen: set[str] = set()
        self.whole_numbers: dict[str, int] = {}
        self.tokens = 0
        self.start = {state.name: 0.0 for state in declarations.of_role("state")}
        self.current = next(iter(self.names.values()))
        groups = (("state",), ("term",), _CONSTANTS)
        self.neighbours = {r: declarations.of_role(*roles) for roles in groups for r in roles}
        self.places = {d.name: i for run in self.neighbours.values() for i, d in enumerate(run)}

    def model(self, holds_time: bool, forcing_period: float | str | None) -> Model:
        of_role, is_map = self.declarations.of_role, self.declarations.is_map
        self.read_starts()
        equations = {state.name: self.formula(state) for state in of_role("state")}
        texts = {}
        while self.waiting:
            declared = self.waiting.pop()
            texts[declared.name] = self.formula(declared)
        check_terms(self.declarations, self.uses)
        check_derived(self.declarations, self.uses)
        definitions = {_heading(d): texts[d.name] for d in self.names.values() if d.name in texts}
        parameters = {p.name: p.text for p in of_role("parameter") if p.name not in self.frozen}
        definitions |= {p.name: p.text for p in of_role("parameter") if p.name in self.frozen}
        if self.uses_time and holds_time:
            parameters["t"] = "0"
        targets = self.event_targets()
        for name in () if is_map else targets:
            # x'=0 is how a file keeps a value for its events to switch.
            if name in equations and is_zero(equations[name]) and len(equations) > 1:
                del equations[name]
                parameters[name] = repr(self.start.pop(name))
        events = [f"'{line.excerpt}' on line {line.number}" for line in self.declarations.events]
        notes = notes_on_events(events, [name for name in targets if name in parameters])
        notes += self.declarations.notes
        for name in sorted(self.frozen):
            notes.append(f"{name} counts terms or places in the file, so it is a constant.")
        build = partial(
            Model,
            equations,
            parameters,
            definitions=definitions,
            start=self.start,
            time=DISCRETE if is_map else CONTINUOUS,
            forcing_period=forcing_period,
        )
        model = self.declarations.options.with_angles(build)
        notes += self.declarations.options.notes + [CONSTANT_HISTORY] * bool(model.delays)
        warnings = tuple(text for _, text in sorted(set(self.declarations.warnings)))
        return amended(model, notes=tuple(notes), warnings=warnings)

    def event_targets(self) -> list[str]:
        texts = (line.text.lower() for line in self.declarations.events)
        keys = dict.fromkeys(key for text in texts for key in _ASSIGNED.findall(text))
        return [self.names[key].name for key in keys if key in self.names]

    def read_starts(self) -> None:
        for key, given in self.declarations.starts.items():
            if key not in self.names or self.names[key].role != "state":
                states = [state.name for state in self.neighbours["state"]]
                raise given.line.fault(
                    f"'{given.name}' has no equation. {suggestion(given.name, states)}"
                )
            with self.reading(given):
                self.start[self.names[key].name] = self.constant(rewritten(given.text, self))[0]

    @contextmanager
    def reading(self, declared: Declared) -> Iterator[None]:
        self.current = declared
        try:
            yield
        except InputError as error:
            raise declared.line.fault(str(error).partition("\n")[0]) from None

    def formula(self, declared: Declared) -> str:
        with self.reading(declared):
            return rewritten(declared.text, self).text

    def spend(self, tokens: int) -> None:
        self.tokens += tokens
        if self.tokens > MAX_TOKENS:
            raise InputError(f"written out, the file passes the limit of {MAX_TOKENS} symbols.")

    def warn(self, message: str) -> None:
        self.declarations.warn(self.current.line, message)

    def value(self, name: str) -> Formula:
        key = name.lower()
        for argument in self.current.arguments:
            if argument.lower() == key:
                return Formula(argument)
        if key in self.names:
            return self.use(self.names[key])
        if key == "pi":
            return Formula("pi")
        if key != "t":
            known = [declared.name for declared in self.names.values()]
            hint = self.passed_over_with(name) or suggestion(name, known)
            raise InputError(f"'{name}' is not declared. {hint}")
        if self.current.role == "start":
            # The history of a delay equation, of which the start is the end.
            return Formula("0")
        self.uses_time = True
        return Formula("t")

    def passed_over_with(self, name: str) -> str:
        """Points to the line that may have been meant to declare a name."""
        for line in self.declarations.passed_over:
            if name.lower() in NAME.findall(line.text.lower()):
                return f"Line {line.number}, '{line.excerpt}', is no statement of XPPAUT."
        end = self.declarations.early_end
        return f"XPPAUT takes line {end.number}, '{end.excerpt}', for 'done'." if end else ""

    def use(self, declared: Declared) -> Formula:
        if self.current.role == "derived" and declared.role == "state":
            self.warn(
                f"in a derived parameter, XPPAUT takes {declared.name} at its start, and bifkit "
                "at the start that the file gives."
            )
            return writing.number(self.start[declared.name])
        self.uses[self.current.name].append(declared)
        if declared.role not in ("state", "parameter") and declared.name not in self.reached:
            self.reached.add(declared.name)
            self.waiting.append(declared)
        return Formula(declared.name)

    def call(self, name: str, arguments: list[Formula]) -> Formula:
        key = name.lower()
        if key in self.names and self.names[key].role == "function":
            return writing.call(self.use(self.names[key]).text, *arguments)
        if key in ("ran", "normal") and self.current.role == "start":
            self.warn("XPPAUT draws this start at random, and bifkit takes the mean of the draw.")
            return writing.divide(arguments[0], Formula("2")) if key == "ran" else arguments[0]
        if key == "delay":
            return writing.call(key, *arguments)
        if key in _NOT_ODES:
            raise InputError(only_odes(f"'{key}' {_NOT_ODES[key]}"))
        if key in _MISSING_FUNCTIONS:
            raise InputError(f"bifkit does not have XPPAUT's function '{key}'.")
        if key in self.names:
            raise InputError(f"'{name}' is not a function. For a product write {name}*(...).")
        if key not in _FUNCTIONS:
            known = [*_FUNCTIONS, *(f.name for f in self.declarations.of_role("function"))]
            raise InputError(f"there is no function '{name}'. {suggestion(name, known)}")
        if key == "mod" and arguments[-1].text.startswith("-"):
            raise InputError("mod needs a positive modulus.")
        return writing.call(_FUNCTIONS[key], *arguments)

    def shifted(self, name: str, places: int) -> Formula:
        declared = self.names.get(name.lower())
        if declared is None or declared.role == "function":
            raise InputError(f"shift needs a variable or a parameter, not '{name}'.")
        run, index = self.neighbours[declared.role], self.places[declared.name] + places
        if not 0 <= index < len(run):
            raise InputError(f"shift({name},{places}) reaches past the names of its kind.")
        return self.use(run[index])

    def whole_number(self, formula: Formula) -> int:
        if formula.text not in self.whole_numbers:
            value, parameters = self.constant(formula)
            self.frozen |= parameters
            self.whole_numbers[formula.text] = int(value)
        return self.whole_numbers[formula.text]

    def constant(self, formula: Formula) -> tuple[float, set[str]]:
        """The value at the file's parameters, and which of those it depends on."""
        self.spend(_TOKENS_A_CONSTANT)
        user, texts = self.current, [formula.text]
        definitions: dict[str, Definition] = {}
        while texts:
            for name in names_in(texts.pop()) - definitions.keys():
                declared = self.names.get(name.lower())
                varies = declared and declared.role not in _CONSTANTS
                if varies or name in user.arguments or name == "t":
                    raise InputError(f"a constant is needed here, and {name} is not one.")
                if declared:
                    self.current = declared
                    texts.append(rewritten(declared.text, self).text)
                    definitions[name] = Definition((), texts[-1])
        self.current = user
        value = nearest_float(Translator({}, definitions).translate(formula.text, "a constant"))
        return value, {name for name in definitions if self.names[name.lower()].role == "parameter"}


def _heading(declared: Declared) -> str:
    return declared.name + (f"({', '.join(declared.arguments)})" if declared.arguments else "")
