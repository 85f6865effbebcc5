"""Special points and cycles in plain words."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from bifkit.attractors.irregular import TORUS
from bifkit.model.model import Model
from bifkit.model.timing import DISCRETE
from bifkit.results.branch import Stretch
from bifkit.results.diagram import Diagram
from bifkit.results.internals import junctions_of
from bifkit.results.nouns import in_terms_for, stability_word
from bifkit.results.point import SpecialPoint
from bifkit.rounding import SIGNIFICANT
from bifkit.views.style import point_styles

_OSCILLATION = "A pair of complex eigenvalues crosses the imaginary axis"
_SPIRALLING = "A pair of complex multipliers crosses the unit circle"
# By kind, or by kind and the word that refines it.
_SENTENCES = {
    "LP": "Two equilibria merge into one, and exist on one side only.",
    "BP": "Branches of equilibria cross.",
    "BP transcritical": "Two equilibria pass through each other and exchange their stability.",
    "BP pitchfork": "One equilibrium splits into three, like the prongs of a fork.",
    "forward": "It is a forward bifurcation: the positive branch lies beyond the threshold.",
    "backward": "It is a backward bifurcation: the positive branch bends back from the threshold.",
    "H": f"{_OSCILLATION}, so small oscillations change between dying out and growing.",
    "H supercritical": (
        f"{_OSCILLATION}, and a cycle grows from nothing on the side where small oscillations grow."
    ),
    "H subcritical": (
        f"{_OSCILLATION} as an unstable cycle shrinks onto the equilibrium, so no small cycle is "
        "left to catch the growing oscillations."
    ),
    "T": "A wave of one length starts to grow on the uniform state, which can give a pattern.",
    "BC": "The equilibrium meets a kink or a step in the equations, and changes abruptly.",
    "LPC": "Two cycles merge into one as a multiplier passes 1, and exist on one side only.",
    "BPC": "Two families of cycles cross, as a multiplier passes 1.",
    "PD": "A multiplier passes −1, and a cycle that takes two laps to repeat itself branches off.",
    "NS": (f"{_SPIRALLING}, which adds a second frequency to the oscillation."),
    "homoclinic": (
        "The cycle runs into a saddle and lingers there ever longer, until its period is infinite "
        "and it ceases to exist."
    ),
    "heteroclinic": (
        "The cycle runs into several saddles and lingers at each in turn ever longer, until its "
        "period is infinite and it ceases to exist."
    ),
    "SNIC": (
        "Two equilibria appear on the cycle itself and block it, so the oscillation slows to a "
        "halt at full size."
    ),
}
_OF_MAPS = {
    "PD": "A multiplier passes −1, and a cycle of twice the period branches off.",
    "PD supercritical": (
        "A multiplier passes −1, and a cycle of twice the period grows on the side where small "
        "alternations grow."
    ),
    "PD subcritical": (
        "A multiplier passes −1 as an unstable cycle of twice the period shrinks to nothing, so no "
        "small cycle is left to catch the growing alternations."
    ),
    "NS": f"{_SPIRALLING}, so small spirals change between winding in and winding out.",
    "NS supercritical": (
        f"{_SPIRALLING}, and a closed invariant curve grows on the side where spirals wind out."
    ),
    "NS subcritical": (
        f"{_SPIRALLING} as a repelling closed curve shrinks to nothing, so no small curve is left "
        "to catch the growing spirals."
    ),
}
_NAMES = {
    "LP": "fold (saddle-node bifurcation)",
    "H": "Hopf bifurcation",
    "NS": "Neimark-Sacker (torus) bifurcation",
}
_COUNTS = {2: "two", 3: "three", 4: "four"}
_PLURALS = {"equilibrium": "equilibria", "cycle": "cycles"}


def sentence_on(kind: str) -> str:
    return _SENTENCES.get(kind, "The solutions change in kind.")


def irregular_noun(model: Model, kind: str) -> str:
    return f"{kind} (closed curve)" if kind == TORUS and model.time == DISCRETE else kind


def name_of(diagram: Diagram, point: SpecialPoint) -> str:
    """As textbooks call it, such as "subcritical Hopf bifurcation"."""
    word = point.details.get("type") or point.details.get("criticality")
    if word == "pitchfork":
        return f"{_pitchfork_criticality(diagram, point)} pitchfork bifurcation".lstrip()
    if word == "transcritical":
        return "transcritical bifurcation"
    name = _NAMES.get(point.kind) or point_styles(diagram.model)[point.kind][0]
    return f"{word} {name}" if word else name


def _pitchfork_criticality(diagram: Diagram, point: SpecialPoint) -> str:
    """Supercritical if the outer branches lie on the side where the middle one is less stable."""
    leaving = [half for half in _leaving(diagram, point) if half.kind == "equilibrium"]
    for side in (-1, 1):
        here, there = ([h.stretch.unstable for h in leaving if h.side == s] for s in (side, -side))
        if len(here) > len(there) == 1 and min(here) != max(here):
            return "supercritical" if there[0] == min(here) else "subcritical"
    return ""


class _Half(NamedTuple):
    """A stretch that leaves a point towards lower (-1) or higher (1) values, or upright (0)."""

    kind: str
    stretch: Stretch
    side: int


def _leaving(diagram: Diagram, point: SpecialPoint) -> Iterator[_Half]:
    ((parameter, (low, high)),) = diagram.ranges.items()
    for branch in diagram.branches:
        for stretch in branch.stretches:
            for label, far_end in zip(stretch.between, junctions_of(stretch)[::-1], strict=True):
                if label == point.label:
                    reach = branch[parameter][far_end] - point.parameters[parameter]
                    is_upright = abs(reach) <= SIGNIFICANT * (high - low)
                    yield _Half(branch.kind, stretch, 0 if is_upright else 1 if reach > 0 else -1)


def explanation(diagram: Diagram, point: SpecialPoint) -> str:
    """What happens at the point, and which solutions leave it on either side."""
    return in_terms_for(diagram.model, _explanation(diagram, point))


def _explanation(diagram: Diagram, point: SpecialPoint) -> str:
    word = point.details.get("type") or point.details.get("criticality")
    known = _SENTENCES | _OF_MAPS if diagram.model.time == DISCRETE else _SENTENCES
    sentence = known.get(f"{point.kind} {word}") or known.get(point.kind, sentence_on(point.kind))
    name = name_of(diagram, point)
    sentence = f"{name[0].upper()}{name[1:]}: {sentence}"
    if direction := point.details.get("direction"):
        sentence += f" {sentence_on(direction)}"
    ((parameter, (low, high)),) = diagram.ranges.items()
    halves = list(_leaving(diagram, point))
    if not (low < point.parameters[parameter] < high and halves and all(h.side for h in halves)):
        return sentence
    before, after = (
        Counter((half.kind, half.stretch.stable) for half in halves if half.side == side)
        for side in (-1, 1)
    )
    return f"{sentence} As the parameter rises past it, {_change(before, after)}."


def _change(before: Counter[tuple[str, bool]], after: Counter[tuple[str, bool]]) -> str:
    def verb(counts: Counter[tuple[str, bool]], plural: str) -> str:
        return f"{_listed(counts)} {plural}{'s' if counts.total() == 1 else ''}"

    if before and after:
        return f"{verb(before, 'give')} way to {_listed(after)}"
    return verb(after, "appear") if after else verb(before, "disappear")


def _listed(counts: Counter[tuple[str, bool]]) -> str:
    parts = [
        f"{_COUNTS.get(count, count)} {stability_word(stable)} {_PLURALS[kind]}"
        if count > 1
        else f"{'a' if stable else 'an'} {stability_word(stable)} {kind}"
        for (kind, stable), count in sorted(counts.items(), reverse=True)
    ]
    return " and ".join(parts)
