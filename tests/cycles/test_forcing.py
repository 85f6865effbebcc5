"""Responses to periodic forcing, against closed forms and scipy."""

import math

import numpy as np
import pytest
from kinds import TURN, parametric
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bifkit as bk


def flight(rates, start, duration):
    return solve_ivp(rates, (0, duration), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]


@pytest.mark.parametrize("c", [0.2, -0.2])
def test_a_linear_spring_has_one_response_whether_stable_or_not(c):
    model = bk.Model({"x": "v", "v": "-c*v - x + cos(w*t)"}, {"c": c, "w": 1})
    diagram = bk.bifurcation_diagram(model, {"w": (0.3, 3)})
    assert (diagram.points, len(diagram.branches), diagram.warnings) == ((), 1, ())
    for w in (0.4, 1.0, 2.5):
        (cycle,), amplitude = diagram.at(w), 1 / (1 - w * w + 1j * c * w)
        exact = (amplitude * np.exp(1j * w * cycle.times)).real
        assert cycle(cycle.times)["x"] == pytest.approx(exact, abs=1e-7 * abs(amplitude))
        assert (cycle.period, cycle.max["x"]) == pytest.approx((TURN / w, abs(amplitude)))
        assert np.abs(cycle.multipliers) == pytest.approx([math.exp(-c * math.pi / w)] * 2)
        assert (cycle.stable, set(cycle.state), cycle.winding) == (c > 0, {"x", "v"}, {})


def test_rest_flips_at_the_edges_of_the_mathieu_tongue():
    def distance(w):
        def rates(t, y):
            return [y[1], -0.1 * y[1] - (1 + 0.4 * math.cos(w * t)) * y[0]]

        return np.linalg.det([flight(rates, e, TURN / w) + e for e in np.eye(2)])

    edges = [brentq(distance, *ends, xtol=1e-13) for ends in ((1.5, 2), (2, 2.6))]
    assert [point.kind for point in parametric().points] == ["PD", "PD"]
    for point, edge in zip(parametric().points, edges, strict=True):
        assert point.parameters["w"] == pytest.approx(edge, abs=1e-10)
    (swing,) = [cycle for cycle in parametric().at(2) if cycle.stable]
    assert swing.period == pytest.approx(TURN)


def test_an_isolated_subharmonic():
    model = bk.Model({"x": "v", "v": "-0.05*v - x - x^3 + 4*cos(w*t)"}, {"w": 4.5})
    diagram = bk.bifurcation_diagram(model, {"w": (4.2, 5)})
    thirds = [c for c in diagram.at(4.5) if c.stable and round(c.period * 4.5 / TURN) == 3]
    assert len(thirds) == 1
    start = [thirds[0].state[name] for name in model.states]

    def rates(t, y):
        return [y[1], -0.05 * y[1] - y[0] - y[0] ** 3 + 4 * math.cos(4.5 * t)]

    assert flight(rates, start, thirds[0].period) == pytest.approx(start, abs=1e-6)
    assert flight(rates, start, thirds[0].period / 3) != pytest.approx(start, abs=0.1)


def test_a_harvest_in_pulses_wipes_out_a_population_when_its_mean_growth_is_zero():
    model = bk.Model({"x": "x*(1 - x) - h*x*(mod(t, 1) < 0.3)"}, {"h": 1}, {"x": (0, 2)})
    diagram = bk.bifurcation_diagram(model, {"h": (0.5, 5)})
    (point,) = diagram.points
    assert (point.kind, point.parameters["h"]) == ("BPC", pytest.approx(1 / 0.3))
    assert [c.mean["x"] for c in diagram.at(2) if c.stable] == pytest.approx([0.4])


@pytest.mark.parametrize(
    "pulse", ["500*(mod(t - 0.7, 1) < 0.002)", "500/sqrt(pi)*exp(-(500*(mod(t, 1) - 0.7))^2)"]
)
def test_no_step_passes_over_a_narrow_pulse(pulse):
    model = bk.Model({"x": f"{pulse} - k*x"}, {"k": 0}, start={"x": 0})
    assert bk.simulate(model, None, 5).state["x"] == pytest.approx(5, rel=1e-6)
    (cycle,) = bk.bifurcation_diagram(model, {"k": (1, 2)}).at(1.25)
    assert cycle.mean["x"] == pytest.approx(0.8, rel=1e-6)


def test_follow_from_a_trajectory_that_ends_at_any_phase():
    model = bk.Model({"x": "cos(t) - k*x"}, {"k": 1})
    family = bk.follow(bk.simulate(model, {"x": 0}, 41.3), {"k": (0.5, 2)})
    assert family.at(2)[0].state["x"] == pytest.approx(2 / 5)


def test_a_forced_model_has_no_diagram_without_cycles():
    with pytest.raises(bk.InputError, match="only cycles"):
        bk.bifurcation_diagram(bk.load_model("duffing"), {"w": (1, 2)}, cycles=False)
