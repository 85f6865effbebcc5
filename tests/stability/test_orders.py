"""Fractional systems, against Matignon's condition and the polynomial of rational orders."""

import math

import numpy as np
import pytest
from diagrams import values
from extensions import at_rest, brusselator, fractional_plane
from planes import assert_at, only

import bifkit as bk


def unstable_roots(jacobian, tenths):
    """With s = w^10, they are the roots of a polynomial that lie in a sector."""
    starts, size = np.cumsum([0, *tenths]), sum(tenths)
    companion = np.eye(size, k=1)
    companion[starts[1:] - 1] = 0.0
    companion[np.ix_(starts[1:] - 1, starts[:-1])] = jacobian
    return np.count_nonzero(np.abs(np.angle(np.linalg.eigvals(companion))) < np.pi / 20)


def test_matignons_condition():
    diagram = at_rest(brusselator({"q": 0.8}, orders={"u": "q", "v": "q"}), b=(1, 12))
    (point,) = diagram.points
    assert_at(point, b=5 + 4 * math.cos(0.4 * math.pi))
    assert point.details == pytest.approx({"omega": 2**1.25})
    (beyond_the_odes_hopf,) = diagram.at(5.5)
    assert beyond_the_odes_hopf.stable
    assert beyond_the_odes_hopf.eigenvalues[0].real == pytest.approx(0.25)


def test_no_cycle_is_drawn_and_a_note_says_why():
    diagram = bk.bifurcation_diagram(bk.load_model("fractional_brusselator"), {"q": (0.4, 1)})
    assert [branch.kind for branch in diagram.branches] == ["equilibrium"]
    assert "no exactly periodic" in " ".join(diagram.notes)
    with pytest.raises(bk.InputError, match="no exactly periodic"):
        bk.follow(diagram["H1"], {"q": (0.4, 1)})


@pytest.mark.parametrize("seed", range(12))
def test_random_linear_systems_with_unequal_orders(seed):
    random = np.random.default_rng(seed)
    n = 2 + seed % 3
    jacobian, tenths = random.normal(size=(n, n)).round(2), random.integers(2, 11, n).tolist()
    jacobian -= (np.eye(n) * random.uniform(0, 1.5)).round(2)
    rates = {
        f"x{i}": "+".join(f"{a:.2f}*x{j}" for j, a in enumerate(jacobian[i])) for i in range(n)
    }
    orders = {name: f"{k}/10" for name, k in zip(rates, tenths, strict=True)}
    rates["x0"] += "+ p*x0"
    model = bk.Model(rates, {"p": 0}, dict.fromkeys(rates, (-1, 1)), orders=orders)
    (origin,) = bk.find_equilibria(model)
    for stretch in bk.follow(origin, {"p": (-2, 2)}).stretches:
        changed = jacobian + np.diag([stretch["p"][[0, -1]].mean(), *[0] * (n - 1)])
        assert stretch.unstable == unstable_roots(changed, tenths)


def test_two_states_can_have_three_unstable_roots_beside_a_fold():
    equations = {"v": "v - v^3/3 - w + I", "w": "0.08*(v + 0.7 - 2*w)"}
    (branch,) = at_rest(bk.Model(equations, {"I": 0}, orders={"v": 0.7}), I=(-1, 2)).branches
    assert [stretch.unstable for stretch in branch.stretches] == [0, 2, 3, 1, 3, 2, 0]
    for stretch in branch.stretches:
        jacobian = [[1 - stretch["v"][[0, -1]].mean() ** 2, -1], [0.08, -0.16]]
        assert stretch.unstable == unstable_roots(jacobian, [7, 10])


def test_a_free_order_among_unequal_ones():
    """Chen's system. The value is from Newton's method in 40 digits."""
    equations = {"x": "35*(y - x)", "y": "-7*x - x*z + 28*y", "z": "x*y - 3*z"}
    model = bk.Model(equations, {"q": 0.9}, orders={"x": "q", "y": 0.9, "z": 0.8})
    diagram = at_rest(model, q=(0.6, 1))
    assert values(diagram, "H") == pytest.approx([0.863788216972868] * 2, rel=1e-13)
    assert diagram["H1"].omega == pytest.approx(22.9314412626959, rel=1e-12)


def test_the_order_as_an_axis():
    curve = only("H", fractional_plane().branches)
    assert curve["b"] == pytest.approx(2 + 2 * np.cos(curve["q"] * np.pi / 2), abs=1e-10)
    assert sorted(curve["q"][[0, -1]]) == [0.3, 1]


def test_a_hopf_curve_runs_into_a_double_zero():
    equations = {"x": "y", "y": "p + r*x + x^2 - x*y"}
    box = dict.fromkeys("xy", (-3, 3))
    model = bk.Model(equations, {"p": 0, "r": 0}, box, orders={"x": 0.8, "y": 0.8})
    plane = at_rest(model, p=(-1, 1), r=(-1.5, 1.5))
    assert_at(only("BT", plane.points), p=0, r=0)
    (end,) = (end for end in only("H", plane.branches).ends if end.reason == "zero frequency")
    assert end.parameters == pytest.approx({"p": 0, "r": 0}, abs=1e-4)


def test_a_root_at_the_level_of_rounding_does_not_spoil_the_count():
    equations = {
        "x": "p - 0.494*x - 0.95*tanh(x) + 1.29*tanh(y)",
        "y": "1.24*tanh(x) - 0.53*y + 0.15*tanh(y)",
    }
    model = bk.Model(equations, {"p": 0}, orders={"x": 0.8, "y": 0.9})
    (branch,) = at_rest(model, p=(-2, 2)).branches
    assert [stretch.unstable for stretch in branch.stretches] == [0, 1, 0]
