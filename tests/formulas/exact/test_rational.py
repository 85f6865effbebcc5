import numpy as np
import pytest
import symengine as se
import sympy

from bifkit.formulas.exact.balls import NotProved
from bifkit.formulas.exact.closed_forms import solutions
from bifkit.formulas.exact.rational import coefficients, determinant, vanishes

x, y, a, b = se.symbols("x y a b")


@pytest.mark.parametrize(
    ("expression", "is_zero"),
    [
        (x / (1 + x) + 1 / (1 + x) - 1, True),
        ((a + se.sqrt(a**2 - b)) * (a - se.sqrt(a**2 - b)) - b, True),
        (se.exp(-a * se.log(b) / a) * b - 1, True),
        (se.log(se.exp(a)) - a, True),
        (se.sqrt(a**2) - a, False),
        (se.exp(se.log(b) / 2) - b, False),
        (x / (1 + x) - x + se.Rational(1, 10**50), False),
    ],
)
def test_identities(expression, is_zero):
    assert vanishes(expression) is is_zero


def test_algebra_that_would_not_end_is_refused():
    with pytest.raises(NotProved):
        vanishes((x + y + a + b) ** 150 - 1)


def test_a_variable_inside_a_function_makes_no_polynomial():
    assert coefficients(a * x**2 + b, x) == [b, 0, a]
    assert coefficients(x + se.exp(x), x) is None and coefficients(1 / x, x) is None


def test_determinants_agree_with_sympy():
    random = np.random.default_rng(0)
    entries = [se.Integer(0), se.Integer(0), se.Integer(2), a, 1 / b, a - b]
    for size in (1, 2, 3, 4) * 5:
        rows = [[entries[k] for k in row] for row in random.integers(6, size=(size, size))]
        true = sympy.Matrix([[sympy.sympify(entry) for entry in row] for row in rows]).det()
        assert sympy.cancel(sympy.sympify(determinant(rows)) - true) == 0


def test_the_equilibria_of_a_predator_and_its_prey():
    found = solutions([x * (1 - x - y), y * (a * x - 1)], [x, y])
    at_two = {(float(s[x].subs(a, 2)), float(s[y].subs(a, 2))) for s in found}
    assert at_two == {(0, 0), (1, 0), (0.5, 0.5)}
