"""Reading a model from an Antimony file, which libAntimony turns into SBML."""

import re
import threading
from typing import Any

from bifkit.errors import InputError
from bifkit.formats.antimony.screening import line_at, models_in, screened
from bifkit.formats.sbml.document import libsbml
from bifkit.formats.sbml.reader import model_from_sbml
from bifkit.model.model import Model, amended

# The library holds one file at a time, for the whole process.
_LIBRARY = threading.Lock()
# Its names for a model and for a compartment that the file leaves unnamed.
_MAIN, _EVERYWHERE = "__main", "default_compartment"
_MOST_CHARACTERS, _MOST_NAMED = 400, 10
_SBML_LINE = re.compile(r"^Line \d+(?:, in <\w+>)?: ")


def model_from_antimony(text: str, **options: Any) -> Model:
    """The options are those of `model_from_sbml`."""
    code = screened(text)
    name, markup = _translated(code)
    document = libsbml().readSBMLFromString(markup)
    _check_rate_laws(document.getModel())
    notes = [*_notes_on_models(code, name, document.getModel()), *_fill_in(document.getModel())]
    _drop_unnamed_compartment(document.getModel(), code)
    try:
        model = model_from_sbml(libsbml().writeSBMLToString(document), **options)
    except InputError as error:
        raise InputError(_in_the_file(str(error), code)) from None
    title = model.title or (name if name != _MAIN else "")
    return amended(model, title=title, notes=(*notes, *model.notes))


def _translated(code: str) -> tuple[str, str]:
    """The name of the main model, and that model as SBML with its submodels written out."""
    try:
        import antimony
    except ImportError:
        raise InputError(
            "Reading Antimony needs the package antimony. Install it, or bifkit's extra `sbml`."
        ) from None
    with _LIBRARY:
        antimony.clearPreviousLoads()
        if antimony.loadAntimonyString(code) >= 0:
            name = antimony.getMainModuleName()
            if markup := antimony.getSBMLString(name):
                return name, markup
        message = (antimony.getLastError() or "").strip()
    if "from libSBML" in message:
        # Its last line names the cause. The others quote the standard.
        message = f"This is no valid model. {message.splitlines()[-1]}"
    message = " ".join(message.split())
    message = re.sub(r"^Error in model string, line (\d+): ", r"Line \1: ", message)
    hint = " A reaction is written as 'A + 2 B -> C; k*A*B^2'." * ("syntax error" in message)
    raise InputError(f"{message[:_MOST_CHARACTERS].rstrip('.')}.{hint}")


def _check_rate_laws(model: Any) -> None:
    for reaction in model.getListOfReactions():
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            sides = reaction.getListOfReactants(), reaction.getListOfProducts()
            written = " -> ".join(" + ".join(r.getSpecies() for r in side) for side in sides)
            raise InputError(
                f"The reaction '{written.strip()}' has no rate law. Write one after its ';'."
            )


def _notes_on_models(code: str, name: str, model: Any) -> list[str]:
    unused = [k for k in models_in(code) if k != name and not re.search(rf":\s*{k}\s*\(", code)]
    if unused and name == _MAIN and not (model.getNumReactions() or model.getNumRules()):
        raise InputError(
            f"What stands outside the model '{unused[-1]}' makes a model of its own, in which "
            "nothing changes. Move it before the 'end'."
        )
    read = "what stands outside them" if name == _MAIN else name
    return [f"Of the file's models, bifkit read {read} and not {', '.join(unused)}."] * bool(unused)


def _fill_in(model: Any) -> list[str]:
    """Gives what has no value the one that Tellurium gives it, and returns a note on that."""
    rules = {rule.getVariable(): rule.isRate() for rule in model.getListOfRules()}
    given = {assignment.getSymbol() for assignment in model.getListOfInitialAssignments()}
    given |= {name for name, is_rate in rules.items() if not is_rate}
    reactions = model.getListOfReactions()
    references = (r for k in reactions for r in (*k.getListOfReactants(), *k.getListOfProducts()))
    reacting, empty = {reference.getSpecies() for reference in references}, []
    for species in model.getListOfSpecies():
        name = species.getId()
        moves = name in rules or (name in reacting and not species.getBoundaryCondition())
        has_value = species.isSetInitialAmount() or species.isSetInitialConcentration()
        if moves and not (has_value or name in given):
            species.setInitialConcentration(0.0)
            empty.append(name)
    for parameter in model.getListOfParameters():
        if rules.get(name := parameter.getId()) and not (parameter.isSetValue() or name in given):
            parameter.setValue(0.0)
            empty.append(name)
    listed = ", ".join(empty if len(empty) <= _MOST_NAMED else [*empty[:_MOST_NAMED], "..."])
    return [f"The file gives no initial value for {listed}, so bifkit took 0."] * bool(empty)


def _drop_unnamed_compartment(model: Any, code: str) -> None:
    """Its size is 1, and would stand in every equation. A point has none."""
    compartment = model.getCompartment(_EVERYWHERE)
    if compartment is None or _EVERYWHERE in code:
        return
    compartment.unsetSize()
    compartment.setSpatialDimensions(0)
    for species in model.getListOfSpecies():
        if species.getCompartment() == _EVERYWHERE and species.isSetInitialConcentration():
            species.setInitialAmount(species.getInitialConcentration())


def _in_the_file(message: str, code: str) -> str:
    """Lines of the SBML mean nothing to the user, so the first line with that name stands in."""
    message = _SBML_LINE.sub("", message)
    name = re.search(r"'(\w+)'", message)
    if message.startswith("'t' has no"):
        message += " The time is called 'time'."
    if name and (found := re.search(rf"\b{name[1]}\b", code)):
        return f"Line {line_at(code, found.start())}: {message}"
    return message[0].upper() + message[1:]
