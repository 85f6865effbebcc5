"""What the statements of an .ode file declare, with their formulas still as XPPAUT's text."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from bifkit.formats.xpp.lines import Line
from bifkit.model.syntax import NAME, NUMBER
from bifkit.model.values import MAX_NAMES

_LEADING_NUMBER = re.compile(rf"[-+]?{NUMBER}")
_KEYWORD = re.compile(r"([A-Za-z]++)\s++(?![=('/])(.*)", re.S)
_EQUATION = re.compile(rf"({NAME.pattern})'|d({NAME.pattern})/dt", re.I)
_FUNCTION = re.compile(rf"({NAME.pattern})\((.*)\)")
_METHOD_FOR_MAPS = re.compile(r"\bmeth\w*+\s*+=\s*+d", re.I)
_INTEGRAL = re.compile(r"\bint\s*+[\[{]", re.I)
# XPPAUT knows a keyword by its first letter or two.
_NOT_ODES = {
    "g": "'global' declares an event",
    "w": "'wiener' declares noise",
    "m": "'markov' declares a random process",
    "t": "'table' declares a look-up table",
    "v": "'volterra' declares an integral equation",
    "sp": "'special' declares a network operator",
    "so": "'solve' declares an algebraic variable",
    "e": "'export' calls compiled code",
}
_KEYWORDS = """parameters params initial numbers auxiliary bdry bndry boundary set only options
global wiener markov table tabular volterra special solve export"""
_OUTPUT_ONLY = ("a", "b", "se", "o")


class Declared(NamedTuple):
    """`role` is state, parameter, number, derived, term or function."""

    role: str
    name: str
    text: str
    line: Line
    arguments: tuple[str, ...] = ()


@dataclass
class Declarations:
    """Keyed by names in lower case, since XPPAUT ignores case."""

    names: dict[str, Declared] = field(default_factory=dict)
    starts: dict[str, Declared] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def of_role(self, *roles: str) -> list[Declared]:
        return [declared for declared in self.names.values() if declared.role in roles]

    def read(self, line: Line) -> None:
        if line.text.startswith("@"):
            if _METHOD_FOR_MAPS.search(line.text):
                raise line.not_an_ode("the method 'discrete' makes the model a map")
        elif keyword := _KEYWORD.fullmatch(line.text):
            self._keyword(keyword[1].lower(), keyword[2], line)
        else:
            self._assignment(line)

    def _keyword(self, word: str, rest: str, line: Line) -> None:
        known = any(keyword.startswith(word) for keyword in _KEYWORDS.split())
        if word[0] in "pin":
            role = {"p": "parameter", "i": "start", "n": "number"}[word[0]]
            for entry in re.findall(r"[^\s,]+", "=".join(map(str.strip, rest.split("=")))):
                name, _, value = entry.partition("=")
                self._declare(role, name, self._number(value or "0", line), line)
        elif known and (what := _NOT_ODES.get(word[:2]) or _NOT_ODES.get(word[0])):
            raise line.not_an_ode(what)
        elif not (known and word.startswith(_OUTPUT_ONLY)) and not word.startswith("aux"):
            raise line.fault(f"'{word}' is not a statement of XPPAUT. A comment begins with #.")

    def _assignment(self, line: Line) -> None:
        left, equals, right = (part.strip() for part in line.text.partition("="))
        left = "".join(left.split())
        function = _FUNCTION.fullmatch(left)
        if not equals:
            raise line.fault("this is no statement of XPPAUT. A comment begins with #.")
        if left == "0":
            raise line.not_an_ode("'0=' declares an algebraic equation")
        if _INTEGRAL.search(right):
            raise line.not_an_ode("'int' makes this an integral equation")
        if equation := _EQUATION.fullmatch(left):
            self._declare("state", equation[1] or equation[2], right, line)
        elif left.startswith("!"):
            self._declare("derived", left[1:], right, line)
        elif function is None:
            self._declare("term", left, right, line)
        elif function[2].lower() == "t+1":
            raise line.not_an_ode(f"'{left}' makes the model a map")
        elif function[2] == "0":
            # Only in an array does XPPAUT work out a formula for a start.
            value = right if line.in_array else self._number(right, line)
            self._declare("start", function[1], value, line)
        else:
            self._declare("function", function[1], right, line, tuple(function[2].split(",")))

    def _declare(
        self, role: str, name: str, text: str, line: Line, arguments: tuple[str, ...] = ()
    ) -> None:
        for word in (name, *arguments):
            if word.isdigit() and re.search(rf"[0-9],{word}", line.text):
                raise line.fault("a comma parts entries here. Write decimals with a point.")
            if not NAME.fullmatch(word):
                raise line.fault(f"'{word}' is not a name.")
        if len(self.names) + len(self.starts) > MAX_NAMES:
            raise line.fault(f"the file passes the limit of {MAX_NAMES} names.")
        declared = Declared(role, name, text, line, arguments)
        if role == "start":
            self.starts[name.lower()] = declared
        elif (first := self.names.setdefault(name.lower(), declared)) is not declared:
            raise line.fault(
                f"'{name}' is already declared as '{first.name}' on line {first.line.number}. "
                "XPPAUT ignores case."
            )

    def _number(self, text: str, line: Line) -> str:
        """XPPAUT reads the number at the front of a value and drops the rest without a word."""
        if text.startswith("(-") and line.in_array:
            text = text.strip("()")
        front = _LEADING_NUMBER.match(text)
        value = front[0] if front else "0"
        if text.lower().lstrip("+-") in ("inf", "infinity", "nan"):
            raise line.fault(f"{text} is not a finite number.")
        if value != text.rstrip(",;"):
            self.warnings.append(
                f"Line {line.number}: XPPAUT reads '{text[:40]}' as {value}, and so does bifkit. "
                "Write the value as one number."
            )
        return value
