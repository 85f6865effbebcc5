"""Certificates and proofs of absence for maps and angles, against closed forms."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from flint import arb, arb_mat, ctx

import bifkit as bk
from bifkit.formulas.exact.balls import NotProved
from bifkit.validation.certificate import certified
from bifkit.validation.proofs.absence import none_within
from bifkit.validation.proofs.counting import unstable_count

pytestmark = pytest.mark.filterwarnings("ignore::bifkit.BifkitWarning")

SQUARE = {"x": (-0.5, 0.5), "y": (-0.5, 0.5)}
LOGISTIC = bk.Model({"x(n+1)": "r*x*(1 - x)"}, {"r": 2.5}, {"x": (0, 1)})
HENON = bk.Model(
    {"x(n+1)": "1 - a*x^2 + y", "y(n+1)": "b*x"}, {"a": 0.2, "b": 0.3}, {"x": (-9, 9), "y": (-9, 9)}
)
DELAYED = bk.Model({"x(n+1)": "r*x*(1 - y)", "y(n+1)": "x"}, {"r": 1.5}, {"x": (0, 1), "y": (0, 1)})
# z -> exp(i w) z (1 + m + d |z|^2), whose l1 is 2 d for an eigenvector of length 1.
ROTATION = bk.Model(
    {"x(n+1)": "g*(cos(w)*x - sin(w)*y)", "y(n+1)": "g*(sin(w)*x + cos(w)*y)"},
    {"m": -0.1, "w": 1, "d": 0.5},
    SQUARE,
    definitions={"g": "1 + m + d*(x^2 + y^2)"},
)
CIRCLE = bk.Model({"x(n+1)": "x + w - k*sin(2*pi*x)"}, {"w": 1.05, "k": 0.1}, angles={"x": 1})


@cache
def points(model, name, low, high):
    return bk.bifurcation_diagram(model, {name: (low, high)}, cycles=False)


def proofs_of(model):
    return [certified(equilibrium)[1] for equilibrium in bk.find_equilibria(model)]


def test_multipliers_are_counted_as_numpy_counts_them():
    random = np.random.default_rng(0)
    with ctx.workprec(200):
        for n in (1, 2, 3, 5, 8) * 6:
            matrix = random.normal(size=(n, n)) * random.uniform(0.3, 1.2)
            outside = (np.abs(np.linalg.eigvals(matrix)) > 1).sum()
            assert unstable_count(arb_mat(matrix.tolist()), 0, is_map=True) == outside
        assert unstable_count(arb_mat([[0, 1], [0, 0]]), 0, is_map=True) == 0
        assert unstable_count(arb_mat([[2, 1], [1, 1]]), 0, is_map=True) == 1
        for rows in ([[-1]], [[1]], [[0, 1], [-1, 0]], [[arb(0, 2)]]):
            with pytest.raises(NotProved):
                unstable_count(arb_mat(rows), 0, is_map=True)


@pytest.mark.parametrize(("r", "stable"), [(2, True), (2.5, True), (3.2, False), (3, None)])
def test_a_fixed_point_is_stable_inside_the_unit_circle(r, stable):
    zero, inner = map(bk.certify, bk.find_equilibria(LOGISTIC.with_parameters({"r": r})))
    assert (zero.stable, inner.stable, inner.exists) == (False, stable, True)
    assert 1 - 1 / Fraction(str(r)) in inner["x"]


def test_the_flip_of_the_logistic_map():
    flip = bk.certify(points(LOGISTIC, "r", 2, 3.3)["PD1"], digits=60)
    assert flip.proved and flip.criticality == "supercritical" and flip.stable is None
    # The multiplier is 2 - r, and cubic = f''^2 / 4 + f''' / 6.
    assert (3 in flip["r"], 1 in flip["crossing"], 9 in flip["cubic"]) == (True, True, True)
    assert flip["r"].width < 1e-58 and "supercritical period doubling" in repr(flip)


@pytest.mark.parametrize(("c", "criticality"), [(-2, "subcritical"), (-1, None)])
def test_a_flip_may_be_subcritical_or_degenerate(c, criticality):
    model = bk.Model({"x(n+1)": f"-r*x + x^2 + ({c})*x^3"}, {"r": 0.5}, {"x": (-0.2, 0.2)})
    flip = bk.certify(points(model, "r", 0.5, 1.5)["PD1"])
    assert (flip.exists, flip.proved, flip.criticality) == (True, bool(criticality), criticality)


def test_the_fold_and_the_flip_of_the_henon_map():
    diagram, square = points(HENON, "a", -0.2, 0.5), Fraction("0.7") ** 2
    fold, flip = bk.certify(diagram["LP1"]), bk.certify(diagram["PD1"])
    assert fold.proved and -square / 4 in fold["a"] and fold.unstable == 0
    assert flip.proved and 3 * square / 4 in flip["a"] and flip.criticality == "supercritical"


def test_the_neimark_sacker_point_of_the_delayed_logistic_map():
    point = bk.certify(points(DELAYED, "r", 1.5, 2.2)["NS1"])
    assert point.proved and 2 in point["r"] and point.criticality == "supercritical"
    # The modulus is sqrt(r - 1). Kuznetsov has -2 for an eigenvector of length sqrt(2).
    assert "0.5" in point["crossing"] and -1 in point["l1"]
    assert float(point["angle"]) == pytest.approx(math.pi / 3, abs=1e-15)


def test_l1_of_a_normal_form():
    point = bk.certify(points(ROTATION, "m", -0.1, 0.1)["NS1"])
    assert point.criticality == "subcritical" and 1 in point["l1"] and 1 in point["angle"]


@pytest.mark.parametrize(("angle", "order"), [("2*pi/3", "1:3"), ("pi/2", "1:4")])
def test_a_strong_resonance_is_not_proved(angle, order):
    point = bk.certify(points(ROTATION.with_parameters({"w": angle}), "m", -0.1, 0.1)["NS1"])
    assert point.exists and not point.proved and order in point.reason and not point.criticality


def test_a_point_of_another_kind_is_not_proved():
    diagram = points(HENON, "a", -0.2, 0.5)
    assert not bk.certify(replace(diagram["LP1"], kind="PD")).exists
    assert not bk.certify(replace(diagram["PD1"], kind="LP")).exists


@pytest.mark.parametrize(
    ("model", "kind", "name", "value"),
    [(HENON, "LP", "a", "-0.1225"), (HENON, "PD", "a", "0.3675"), (DELAYED, "NS", "r", "2")],
)
def test_absence_is_proved_only_beside_a_point(model, kind, name, value):
    at, little = Fraction(value), Fraction(1, 1000)
    assert none_within(model, kind, {name: (at + little, at + 20 * little)})
    assert not none_within(model, kind, {name: (at - little, at + 20 * little)})
    assert not none_within(model, "H", {name: (at + little, at + 20 * little)})


def test_a_fixed_point_on_the_circle_may_make_a_whole_turn():
    stable, unstable = map(bk.certify, bk.find_equilibria(CIRCLE))
    assert Fraction(1, 12) in stable["x"] and Fraction(5, 12) in unstable["x"]
    assert (stable.stable, unstable.stable) == (True, False)
    assert none_within(CIRCLE, "equilibrium", {}, proofs := proofs_of(CIRCLE))
    assert not none_within(CIRCLE, "equilibrium", {}, proofs[:1])
    assert none_within(CIRCLE.with_parameters({"w": 1.5}), "equilibrium", {})


def test_uniqueness_holds_whatever_turns_are_made():
    model = bk.Model({"x(n+1)": "x + m*sin(2*pi*x)"}, {"m": 0.1}, angles={"x": 1})
    (zero,) = (e for e in bk.find_equilibria(model) if abs(e.state["x"]) < 0.1)
    steep = bk.certify(replace(zero, model=model.with_parameters({"m": 100})))
    assert steep.exists and steep.unique_in["x"].high < math.asin(1 / 100) / (2 * math.pi)


@pytest.mark.parametrize("domain", [None, {"x": (0, 1)}, {"x": (7, 8)}])
def test_absence_covers_a_whole_turn_and_its_seam(domain):
    model = bk.Model({"x": "sin(x)"}, {}, domain, angles={"x": "2*pi"})
    proofs = proofs_of(model)
    assert len(proofs) == 2 and none_within(model, "equilibrium", {}, proofs)
    assert not any(none_within(model, "equilibrium", {}, [proof]) for proof in proofs)


def test_nothing_is_proved_of_a_forced_model():
    forced = bk.Model({"x": "1 + x^2 + cos(t)/2"}, {}, {"x": (-1, 1)})
    assert not none_within(forced, "equilibrium", {})
