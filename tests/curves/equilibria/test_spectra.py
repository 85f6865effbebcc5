"""A codimension-2 point has the spectrum that its name claims, and is listed once."""

import math
from dataclasses import replace

import numpy as np
import pytest
from diagrams import kinds
from planes import assert_at, curve_from, only, straight

import bifkit as bk
from bifkit.curves.equilibria.spectra import has_its_eigenvalues
from bifkit.results.internals import finding_of


@pytest.mark.filterwarnings("ignore:The one-parameter diagram")
def test_a_torus_curve_ends_in_a_zero_hopf_point_and_no_other():
    """An oscillator circuit. At the origin its polynomial is s (s^2 + 0.4) for n = -0.6 = -b."""
    equations = {
        "x": "(b*(y - x) - n*x - 0.328578*x^3 + diode)/0.6",
        "y": "b*(x - y) + 0.6*y - z - diode",
        "z": "y",
    }
    domain, terms = dict.fromkeys("xyz", (-3, 3)), {"diode": "0.933578*(y - x)^3"}
    model = bk.Model(equations, {"n": -0.6, "b": 0.5}, domain, definitions=terms)
    plane = bk.bifurcation_diagram(model, {"n": (-0.7, -0.4), "b": (0.4, 0.7)})
    assert kinds(plane) == ["GH", "R1", "ZH"]
    point = only("ZH", plane.points)
    assert_at(point, n=-0.6, b=0.6)
    assert point.omega == pytest.approx(math.sqrt(0.4))
    assert point in only("NS", plane.branches).points


def test_a_parametric_oscillator_has_one_degenerate_pitchfork():
    # Away from rest, damping^2 + detuning^2 = (f/2)^2. That is a quadratic in s.
    terms = {"s": "u^2 + v^2", "damping": "w*(0.01 + 0.075*s)", "detuning": "1 - w^2 + 0.75*s"}
    equations = {
        "u": "((detuning + f/2)*v - damping*u)/(2*w)",
        "v": "((f/2 - detuning)*u - damping*v)/(2*w)",
    }
    model = bk.Model(
        equations, {"w": 1, "f": 0.03}, dict.fromkeys("uv", (-1, 1)), definitions=terms
    )
    plane = bk.bifurcation_diagram(model, {"w": (0.95, 1.05), "f": (1e-6, 0.06)})
    (point,) = plane.points
    w = (1 - 0.01 * 0.075 / 0.75) ** -0.5
    assert point.kind == "DBP"
    assert point.parameters == pytest.approx(
        {"w": w, "f": 2 * math.hypot(0.01 * w, 1 - w**2)}, abs=1e-11
    )
    folds = [branch for branch in plane.branches if branch.kind == "LP"]
    assert len(folds) == 2 and all(fold["w"].min() == pytest.approx(w) for fold in folds)


def zero_hopf(fast):
    equations = {"x": "p + x^2 + y^2 + z^2", "y": "(q - 2*x)*y - 3*z", "z": "3*y + (q - 2*x)*z"}
    equations["w"] = f"{fast}*(x - w)"
    model = bk.Model(equations, {"p": -0.3, "q": -0.3}, dict.fromkeys("xyzw", (-1, 1)))
    hopf = curve_from(model, "H1", {"p": (-0.3, 0.4), "q": (-0.4, 0.7)}, cycles=False)
    return only("ZH", hopf.points)


@pytest.mark.parametrize("fast", [1, 1e6])
def test_a_point_is_refused_under_any_other_name(fast):
    point = zero_hopf(fast)
    assert np.sort(np.abs(point.solution.eigenvalues)) == pytest.approx(
        sorted([0, 3, 3, fast]), abs=1e-7
    )
    assert has_its_eigenvalues(finding_of(point))
    for kind, details in [
        ("HH", {"omega1": 3.0, "omega2": 3.0}),
        ("HH", {"omega1": 3.0, "omega2": 1e-17}),
        ("ZH", {"omega": 2.99}),
        ("ZZ", {}),
        ("BT", {}),
    ]:
        assert not has_its_eigenvalues(replace(finding_of(point), kind=kind, details=details))


def test_a_double_zero_that_rounding_has_split_is_no_imaginary_pair():
    model = straight("y", "p + q*x + 2*x^2 - 3*x*y", {"p": -0.3, "q": -0.3}, (-1, 1))
    ranges = {"p": (-0.3, 0.4), "q": (-0.4, 0.7)}
    point = only("BT", curve_from(model, "LP1", ranges, cycles=False).points)
    assert not has_its_eigenvalues(replace(finding_of(point), kind="GH", details={"omega": 1e-8}))
