"""Intervals of doubles against FLINT's balls and exact fractions."""

import operator
from fractions import Fraction

import numpy as np
import pytest
import symengine as se
from flint import arb, arb_series, ctx, fmpq, fmpq_mat

from bifkit.validation.proofs.intervals.arithmetic import Intervals, sum_of_products
from bifkit.validation.proofs.intervals.elementary import FUNCTIONS
from bifkit.validation.proofs.intervals.formulas import Formulas
from bifkit.validation.proofs.intervals.matrices import are_regular, product, solutions
from bifkit.validation.proofs.intervals.series import Series

X, Y = se.symbols("x y")


@pytest.fixture(autouse=True)
def quiet_and_precise():
    with np.errstate(all="ignore"), ctx.workprec(1200):
        yield


def spread(random, count, least, most):
    return random.choice([-1, 1], count) * 10 ** random.uniform(least, most, count)


def between(one, other):
    return Intervals(np.minimum(one, other), np.maximum(one, other))


def exact(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def holds(intervals, values):
    pairs = zip(intervals.low.ravel().tolist(), intervals.high.ravel().tolist(), strict=True)
    # A ball of 1,200 bits may reach past an end that is sharp, as 1 is for a cosine.
    ends = zip(pairs, np.ravel(values), strict=True)
    return all(low <= high and not (v < low or v > high) for (low, high), v in ends)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
@pytest.mark.parametrize("decades", [(-2, 2), (-170, -150), (-150, 150)])
def test_each_operation_holds_the_exact_result_at_all_corners(operation, decades):
    random = np.random.default_rng(1)
    a, b, c = (spread(random, 300, *decades) for _ in range(3))
    d = c * random.uniform(0.5, 2, 300)
    result = operation(between(a, b), between(c, d))
    assert all(holds(result, operation(exact(x), exact(y))) for x in (a, b) for y in (c, d))


@pytest.mark.parametrize("count", [-3, -2, 2, 3, 8])
def test_whole_powers(count):
    random = np.random.default_rng(2)
    a = spread(random, 200, -3, 3)
    b = a * random.uniform(-1 if count > 0 else 0.5, 2, 200)
    power = between(a, b) ** count
    assert holds(power, exact(a) ** count) and holds(power, exact(b) ** count)
    if count > 0:
        assert holds(power[a * b < 0], np.zeros((a * b < 0).sum()))
    assert count % 2 or (power.low > -1e-250).all()


def test_sums_and_matrix_products_that_cancel():
    random = np.random.default_rng(3)
    a, b = spread(random, 600, -8, 8).reshape(2, 10, 5, 6)
    a, b = np.concatenate([a, -a * (1 + 2e-16)], 2), np.concatenate([b, b], 2)
    pairs = [(Intervals.of(a[:, :, k]), Intervals.of(b[:, :, k])) for k in range(12)]
    assert holds(sum_of_products(pairs), (exact(a) * exact(b)).sum(axis=2))
    b, wider = b.swapaxes(1, 2), a * 1.01
    result = product(between(a, wider), Intervals.of(b))
    assert holds(result, exact(a) @ exact(b)) and holds(result, exact(wider) @ exact(b))


def test_linear_systems():
    random = np.random.default_rng(4)
    matrices, right = random.normal(size=(30, 4, 4)), random.normal(size=(30, 4))
    found = solutions(Intervals.around(matrices, 1e-6), right)
    assert found.are_bounded.all()
    for k, corner in enumerate(matrices + 1e-6 * random.choice([-1, 1], matrices.shape)):
        rows = [[fmpq(*x.as_integer_ratio()) for x in row] for row in np.c_[corner, right[k]]]
        true = fmpq_mat([row[:4] for row in rows]).solve(fmpq_mat([row[4:] for row in rows]))
        assert holds(found[k], [Fraction(int(x.p), int(x.q)) for x in true.entries()])
    nearly = np.array([[[1.0, 2.0], [2.0, 4.001]]])
    assert are_regular(Intervals.around(nearly, 1e-5)) and not are_regular(
        Intervals.around(nearly, 2e-4)
    )


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_holds_what_flint_gives_and_little_more(name):
    random = np.random.default_rng(5)
    ends = [0.0, 1.0, np.pi, 709.5, -745.0, 5e-324, 1e300, np.log(2) / 2, np.sqrt(0.5), 1e15]
    a = np.concatenate([spread(random, 300, -1.5, 1.5), spread(random, 100, -300, 3), ends])
    b = a + np.abs(a) * 10 ** random.uniform(-17, 0.5, len(a))
    inner = a + (b - a) * random.random(len(a))
    at_points, on_intervals = FUNCTIONS[name](Intervals.of(a)), FUNCTIONS[name](between(a, b))
    for result, points in (at_points, a), (on_intervals, b), (on_intervals, np.minimum(inner, b)):
        known = ~np.isnan(result.low) & ~np.isnan(result.high)
        values = [getattr(arb(x), name)() for x in points[known].tolist()]
        assert known.sum() > 50 and holds(result[known], np.array(values, object))
    usual = at_points[:300][at_points.is_finite[:300]]
    assert np.median(usual.radius / usual.size) < 1e-14


def test_the_peaks_of_a_wave_are_not_missed():
    waves = FUNCTIONS["sin"](Intervals(np.array([1.0, 4.0, 2.0, -1e9]), np.array([2, 5, 4, 1e9])))
    assert (waves.high == 1).tolist() == [True, False, False, True]
    assert (waves.low == -1).tolist() == [False, True, False, True]
    assert FUNCTIONS["cosh"](Intervals.around(np.zeros(1), 1.0)).low <= 1


KINK = se.Piecewise((X, se.Ge(X, 0)), (2 - X, True))


@pytest.mark.parametrize(
    "formula",
    [1 / X, se.log(X), se.sqrt(X), se.sin(1 / X), se.tanh(X**-2), se.asin(X + 1), se.cot(X), KINK],
    ids=str,
)
def test_what_is_not_analytic_has_no_bound(formula):
    boxes = Intervals(np.array([[-0.1], [0.0], [-0.1]]), np.array([[0.1], [0.1], [0.0]]))
    assert not Formulas([formula, se.atan(formula)], [X])(boxes).is_finite.any()


def test_ranges_reach_across_a_kink_and_down_to_zero():
    ranges = Formulas([KINK, X ** se.Rational(5, 2)], [X]).ranges(
        Intervals.around(np.zeros((1, 1)), 0.25)
    )
    assert (
        holds(ranges, [0, 0])
        and holds(ranges, [2.25, 1 / 32])
        and (ranges.size < [2.3, 0.04]).all()
    )


@pytest.mark.parametrize(
    ("formula", "by_flint"),
    [
        (X**3 * Y / (1 + X**2), lambda x, y: x**3 * y / (1 + x**2)),
        (se.exp(-X * Y) * se.log(Y), lambda x, y: (-x * y).exp() * y.log()),
        (se.sin(X) * se.cos(X + Y) + se.tan(X), lambda x, y: x.sin() * (x + y).cos() + x.tan()),
        (se.tanh(X) + se.sqrt(Y), lambda x, y: 1 - 2 / ((2 * x).exp() + 1) + y.sqrt()),
        (se.atan(Y) + se.asin(X) + se.erf(X), lambda x, y: y.atan() + x.asin() + x.erf()),
    ],
)
def test_taylor_coefficients(formula, by_flint):
    x, y = [0.25, 1.0, -0.5], [1.5, 0.75]
    (series,) = Formulas([formula], [X, Y]).series(
        [Series.of([Intervals.of([c]) for c in line]) for line in (x, y)]
    )
    for k, true in enumerate(by_flint(arb_series(x, prec=9), arb_series(y, prec=9)).coeffs()):
        assert holds(series[k], [true]) and series[k].radius < 1e-10 * max(series[k].size, 1)
    assert k == 8
