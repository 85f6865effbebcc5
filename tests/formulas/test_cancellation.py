"""Formulas that lose their digits, or their value, where populations are tiny."""

import math

import numpy as np
import pytest
from diagrams import cycles_at, values
from integration import period_from

import bifkit as bk

IVLEV = {"x": "0.4*x*(1 - x/K) - (1 - exp(-x))*y", "y": "y*(1 - exp(-x) - 0.25)"}


def test_a_deep_cycle_with_an_ivlev_response():
    def in_logarithms(u, v):
        x = math.exp(u)
        eaten = -math.expm1(-x)
        return 0.4 * (1 - x / 12) - (eaten / x if x else 1) * math.exp(v), eaten - 0.25

    (cycle,) = cycles_at(bk.bifurcation_diagram(bk.Model(IVLEV, {"K": 12}), {"K": (8, 30)}), 12)
    assert cycle.stable and cycle.log10_min["x"] < -16
    assert cycle.period == pytest.approx(period_from(in_logarithms, (0, 0), 1500, 0), rel=1e-7)


@pytest.mark.parametrize("uptake", ["1 - exp(-2*x)", "log(1 + 2*x)", "(1 + x)^2.0001 - 1"])
def test_switching_beside_a_difference_that_cancels(uptake):
    diagram = bk.bifurcation_diagram(bk.Model({"x": f"{uptake} - p*x"}, {"p": 1}), {"p": (1, 3)})
    assert values(diagram, "BP") == pytest.approx([2.0001 if "^" in uptake else 2], rel=1e-12)
    assert len(diagram.branches) == 2


@pytest.mark.parametrize("domain", [None, {"x": (0, 20), "y": (0, 100)}])
def test_a_ratio_dependent_model_has_its_two_branches(domain):
    rates = {"x": "x*(1 - x/K) - 0.8*x*y/(x + y)", "y": "y*(0.8*x/(x + y) - 0.2)"}
    diagram = bk.bifurcation_diagram(bk.Model(rates, {"K": 4}, domain), {"K": (1, 10)})
    assert not diagram.points and len(diagram.branches) == 2
    found = sorted(list(e.state.values()) for e in diagram.at(5))
    assert np.array(found) == pytest.approx(np.array([[2, 6], [5, 0]]))
    assert sum("0/0" in note for note in diagram.notes) == 1


def test_a_cycle_round_a_point_where_the_slopes_are_zero_over_zero():
    rates = {"x": "x*(a - sqrt(x^2 + y^2)) - 2*y", "y": "y*(a - sqrt(x^2 + y^2)) + 2*x"}
    origin, cycle = bk.bifurcation_diagram(bk.Model(rates, {"a": 1}), {"a": (0.5, 2)}).at(1.5)
    assert origin.eigenvalues == pytest.approx([1.5 + 2j, 1.5 - 2j])
    assert cycle.stable and (cycle.max["x"], cycle.period) == pytest.approx((1.5, math.pi))
