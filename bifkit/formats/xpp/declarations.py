"""What the statements of an .ode file declare, with their formulas still as XPPAUT's text.

XPPAUT looks at what ends the first word of a line. After = / ' or ( the line is an assignment.
After a blank it is a command, known by its first letter or two, and passed over if it is unknown.
"""

import re
from typing import NamedTuple

from bifkit.formats.xpp.lines import Line, statements
from bifkit.formats.xpp.names import DECLARABLE, Renaming, is_name
from bifkit.formats.xpp.options import Options
from bifkit.formulas.syntax import NAME, NUMBER
from bifkit.model.values import MAX_NAMES

_LEADING_NUMBER = re.compile(rf"[-+]?{NUMBER}")
_COMMAND = re.compile(r"([^\s=/'(]++)(?:\s++(?!=)(.*))?", re.S)
_EQUATION = re.compile(rf"({DECLARABLE})'(?:\(t\))?|d({DECLARABLE})/(d?\w++)", re.I)
_FUNCTION = re.compile(rf"({DECLARABLE})\((.*)\)")
# Commands to XPPAUT, because of a blank, though their meaning is plain.
_SPACED_OUT = re.compile(
    rf"{DECLARABLE}\s++(?:'\s*+=|/\s*+d\s*+t\b|\(\s*+(?:0|t\s*+\+\s*+1|[^\W\d][\w\s,.]*+)\s*+\)\s*+=)",
    re.I,
)
_INTEGRAL = re.compile(r"\bint\s*+[\[{]", re.I)
# The form of the whole line counts, since prose can begin with the same letters.
_EVENT = re.compile(r"g\w*+\s[^{]*+\{|global\s++[-+]?[0-9]", re.I)
_NOT_ODES = {
    r"(?:w|wi|wien?e?r?|weiner)\s": "'wiener' declares noise",
    r"ma\w*+\s++\S++\s++[0-9]++$": "'markov' declares a random process",
    r"ta(?:b\w*+)?\s++[^\W\d]\S*+\s++(?:[%@]|\S++$)": "'table' declares a look-up table",
    r"v\w*+\s++[^\s=]++\s*+=": "'volterra' declares an integral equation",
    r"sp\w{3}a\w*+\s++[^\s=]++\s*+=": "'special' declares a network operator",
    r"so\w*+\s++[^\s=]++\s*+=|solve?\s++\S++$": "'solve' declares an algebraic variable",
    r"ex\w*+\s++\{": "'export' calls compiled code",
}
_OUTPUT_ONLY = re.compile(
    r"a(?:u\w*+)?\s[^=]*+=|se\w*+\s[^{]*+\{|(?:b|bd|bdr?y|bndr?y|boundary|only|opt\w*+)\s", re.I
)
_LISTS = {"p": "parameter", "i": "start", "n": "number"}
_PLAIN_START = re.compile(rf"-[0-9.]|\s*+{NUMBER}\s*+(?:$|[-+*/^,])")


class Declared(NamedTuple):
    """`role` is state, parameter, number, derived, term, function or start."""

    role: str
    name: str
    text: str
    line: Line
    arguments: tuple[str, ...] = ()


