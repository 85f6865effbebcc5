"""Attractors, exponents and sections of maps, forced models and models with angles."""

import math

import numpy as np
import pytest
from kinds import TURN, a_map

import bifkit as bk


@pytest.mark.parametrize(
    "model",
    [
        bk.load_model("logistic").with_parameters({"r": 4}),
        a_map({"x": "mod(2*x, 1)"}, {}, angles={"x": 1}),
        a_map({"x": "2*min(x, 1 - x)"}, {}, domain={"x": (0, 1)}),
    ],
)
def test_maps_that_double_have_the_exponent_log_two(model):
    (attractor,) = bk.find_attractors(model, starts=20)
    assert attractor.kind == "chaos"
    assert abs(attractor.lyapunov[0] - math.log(2)) <= attractor.lyapunov_error[0] < 1e-3


def test_the_spectrum_of_the_henon_attractor():
    (attractor,) = bk.find_attractors(bk.load_model("henon"), starts=40)
    # Sprott, Chaos and Time-Series Analysis, gives 0.41922.
    assert abs(attractor.lyapunov[0] - 0.41922) <= attractor.lyapunov_error[0] < 0.01
    assert sum(attractor.lyapunov) == pytest.approx(math.log(0.3))


def test_the_kinds_of_a_map_s_attractors():
    def only(name, **values):
        (found,) = bk.find_attractors(bk.load_model(name).with_parameters(values), starts=20)
        return found

    assert only("logistic", r=2.9).lyapunov == pytest.approx([math.log(0.9)])
    assert only("logistic", r=3.2).lyapunov == pytest.approx([math.log(0.16) / 2])
    circle = only("delayed_logistic", r=2.1)
    assert circle.kind == "torus"
    assert abs(circle.lyapunov[0]) <= circle.lyapunov_error[0]


def test_the_orbit_diagram_of_a_map_holds_its_iterates():
    orbits = bk.orbit_diagram(bk.load_model("logistic"), {"r": (2.6, 3.2)}, values=2, exponent=True)
    assert orbits["x"][0] == pytest.approx([1 - 1 / 2.6], rel=1e-3)
    assert sorted(orbits["x"][1]) == pytest.approx([(4.2 + s * 0.84**0.5) / 6.4 for s in (-1, 1)])
    assert orbits.exponents == pytest.approx([math.log(0.6), math.log(0.16) / 2], abs=0.01)
    returns = bk.return_map(bk.load_model("logistic").with_parameters({"r": 3.9}), "x")
    assert returns.after == pytest.approx(3.9 * returns.before * (1 - returns.before))


def test_a_forced_model_has_an_exponent_for_each_state():
    model = bk.Model({"x": "v", "v": "-0.3*v + x - x^3 + 0.5*cos(1.2*t)"}, start={"x": 1, "v": 0})
    spectrum = bk.lyapunov_spectrum(model)
    assert spectrum.exponents[0] > spectrum.errors[0]
    assert (len(spectrum.exponents), sum(spectrum.exponents)) == (2, pytest.approx(-0.3, abs=1e-3))


def test_the_stroboscope_sees_a_response_stand_still():
    model = bk.Model({"x": "cos(2*t) - x"}, start={"x": 0})
    section = bk.poincare_section(model, crossings=5)
    assert section["x"] == pytest.approx([1 / 5] * 5, rel=1e-7)
    assert np.diff(section.times) == pytest.approx([math.pi] * 4)


def test_a_pendulum_rests_or_rotates():
    model = bk.load_model("pendulum")
    found = bk.find_attractors(model, starts=40)
    assert sorted(attractor.kind for attractor in found) == ["cycle", "equilibrium"]
    assert sum(attractor.share for attractor in found) == pytest.approx(1)
    fast = model.with_start({"v": 3})
    for level in (0.0, math.pi):
        section = bk.poincare_section(fast, {"theta": level}, crossings=4, direction="both")
        assert np.cos(section["theta"] - level) == pytest.approx([1] * 4)


def test_a_flow_that_fills_the_torus():
    # Each angle turns on its own, with the periods 2 pi / sqrt(3) and 2 pi / sqrt(8).
    model = bk.Model({"a": "2 - sin(a)", "b": "3 - sin(b)"}, angles={"a": TURN, "b": TURN})
    assert [attractor.kind for attractor in bk.find_attractors(model, starts=10)] == ["torus"]
