import pytest
from verdicts import GRAZING

import bifkit as bk

# xs = h d/(c - d).
OF_PREY = {"r": 0, "K": 0, "h": 1, "c": -1.75, "d": 1.75}


def test_the_indices_of_a_state_are_those_of_its_formula():
    coexistence = next(e for e in bk.find_equilibria(GRAZING) if e.stable)
    assert bk.sensitivity_indices(GRAZING, "xs") == pytest.approx(OF_PREY)
    assert bk.sensitivity_indices(coexistence, "x") == pytest.approx(OF_PREY)
    trace = "r*xs*(K - h - 2*xs)/(K*(h + xs))"
    for of_state, closed in (("x*y", "xs*ys"), ("charpoly_1", trace)):
        true = dict(bk.sensitivity_indices(GRAZING, closed))
        assert bk.sensitivity_indices(coexistence, of_state) == pytest.approx(true, rel=1e-8)


def test_an_eliminated_state_moves_too():
    model = bk.Model({"x": "k*y - x", "y": "x - k*y"}, {"k": 3}, start={"x": 1, "y": 0})
    (equilibrium,) = bk.find_equilibria(model)
    indices = [bk.sensitivity_indices(equilibrium, state)["k"] for state in "xy"]
    assert indices == pytest.approx([1 / 4, -3 / 4])


def test_what_has_no_index_is_refused():
    with pytest.raises(bk.InputError, match="Give an equilibrium"):
        bk.sensitivity_indices(GRAZING, "x")
    with pytest.raises(bk.ComputationError, match="is 0 here"):
        bk.sensitivity_indices(bk.find_equilibria(GRAZING)[0], "y")
    fold = bk.bifurcation_diagram(bk.Model({"x": "p - (x - 1)^2"}, {"p": 0}), {"p": (-1, 1)})["LP1"]
    with pytest.raises(bk.ComputationError, match="eigenvalue is zero"):
        bk.sensitivity_indices(fold.solution, "x")
