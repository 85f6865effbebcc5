"""Where bifkit looks when the domain is missing or open."""

import math

import numpy as np
import pytest
from diagrams import cycles_at, kinds, reasons, values
from integration import period_from
from scipy.optimize import brentq

import bifkit as bk

# Each rate has a pole at -1, beyond which lie roots that no trajectory from the start can reach.
RING = {
    "a": "v/(1 + c^2) - a/(1 + a)/2 - a/4",
    "b": "a - 1.5*b/(1 + b) - b/4",
    "c": "b - 1.5*c/(1 + c) - c/4",
}
FROM_LITTLE = dict.fromkeys(RING, 0.1)


def states(equilibria):
    return np.array([list(e.state.values()) for e in equilibria])


@pytest.mark.parametrize("start", [FROM_LITTLE, None])
def test_saturated_rates_keep_states_non_negative(start):
    found = bk.find_equilibria(bk.Model(RING, {"v": 1}, start=start))
    assert states(found) == pytest.approx(np.ones((1, 3)))
    assert sum("a, b, c to be non-negative" in note for note in found.notes) == 1


@pytest.mark.parametrize("bounds", [(-20, 20), (-math.inf, math.inf), (-math.inf, 5)])
def test_a_domain_overrides_that(bounds):
    # (1 + x) times the rate is -(x - 1)(x + 3).
    model = bk.Model({"x": "(3 - x)/(1 + x) - x"}, domain={"x": bounds})
    found = bk.find_equilibria(model)
    assert states(found).ravel() == pytest.approx([-3, 1])
    assert not any("non-negative" in note for note in found.notes)


def test_a_polynomial_keeps_its_negative_branches():
    model = bk.Model({"x": "p*x - x^3"}, {"p": 4}, start={"x": 1})
    assert states(bk.find_equilibria(model)).ravel() == pytest.approx([-2, 0, 2])


@pytest.mark.parametrize(
    "domain", ['domain = "non-negative"', '[domain]\nx = "non-negative"', "[domain]\nx = [0, inf]"]
)
def test_non_negative_needs_no_upper_bound(tmp_path, domain):
    path = tmp_path / "model.toml"
    path.write_text(f'{domain}\n[equations]\nx = "p*x - x^3"\n[parameters]\np = 1\n')
    diagram = bk.bifurcation_diagram(bk.load_model(path), {"p": (-1, 1e10)})
    assert states(diagram.at(1e8)).ravel() == pytest.approx([0, 1e4])
    diagram.save(tmp_path / "saved.bifkit")
    again = bk.load_diagram(tmp_path / "saved.bifkit")
    assert again.model.domain == {"x": (0, math.inf)}
    assert states(again.at(9e8)).ravel() == pytest.approx([0, 3e4])


def test_no_point_is_found_at_a_pole():
    rates = {"x": "x*(1 - x/6) - x*y/(1 + x)", "y": "0.3*y*(1 - y/(x + k))"}
    diagram = bk.bifurcation_diagram(bk.Model(rates, {"k": 1}), {"k": (0.6, 2)}, cycles=False)
    (point,) = (point for point in diagram.points if point.kind == "BP")
    assert (point.parameters["k"], *point.state.values()) == pytest.approx((1, 0, 1))


def test_a_food_chain_has_its_invasions_and_nothing_to_warn_of():
    rates = {
        "x": "x*(1 - x/3) - a*x*y/(1 + x)",
        "y": "a*x*y/(1 + x) - y/2 - y*z/(1 + y)",
        "z": "y*z/(1 + y) - z/26",
    }
    diagram = bk.bifurcation_diagram(bk.Model(rates, {"a": 1}), {"a": (0.4, 0.8)}, cycles=False)
    # y invades where 3a/4 = 1/2, and z where y = 1/25 with x = 1/(2a - 1).
    second = brentq(lambda a: (1 - (x := 1 / (2 * a - 1)) / 3) * (1 + x) / a - 0.04, 0.66, 0.8)
    assert values(diagram, "BP") == pytest.approx([2 / 3, second], rel=1e-10)


def test_a_switch_whose_states_differ_by_orders_of_magnitude():
    model = bk.Model({"x": "400/(1 + y^2) - d*x", "y": "50/(1 + x^2) - y"}, {"d": 1})
    diagram = bk.bifurcation_diagram(model, {"d": (0.2, 500)})
    for d in (0.2, 1, 9):
        # d x ((1 + x^2)^2 + 2500) = 400 (1 + x^2)^2
        roots = np.roots([d, -400, 2 * d, -800, 2501 * d, -400])
        expected = np.sort(roots[roots.imag == 0].real)
        assert np.sort(states(diagram.at(d))[:, 0]) == pytest.approx(expected, rel=1e-9)
    assert all("unbounded" not in reasons(branch) for branch in diagram.branches)


def test_a_branch_goes_on_far_outside_for_as_long_as_the_parameter_moves():
    model = bk.Model({"x": "exp(30*exp(-((p - 0.37)/0.02)^2)/2) - x"}, {"p": 0})
    diagram = bk.bifurcation_diagram(model, {"p": (0, 1)})
    assert [reasons(branch) for branch in diagram.branches] == [["range", "range"]]
    assert states(diagram.at(0.37)).ravel() == pytest.approx([math.exp(15)])


def test_a_cycle_far_larger_than_its_equilibrium():
    # The Oregonator, in mol/l.
    def rates(x, y, z):
        both = 2e9 * x * y
        return 0.1 * y - both + 500 * x - 1e8 * x * x, z - 0.1 * y - both, 500 * x - z

    equations = {
        "x": "0.1*y - 2e9*x*y + 500*x - 1e8*x^2",
        "y": "k*z - 0.1*y - 2e9*x*y",
        "z": "500*x - k*z",
    }
    model = bk.Model(equations, {"k": 1}, start={"x": 1e-10, "y": 1e-7, "z": 1e-4})
    (cycle,) = cycles_at(bk.bifurcation_diagram(model, {"k": (0.8, 1.3)}), 1)
    period = period_from(rates, (1e-10, 1e-7, 1e-4), 200, 1e-7, atol=1e-22)
    assert cycle.stable and cycle.period == pytest.approx(period, rel=1e-7)


def test_a_model_that_has_values_only_near_its_start():
    rates = {"k": "log((143 - k)/(k - 137)) + log((31 - c)/(c - 29))", "c": "30 - c"}
    (found,) = bk.find_equilibria(bk.Model(rates, start={"k": 141, "c": 30.5}))
    assert found.stable and found.state == pytest.approx({"k": 140, "c": 30})


def test_folds_without_end_are_cut_short_with_a_note():
    diagram = bk.bifurcation_diagram(bk.Model({"x": "r*x - sin(x)"}, {"r": 1}), {"r": (-0.4, 1.3)})
    assert 8 <= kinds(diagram).count("LP") <= 50
    # The first lies where tan x = x.
    first = brentq(lambda x: math.tan(x) - x, 4, 4.6)
    assert values(diagram, "LP")[0] == pytest.approx(math.cos(first))
    assert sum("Give a domain" in note for note in diagram.notes) == 1
