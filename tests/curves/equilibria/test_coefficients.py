"""The coefficients of codimension-2 points lie within their errors, and show only known digits."""

import math
import re
from decimal import Decimal

import pytest
from centre_manifold import bautin_point
from planes import assert_at, bent, curve_from, only

import bifkit as bk
from bifkit.text import known_digits

SHIFTED = {"a": "p - 1/3", "b": "q - 1/7"}
RANGES = {"p": (0, 0.7), "q": (-0.4, 0.7)}


def assert_known(point, largest_error, **exact):
    """Each is within its error, which is a small share of it, and right to its last digit."""
    for name, value in exact.items():
        error = point.detail_errors[name]
        assert abs(point.details[name] - value) <= error < largest_error * abs(value)
        shown = Decimal(re.search(rf"\b{name} = ([-+.\de]+)", repr(point))[1])
        assert abs(shown - Decimal(value)) <= Decimal(1).scaleb(shown.as_tuple().exponent)


def test_l2_beside_a_pole_agrees_with_power_series_in_many_digits():
    def rates_at(zeta, eta):
        def rates(a, b, c):
            eaten = a * c / (a + 0.03)
            deaths = c * eta + 0.1 * c * c / (c + 0.09)
            return [b * (1 - a) - 0.1 * a - eaten, 0.5 * a - 0.3 * b, eaten * zeta - deaths]

        return rates

    ranges = {"zeta": (0.1, 1), "eta": (0.05, 0.6)}
    point = curve_from(bk.load_model("beay2021"), "H2", ranges, cycles=False).points[0]
    (zeta, eta), omega, l2 = bautin_point(rates_at, point.state.values(), point.parameters.values())
    assert_at(point, zeta=zeta, eta=eta)
    assert_known(point, 2e-8, omega=omega, l2=l2)
    assert point.as_dict()["detail_errors"] == point.detail_errors


def test_l2_of_a_model_that_is_no_polynomial():
    # The growth is a + (b - 1/2) s + s/2 - s^2/3 + ..., and s is 2 |w|^2.
    terms = {**SHIFTED, "s": "x^2 + y^2", "k": "a + (b - 1/2)*s + s/(2 + 4*sin(s)/3)"}
    model = bent("k*x - 3*y", "3*x + k*y", {"p": 0, "q": -0.3}, (-1, 1), **terms)
    point = only("GH", curve_from(model, "H1", RANGES, cycles=False).points)
    assert_known(point, 1e-7, omega=3, l2=-4 / 9)


def test_an_l2_that_vanishes_is_not_printed():
    terms = {**SHIFTED, "s": "x^2 + y^2", "k": "a + b*s - s^3"}
    model = bent("k*x - 3*y", "3*x + k*y", {"p": 0, "q": -0.3}, (-1, 1), **terms)
    with pytest.warns(bk.BifkitWarning, match="l2 cannot be told from zero"):
        point = only("GH", curve_from(model, "H1", RANGES, cycles=False).points)
    assert point.l2 is None and "l2" not in repr(point)


def test_a_tiny_l2_loses_the_digits_that_larger_terms_drown():
    terms = {**SHIFTED, "s": "x^2 + y^2", "k": "a + b*s - s^2/7e7"}
    model = bent("k*x - 3*y", "3*x + k*y", {"p": 0, "q": -0.3}, (-1, 1), **terms)
    point = only("GH", curve_from(model, "H1", RANGES, cycles=False).points)
    assert_known(point, 0.1, l2=-4 / 21e7)
    assert f"{point.l2:.7g}" not in repr(point)


def test_the_cusp():
    model = bent("a + b*x + 6*(sin(x) - x)/7", "-y", {"p": 0.3, "q": 0.3}, (-1, 1), **SHIFTED)
    point = only("CP", curve_from(model, "LP1", RANGES, cycles=False).points)
    assert_known(point, 1e-9, cubic=-1 / 7)


def test_bogdanov_takens():
    rate = "a + b*x + (1 - cos(3*x))*5/7 - sin(x*y)*pi"
    model = bent("y", rate, {"p": 0, "q": -0.3}, (-0.6, 0.6), **SHIFTED)
    point = only("BT", curve_from(model, "LP1", RANGES, cycles=False).points)
    assert_known(point, 1e-9, a=45 / 14, b=-math.pi)


def test_zero_hopf():
    equations = {"x": "a + 3*x^2 + y^2 + z^2", "y": "k*y - w*z", "z": "w*y + k*z"}
    terms = {**SHIFTED, "k": "b - 2*sin(x) + x^2/2", "w": "exp(1 + x)"}
    domain = dict.fromkeys("xyz", (-1, 1))
    model = bk.Model(equations, {"p": 0, "q": -0.2}, domain, definitions=terms)
    point = only("ZH", curve_from(model, "H1", RANGES, cycles=False).points)
    assert_known(point, 1e-9, omega=math.e, theta=-2 / 3)


def test_double_hopf():
    equations = {"x": "a*x - y", "y": "q*x + a*y", "u": "b*u - v", "v": "p*u + b*v"}
    equations = {name: f"{rate} - {name}^3" for name, rate in equations.items()}
    domain = dict.fromkeys(equations, (-0.1, 0.1))
    model = bk.Model(equations, {"p": 0.3, "q": 0.1}, domain, definitions=SHIFTED)
    ranges = {"p": (0.3, 0.4), "q": (0.08, 0.2)}
    point = only("HH", curve_from(model, "H1", ranges, cycles=False).points)
    assert_known(point, 1e-9, omega1=3**-0.5, omega2=7**-0.5)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (683.38675558, 4e-6, "683.38676"),
        (683.38675558, 2e-3, "683.39"),
        (-1.2345678e-9, 3e-13, "-1.235e-09"),
        (3e-17, 1e-16, "0"),
        (1 / 3, 0.0, "0.3333333333"),
    ],
)
def test_digits_below_the_error_are_left_out(value, error, text):
    assert known_digits(value, error) == text