class Declarations:
    """Keyed by names in lower case, since XPPAUT ignores case."""

    def __init__(self, text: str) -> None:
        self.names: dict[str, Declared] = {}
        self.starts: dict[str, Declared] = {}
        self.events: list[Line] = []
        self.passed_over: list[Line] = []
        # A line other than `done` at which XPPAUT stops reading.
        self.early_end: Line | None = None
        self.notes: list[str] = []
        self.warnings: list[tuple[int, str]] = []
        # What looks like a comment, and counts only if a formula needs it.
        self._spare: dict[str, Declared] = {}
        self.options = Options(self.warn)
        self._has_next_value = False
        self._collect(text)

    @property
    def is_map(self) -> bool:
        """One x(t+1) makes every equation a next value, whatever the method."""
        return self._has_next_value or self.options.is_discrete

    def of_role(self, *roles: str) -> list[Declared]:
        return [declared for declared in self.names.values() if declared.role in roles]

    def warn(self, line: Line, message: str) -> None:
        self.warnings.append((line.number, f"Line {line.number}: {message}"))

    def _collect(self, text: str) -> None:
        for line in statements(text, self.warn):
            self._read(line)
            if self.early_end:
                break
        self._take_needed_spares()
        for line in self.passed_over:
            continues = re.match(r"[-+*]\s*+[\w(.]", line.text)
            hint = "To continue a line, end it with \\." if continues else "Comments begin with #."
            self.warn(line, f"'{line.excerpt}' declares nothing, and bifkit passes over it. {hint}")
        self._rename()

    def _read(self, line: Line) -> None:
        command = _COMMAND.fullmatch(line.text)
        if line.text.startswith("@"):
            self.options.read(line)
        elif _SPACED_OUT.match(line.text):
            self._assignment(line)
            self.warn(
                line,
                "XPPAUT does not read a declaration with a blank after its name, but bifkit does.",
            )
        elif command:
            self._command(command[1].lower(), command[2] or "", line)
        elif line.text.startswith((";", "*")):
            self.passed_over.append(line)
        else:
            self._assignment(line)

    def _command(self, word: str, rest: str, line: Line) -> None:
        for form, what in _NOT_ODES.items():
            if re.match(form, line.text, re.I):
                raise line.not_an_ode(what)
        if _EVENT.match(line.text):
            self.events.append(line)
        elif word[0] in _LISTS and _is_list(word, rest):
            self._entries(word, rest, line)
        elif word[0] == "d" and self.of_role("state"):
            self.early_end = line
            self.warn(line, f"XPPAUT takes '{line.excerpt}' for 'done', and so does bifkit.")
        elif not _OUTPUT_ONLY.match(line.text):
            self.passed_over.append(line)
            name, equals, formula = (part.strip() for part in rest.partition("="))
            if word == "!" and equals and is_name(name):
                self._spare[name.lower()] = Declared("derived", name, formula, line)

    def _entries(self, word: str, text: str, line: Line) -> None:
        role, in_remark = _LISTS[word[0]], False
        for name, equals, value in _entries(text):
            in_remark |= not equals and not (_is_keyword(word) and re.match(r"\w|[-+.]+\d", name))
            if in_remark and not (equals and is_name(name, in_list=True)):
                continue
            self._check_name(name, line, in_list=True)
            self._declare(Declared(role, name, self._number(value or "0", line), line))
        if in_remark:
            self.warn(line, "bifkit passes over the words that are no NAME=VALUE.")
        elif "=" not in text:
            self.warn(line, "no value is given, so XPPAUT and bifkit make each word a name for 0.")
        for name, equals, value in _entries(line.remark) if role != "start" else ():
            if equals and is_name(name) and (front := _LEADING_NUMBER.match(value)):
                self._spare[name.lower()] = Declared(role, name, front[0], line)

    def _assignment(self, line: Line) -> None:
        left, equals, padded = line.text.partition("=")
        left, right = "".join(left.split()), padded.strip()
        if not equals:
            raise line.fault("this is no statement of XPPAUT: it lacks '='. Comments begin with #.")
        if left == "0":
            raise line.not_an_ode("'0=' declares an algebraic equation")
        if _INTEGRAL.search(right):
            raise line.not_an_ode("'int' makes this an integral equation")
        if left.endswith("''"):
            raise line.fault("give the first derivative a state of its own, as in x'=v and v'=-x.")
        function = _FUNCTION.fullmatch(left)
        if equation := _EQUATION.fullmatch(left):
            declared = Declared("state", equation[1] or equation[2], right, line)
            if (equation[3] or "dt").lower() != "dt":
                self.warn(line, f"XPPAUT reads {left} as d{declared.name}/dt, and so does bifkit.")
        elif left.startswith("!"):
            declared = Declared("derived", left[1:], right, line)
        elif function is None:
            declared = Declared("term", left, right, line)
        elif function[2].lower() == "t+1":
            declared, self._has_next_value = Declared("state", function[1], right, line), True
        elif function[2] == "0":
            declared = Declared("start", function[1], self._start(padded, line), line)
        else:
            declared = Declared("function", function[1], right, line, (*function[2].split(","),))
        for word in (declared.name, *declared.arguments):
            self._check_name(word, line)
        self._declare(declared)

    def _start(self, text: str, line: Line) -> str:
        """Only in an array does XPPAUT work out a formula for a start."""
        if line.is_array:
            return text.strip()
        value = self._number(text.strip(), line)
        if float(value) and not _PLAIN_START.match(f"{text}#" if line.remark else text):
            self.warn(line, f"XPPAUT misreads this start as 0, and bifkit takes {value}. Use init.")
        return value

    def _check_name(self, word: str, line: Line, *, in_list: bool = False) -> None:
        if word.isdigit() and re.search(rf"[0-9],{word}", line.text):
            raise line.fault("a comma parts entries here. Write decimals with a point.")
        if not is_name(word, in_list=in_list):
            raise line.fault(f"'{word}' is not a name.")

    def _declare(self, declared: Declared) -> None:
        names, starts = self.names, self.starts
        key, line = declared.name.lower(), declared.line
        if len(names) + len(starts) > MAX_NAMES:
            raise line.fault(f"the file passes the limit of {MAX_NAMES} names.")
        if declared.role == "start":
            # XPPAUT applies x[1..n](0) after all other starts.
            if key not in starts or _is_array_start(line) or not _is_array_start(starts[key].line):
                starts[key] = declared
        elif (first := names.setdefault(key, declared)) is not declared:
            raise line.fault(
                f"'{declared.name}' is already declared as '{first.name}' on line "
                f"{first.line.number}. XPPAUT ignores case."
            )

    def _number(self, text: str, line: Line) -> str:
        """XPPAUT reads the number at the front of a value and drops the rest without a word."""
        front = _LEADING_NUMBER.match(text)
        value = front[0] if front else "0"
        if text.lower().lstrip("+-") in ("inf", "infinity", "nan"):
            raise line.fault(f"{text} is not a finite number.")
        if value != text.rstrip(",;"):
            reading = f"XPPAUT reads '{text[:40]}' as {value}, and so does bifkit."
            self.warn(line, f"{reading} Write the value as one number.")
        return value

    def _take_needed_spares(self) -> None:
        waiting = list(self.names.values())
        while waiting and self._spare:
            user = waiting.pop()
            hidden = {argument.lower() for argument in user.arguments}
            for key in NAME.findall(user.text.lower()):
                if key in self._spare and key not in self.names and key not in hidden:
                    waiting.append(spare := self._spare[key])
                    self._declare(spare)
                    if spare.line in self.passed_over:
                        self.passed_over.remove(spare.line)
                    else:
                        self.warn(
                            spare.line,
                            f"XPPAUT reads {spare.name}={spare.text} although it follows a #, "
                            "and so does bifkit.",
                        )

    def _rename(self) -> None:
        words = [word for d in self.names.values() for word in (d.name, *d.arguments)]
        renamed = Renaming(dict.fromkeys(words))
        for table in (self.names, self.starts):
            entries = list(table.values())
            table.clear()
            for role, name, text, line, arguments in entries:
                plain = Declared(role, renamed(name), renamed(text), line)
                table[plain.name.lower()] = plain._replace(arguments=(*map(renamed, arguments),))
        self.notes += renamed.notes()


def _entries(text: str) -> list[tuple[str, str, str]]:
    closed_up = "=".join(map(str.strip, text.split("=")))
    return [entry.partition("=") for entry in re.findall(r"[^\s,]+", closed_up)]


def _is_list(word: str, rest: str) -> bool:
    """Prose such as "potassium current" or "initial conditions" is none."""
    if "=" in rest:
        return True
    if not (rest and _is_keyword(word)):
        return False
    are_names = all(NAME.fullmatch(name) for name, _, _ in _entries(rest))
    # In "init x 4" a start would be lost, which no later error would show.
    return bool(re.search(r"(?<![\w.])[0-9]", rest)) if word[0] == "i" else are_names


def _is_keyword(word: str) -> bool:
    return any(full.startswith(word) for full in ("parameters", "params", "initial", "numbers"))


def _is_array_start(line: Line) -> bool:
    return line.is_array and "(0)" in line.text.partition("=")[0]
