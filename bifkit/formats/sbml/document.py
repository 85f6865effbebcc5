"""Opening an SBML document safely, and refusing what is no system of ODEs."""

from typing import Any

from bifkit.errors import InputError
from bifkit.formats.events import HOW_TO_IGNORE, only_odes
from bifkit.formats.sbml.markup import mathematical_part

# Errors in annotations, ontology terms and notes leave the mathematics as it is.
_COSMETIC_ERRORS = (range(10308, 10310), range(10401, 10405), range(10701, 10900))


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
    markup = mathematical_part(text)
    document = libsbml().readSBMLFromString(markup)
    for error in map(document.getError, range(document.getNumErrors())):
        is_cosmetic = any(error.getErrorId() in codes for codes in _COSMETIC_ERRORS)
        if (error.isError() or error.isFatal()) and not is_cosmetic:
            detail = error.getMessage().strip().split("\n")[-1].strip()
            raise fault(error, f"this is not valid SBML. {error.getShortMessage()}: {detail[:300]}")
    if document.getModel() is None:
        raise InputError("The SBML document holds no model.")
    _check_is_ode(document.getModel())
    return document


def fault(element: Any, message: str) -> InputError:
    return InputError(f"Line {element.getLine()}: {message}")


def check_no_events(model: Any) -> None:
    for event in model.getListOfEvents():
        name = event.getId() or event.getName()
        what = f"the model has the event '{name}'" if name else "this is an event"
        raise fault(event, only_odes(what, HOW_TO_IGNORE))


def event_description(event: Any) -> str:
    name = event.getId() or event.getName()
    label = f"'{name}'" if name else f"the one on line {event.getLine()}"
    targets = [assignment.getVariable() for assignment in event.getListOfEventAssignments()]
    return f"{label}, which sets {', '.join(targets)}" if targets else label


def _check_is_ode(model: Any) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise fault(rule, only_odes("this is an algebraic rule"))
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            what = f"the fast reaction '{reaction.getId()}' is a constraint"
            raise fault(reaction, only_odes(what))
