"""Opening an SBML document safely, and refusing what is no system of ODEs."""

import re
from typing import Any
from xml.parsers import expat

from bifkit.errors import InputError

# libSBML recurses once for each level, and for each term of a sum, until its stack overflows.
MAX_XML_DEPTH = 400
MAX_FORMULA_ELEMENTS = 10_000
# Errors in annotations, ontology terms and notes leave the mathematics as it is.
_COSMETIC_ERRORS = (range(10308, 10310), range(10401, 10405), range(10701, 10900))
_PICTURE_PACKAGES = ("layout", "render", "groups")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+")


def libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "Reading SBML needs python-libsbml. Install it, or bifkit's extra `sbml`."
        ) from None
    return libsbml


def open_document(text: str) -> Any:
    """The document, which must outlive its model."""
    # The text is decoded already, whatever its declaration says.
    body = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", text)
    _check_xml(body)
    document = libsbml().readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
    for error in map(document.getError, range(document.getNumErrors())):
        is_cosmetic = any(error.getErrorId() in codes for codes in _COSMETIC_ERRORS)
        if (error.isError() or error.isFatal()) and not is_cosmetic:
            detail = error.getMessage().strip().split("\n")[-1].strip()
            raise InputError(
                f"Line {error.getLine()}: this is not valid SBML. {error.getShortMessage()}: "
                f"{detail[:300]}"
            )
    if document.getModel() is None:
        raise InputError("The SBML document holds no model.")
    _check_is_ode(document.getModel())
    return document


def _check_xml(text: str) -> None:
    parser = expat.ParserCreate(namespace_separator=" ")
    # The open elements, and how many have begun in the formula that is open.
    tags: list[str] = []
    in_formula = 0

    def refuse(message: str) -> None:
        raise InputError(f"Line {parser.CurrentLineNumber}: {message}")

    def enter(name: str, attributes: dict[str, str]) -> None:
        nonlocal in_formula
        tags.append(name.rpartition(" ")[2])
        in_formula = in_formula + 1 if "math" in tags else 0
        if tags[0] != "sbml":
            refuse(f"this is not SBML, since it begins with <{tags[0]}>.")
        if len(tags) > MAX_XML_DEPTH:
            refuse(f"elements are nested deeper than the limit of {MAX_XML_DEPTH}.")
        if in_formula > MAX_FORMULA_ELEMENTS:
            refuse(f"a formula passes the limit of {MAX_FORMULA_ELEMENTS} elements.")
        if len(attributes.get("formula", "")) > MAX_FORMULA_ELEMENTS:
            refuse(f"a formula passes the limit of {MAX_FORMULA_ELEMENTS} characters.")
        package = _PACKAGE.match(name) if len(tags) <= 6 else None
        if package and package[1] not in _PICTURE_PACKAGES:
            refuse(f"the model uses the SBML package '{package[1]}', and bifkit reads SBML core.")

    parser.StartElementHandler = enter
    parser.EndElementHandler = lambda name: tags.pop()
    # Entities are declared there, and they can expand without bound or name other files.
    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "SBML has no DOCTYPE or entities. Remove it."
    )
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"Line {error.lineno}: this is not valid XML: {expat.ErrorString(error.code)}."
        ) from None


def not_an_ode(element: Any, what: str) -> InputError:
    return InputError(
        f"Line {element.getLine()}: {what}, and bifkit reads only ordinary differential equations."
    )


def _check_is_ode(model: Any) -> None:
    for event in model.getListOfEvents():
        name = event.getId() or event.getName()
        raise not_an_ode(event, f"the model has the event '{name}'" if name else "this is an event")
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise not_an_ode(rule, "this is an algebraic rule")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise not_an_ode(reaction, f"the fast reaction '{reaction.getId()}' is a constraint")
