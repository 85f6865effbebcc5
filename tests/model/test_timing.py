"""What users write for a map, a periodic forcing and an angle."""

import math
import pickle

import numpy as np
import pytest
from kinds import TURN, a_map, values_of

import bifkit as bk


@pytest.mark.parametrize("key", ["x(n+1)", "x(t+1)", "x[k + 1]"])
def test_a_key_for_the_next_value_makes_a_map(key):
    model = bk.Model({key: "r*x(n)*(1 - x[t])"}, {"r": 2})
    assert (model.time, model.states) == ("discrete", ("x",))
    assert bk.simulate(model, {"x": 0.1}, 2)["x"] == pytest.approx([0.1, 0.18, 0.2952])


def test_the_keys_of_a_file(tmp_path):
    path = tmp_path / "turn.toml"
    path.write_text("[equations]\nx(n+1) = mod(x + 0.25, 1)\n[angles]\nx = 1\n")
    model = bk.load_model(path)
    assert model.angles == {"x": 1.0}
    assert bk.simulate(model, {"x": 0.5}, 3)["x"] == pytest.approx([0.5, 0.75, 0, 0.25])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"equations": {"x": "x"}, "time": "discret"}, "Did you mean 'discrete'"),
        ({"equations": {"x(n+1)": "x", "dy/dt": "y"}}, "part map, part ODE"),
        ({"equations": {"x(n+1)": "x"}, "time": "continuous"}, "belongs to a map"),
        ({"equations": {"x(n+1)": "x(n-1)"}}, "a state of its own"),
        ({"equations": {"x(n+1)": "x + cos(t)"}}, "map that depends on the time"),
        ({"equations": {"x": "1"}, "angles": {"y": 1}}, "not a state"),
        ({"equations": {"x": "1"}, "angles": {"x": 0}}, "must be positive"),
        ({"equations": {"x": "-x"}, "forcing_period": 1}, "no equation holds the time"),
        ({"equations": {"x": "sin(t)"}, "forcing_period": "x"}, "depends on the state x"),
        ({"equations": {"x": "exp(-t) - x"}}, "not periodic.*t=0"),
        ({"equations": {"x": "t*sin(t) - x"}}, "not periodic"),
        ({"equations": {"x": "(t > 500)*sin(t) - x"}}, "not periodic"),
        ({"equations": {"x": "sin(x*t)"}}, "not periodic"),
        ({"equations": {"x": "sin(t) + sin(sqrt(2)*t)"}}, "no common one"),
    ],
)
def test_what_is_refused(arguments, words):
    with pytest.raises(bk.InputError, match=words):
        bk.Model(**arguments)


@pytest.mark.parametrize(
    ("forcing", "period"),
    [
        ("cos(w*t + 1)", TURN / 3),
        ("cos(-w*t)", TURN / 3),
        ("sin(t)^2", math.pi),
        ("abs(sin(w*t))", math.pi / 3),
        ("cos(2*t) + cos(3*t)", TURN),
        ("sin(w*t + sin(2*w*t))", TURN / 3),
        ("mod(t, w) < 0.3*w", 3),
        ("t - w*floor(t/w)", 3),
        ("cos(2*pi*(t - 10)/365)", 365),
        ("exp(1000*(cos(t) - 1))", TURN),
    ],
)
def test_the_period_is_read_from_the_formulas(forcing, period):
    model = bk.Model({"x": "f - x"}, {"w": 3}, definitions={"f": forcing})
    assert model.evaluate(model.forcing_period) == pytest.approx(period, rel=1e-14)


def test_a_stated_period_is_checked():
    equations, parameters = {"x": "cos(t) + cos(w*t) - k*x"}, {"w": 2, "k": 1}
    model = bk.Model(equations, parameters, forcing_period="2*pi")
    (response,) = bk.bifurcation_diagram(model, {"k": (0.5, 2)}).at(1)
    assert response.state["x"] == pytest.approx(1 / 2 + 1 / 5, rel=1e-8)
    with pytest.raises(bk.InputError, match="does not repeat"):
        bk.bifurcation_diagram(model, {"w": (1, 3)})


def test_a_frequency_of_zero_and_a_wrong_angle_are_refused():
    with pytest.raises(bk.InputError, match="above 0"):
        bk.bifurcation_diagram(bk.load_model("duffing"), {"w": (0, 2)})
    with pytest.raises(bk.InputError, match="no equilibria"):
        bk.find_equilibria(bk.load_model("duffing"))
    with pytest.raises(bk.InputError, match="changes when the angle x turns"):
        bk.find_equilibria(bk.Model({"x": "sin(x)"}, angles={"x": "pi"}))


def test_a_note_suggests_an_angle():
    def notes(model):
        return " ".join(bk.find_equilibria(model.with_domain({"x": (-4, 4)})).notes)

    assert 'x = "2*pi" under [angles]' in notes(bk.Model({"x": "0.5 - sin(x)"}))
    assert 'x = "1" under [angles]' in notes(a_map({"x": "x + sin(2*pi*x)/10"}, {}))
    assert "angles" not in notes(bk.Model({"x": "x/2 - sin(x)"}))


@pytest.mark.parametrize("exp", [np.exp, lambda x: math.exp(float(x))])
def test_a_python_function_can_be_a_map(exp):
    def ricker(state, p):
        return [state[0] * exp(p["r"] * (1 - state[0]))]

    model = bk.Model.from_function(ricker, ["x"], {"r": 1}, {"x": (0, 4)}, time="discrete")
    diagram = bk.bifurcation_diagram(model, {"r": (1.5, 2.3)}, doublings=1)
    assert values_of(diagram, "PD") == pytest.approx([2], rel=1e-7)
    (cycle,) = [solution for solution in diagram.at(2.2) if solution.stable]
    assert cycle.min["x"] + cycle.max["x"] == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("name", ["logistic", "duffing", "pendulum"])
def test_the_kind_survives_pickling(name):
    model = bk.load_model(name)
    again = pickle.loads(pickle.dumps(model))
    assert bk.simulate(again, None, 5).state == bk.simulate(model, None, 5).state
