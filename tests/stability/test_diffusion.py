"""Turing points and curves, against the Brusselator's closed forms and a dense dispersion."""

import math

import numpy as np
import pytest
from diagrams import kinds, values
from extensions import BRUSSELATOR, at_rest, brusselator, spreading, turing_plane
from planes import assert_at, only

import bifkit as bk


def turing_b(square, a=2, d=8):
    """Where the determinant at k^2 vanishes."""
    return 1 + square + a**2 / d + a**2 / (d * square)


def test_the_whole_line():
    diagram = at_rest(spreading(), b=(2, 6))
    assert kinds(diagram) == ["H", "T"]
    assert_at(diagram["T1"], b=(1 + 0.5**0.5) ** 2)
    assert diagram["T1"].details == pytest.approx({"wavenumber": 0.5**0.25}, rel=1e-13)
    assert diagram["T1"].sensitivities["a"] == pytest.approx((1 + 0.5**0.5) / 2**0.5, rel=1e-7)
    assert_at(diagram["H1"], b=5)
    assert [diagram.at(b)[0].type for b in (2.9, 3, 5.5)] == [
        "stable focus", "Turing unstable", "unstable focus"
    ]  # fmt: skip


def test_an_interval_mode_by_mode():
    diagram = at_rest(spreading(length=10), b=(2, 6))
    found = {(p.kind, p.mode): p.parameters["b"] for p in diagram.points}
    exact = {("T", m): turing_b((m * math.pi / 10) ** 2) for m in range(2, 7)}
    exact |= {("H", m): 5 + 9 * (m * math.pi / 10) ** 2 for m in (0, 1)}
    assert found == pytest.approx(exact, rel=1e-13)


def test_the_length_can_be_free():
    model = brusselator({"b": 3.2, "L": 3}, diffusion={"u": 1, "v": 8}, length="L")
    edges = np.roots([1, -1.7, 0.5]) ** 0.5
    exact = sorted(length for m in (1, 2, 3) for length in m * math.pi / edges if length < 9)
    diagram = at_rest(model, L=(1, 9))
    assert values(diagram, "T") == pytest.approx(exact, rel=1e-12)
    assert [bool(regime.equilibria) for regime in diagram.regimes] == [True, False, True, False]


def test_a_band_that_opens_over_a_thousandth_of_the_range():
    model = bk.Model(
        BRUSSELATOR, {"a": 2, "p": 0}, definitions={"b": "(1 + sqrt(0.5))^2 + 1e-6 - (p - 0.3)^2"},
        diffusion={"u": 1, "v": 8},
    )  # fmt: skip
    assert values(at_rest(model, p=(-1, 1)), "T") == pytest.approx([0.299, 0.301], abs=1e-10)


def test_equal_coefficients_bring_no_turing_point():
    assert kinds(at_rest(brusselator(diffusion={"u": 1, "v": 1}), b=(2, 12))) == ["H"]


def test_a_state_that_does_not_diffuse():
    with pytest.warns(bk.BifkitWarning, match="every short enough wave grows"):
        diagram = at_rest(brusselator(diffusion={"v": 8}), b=(0.5, 3))
    assert_at(only("T", diagram.points), b=1)
    assert diagram["T1"].wavenumber is None
    assert [regime.equilibria for regime in diagram.regimes] == [("E1",), ()]


def test_waves_in_three_states():
    equations = {"u": f"{BRUSSELATOR['u']} - 2*u + w", "v": BRUSSELATOR["v"], "w": "2*u - w"}
    model = bk.Model(equations, {"a": 2, "b": 1}, diffusion={"u": 1, "v": 1, "w": 20})
    first = at_rest(model, b=(2, 12)).points[0]
    b, k = first.parameters["b"], np.linspace(0, 3, 30_001)
    jacobian = np.array([[b - 3, 4, 1], [-b, -4, 0], [2, 0, -1]])
    rates = np.linalg.eigvals(jacobian - k[:, None, None] ** 2 * np.diag([1, 1, 20]))
    place = np.unravel_index(rates.real.argmax(), rates.shape)
    assert rates[place].real == pytest.approx(0, abs=1e-7)
    assert first.kind == "H"
    assert (first.wavenumber, first.omega) == pytest.approx(
        (k[place[0]], abs(rates[place].imag)), abs=2e-4
    )


def test_the_curves_meet_in_a_turing_hopf_point():
    plane, a = turing_plane(), 2 * 8**0.5 / 7
    (point,) = plane.points
    assert_at(point, a=a, b=1 + a**2)
    assert point.details == pytest.approx({"wavenumber": (a / 8**0.5) ** 0.5, "omega": a})
    turing, hopf = (only(kind, plane.branches) for kind in "TH")
    assert turing["b"] == pytest.approx((1 + turing["a"] / 8**0.5) ** 2, abs=1e-10)
    for curve, side in ((turing, 1), (hopf, -1)):
        assert [s.stable for s in curve.stretches] == [
            side * (s["a"].mean() - a) > 0 for s in curve.stretches
        ]


def test_modes_take_turns_in_bounding_stability():
    start = at_rest(spreading(length=10), b=(2, 3))["T1"]
    points = bk.follow(start, {"b": (2, 4), "d": (4, 30)}).points
    third, second = (3 * math.pi / 10) ** 2, (2 * math.pi / 10) ** 2
    point = only("TT", [p for p in points if p.details.get("mode1") == 2])
    assert_at(point, d=4 / (second * third), b=1 + second + third + second * third)


def test_the_dispersion_relation():
    (equilibrium,) = bk.find_equilibria(spreading().with_parameters({"b": 3}))
    rates = equilibrium.dispersion([0, 1])
    assert rates.sum(axis=1) == pytest.approx([-2, -11])
    assert rates.prod(axis=1) == pytest.approx([4, 8 * (turing_b(1) - 3)])
