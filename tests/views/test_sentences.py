import pytest
from papers import diagram_of

from bifkit.views.sentences import explanation, sentence_on
from bifkit.views.style import POINT_STYLES


@pytest.mark.parametrize(
    ("case", "label", "gist", "below", "above"),
    [
        (
            ("fold", "r", -1, 1),
            "LP1",
            "meet and vanish",
            "nothing",
            "a stable equilibrium and an unstable equilibrium",
        ),
        (
            ("pitchfork", "r", -1, 1),
            "BP1",
            "splits into three",
            "a stable equilibrium",
            "2 stable equilibria and an unstable equilibrium",
        ),
        (
            ("hopf", "mu", -1, 1),
            "H1",
            "grows from nothing",
            "a stable equilibrium",
            "an unstable equilibrium and a stable cycle",
        ),
        (
            ("bautin", "mu", -0.5, 0.5),
            "H1",
            "unstable cycle shrinks",
            "a stable equilibrium and an unstable cycle",
            "an unstable equilibrium",
        ),
    ],
)
def test_a_point_is_explained_with_what_lies_on_either_side(case, label, gist, below, above):
    diagram = diagram_of(*case)
    what, smaller, larger = explanation(diagram, diagram[label]).rstrip(".").split(". ")
    assert gist in what
    assert (smaller.split(": ")[1], larger.split(": ")[1]) == (below, above)


def test_every_kind_that_is_drawn_has_a_sentence_of_its_own():
    sentences = {sentence_on(kind) for kind in [*POINT_STYLES, "unknown"]}
    assert len(sentences) == len(POINT_STYLES) + 1
