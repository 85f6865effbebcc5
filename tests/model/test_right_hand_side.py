"""The rates and the Jacobian as scipy calls them."""

import math

import numpy as np
import pytest
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import fsolve

import bifkit as bk

LORENZ = bk.load_model("lorenz").with_parameters({"sigma": 10, "rho": 28, "beta": 2})


@pytest.mark.parametrize(
    "arguments", [(0.0, [1, 2, 3]), (np.array([1, 2, 3]), 0.0), ({"z": 3, "x": 1, "y": 2},)]
)
def test_each_way_of_calling(arguments):
    assert LORENZ.rates(*arguments).tolist() == [10, 23, -4]
    assert LORENZ.jacobian(*arguments).tolist() == [[-10, 10, 0], [25, -1, -1], [2, 1, -2]]


def test_a_root_finder_takes_them():
    root = fsolve(LORENZ.rates, [7, 7, 25], fprime=LORENZ.jacobian)
    assert root == pytest.approx([54**0.5, 54**0.5, 27])


@pytest.mark.parametrize("method", ["Radau", "LSODA"])
def test_integrators_take_them_with_the_time_of_a_forcing(method):
    model = bk.Model({"x": "-x + cos(w*t)"}, {"w": 1}).with_parameters({"w": 2})
    exact = (math.cos(6) + 2 * math.sin(6) - math.exp(-3)) / 5
    tight = {"rtol": 1e-10, "atol": 1e-12}
    run = solve_ivp(model.rates, (0, 3), [0], method, jac=model.jacobian, vectorized=True, **tight)
    assert run.y[0, -1] == pytest.approx(exact, abs=1e-8)
    path = odeint(model.rates, [0], [0, 3], Dfun=model.jacobian, **tight)
    assert path[-1, 0] == pytest.approx(exact, abs=1e-8)


def test_columns_are_states():
    assert LORENZ.rates(0, [[1, 0], [2, 0], [3, 1]]).tolist() == [[10, 0], [23, 0], [-4, -2]]


def test_a_map_gives_its_next_values():
    model = bk.Model({"x(n+1)": "r*x*(1 - x)"}, {"r": 3})
    assert (model.rates(0.25)[0], model.jacobian([0.25])[0, 0]) == (0.5625, 1.5)


def test_kinks_and_removable_singularities():
    model = bk.Model({"x": "abs(y) - 1", "y": "x/(exp(x) - 1)"})
    assert model.rates([0, -3]) == pytest.approx([2, 1])
    assert model.jacobian([0, -3]) == pytest.approx(np.array([[0, -1], [-0.5, 0]]))


def test_an_untraced_function():
    model = bk.Model.from_function(lambda s, p: [p["a"] * math.exp(s[0])], ["x"], {"a": 2})
    assert (model.rates([1])[0], model.jacobian([1])[0, 0]) == pytest.approx((2 * math.e,) * 2)


@pytest.mark.parametrize(
    ("model", "arguments", "words"),
    [
        (LORENZ, (0, [1, 2]), "Expected 3 values"),
        (LORENZ, ({"x": 1, "y": 1, "w": 1},), "'w'"),
        (LORENZ, (0, "abc"), "Expected a time and a state"),
        (bk.load_model("duffing"), ([1, 2],), "depends on the time"),
        (bk.load_model("hutchinson"), (0, [1]), "delays"),
        (bk.load_model("fractional_brusselator"), (0, [1, 1]), "orders"),
    ],
)
def test_refusals(model, arguments, words):
    with pytest.raises(bk.InputError, match=words):
        model.rates(*arguments)
