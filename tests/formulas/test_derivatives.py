import pickle

import mpmath
import numpy as np
import pytest
import symengine

import bifkit as bk
from bifkit.analysis.preparation import prepare
from bifkit.formulas.calculus import gradient


def derivatives(rate, x, a=2.0):
    """The rate and its first three derivatives by x, then its derivative by a."""
    system = prepare(
        bk.Model({"x": rate, "y": "x - y"}, {"a": a}, {"x": (-0.5, 0.5), "y": (0, 1)}),
        {"a": (2, 3)},
    )
    z, along = np.array([x, 0.0, a]), np.array([1.0, 0.0])
    rates, jacobian = system.linearised(z)
    second = system.hessian(z).along(along)[0, 0]
    return [rates[0], jacobian[0, 0], second, system.cubic(z, along[None])[0, 0], jacobian[0, 2]]


@pytest.mark.parametrize("offset", [0, 1e-13, 1e-7, 1e-3, 0.099, 0.101, 0.199, 0.201, 0.7, -3])
@pytest.mark.parametrize(
    ("rate", "singular", "exact"),
    [
        ("a*x/(exp(x) - 1)", 0, lambda x: 2 * x / mpmath.expm1(x)),
        (
            "(0.1*x + 4)/(1 - exp(-(x + 40)/10))",
            -40,
            lambda x: (x / 10 + 4) / -mpmath.expm1(-(x + 40) / 10),
        ),
        ("(1 - exp(-a*x))/x - 3*x", 0, lambda x: -mpmath.expm1(-2 * x) / x - 3 * x),
        ("x^2/(1 - cos(x))", 0, lambda x: x**2 / (1 - mpmath.cos(x))),
        ("sin(x - 1)/(x - 1)", 1, lambda x: mpmath.sin(x - 1) / (x - 1)),
    ],
)
def test_removable_singularities_keep_their_digits(rate, singular, exact, offset):
    x = float(singular + offset)
    with mpmath.workdps(200):
        at = mpmath.mpf(x) + mpmath.mpf(10) ** -30
        expected = [float(mpmath.diff(exact, at, k, h=mpmath.mpf(10) ** -35)) for k in range(4)]
    assert derivatives(rate, x)[:4] == pytest.approx(expected, rel=1e-9, abs=1e-10)
    assert derivatives(rate, x)[0] == pytest.approx(expected[0], rel=1e-13)


def test_a_true_pole_stays():
    assert np.isinf(derivatives("(x + 1)/(exp(x) - 1)", 0.0)[0])


def test_a_power_with_a_free_exponent_is_smooth_at_zero():
    assert derivatives("(x/3)^a", 0.0) == pytest.approx([0, 0, 2 / 9, 0, 0])


def test_a_power_with_a_free_exponent_has_the_textbook_derivatives():
    value = (0.3 / 3) ** 2.5
    expected = [
        value,
        2.5 * value / 0.3,
        3.75 * value / 0.09,
        1.875 * value / 0.027,
        value * np.log(0.1),
    ]
    assert derivatives("(x/3)^a", 0.3, a=2.5) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(("x", "expected"), [(-0.2, [0.2, -1, 0]), (0.4, [0.72, 2.6, 4])])
def test_kinks_have_the_derivatives_of_the_side_in_force(x, expected):
    assert derivatives("abs(x) + a*max(x, 0)^2", x)[:3] == pytest.approx(expected)


def test_changing_parameters_does_not_recompile():
    model = bk.load_model("beay2021")
    other = model.with_parameters({"eta": 0.3})
    assert prepare(other, {}).equations.compiled(()) is prepare(model, {}).equations.compiled(())


def test_the_order_of_a_derivative_s_terms_does_not_depend_on_earlier_work():
    x, y, a, b = symengine.symbols("x y a b")
    formula = x**a * y + (x * y) ** b / (1 + x**a) + y**a * x + x * b * symengine.floor(y)
    assert len({gradient(formula, [x])[0].args for _ in range(50)}) == 1


@pytest.mark.parametrize("name", ["beay2021", "hodgkin_huxley", "lyimo2019"])
def test_a_pickled_model_has_the_same_rates_to_the_last_bit(name):
    model = bk.load_model(name)
    ours, theirs = (prepare(m, {}) for m in (model, pickle.loads(pickle.dumps(model))))
    z = np.random.default_rng(0).uniform(*ours.box, (200, ours.n))
    for one, other in zip(ours.linearised(z), theirs.linearised(z), strict=True):
        assert np.array_equal(one, other)
