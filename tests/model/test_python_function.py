import math
import pickle
import random

import numpy as np
import pytest
import scipy.special
from evaluation import jacobian, rates

import bifkit as bk

COUPLING = np.array([[0.0, 2.0], [-1.5, 0.5]])


def in_place(s, p):
    result = np.zeros_like(s)
    x = s[0]
    y = x
    y += p["a"]
    result[0] = x * y
    result[1:] = s[1:] ** 2
    result -= s
    return result


def filling(s, p):
    x = np.asarray(s, dtype=float)
    coupling, result = np.zeros((2, 2)), np.empty(2)
    coupling[0, 1] = np.exp(coupling[1, 1] + 1)
    result[0] = p["a"] * x[np.zeros(1, int)[0]]
    result[1] = np.sqrt(np.ones(2).sum())
    return result + coupling @ np.array([x[1], x[0] ** 2], dtype=np.float64)


def branching(s, p):
    x, y = s
    if x > y and y > 0:
        return x * y, max(x, p["a"])
    return [-x if x < 0.5 else y, min(x, y)]


def repeated(s, p):
    x = s[0]
    for _ in range(9):
        x = np.sin(x) * np.cos(x) + p["a"]
    return [x, s[1]]


TRACEABLE = {
    "scalars": lambda s, p: [p["a"] * np.exp(-s[0]) - 2 ** s[1], np.arctan2(s[0], s[1]) / 3],
    "arrays": lambda s, p: np.tanh(COUPLING @ s) - np.sum(s) * s / np.linalg.norm(s),
    "plain arrays": lambda s, p: np.sin(np.array([s[1], s[0]])) + np.dot(COUPLING, np.asarray(s)),
    "kinks": lambda s, p: np.maximum(s, 0.5) + np.where(s > 1, s**2, -s) + np.abs(s) + s.max(),
    "scalar kinks": lambda s, p: [np.where(s[0] > 1, s[1], 2), np.clip(s[1], 0, 1) + (s[0] > 0)],
    "shuffles": lambda s, p: np.roll(s, 1) - np.concatenate([s[1:], [p["a"]]]) * s.mean(),
    "scipy": lambda s, p: scipy.special.expit(s) + scipy.special.erf(s[0]),
    "mapping": lambda s, p: {"y": 1, "x": np.hypot(*s)},
    "in place": in_place,
    "filling": filling,
    "branching": branching,
    "repeated": repeated,
}


@pytest.mark.parametrize("name", TRACEABLE)
def test_numpy_code_is_traced(name):
    model = bk.Model.from_function(TRACEABLE[name], ["x", "y"], {"a": 0.7})
    assert model.notes == ()
    for x, y in [(0.3, 1.9), (1.7, 0.2), (-0.4, -2.0)]:
        expected = TRACEABLE[name](np.array([x, y]), {"a": 0.7})
        expected = [expected["x"], expected["y"]] if name == "mapping" else expected
        assert rates(model, x=x, y=y) == pytest.approx(np.array(expected, float), rel=1e-12)


def brusselator(state, p):
    x, y = map(float, state)
    return [p["a"] - (p["b"] + 1) * x + x * x * y, p["b"] * x - x * x * y]


def test_the_fallback_says_so_and_its_wider_error_holds():
    domain = {"x": (0, 5), "y": (0, 8)}
    model = bk.Model.from_function(brusselator, ["x", "y"], {"a": 1, "b": 1}, domain)
    diagram = bk.bifurcation_diagram(pickle.loads(pickle.dumps(model)), {"b": (1, 2.1)})
    assert "into a float" in model.notes[0]
    assert any("numerical" in note for note in diagram.notes)
    assert abs(diagram["H1"].parameters["b"] - 2) <= diagram["H1"].error
    assert 1e-10 < diagram["H1"].error < 1e-5
    # l1 = -(2 + a^2)/(2a(1 + 2a^2)) for eigenvectors of unit length.
    assert diagram["H1"].l1 == pytest.approx(-0.5, rel=1e-5)
    assert diagram["C1"].stable[1:].all()


def test_numerical_slopes_at_an_edge_and_across_a_sharp_bend():
    def f(s, p):
        return [math.pow(s[0], 4.5) - s[0], s[1] / (s[1] + 1e-6) * math.exp(s[0])]

    model = bk.Model.from_function(f, ["x", "y"], domain={"x": (0, 1), "y": (0, 1)})
    assert jacobian(model, x=0, y=1e-6) == pytest.approx(np.array([[-1, 0], [0.5, 2.5e5]]), 1e-8)


def test_the_fallback_with_a_conserved_total():
    def exchange(s, p):
        flow = p["k"] * math.sqrt(s[0]) - s[1]
        return [-flow, flow]

    domain, start = {"x": (0, 9), "y": (0, 9)}, {"x": 6, "y": 0}
    model = bk.Model.from_function(exchange, ["x", "y"], {"k": 1}, domain, start=start)
    (equilibrium,) = bk.find_equilibria(model)
    assert equilibrium.state == pytest.approx({"x": 4, "y": 2})
    assert equilibrium.eigenvalues == pytest.approx([-1.25])


@pytest.mark.parametrize("root", [math.sqrt, lambda x: np.cbrt(x) ** 1.5])
def test_a_function_that_catches_the_refusal_to_trace_is_not_trusted(root):
    def f(s, p):
        try:
            return [root(s[0]) if s[0] > 30 else s[0]]
        except TypeError:
            return [0]

    assert rates(bk.Model.from_function(f, ["x"]), x=49) == pytest.approx([7])


def test_a_function_that_treats_traced_numbers_differently_is_not_trusted():
    def f(s, p):
        return [s[0] if isinstance(s[0], float) else 2 * s[0]]

    model = bk.Model.from_function(f, ["x"])
    assert "other values" in model.notes[0]
    assert rates(model, x=3) == [3]


@pytest.mark.parametrize(
    ("function", "states", "cause"),
    [
        (lambda t, s, p: s, ["x"], r"f\(state, parameters\)"),
        (lambda t, y: [-y[0]], ["x"], r"f\(state, parameters\)"),
        (lambda s, p: [1, 2], ["x"], "one rate for each state"),
        (lambda s, p: None, ["x"], "one rate for each state"),
        (lambda s, p: [p["alhpa"]], ["x"], "Did you mean 'alpha'"),
        (lambda s, p: [random.random()], ["x"], "cannot be random"),
        (lambda s, p: s, "xy", "list of names"),
        (lambda s, p: s, ["x", "x"], "'x' names"),
        ("x", ["x"], "Expected a function"),
    ],
)
def test_unusable_functions_are_refused(function, states, cause):
    with pytest.raises(bk.InputError, match=cause):
        bk.Model.from_function(function, states, {"alpha": 1})
