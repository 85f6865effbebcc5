"""Roots, Hopf points and curves of delay equations, against closed forms."""

import math

import numpy as np
import pytest
from diagrams import values
from extensions import at_rest, delay_plane, hutchinson
from planes import assert_at, only
from scipy.special import lambertw

import bifkit as bk


def lambert_roots(a, b, tau):
    """Of x' = a x + b x(t - tau), from the right."""
    roots = a + lambertw(b * tau * np.exp(-a * tau), np.arange(-60, 61)) / tau
    return roots[np.lexsort((-roots.imag, -roots.real.round(11)))]


def roots_of(equations):
    (equilibrium,) = bk.find_equilibria(bk.Model(equations, {}, dict.fromkeys(equations, (-1, 1))))
    return np.array(equilibrium.eigenvalues)


@pytest.mark.parametrize(
    ("a", "b", "tau"),
    [
        (0, -1, 1),
        (-1, 0.5, 2),
        (0, -0.3, 1),
        (1, -3, 20),
        (-50, 60, 1),
        (-1, -2, 1e-7),
        (-30, 1e-3, 1),
    ],
)
def test_the_roots_are_the_rightmost_branches_of_lamberts_function(a, b, tau):
    found, exact = roots_of({"x": f"{a}*x + {b}*x(t - {tau})"}), lambert_roots(a, b, tau)
    assert len(found) > np.count_nonzero(exact.real > 0)
    assert found == pytest.approx(exact[: len(found)], rel=1e-10)


def test_several_delays_and_a_repeated_root():
    equations = {"x": "-2*x(t - 1)", "y": "-2*y(t - 1)", "z": "x - z - 3*z(t - 2.5)"}
    exact = np.concatenate([lambert_roots(0, -2, 1)] * 2 + [lambert_roots(-1, -3, 2.5)])
    found = roots_of(equations)
    assert np.count_nonzero(found.real > 0) == np.count_nonzero(exact.real > 0) == 6
    assert found.real == pytest.approx(np.sort(exact.real)[::-1][: len(found)], abs=1e-10)


def test_a_double_root_counts_twice():
    assert roots_of({"x": "-exp(-1)*x(t - 1)"})[:2] == pytest.approx([-1, -1], abs=1e-6)


def test_a_delay_outside_every_loop_leaves_the_eigenvalues():
    assert roots_of({"x": "-100*x", "y": "x(t - 9) - 200*y"}) == pytest.approx([-100, -200])


def test_hutchinsons_hopf_point_and_its_coefficient():
    point = hutchinson()["H1"]
    assert_at(point, tau=math.pi / 2)
    l1 = (1 - 1.5 * math.pi) / 5 / (1 + math.pi**2 / 4)
    assert (point.omega, point.l1) == pytest.approx((1, l1), rel=1e-12)
    assert abs(point.l1 - l1) <= point.detail_errors["l1"] < 1e-11
    assert point.sensitivities == pytest.approx({"r": -math.pi / 2, "K": 0}, abs=1e-8)


def test_every_switch_of_stability():
    model = bk.Model({"x": "v", "v": "-0.05*v - x - 0.3*x(t - tau) - x^3"}, {"tau": 1})
    diagram, exact = at_rest(model, tau=(0, 20)), []
    for omega in np.roots([1, -2 + 0.05**2, 1 - 0.3**2]) ** 0.5:
        phase = -np.angle(omega**2 - 1 - 0.05j * omega) % math.tau
        exact += [tau for k in range(5) if (tau := (phase + k * math.tau) / omega) < 20]
    assert values(diagram, "H") == pytest.approx(sorted(exact), rel=1e-13)
    assert [bool(regime.equilibria) for regime in diagram.regimes] == [True, False] * 3


