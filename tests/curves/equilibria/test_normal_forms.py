"""Curves and coefficients of the normal forms, as written and in bent coordinates."""

import math

import numpy as np
import pytest
from diagrams import reasons
from planes import assert_at, bent, curve_from, only, straight

import bifkit as bk

both_coordinates = pytest.mark.parametrize("written", [straight, bent])
# The special point lies at p = 1/3 and q = 1/7, which no step meets by chance.
SHIFTED = {"a": "p - 1/3", "b": "q - 1/7"}
RANGES = {"p": (0, 0.7), "q": (-0.4, 0.7)}


def shifted(curve):
    return curve["p"] - 1 / 3, curve["q"] - 1 / 7


@both_coordinates
def test_the_cusp(written):
    model = written("a + b*x - 2*x^3", "-y", {"p": 0, "q": 0.6}, (-1, 1), **SHIFTED)
    folds = curve_from(model, "LP1", RANGES, cycles=False)
    a, b = shifted(folds)
    assert 27 * a**2 == pytest.approx(2 * b**3, abs=1e-12)
    assert a.min() < -0.1 < 0.1 < a.max() and reasons(folds) == ["range", "range"]
    (cusp,) = folds.points
    assert cusp.kind == "CP" and cusp.cubic == pytest.approx(-2, rel=1e-9)
    assert_at(cusp, p=1 / 3, q=1 / 7)


@both_coordinates
def test_bogdanov_takens(written):
    model = written("y", "a + b*x + 2*x^2 - 3*x*y", {"p": 0, "q": -0.3}, (-1, 1), **SHIFTED)
    folds = curve_from(model, "LP1", RANGES, cycles=False)
    a, b = shifted(folds)
    assert 8 * a == pytest.approx(b**2, abs=1e-12)
    (takens,) = folds.points
    assert takens.kind == "BT" and (takens.a, takens.b) == pytest.approx((2, -3), rel=1e-9)
    assert_at(takens, p=1 / 3, q=1 / 7)

    hopf = bk.follow(takens, RANGES, kind="H")
    a, b = shifted(hopf)
    assert a == pytest.approx(0, abs=1e-12) and hopf["omega"] ** 2 == pytest.approx(-b, abs=1e-12)
    # For b > 0 the same line holds neutral saddles.
    assert b.max() < 1e-12 and reasons(hopf) == ["point", "range"]
    assert [stretch.criticality for stretch in hopf.stretches] == ["supercritical"]

    near = {"p": (0.333, 0.334), "q": (0.11, 0.15)}
    loops = bk.follow(takens, near, kind="homoclinic")
    a, b = shifted(loops)
    # Melnikov's method gives the leading term.
    assert a[b < -0.003] == pytest.approx(-3 / 25 * b[b < -0.003] ** 2, rel=0.03)
    assert [point.kind for point in loops.points] == ["BT"] and b.min() < -0.03
    assert loops.as_dict()["approximate"]


@both_coordinates
def test_bautin(written):
    growth = {**SHIFTED, "s": "x^2 + y^2", "k": "a + b*s - s^2"}
    model = written("k*x - 3*y", "3*x + k*y", {"p": 0, "q": -0.3}, (-1, 1), **growth)
    hopf = curve_from(model, "H1", RANGES, cycles=False)
    a, b = shifted(hopf)
    # With a unit eigenvector, s is 2 |w|^2.
    assert a == pytest.approx(0, abs=1e-12) and hopf["l1"] == pytest.approx(2 * b / 3, abs=1e-10)
    for stretch in hopf.stretches:
        subcritical = np.mean(stretch["q"]) > 1 / 7
        assert stretch.criticality == ("subcritical" if subcritical else "supercritical")
    (bautin,) = hopf.points
    assert bautin.kind == "GH" and (bautin.omega, bautin.l2) == pytest.approx((3, -4 / 3))
    assert_at(bautin, p=1 / 3, q=1 / 7)

    folds = bk.follow(bautin, RANGES)
    a, b = shifted(folds)
    assert folds.kind == "LPC" and 4 * a == pytest.approx(-(b**2), abs=1e-8)
    assert folds["period"] == pytest.approx(2 * math.pi / 3) and folds["q"].max() == 0.7


