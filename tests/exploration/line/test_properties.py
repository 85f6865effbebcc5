"""Seeded property tests: what must not change an answer, and answers planted in advance."""

import re

import numpy as np
import pytest
from diagrams import kinds, values
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import bifkit as bk

# Shrinking would take minutes.
seeded = settings(
    max_examples=8,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)

# A cubic fold pair, and a Bautin oscillator that drives a third state.
RATES = {
    "x": "(p - 0.2 + x^2 + y^2 - (x^2 + y^2)^2)*x - y",
    "y": "(p - 0.2 + x^2 + y^2 - (x^2 + y^2)^2)*y + x",
    "z": "0.3*(p + 0.9) + 0.3*z - 8*z^3 + x*y/50",
}
FOLD = 2 * 0.3 / 3 * (0.3 / 24) ** 0.5 / 0.3
EXPECTED = {"H": [0.2], "LPC": [-0.05], "LP": [-0.9 - FOLD, -0.9 + FOLD]}


def transformed(units, order, clock, parameter_unit):
    """The model for new = old * unit, in another order of states and on another clock."""
    factors = dict(zip("xyzp", [*units, parameter_unit], strict=True))
    rates = {}
    for name in order:
        in_old_units = re.sub("[xyzp]", lambda m: f"({m[0]}/{factors[m[0]]!r})", RATES[name])
        rates[name] = f"{clock * factors[name]!r}*({in_old_units})"
    domain = {name: (-2 * factors[name], 2 * factors[name]) for name in order}
    return bk.Model(rates, {"p": 0}, domain), {"p": (-parameter_unit, 0.5 * parameter_unit)}


def assert_points_in_place(units=(1, 1, 1), order="xyz", clock=1.0, parameter_unit=1.0):
    diagram = bk.bifurcation_diagram(*transformed(units, order, clock, parameter_unit))
    assert kinds(diagram) == ["H", "LP", "LP", "LPC"]
    for kind, exact in EXPECTED.items():
        assert np.array(values(diagram, kind)) / parameter_unit == pytest.approx(exact, abs=1e-10)
    assert diagram["LPC1"].period * abs(clock) == pytest.approx(2 * np.pi)
    assert diagram["H1"].criticality == ("subcritical" if clock > 0 else "supercritical")


sizes = st.floats(-9, 9).map(lambda exponent: 10.0**exponent)


@seeded
@given(st.tuples(sizes, sizes, sizes), sizes, sizes)
def test_points_do_not_move_under_a_change_of_units(units, clock, parameter_unit):
    assert_points_in_place(units, clock=clock, parameter_unit=parameter_unit)


@settings(seeded, max_examples=4)
@given(st.permutations("xyz"))
def test_points_do_not_move_under_a_reordering_of_states(order):
    assert_points_in_place(order=order)


@settings(seeded, max_examples=3)
@given(sizes)
def test_points_do_not_move_under_a_reversal_of_time(clock):
    assert_points_in_place(clock=-clock)


places = st.lists(st.integers(-900, 900), min_size=1, max_size=7, unique=True)


@settings(seeded, max_examples=30)
@example([0, 2, -133, -355, -772, -775], 0, 0)
@example([426, 428, 427], 0, 32)
@example([680, 684, 679, 685], 0, 36)
@given(places, st.integers(0, 7), st.integers(0, 2**31))
def test_planted_folds_and_hopf_points_are_found_and_no_others(thousandths, fold_count, seed):
    """On the branch p = G(a), the roots of G' are folds and those of the growth are Hopf points."""
    roots = np.array(thousandths) / 1000
    folds, hopfs = roots[:fold_count], roots[fold_count:]
    slope = np.polynomial.Polynomial(np.polynomial.polynomial.polyfromroots(folds))
    potential = " + ".join(f"({float(c)!r})*a^{k}" for k, c in enumerate(slope.integ().coef))
    rate = " * ".join(f"(a - ({float(r)!r}))" for r in hopfs) or "1"
    plain = ["p - G", "g*b - c - b*(b^2 + c^2)", "b + g*c - c*(b^2 + c^2)"]
    # A shear hides the structure: (x, y, z) = (a, b + k a, c + j a + m b).
    k, j, m = np.random.default_rng(seed).uniform(-1, 1, 3).tolist()
    rates = {
        "x": plain[0],
        "y": f"{plain[1]} + ({k})*({plain[0]})",
        "z": f"{plain[2]} + ({j})*({plain[0]}) + ({m})*({plain[1]})",
    }
    terms = {
        "a": "x",
        "b": f"y - ({k})*x",
        "c": f"z - ({j})*x - ({m})*b",
        "G": potential,
        "g": rate,
    }
    model = bk.Model(rates, {"p": 0}, {"x": (-1, 1), "y": (-2, 2), "z": (-2, 2)}, definitions=terms)
    heights = slope.integ()(np.linspace(-1, 1, 201))
    ends = heights.min() - 0.1 * np.ptp(heights), heights.max() + 0.1 * np.ptp(heights)
    diagram = bk.bifurcation_diagram(model, {"p": ends}, cycles=False)
    assert kinds(diagram) == ["H"] * len(hopfs) + ["LP"] * len(folds)
    for kind, planted in (("LP", folds), ("H", hopfs)):
        found = sorted((p for p in diagram.points if p.kind == kind), key=lambda p: p.state["x"])
        assert [p.state["x"] for p in found] == pytest.approx(sorted(planted), abs=1e-7)
        for point, root in zip(found, sorted(planted), strict=True):
            assert abs(point.parameters["p"] - slope.integ()(root)) <= 3 * point.error + 1e-15