def test_coefficients_that_depend_on_the_delay():
    """Gourley and Kuang's model. The Hopf points are from Newton's method in 40 digits."""
    equations = {"x": "x*(1 - x) - x*y", "y": "4*exp(-tau/4)*x(t - tau)*y(t - tau) - y/2"}
    diagram = at_rest(bk.Model(equations, {"tau": 1}, "non-negative"), tau=(0.02, 10))
    inside = [p for p in diagram.points if p.kind == "H" and p.state["y"]]
    assert [p.parameters["tau"] for p in inside] == pytest.approx(
        [0.43666335006138, 3.46794906266671]
    )
    assert [p.l1 for p in inside] == pytest.approx([-0.1166333356, -1.086410878], rel=1e-8)
    assert_at(diagram["BP1"], tau=4 * math.log(8))


def test_a_symmetric_ring_has_one_double_hopf_point():
    pairs = {
        f"x{i}": f"tanh(x{(i + 1) % 3}(t - s)) + tanh(x{(i + 2) % 3}(t - s))" for i in range(3)
    }
    model = bk.Model(
        {x: f"-{x} - tanh({x}(t - s)) + 0.7*({f})" for x, f in pairs.items()}, {"s": 1}
    )
    with pytest.warns(bk.BifkitWarning, match="2 pairs"):
        (point,) = at_rest(model, s=(0.1, 4)).points
    assert point.parameters["s"] == pytest.approx(math.acos(-1 / 1.7) / 1.89**0.5, rel=1e-12)


def test_too_many_unstable_roots_are_owned_up_to():
    model = bk.Model({"x": "-x - 5*tanh(x(t - tau))"}, {"tau": 1})
    with pytest.warns(bk.BifkitWarning, match="Hopf points are missing"):
        diagram = at_rest(model, tau=(60, 70))
    assert [regime.equilibria for regime in diagram.regimes] == [()]


def test_a_hopf_curve_ends_in_a_double_zero_root():
    plane = delay_plane()
    (point,), curve = plane.points, only("H", plane.branches)
    assert (point.kind, plane.warnings) == ("BT", ())
    assert_at(point, a=0, b=1)
    assert "BT1" in [end.point for end in curve.ends]
    # On the curve, b sin(omega) = omega and 2 x = b (1 - cos(omega)).
    omega, b = curve["omega"], curve["b"]
    assert b * np.sinc(omega / np.pi) == pytest.approx(1, abs=1e-9)
    assert 2 * curve["x"] == pytest.approx(b * (1 - np.cos(omega)), abs=1e-9)


def test_the_fold_coefficient_allows_for_the_past():
    diagram = at_rest(delay_plane().model.with_parameters({"b": 0.5}), a=(-1, 1))
    assert diagram["LP1"].quadratic == pytest.approx(-1 / (1 - 0.5))


def test_two_hopf_curves_cross_in_a_double_hopf_point():
    equations = {"x": "-p*x(t - 1) - x^3 + x*y", "y": "-q*y(t - 2) - y^3"}
    model = bk.Model(equations, {"p": 1, "q": 1}, dict.fromkeys("xy", (-0.5, 0.5)))
    start = at_rest(model.with_parameters({"q": 0.5}), p=(1, 2))["H1"]
    (point,) = bk.follow(start, {"p": (1, 2), "q": (0.4, 1)}).points
    assert_at(point, p=math.pi / 2, q=math.pi / 4)
    assert (point.omega1, point.omega2) == pytest.approx((math.pi / 2, math.pi / 4))


def test_a_conserved_total_holds_in_the_past_too():
    equations = {"S": "-b*S*I(t - 1) + I", "I": "b*S*I(t - 1) - I"}
    model = bk.Model(equations, {"b": 3}, "non-negative", start={"S": 0.9, "I": 0.1})
    endemic = min(bk.find_equilibria(model), key=lambda e: e.state["S"])
    assert endemic.eigenvalues == pytest.approx(lambert_roots(-3, 1, 1)[: len(endemic.eigenvalues)])