def test_zero_hopf_with_its_torus_curve_and_no_gh_at_the_pole_of_l1():
    equations = {"x": "a + x^2 + y^2 + z^2", "y": "k*y - 3*z", "z": "3*y + k*z"}
    terms = {**SHIFTED, "k": "b - 2*x + x^2/2"}
    model = bk.Model(
        equations, {"p": 0, "q": -0.2}, dict.fromkeys("xyz", (-1, 1)), definitions=terms
    )
    hopf = curve_from(model, "H1", RANGES, cycles=False)
    (point,) = hopf.points
    assert {stretch.criticality for stretch in hopf.stretches} == {"subcritical", "supercritical"}
    assert point.kind == "ZH" and (point.omega, point.s, point.theta) == pytest.approx((3, 1, -2))
    assert_at(point, p=1 / 3, q=1 / 7)
    assert shifted(bk.follow(point, RANGES, kind="LP"))[0] == pytest.approx(0, abs=1e-12)

    # The cycle has k = 0, and the trace of the radial system, 2 x, vanishes at b = 0.
    a, b = shifted(bk.follow(point, {**RANGES, "p": (0.3, 0.4)}, kind="NS"))
    assert b == pytest.approx(0, abs=1e-7) and a.min() < -0.03


def test_double_hopf_and_a_torus_curve_that_leaves_it():
    equations = {"x": "f*x - y", "y": "x + f*y", "u": "g*u - 0.37*v", "v": "0.37*u + g*v"}
    terms = {**SHIFTED, "r": "x^2 + y^2", "s": "u^2 + v^2", "f": "a - r - s/2", "g": "b - s - r/2"}
    domain = dict.fromkeys(equations, (-1, 1))
    model = bk.Model(equations, {"p": 0, "q": -0.3}, domain, definitions=terms)
    point = only("HH", curve_from(model, "H1", RANGES, cycles=False).points)
    assert (point.omega1, point.omega2) == pytest.approx((1, 0.37))
    assert_at(point, p=1 / 3, q=1 / 7)
    a, b = shifted(bk.follow(point, RANGES, kind="NS"))
    assert b == pytest.approx(a / 2, abs=1e-8) and a.max() > 0.3


def test_a_doubling_curve_meets_a_torus_curve_in_a_resonance():
    # Beside the unit circle, (z, w) obeys z'' = a z + b z' in a frame that makes half a turn a lap.
    equations = {
        "x": "(1 - x^2 - y^2)*x - y",
        "y": "(1 - x^2 - y^2)*y + x",
        "z": "(b*z - a*w + c*z + s*w)/2 - (z^2 + w^2)*z",
        "w": "(b*w + a*z + s*z - c*w)/2 - (z^2 + w^2)*w",
    }
    terms = {**SHIFTED, "c": "-b*x - (1 + a)*y", "s": "(1 + a)*x - b*y"}
    domain = dict.fromkeys(equations, (-2, 2))
    model = bk.Model(equations, {"p": 0.3, "q": 0}, domain, definitions=terms)
    ranges = {"p": (0.3, 0.35), "q": (-0.05, 0.25)}
    doublings = curve_from(model, "PD1", ranges, doublings=0)
    assert shifted(doublings)[0] == pytest.approx(0, abs=1e-8)
    resonance = only("R2", doublings.points)
    assert_at(resonance, 1e-7, p=1 / 3, q=1 / 7)
    a, b = shifted(bk.follow(resonance, ranges, kind="NS"))
    # For a > 0 the same line holds neutral saddle cycles.
    assert b == pytest.approx(0, abs=1e-8) and a.min() < -0.03 and a.max() < 1e-7
