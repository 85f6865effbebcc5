import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import symengine
import sympy
from evaluation import rates

import bifkit as bk


def test_numbers_may_be_quoted_or_fractions():
    given = {"a": "8/3", "b": "0.1", "c": Fraction(1, 3), "d": "2*pi", "f": "−1e-3", "g": 2}
    expected = {"a": 8 / 3, "b": 0.1, "c": 1 / 3, "d": 2 * math.pi, "f": -0.001, "g": 2.0}
    assert bk.Model({"x": "a"}, given).parameters == expected


def test_an_equation_may_be_keyed_by_its_derivative():
    model = bk.Model({"x'": "y", "dy/dt": "z", "z′": "dw", "dw": "x"})
    assert model.states == ("x", "y", "z", "dw")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"equations": {}}, "1 to 1000 equations"),
        ({"equations": ["x"]}, "names with their values"),
        ({"equations": {"x": "1", "x'": "2"}}, "two equations for x"),
        ({"equations": {"x''": "-x"}}, "higher order"),
        ({"equations": {"2x": "1"}}, "cannot name a state"),
        ({"equations": {"x": None}}, "formula in quotes"),
        ({"parameters": {"x": 1}}, "both a state and a parameter"),
        ({"parameters": {"a": math.nan}}, "finite number"),
        ({"parameters": {"a": math.inf}}, "finite number"),
        ({"parameters": {"a": 10**400}}, "beyond the range"),
        ({"parameters": {"a": True}}, "Expected a number"),
        ({"parameters": {"a": "0,5"}}, "decimals with a point"),
        ({"domain": {"x": (1, 1)}}, "Nothing lies in"),
        ({"domain": {"x": (0, math.nan)}}, "finite number"),
        ({"domain": {"x": (math.inf, 0)}}, "Nothing lies in"),
        ({"domain": {"x": "positive"}}, "non-negative"),
        ({"domain": {"x": [0, 1, 5]}}, "decimals with a point"),
        ({"domain": {"X": (0, 1)}}, "Did you mean 'x'"),
        ({"start": {"y": 0}}, "not a state"),
        ({"definitions": {"f(a, a)": "a"}}, "distinct arguments"),
        ({"title": 3}, "text in quotes"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(bk.InputError, match=cause):
        bk.Model(**{"equations": {"x": "-x"}, **arguments})


def test_a_model_is_immutable_and_pickles():
    model = bk.Model({"x": "r*x"}, {"r": 2})
    changed = pickle.loads(pickle.dumps(model.with_parameters({"r": 5})))
    assert (rates(model, x=1), rates(changed, x=1)) == ([2], [5])
    with pytest.raises(AttributeError):
        model.title = "other"
    with pytest.raises(TypeError):
        model.parameters["r"] = 3


@pytest.mark.parametrize("library", [sympy, symengine])
def test_symbolic_expressions(library):
    x, y, r, named_pi = library.symbols("x y r pi")
    first = -r * x / (1 + y) ** 2 - library.exp(-x) * library.pi + library.sqrt(y) / 3 - 0.25 * x
    second = library.Piecewise((x, x < y), (library.Max(x, 5), True)) + abs(x - 9) * named_pi
    model = bk.Model({x: first, y: second}, {r: library.Rational(8, 3), named_pi: 10}, {x: (0, 1)})
    assert model.states == ("x", "y")
    assert model.parameters["r"] == 8 / 3
    expected = -8 / 3 * 2 / 25 - math.exp(-2) * math.pi + 2 / 3 - 0.5
    assert rates(model, x=2, y=4) == pytest.approx([expected, 72])
    assert rates(model, x=4, y=2)[1] == 55


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"parameters": {"a": 1, sympy.Symbol("a"): 2}}, "'a' is given twice"),
        ({"parameters": {"a": np.complex128(1 + 2j)}}, "real number"),
        ({"claims": None}, "list of claims"),
    ],
)
def test_nothing_given_is_dropped(given, cause):
    with pytest.raises(bk.InputError, match=cause):
        bk.Model({"x": "-x"}, **given)


def test_sympy_functions_of_time():
    t = sympy.Symbol("t")
    x = sympy.Function("x")(t)
    assert rates(bk.Model({x.diff(t): x**2 + sympy.Heaviside(x - 3)}), x=3) == [9.5]


def test_symbolic_expressions_that_are_no_formula():
    x = sympy.Symbol("x")
    for expression, cause in [
        (sympy.I * x, "not a real number"),
        (sympy.besselj(0, x), "no function 'besselj'"),
        (sympy.Piecewise((1, x > 0)), "last piece"),
    ]:
        with pytest.raises(bk.InputError, match=cause):
            bk.Model({"x": expression})
