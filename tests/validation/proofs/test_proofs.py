from fractions import Fraction

import numpy as np
import pytest
import symengine as se
from flint import arb, arb_mat, ctx

import bifkit as bk
from bifkit.formulas.exact.balls import NotProved, Program
from bifkit.validation.certificate import certified
from bifkit.validation.proofs.absence import none_within
from bifkit.validation.proofs.counting import unstable_count
from bifkit.validation.proofs.enclosure import enclosure_of
from bifkit.validation.proofs.krawczyk import Equations

x = se.Symbol("x")


@pytest.mark.parametrize(
    "expression",
    [1 / x, se.sin(1 / x), se.atan(1 / x), se.exp(-1 / x**2), se.sqrt(x), se.atan2(x, x - 1)],
)
def test_a_ball_over_a_singularity_has_no_finite_value(expression):
    assert not Program([expression], [x])([arb(0, 1e-3)])[0].is_finite()


def test_krawczyk_accepts_one_root_and_neither_two_nor_none():
    equations = Equations([x**2 - 2], [x])
    assert equations.isolates([arb(1.4, 0.1)])
    assert not equations.isolates([arb(0.1, 2)])
    assert not equations.isolates([arb(1.5, 0.05)])
    assert not Equations([x**2 - 2], [x], guards=[20 * x - 27]).isolates([arb(1.4, 0.1)])


def test_routh_counts_what_numpy_counts():
    random = np.random.default_rng(0)
    with ctx.workprec(256):
        for _ in range(300):
            matrix = random.integers(-2, 3, (n := random.integers(1, 7), n))
            parts = np.linalg.eigvals(matrix).real
            if np.abs(parts).min() > 1e-2:
                assert unstable_count(arb_mat(matrix.tolist()), 0) == (parts > 0).sum()
            elif np.abs(parts).min() < 1e-12:
                with pytest.raises(NotProved):
                    unstable_count(arb_mat(matrix.tolist()), 0)


def test_ends_are_rounded_outward():
    with ctx.workprec(200):
        for numerator in (1, -1, 2, -2):
            ends = enclosure_of(arb(numerator) / 3, 5)
            assert Fraction(numerator, 3) in ends and ends.width == Fraction(1, 10**5)


def test_absence_fails_while_one_equilibrium_is_unaccounted_for():
    model = bk.load_model("beay2021")
    proofs = [certified(equilibrium)[1] for equilibrium in bk.find_equilibria(model)]
    assert none_within(model, "equilibrium", {}, proofs)
    for index in range(len(proofs)):
        assert not none_within(model, "equilibrium", {}, proofs[:index] + proofs[index + 1 :])


@pytest.mark.parametrize(
    ("kind", "equations"),
    [
        ("LP", {"x": "r - 0.5 - (x - 0.3)^2"}),
        ("H", {"x": "(r - 0.5)*x - y", "y": "x"}),
        # The characteristic polynomial is l^3 + l^2 + 2 r l + 1.
        ("H", {"x": "y", "y": "z", "z": "-x - 2*r*y - z"}),
        # And here (l^2 + 1)(l^2 + l + 2) at r = 0.5.
        ("H", {"x": "y", "y": "z", "z": "w", "w": "-2*x - 2*r*y - 3*z - w"}),
    ],
)
def test_absence_of_a_bifurcation_holds_only_beside_it(kind, equations):
    model = bk.Model(equations, {"r": 0}, dict.fromkeys(equations, (-1, 1.5)))
    assert none_within(model, kind, {"r": (Fraction("0.501"), Fraction("0.6"))})
    assert not none_within(model, kind, {"r": (Fraction("0.499"), Fraction("0.6"))})
