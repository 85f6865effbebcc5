"""Reading a model from an .ode file."""

from collections.abc import Iterator
from contextlib import contextmanager

from bifkit.errors import InputError, suggestion
from bifkit.formats.xpp.arithmetic import rewritten
from bifkit.formats.xpp.declarations import Declarations, Declared
from bifkit.formats.xpp.lines import statements
from bifkit.model import writing
from bifkit.model.declarations import MAX_STATES, TIME_IS_NOT_FIXED
from bifkit.model.model import Model
from bifkit.model.syntax import names_in
from bifkit.model.translation import Definition, Translator
from bifkit.model.values import nearest_float
from bifkit.model.writing import Formula

MAX_TOKENS = 400_000

_SAME_FUNCTIONS = """sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs heav
sign ceil mod max min erf erfc"""
_FUNCTIONS = {name: name for name in _SAME_FUNCTIONS.split()} | {"flr": "floor"}
_NOT_ODES = {
    **dict.fromkeys(("delay", "del_shft"), "makes this a delay equation"),
    **dict.fromkeys(("ran", "normal", "poisson"), "makes this a random equation"),
}
_MISSING_FUNCTIONS = ("besselj", "bessely", "besseli", "lgamma", "ishift", "hom_bcs")
_CONSTANTS = ("parameter", "number", "derived")


def model_from_ode(text: str, *, may_use_time: bool = False) -> Model:
    declarations = Declarations()
    for line in statements(text):
        declarations.read(line)
    count = len(declarations.of_role("state"))
    if not count:
        raise InputError("There is no equation, such as x'=r*x-x^3, in this file.")
    if count > MAX_STATES:
        raise InputError(f"The file has {count} equations, past the limit of {MAX_STATES}.")
    return _Reader(declarations, may_use_time).model()


class _Reader:
    """Rewrites the equations, and only those definitions that they reach.

    What serves for output alone may then use time, delays or anything else.
    """

    def __init__(self, declarations: Declarations, may_use_time: bool) -> None:
        self.declarations, self.names = declarations, declarations.names
        self.may_use_time, self.uses_time = may_use_time, False
        self.order = {key: index for index, key in enumerate(self.names)}
        self.reached: set[str] = set()
        self.waiting: list[Declared] = []
        self.frozen: set[str] = set()
        self.whole_numbers: dict[str, int] = {}
        self.tokens = 0
        self.current = next(iter(self.names.values()))
        groups = (("state",), ("term",), _CONSTANTS)
        self.neighbours = {r: declarations.of_role(*roles) for roles in groups for r in roles}
        self.places = {d.name: i for run in self.neighbours.values() for i, d in enumerate(run)}

    def model(self) -> Model:
        of_role = self.declarations.of_role
        equations = {state.name: self.formula(state) for state in of_role("state")}
        texts = {}
        while self.waiting:
            declared = self.waiting.pop()
            texts[declared.name] = self.formula(declared)
        definitions = {_heading(d): texts[d.name] for d in self.names.values() if d.name in texts}
        start = dict.fromkeys(equations, 0.0) | self.start()
        parameters = {p.name: p.text for p in of_role("parameter") if p.name not in self.frozen}
        definitions |= {p.name: p.text for p in of_role("parameter") if p.name in self.frozen}
        if self.uses_time:
            parameters["t"] = "0"
        notes = [
            f"{name} counts terms or places in the file, so it is a constant."
            for name in sorted(self.frozen)
        ]
        model = Model(equations, parameters, definitions=definitions, start=start)
        warnings = tuple(dict.fromkeys(self.declarations.warnings))
        return model._changed(notes=tuple(notes), warnings=warnings)

    def start(self) -> dict[str, float]:
        start = {}
        for key, given in self.declarations.starts.items():
            if key not in self.names or self.names[key].role != "state":
                states = [state.name for state in self.neighbours["state"]]
                raise given.line.fault(
                    f"'{given.name}' has no equation. {suggestion(given.name, states)}"
                )
            with self.reading(given):
                start[self.names[key].name] = self.constant(rewritten(given.text, self))[0]
        return start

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
        self.declarations.warnings.append(f"Line {self.current.line.number}: {message}")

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
            raise InputError(f"'{name}' is not declared. {suggestion(name, known)}")
        if not self.may_use_time:
            raise InputError(TIME_IS_NOT_FIXED)
        self.uses_time = True
        return Formula("t")

    def use(self, declared: Declared) -> Formula:
        user = self.current
        if user.role == "derived" and declared.role in ("state", "term"):
            raise InputError(f"a derived parameter cannot depend on the variable {declared.name}.")
        is_later = self.order[declared.name.lower()] > self.order.get(user.name.lower(), 0)
        if user.role == declared.role == "term" and is_later:
            self.warn(
                f"{user.name} uses {declared.name}, which comes later. "
                "XPPAUT takes its value from the previous step, and bifkit the present one."
            )
        if declared.role not in ("state", "parameter") and declared.name not in self.reached:
            self.reached.add(declared.name)
            self.waiting.append(declared)
        return Formula(declared.name)

    def call(self, name: str, arguments: list[Formula]) -> Formula:
        key = name.lower()
        if key in self.names and self.names[key].role == "function":
            return writing.call(self.use(self.names[key]).text, *arguments)
        if key in _NOT_ODES:
            raise InputError(
                f"'{key}' {_NOT_ODES[key]}, and bifkit reads only ordinary differential equations."
            )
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
        self.spend(10)
        user, texts = self.current, [formula.text]
        definitions: dict[str, Definition] = {}
        while texts:
            for name in names_in(texts.pop()) - definitions.keys():
                declared = self.names.get(name.lower())
                if (
                    name in user.arguments
                    or name == "t"
                    or (declared and declared.role not in _CONSTANTS)
                ):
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
