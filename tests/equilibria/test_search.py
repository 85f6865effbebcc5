import itertools
import math
import pickle

import numpy as np
import pytest

import bifkit as bk


def states(model):
    return np.array([list(equilibrium.state.values()) for equilibrium in bk.find_equilibria(model)])


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("beay2021", 3),
        ("firdiansyah2021", 6),
        ("beay2023", 6),
        ("mrakhan2022", 5),
        ("lyimo2019", 3),
    ],
)
def test_the_papers_have_their_known_number_of_equilibria(name, count):
    assert len(bk.find_equilibria(bk.load_model(name))) == count


def test_a_tiny_interior_equilibrium_is_found_in_a_large_domain():
    interior = next(
        e for e in bk.find_equilibria(bk.load_model("lyimo2019")) if all(e.state.values())
    )
    assert list(interior.state.values()) == pytest.approx(
        [0.019089625, 0.015744522, 1.911968801], abs=1e-9
    )
    assert not interior.stable


def test_every_face_of_a_competition_model_is_searched_and_its_zeros_are_exact():
    names = "abcde"
    rates = {k: f"{k}*(1 - 0.5*{k} - 0.5*({' + '.join(names)}))" for k in names}
    found = states(bk.Model(rates, domain=dict.fromkeys(names, (0, 3))))
    present = np.array(list(itertools.product([0, 1], repeat=5)))
    expected = present * 2 / (1 + present.sum(axis=1, keepdims=True))
    assert sorted(map(tuple, found.round(12))) == sorted(map(tuple, expected.round(12)))
    assert np.count_nonzero(found) == present.sum()


def test_a_grid_of_equilibria_is_found_whole():
    model = bk.Model({"x": "sin(x)", "y": "cos(y)"}, domain={"x": (-10, 10), "y": (-10, 10)})
    assert len(states(model)) == 7 * 6


def test_close_roots_stay_apart_and_a_double_root_is_listed_once():
    model = bk.Model({"x": "(x - 1)*(x - 1.000001)*(x^2 - 6*x + 9)"}, domain={"x": (0, 5)})
    found = bk.find_equilibria(model)
    assert [e.state["x"] for e in found] == pytest.approx([1, 1.000001, 3], abs=1e-7)
    assert [e.type for e in found] == ["stable node", "unstable node", "non-hyperbolic"]
    assert abs(found[2].state["x"] - 3) <= found[2].error["x"] < 1e-5


@pytest.mark.parametrize("rate", ["1/(x - 1)", "sign(x - 1.1) + 0.5", "exp(-x^2)", "x^2 + 1e-9"])
def test_poles_jumps_and_near_misses_are_no_equilibria(rate):
    assert not bk.find_equilibria(bk.Model({"x": rate}, domain={"x": (-5, 5)}))


@pytest.mark.parametrize(
    ("trace", "determinant", "kind"),
    [
        (-3, 2, "stable node"),
        (3, 2, "unstable node"),
        (-1, 2, "stable focus"),
        (1, 2, "unstable focus"),
        (1, -2, "saddle"),
        (0, 2, "non-hyperbolic"),
    ],
)
def test_types_follow_the_trace_and_the_determinant(trace, determinant, kind):
    (origin,) = bk.find_equilibria(
        bk.Model({"x": "y", "y": "T*y - D*x"}, {"T": trace, "D": determinant})
    )
    assert (origin.type, origin.stable) == (kind, kind.startswith("stable"))
    assert np.poly(origin.eigenvalues) == pytest.approx([1, -trace, determinant])


@pytest.mark.parametrize("size", [1e-8, 1, 3e9])
def test_with_no_domain_one_is_chosen_and_stated(size):
    found = bk.find_equilibria(bk.Model({"x": "x*(1 - x/K)*(x/K + 0.5)"}, {"K": size}))
    assert [e.state["x"] for e in found] == pytest.approx([-size / 2, 0, size], abs=0)
    assert size < found.domain["x"][1] < 4 * size
    assert "With no domain given" in found.notes[0]


def test_an_angle_gets_a_modest_domain_and_a_note():
    found = bk.find_equilibria(bk.Model({"x": "sin(x)"}))
    assert [e.state["x"] / math.pi for e in found] == pytest.approx(range(-3, 4))
    assert "further out" in found.notes[-2]
    assert "[angles]" in found.notes[-1]


def test_a_line_of_equilibria_gives_a_warning():
    model = bk.Model({"S": "-S*I", "I": "S*I - I/2"}, domain={"S": (0, 1), "I": (0, 1)})
    with pytest.warns(bk.BifkitWarning, match="not isolated"):
        assert 0 < len(bk.find_equilibria(model)) < 5


def test_conservation_laws_are_fixed_by_the_start():
    binding = {"A": "-v", "B": "-2*v", "C": "v"}
    model = bk.Model(binding, domain=dict.fromkeys("ABC", (0, 9)), definitions={"v": "A*B^2 - 4*C"})
    with pytest.raises(bk.InputError, match=r"conserves .* under \[start\]"):
        bk.find_equilibria(model)
    (found,) = bk.find_equilibria(model.with_start({"A": 2, "B": 4, "C": 0}))
    assert found.state == pytest.approx({"A": 1, "B": 2, "C": 1})
    assert found.eigenvalues == pytest.approx([-16])


def test_a_slow_state_is_no_conservation_law():
    model = bk.Model({"x": "y - x", "y": "x - y + 1e-7*(2 - y)"}, domain={"x": (0, 5), "y": (0, 5)})
    assert states(model) == pytest.approx(np.array([[2, 2]]), rel=1e-7)


def test_a_model_with_no_value_is_refused():
    with pytest.raises(bk.InputError, match="equation for x has no finite value"):
        bk.find_equilibria(bk.Model({"x": "1 - x/K"}, {"K": 0}))


def test_the_result_pickles_and_prints():
    found = bk.find_equilibria(bk.Model({"x": "1 - x"}))
    copy = pickle.loads(pickle.dumps(found))
    assert (copy, copy.notes) == (found, found.notes)
    assert "stable node" in repr(found)


def test_rounding_round_a_root_at_zero_sets_no_scale():
    (equilibrium,) = bk.find_equilibria(bk.Model({"x": "r - x - exp(x)"}, {"r": 1}))
    assert abs(equilibrium.state["x"]) < 1e-15


@pytest.mark.parametrize("a", [1.2, 5, 10])
def test_the_one_equilibrium_of_a_steep_repressilator_is_found(a):
    equations = {"x": "a/(1 + z^20) - x", "y": "2/(1 + x^20) - y", "z": "3/(1 + y^20) - z"}
    for domain in ("non-negative", dict.fromkeys(equations, (0, 11))):
        assert len(bk.find_equilibria(bk.Model(equations, {"a": a}, domain))) == 1
