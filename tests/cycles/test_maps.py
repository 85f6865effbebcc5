"""Fixed points and cycles of maps, against closed forms."""

import math
from itertools import pairwise

import numpy as np
import pytest
from kinds import TURN, a_map, logistic, values_of

import bifkit as bk


def test_the_logistic_cascade_and_its_window_of_period_three():
    diagram = logistic()
    assert diagram.warnings == ()
    assert values_of(diagram, "PD") == pytest.approx([3], abs=1e-14)
    assert values_of(diagram, "PD", 2) == pytest.approx([1 + 6**0.5], abs=1e-12)
    assert values_of(diagram, "LPC", 3) == pytest.approx([1 + 8**0.5], abs=1e-12)
    # For a map f of the line, cubic = (f''/2)^2 + f'''/6.
    assert diagram["PD1"].cubic == pytest.approx(9)
    assert {p.criticality for p in diagram.points if p.kind == "PD"} == {"supercritical"}
    assert all(branch.stable.any() for branch in diagram.branches)


def test_every_window_of_a_thousandth_of_the_range_is_listed():
    # The critical point finds each stable cycle of a unimodal map.
    r = np.linspace(3.5, 3.9, 4001)
    x, course = np.full(len(r), 0.5), []
    for _ in range(6000):
        course.append(x := r * x * (1 - x))
    closes = np.abs(np.array(course[-33:-1][::-1]) - x) < 1e-9
    periods = np.where(closes.any(axis=0), closes.argmax(axis=0) + 1, 0)
    edges = np.flatnonzero(np.diff(periods, prepend=-1, append=-1))
    wide = [(a + b) // 2 for a, b in pairwise(edges) if b - a > 34]
    wide = [k for k in wide if periods[k]]
    assert set(periods[wide]) >= {3, 4, 6, 8, 16}
    for k in wide:
        assert [s.period for s in logistic().at(r[k]) if s.stable] == [periods[k]]


def test_a_cycle_has_its_points_and_one_multiplier():
    r = 3.3
    (cycle,) = [s for s in logistic().at(r) if s.kind == "cycle"]
    high, low = ((r + 1 + s * ((r - 3) * (r + 1)) ** 0.5) / (2 * r) for s in (1, -1))
    assert cycle(cycle.times)["x"] == pytest.approx([high, low, high], abs=1e-14)
    assert (cycle.period, cycle.mean["x"]) == pytest.approx((2, (high + low) / 2))
    assert cycle.multipliers == pytest.approx([4 + 2 * r - r * r])
    rests = [s.multipliers for s in logistic().at(r) if s.kind == "equilibrium"]
    assert rests == [pytest.approx([r]), pytest.approx([2 - r])]


def test_the_coefficient_of_a_cycle_is_that_of_the_iterated_map():
    flip = logistic()["PD2"]
    r, x = flip.parameters["r"], np.polynomial.Polynomial([flip.state["x"], 1])
    for _ in range(2):
        x = r * x * (1 - x)
    assert flip.cubic == pytest.approx(x.coef[2] ** 2 + x.coef[3], rel=1e-9)


@pytest.mark.parametrize(("sign", "word"), [(-1, "supercritical"), (1, "subcritical")])
def test_the_normal_form_of_a_neimark_sacker_point(sign, word):
    model = a_map(
        {"x": "g*(x*cos(1) - y*sin(1))", "y": "g*(x*sin(1) + y*cos(1))"},
        {"p": 0, "d": sign},
        definitions={"g": "1 + p + d*(x^2 + y^2)"},
        domain={"x": (-0.5, 0.5), "y": (-0.5, 0.5)},
    )
    point = bk.bifurcation_diagram(model, {"p": (-0.1, 0.2)}, cycles=False)["NS1"]
    # With a unit eigenvector, x^2 + y^2 = 2 |w|^2.
    assert (point.parameters["p"], point.angle, point.l1) == pytest.approx((0, 1, 2 * sign))
    assert point.criticality == word


def test_the_fold_of_a_map_of_the_line():
    diagram = bk.bifurcation_diagram(a_map({"x": "c + 3*x^2"}, {"c": 0}), {"c": (0, 0.2)})
    assert (diagram["LP1"].parameters["c"], diagram["LP1"].quadratic) == pytest.approx((1 / 12, 3))


def test_sensitivities_of_a_flip():
    flip = bk.bifurcation_diagram(bk.load_model("henon"), {"a": (0, 0.5)}, cycles=False)["PD1"]
    assert flip.sensitivities["b"] == pytest.approx(-1.5 * 0.7)
    doubled = bk.follow(flip, {"a": (0, 1)})
    assert [p.parameters["a"] for p in doubled.points] == pytest.approx([0.3675, 0.9125])


def test_a_subcritical_flip_at_zero_folds_into_stable_cycles():
    # A symmetric cycle has x^4 - x^2 = p.
    model = a_map({"x": "-x*(1 + p + x^2 - x^4)"}, {"p": 0}, domain={"x": (-1.2, 1.2)})
    diagram = bk.bifurcation_diagram(model, {"p": (-0.4, 0.1)})
    assert diagram["PD1"].criticality == "subcritical"
    assert values_of(diagram, "LPC", 2) == pytest.approx([-0.25])


def test_a_family_joins_two_flips():
    model = a_map({"x": "-x*(1.1 - p^2) + x^3"}, {"p": 0}, domain={"x": (-0.8, 0.8)})
    diagram = bk.bifurcation_diagram(model, {"p": (-0.5, 0.5)})
    assert {end.point for end in diagram["C1"].ends} == {"PD1", "PD2"}
    assert (diagram.warnings, "C2" in diagram) == ((), False)


def test_a_cycle_of_a_piecewise_linear_map_is_born_on_the_kink():
    # Its period 3 exists from b = 1 + 1/a, and is stable while a^2 b < 1.
    model = a_map({"x": "if(x < 0, x/2, -b*x) + 0.1"}, {"b": 3.5})
    diagram = bk.bifurcation_diagram(model, {"b": (2.5, 3.9)})
    assert values_of(diagram, "BC", 3) == pytest.approx([3])
    assert [s.multipliers[0] for s in diagram.at(3.6) if s.stable] == pytest.approx([-0.9])


def test_chaos_in_bands_thinner_than_rounding_is_no_cycle():
    tent = a_map({"x": "r*min(x, 1 - x)"}, {"r": 1.05}, domain={"x": (0, 1)})
    (regime,) = bk.bifurcation_diagram(tent, {"r": (1.01, 1.2)}).regimes
    assert (regime.others, regime.unfollowed_cycle) == (("chaos",), False)


def test_a_flip_of_a_map_that_keeps_areas():
    equations = {"q": "q + p + K*sin(q)", "p": "p + K*sin(q)"}
    standard = a_map(equations, {"K": 1}, angles={"q": TURN, "p": TURN})
    with pytest.warns(bk.BifkitWarning, match="2 equal multipliers"):
        diagram = bk.bifurcation_diagram(standard, {"K": (3, 5)}, cycles=False)
    assert values_of(diagram, "PD") == pytest.approx([4])


def test_the_locked_rotations_of_the_circle_map():
    model = bk.load_model("circle_map").with_parameters({"K": 0.8})
    diagram = bk.bifurcation_diagram(model, {"Omega": (0.59, 0.77)})
    numbers = []
    for regime in (regime for regime in diagram.regimes if regime.cycles):
        (cycle,) = [s for s in diagram.at((regime.low + regime.high) / 2) if s.stable]
        numbers.append(cycle.winding["theta"] / cycle.period)
        assert math.gcd(cycle.winding["theta"], int(cycle.period)) == 1
    assert numbers == sorted(set(numbers))
    assert {3 / 5, 2 / 3, 3 / 4, 5 / 7} <= set(numbers)
