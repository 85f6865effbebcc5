"""The XML of an SBML document: checked for safety, and stripped of what holds no mathematics.

Notes, annotations and pictures are removed before libSBML sees them, so that no flaw in them can
stop a model from loading. Every other element stays on its line, for the sake of messages.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple, NoReturn
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from bifkit.errors import InputError

# libSBML recurses once for each level, and for each term of a sum, until its stack overflows.
MAX_XML_DEPTH = 400
MAX_FORMULA_ELEMENTS = 10_000
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+")
_PICTURE_PACKAGES = ("layout", "render", "groups")
# Level 2 had no packages, and its layout and render markup belongs inside annotations.
_LEVEL_2_PICTURES = "http://projects.eml.org/bcb/sbml/"
_DESCRIPTIVE = ("notes", "annotation", "listOfLayouts", "listOfGlobalRenderInformation")


def mathematical_part(text: str) -> str:
    # The text is decoded already, whatever its declaration says.
    body = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", text)
    return f'<?xml version="1.0" encoding="UTF-8"?>{_Filter().filtered(body)}'


class _Element(NamedTuple):
    name: str
    # By prefix. expat could resolve them, but it would stop at an undeclared one in a picture.
    namespaces: Mapping[str, str]
    is_kept: bool
    in_formula: bool


class _Filter:
    def __init__(self) -> None:
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self.enter
        self.parser.EndElementHandler = self.leave
        self.parser.CharacterDataHandler = self.characters
        # Entities are declared there, and they can expand without bound or name other files.
        self.parser.StartDoctypeDeclHandler = lambda *_: self.refuse(
            "SBML has no DOCTYPE or entities. Remove it."
        )
        self.open: list[_Element] = []
        self.formula_size = 0
        self.pieces: list[str] = []
        self.line = 1

    def filtered(self, text: str) -> str:
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            raise InputError(
                f"Line {error.lineno}: this is not valid XML: {expat.ErrorString(error.code)}."
            ) from None
        return "".join(self.pieces)

    def refuse(self, message: str) -> NoReturn:
        raise InputError(f"Line {self.parser.CurrentLineNumber}: {message}")

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self.open[-1] if self.open else _Element("", {}, is_kept=True, in_formula=False)
        declared = {k[6:]: uri for k, uri in attributes.items() if k.partition(":")[0] == "xmlns"}
        namespaces = {**parent.namespaces, **declared} if declared else parent.namespaces
        prefix, _, name = tag.rpartition(":")
        is_kept = parent.is_kept and not (name in _DESCRIPTIVE or _is_picture(prefix, namespaces))
        self.open.append(_Element(name, namespaces, is_kept, parent.in_formula or name == "math"))
        if self.open[0].name != "sbml":
            self.refuse(f"this is not SBML, since it begins with <{name}>.")
        if len(self.open) > MAX_XML_DEPTH:
            self.refuse(f"elements are nested deeper than the limit of {MAX_XML_DEPTH}.")
        if not is_kept:
            return
        self.check(namespaces.get(prefix, ""), attributes)
        kept = "".join(
            f" {key}={quoteattr(value)}"
            for key, value in attributes.items()
            if ":" not in key or not _is_picture(_prefix_of(key), namespaces)
        )
        self.write("\n" * (self.parser.CurrentLineNumber - self.line) + f"<{tag}{kept}>")

    def check(self, namespace: str, attributes: Mapping[str, str]) -> None:
        self.formula_size = self.formula_size + 1 if self.open[-1].in_formula else 0
        if self.formula_size > MAX_FORMULA_ELEMENTS:
            self.refuse(f"a formula passes the limit of {MAX_FORMULA_ELEMENTS} elements.")
        if len(attributes.get("formula", "")) > MAX_FORMULA_ELEMENTS:
            self.refuse(f"a formula passes the limit of {MAX_FORMULA_ELEMENTS} characters.")
        if package := _PACKAGE.match(namespace):
            self.refuse(
                f"the model uses the SBML package '{package[1]}', and bifkit reads SBML core."
            )

    def leave(self, tag: str) -> None:
        if self.open.pop().is_kept:
            self.write(f"</{tag}>")

    def characters(self, text: str) -> None:
        if self.open[-1].is_kept:
            self.write(escape(text))

    def write(self, text: str) -> None:
        self.pieces.append(text)
        self.line += text.count("\n")


def _prefix_of(attribute: str) -> str:
    """The prefix that an attribute has, or declares."""
    return attribute.removeprefix("xmlns:").partition(":")[0]


def _is_picture(prefix: str, namespaces: Mapping[str, str]) -> bool:
    if prefix not in namespaces:
        return prefix in _PICTURE_PACKAGES
    if package := _PACKAGE.match(namespaces[prefix]):
        return package[1] in _PICTURE_PACKAGES
    return namespaces[prefix].startswith(_LEVEL_2_PICTURES)
