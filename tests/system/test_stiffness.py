"""Rates and states that lie many orders of magnitude apart."""

import numpy as np
import pytest
from diagrams import kinds, values

import bifkit as bk

FAST = [1e4, 1e7, 1e12]


@pytest.mark.parametrize("k", FAST)
@pytest.mark.parametrize("domain", [None, dict.fromkeys("AB", (0, 9))])
def test_a_fast_exchange_beside_a_slow_outflow(k, domain):
    model = bk.Model({"A": "p - k*A + k*B", "B": "k*A - k*B - B"}, {"p": 2, "k": k}, domain)
    for (found,) in (bk.find_equilibria(model), bk.bifurcation_diagram(model, {"p": (1, 4)}).at(2)):
        assert found.type == "stable node"
        assert found.state == pytest.approx({"A": 2 + 2 / k, "B": 2}, rel=1e-12)
        # The determinant is k and the trace -2k - 1.
        slow = -2 * k / (2 * k + 1 + (4 * k * k + 1) ** 0.5)
        assert found.eigenvalues[0].real == pytest.approx(slow, rel=1e-9)


@pytest.mark.parametrize("k", FAST)
def test_a_fast_buffer_moves_no_fold(k):
    binding = "k*(c*(1 - b) - b)"
    rates = {"c": f"p + 2*c^2/(1 + c^2) - c - {binding}", "b": binding}
    diagram = bk.bifurcation_diagram(bk.Model(rates, {"p": 0.1, "k": k}), {"p": (-0.1, 0.3)})
    # Folds lie where 4c = (1 + c^2)^2.
    roots = np.roots([1, 0, 2, -4, 1])
    c = roots[roots.imag == 0].real
    assert kinds(diagram) == ["LP", "LP"]
    assert values(diagram, "LP") == pytest.approx(sorted(c - 2 * c * c / (1 + c * c)), abs=1e-12)


@pytest.mark.parametrize("k", FAST)
def test_a_fast_relay_moves_no_hopf_point(k):
    # With u, the Brusselator's x is split in two halves that exchange fast.
    rates = {
        "x": "1 - (b + 1)*(x + u) + (x + u)^2*y - k*(x - u)",
        "u": "k*(x - u)",
        "y": "b*(x + u) - (x + u)^2*y",
    }
    diagram = bk.bifurcation_diagram(bk.Model(rates, {"b": 1, "k": k}), {"b": (1, 3)}, cycles=False)
    (hopf,) = diagram.points
    assert (hopf.parameters["b"], hopf.omega) == pytest.approx((2, 1), rel=1e-10)


def test_a_chain_of_states_1e24_apart_is_a_stable_node():
    rates = {"a": "1 - a", "b": "k*a - 2*b", "c": "k*b - 3*c", "d": "k*c - 4*d", "e": "k*d - 5*e"}
    (found,) = bk.find_equilibria(bk.Model(rates, {"k": 1e-6}, start=dict.fromkeys(rates, 0)))
    assert found.type == "stable node"
    assert found.eigenvalues == pytest.approx([-1, -2, -3, -4, -5])
    expected = [1, 1e-6 / 2, 1e-12 / 6, 1e-18 / 24, 1e-24 / 120]
    assert list(found.state.values()) == pytest.approx(expected, rel=1e-12, abs=0)


def test_only_exact_totals_are_conserved():
    rates = {
        "A": "B/1e5 - 1e10*A*U",
        "B": "1e10*A*U - B/1e5",
        "U": "V - 1e10*A*U - U",
        "V": "1e10*A*U - V + W/50",
        "W": "U - W/50",
    }
    found = bk.find_equilibria(
        bk.Model(rates, start={"A": 1, "B": 1e8 - 1, "U": 0, "V": 1, "W": 0})
    )
    laws = [note.split(",")[0] for note in found.notes if "conserves" in note]
    assert laws == ["The model conserves A + B = 100000000", "The model conserves U + V + W = 1"]


def test_a_slow_leak_is_no_conservation():
    rates = {"a": "1e-12 + b - a", "b": "a - b - b/1e12"}
    (found,) = bk.find_equilibria(bk.Model(rates, start={"a": 3, "b": 3}))
    assert found.stable and found.state["b"] == pytest.approx(1, rel=1e-9)


def test_follow_keeps_a_cycle_in_the_states_that_it_was_computed_in():
    # q + w is conserved, and which of them is the larger depends on d.
    rates = {"x": "g*x - y", "y": "x + g*y", "q": "w - d*q", "w": "d*q - w"}
    start = {"x": 1, "y": 0, "q": 1, "w": 1}
    model = bk.Model(rates, {"p": 1, "d": 1}, definitions={"g": "p - x^2 - y^2"}, start=start)
    cycle = bk.bifurcation_diagram(model, {"d": (0.01, 1.5)}).at(1.2)[-1]
    (further,) = bk.follow(cycle, {"d": (1.1, 100)}).at(9)
    assert (further.max["x"], further.max["q"]) == pytest.approx((1, 0.2))


def test_a_seed_that_stalls_beside_a_huge_slope_gives_no_warning():
    rates = {
        "A": "a*B - f",
        "B": "f - a*B",
        "U": "b*V - f - U",
        "V": "f - b*V + W/100",
        "W": "U - W/100",
    }
    domain = {"A": (0, 1e9), "B": (0, 1e9), **dict.fromkeys("UVW", (0, 1))}
    start = {"A": 1, "B": 1e9 - 1, "U": 0, "V": 1, "W": 0}
    model = bk.Model(rates, {"a": 1e-6, "b": 1}, domain, definitions={"f": "1e9*A*U"}, start=start)
    (rest,) = bk.bifurcation_diagram(model, {"b": (0.5, 2)}).at(1)
    # There a B = b V, and V is all but 1.
    assert rest.state["B"] == pytest.approx(1e6)
