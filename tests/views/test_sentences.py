import pytest
from diagrams import circular, scalar
from papers import diagram_of

import bifkit as bk
from bifkit.views.sentences import explanation, name_of, sentence_on
from bifkit.views.style import POINT_STYLES


@pytest.mark.parametrize(
    ("case", "label", "gist", "change"),
    [
        (
            ("fold", "r", -1, 1),
            "LP1",
            "merge into one",
            "a stable equilibrium and an unstable equilibrium appear",
        ),
        (
            ("pitchfork", "r", -1, 1),
            "BP1",
            "splits into three",
            "a stable equilibrium gives way to two stable equilibria and an unstable equilibrium",
        ),
        (
            ("hopf", "mu", -1, 1),
            "H1",
            "grows from nothing",
            "a stable equilibrium gives way to an unstable equilibrium and a stable cycle",
        ),
        (
            ("bautin", "mu", -0.5, 0.5),
            "H1",
            "unstable cycle shrinks",
            "a stable equilibrium and an unstable cycle give way to an unstable equilibrium",
        ),
    ],
)
def test_a_point_is_explained_with_what_lies_on_either_side(case, label, gist, change):
    diagram = diagram_of(*case)
    what, *_, sides = explanation(diagram, diagram[label]).rstrip(".").split(". ")
    assert gist in what
    assert sides == f"As the parameter rises past it, {change}"


def test_every_kind_that_is_drawn_has_a_sentence_of_its_own():
    sentences = {sentence_on(kind) for kind in [*POINT_STYLES, "unknown"]}
    assert len(sentences) == len(POINT_STYLES) + 1


@pytest.mark.parametrize(
    ("rate", "name"),
    [
        ("p*x - x^3", "supercritical pitchfork bifurcation"),
        ("-p*x - x^3", "supercritical pitchfork bifurcation"),
        ("p*x + x^3", "subcritical pitchfork bifurcation"),
        ("p*x - x^2", "transcritical bifurcation"),
        ("p - x^2", "fold (saddle-node bifurcation)"),
    ],
)
def test_a_point_has_the_name_that_textbooks_give_it(rate, name):
    diagram = scalar(rate)
    assert name_of(diagram, diagram.points[0]) == name
    assert explanation(diagram, diagram.points[0]).lower().startswith(name)


@pytest.mark.parametrize(("growth", "word"), [("p - s", "supercritical"), ("p + s", "subcritical")])
def test_a_hopf_point_is_named_with_its_criticality(growth, word):
    diagram = bk.bifurcation_diagram(circular(growth), {"p": (-1, 1)}, cycles=False)
    assert name_of(diagram, diagram["H1"]) == f"{word} Hopf bifurcation"
