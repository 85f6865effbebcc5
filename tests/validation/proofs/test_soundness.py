"""Each condition that a proof rests on, with a case in which it alone stands in the way."""

import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest
import symengine as se
from diagrams import circular
from flint import arb, arb_mat, ctx
from verdicts import verdict

import bifkit as bk
from bifkit.formulas.exact.balls import NotProved, Program
from bifkit.validation.certificate import certified
from bifkit.validation.checks.equilibria import proved_count
from bifkit.validation.claims.examined import Examined
from bifkit.validation.claims.selection import Selection
from bifkit.validation.proofs.absence import is_in_domain, none_within
from bifkit.validation.proofs.counting import unstable_count
from bifkit.validation.proofs.elimination import possible_values
from bifkit.validation.proofs.enclosure import enclosure_of
from bifkit.validation.proofs.krawczyk import Equations, enclose, is_empty
from bifkit.validation.proofs.smoothing import Smoothing
from bifkit.validation.theorems.signs import Signs

x, y, a, b = se.symbols("x y a b")
OPEN = (-math.inf, math.inf)


def placed(model, **state):
    """An equilibrium that claims to lie there, whatever a search would say."""
    (some,) = bk.find_equilibria(bk.Model({"x": "-x"}, {}, {"x": (-1, 1)}))
    return replace(some, model=model, state=state)


def point_at(kind, model, **state):
    some = bk.bifurcation_diagram(circular("p - s"), {"p": (-1, 1)}, cycles=False)["H1"]
    solution = replace(some.solution, model=model)
    return replace(some, kind=kind, parameters={"p": 0.0}, state=state, solution=solution)


@pytest.mark.parametrize("ends", [(-3, 1), (-math.inf, 9)])
def test_absence_looks_on_both_sides_of_a_kink(ends):
    # The formula that holds in the middle has no root, and the other has one at 0.5.
    model = bk.Model({"x": "if(x < 0 , -1, x - 0.5)"}, {}, {"x": ends})
    mirrored = bk.Model({"x": "if(x < 0.75, x - 0.5, 1)"}, {}, {"x": ends})
    assert not none_within(model, "equilibrium", {})
    assert not none_within(mirrored, "equilibrium", {})
    assert none_within(model, "equilibrium", {"x": (Fraction(-3), Fraction(-1))})


def test_a_kink_guards_the_box_of_uniqueness():
    # Beyond the kink at 0.001 lies a second root, at 0.002.
    model = bk.Model({"x": "abs(x - 0.001) - 0.001"}, {}, {"x": (-1, 1)})
    assert "0.001" not in bk.certify(placed(model, x=0.0)).unique_in["x"]


@pytest.mark.parametrize(
    ("kind", "equations"),
    [
        ("LP", {"x": "p - x^2 + max(x - 1e-5, 0)"}),
        ("H", {"x": "p*x - y - x^3 + max(x - 1e-5, 0)", "y": "x"}),
    ],
)
def test_a_kink_guards_the_box_of_a_bifurcation_too(kind, equations):
    point = point_at(kind, bk.Model(equations, {"p": 0}), **dict.fromkeys(equations, 0.0))
    assert "1e-5" not in bk.certify(point).unique_in["x"]


UNDERFLOWS = {"parameter": "k", "range": [24, 26], "solution": "equilibrium"}


@pytest.mark.parametrize(
    ("kind", "claim"),
    [
        ("equilibria", {"count": 1, "zero": ["x"]}),
        ("equilibria", {"count": 0, "positive": ["x"]}),
        ("quantity", {"formula": "1 + x", "value": "1.00", "zero": ["x"]}),
        ("equilibrium", {"state": {"x": "0.000"}, "positive": ["x"]}),
        ("interval", UNDERFLOWS | {"zero": ["x"], "exists": False}),
        ("interval", UNDERFLOWS | {"positive": ["x"]}),
        ("theorem", {"positive": ["x"], "then": "exists", "given": {"k": 25}}),
    ],
)
def test_no_verdict_is_proved_on_a_sign_that_only_doubles_give(kind, claim):
    # The state is positive, and far too small for a double.
    model = bk.Model({"x": "exp(-exp(k)) - x"}, {"k": 25}, {"x": (0, 1)})
    assert "proved" not in verdict(model, kind, **claim)


def test_an_end_that_no_search_lists_is_not_thereby_no_equilibrium():
    model = bk.Model({"x": "-x - x*y/(x + y)", "y": "-y"}, {}, dict.fromkeys("xy", (0, 2)))
    claim = {"from": {"x": 1, "y": 1}, "state": {"x": "0", "y": "0"}}
    assert "refuted" not in verdict(model, "trajectory", **claim)


def test_one_equilibrium_found_twice_counts_once():
    model = bk.Model({"x": "x^2 - 2"}, {}, {"x": (-2, 2)})
    one, again, other = (Examined(placed(model, x=v)) for v in (2**0.5, 2**0.5 + 1e-9, -(2**0.5)))
    assert proved_count(Selection(), [one, other]) == 2
    assert proved_count(Selection(), [one, again]) < 2


def test_only_what_is_proved_to_fit_and_to_lie_in_the_domain_counts():
    model = bk.Model({"x": "-1e-30 - x"}, {}, {"x": (-1, 1)})
    barely = Examined(placed(model, x=0.0))
    assert proved_count(Selection(stable=True), [barely]) == 1
    for selection in (Selection(zero=("x",)), Selection(positive=("x",)), Selection(stable=False)):
        assert selection.decide(barely.certificate) is False
        assert proved_count(selection, [barely]) == 0
    outside = Examined(placed(model.with_domain({"x": (0, 1)}), x=0.0))
    assert proved_count(Selection(), [outside]) == 0


def test_the_bounds_of_a_domain_are_the_decimals_written():
    model = bk.Model({"x": "-x"}, {}, {"x": (0.1, 0.3)})
    assert is_in_domain(model, "x", Fraction(1, 10), Fraction(3, 10))
    assert not is_in_domain(model, "x", Fraction(1, 10), Fraction(3, 10) + Fraction(1, 10**30))


@pytest.mark.parametrize("rate", ["x^2 - 2", "x^3 - 5", "exp(x) - 3", "x - 1/7"])
def test_the_box_of_uniqueness_is_rounded_inward(rate):
    certificate, proof = certified(bk.find_equilibria(bk.Model({"x": rate}, {}, {"x": (0, 3)}))[0])
    (wide,), shown = proof.root.wide, certificate.unique_in["x"]
    with ctx.workprec(300):
        assert wide.contains(arb(str(shown.low))) and wide.contains(arb(str(shown.high)))


def test_a_number_too_small_to_write_keeps_its_enclosure():
    tiny = arb(2) ** -(10**9)
    ends = enclosure_of(tiny, 5)
    assert ends.low <= 0 < ends.high < Decimal("1e-9000")
    wide = arb(tiny, 1)
    with ctx.workprec(100_000):
        assert wide.contains_interior(arb(str(enclosure_of(wide, 40, inward=True).low)))
    with pytest.raises(NotProved):
        enclosure_of(1 / tiny, 5)


@pytest.mark.parametrize(
    ("expression", "ball"),
    [
        (se.atan2(x, se.Integer(-1) + x**2), arb(0, 0.1)),
        (se.acosh(x), arb(1)),
        (se.asin(x), arb(1)),
        (y / x, arb(0, 0.1)),
        (se.sin(x), arb(0, math.inf)),
    ],
)
def test_a_function_has_no_value_on_its_cut_or_its_branch_point(expression, ball):
    assert not Program([expression], [x, y])([ball, arb(0)])[0].is_finite()


def test_the_image_must_lie_strictly_inside_and_the_rates_be_analytic():
    assert not Equations([x - 1], [x]).isolates([arb(1)])
    # The Jacobian is 1 all over, and the equation has no value for x <= 0.
    blind = Equations([x - 1 + se.log(a) * 0, a - 1], [x, a], guards=[se.log(x) + 9])
    assert not blind.isolates([arb(1, 2), arb(1, 0.5)])


def test_a_solution_far_from_the_guess_is_not_the_point_meant():
    with ctx.workprec(200), pytest.raises(NotProved):
        enclose(Equations([x - 1], [x]), [1.01], [1.0])


def test_a_state_is_exactly_zero_or_rational_only_if_that_is_shown():
    tiny = se.Rational(1, 10**80)
    with ctx.workprec(200):
        for equations in ([x - tiny, y - 1], [x - (y - 1) - tiny, y - 1]):
            root = enclose(Equations(equations, [x, y]), [0.0, 1.0], [1.0, 1.0])
            assert not root.tight[0].is_zero() and root.exact is None
        assert enclose(Equations([3 * x - 1], [x]), [1 / 3], [1.0]).exact == {x: se.Rational(1, 3)}
        # The short fraction beside this root is the other root.
        close = Equations([(x - 1) * (x - 1 - se.Rational(1, 10**9))], [x])
        assert enclose(close, [1 + 1e-9], [1.0]).exact is None


def test_emptiness_is_not_shown_by_giving_up():
    with ctx.workprec(128):
        root, hard = (
            Equations([x**2 - 2], [x]),
            Equations([se.sin(50 * x) ** 2 + x * x - x**2], [x]),
        )
        assert not is_empty(root, [arb(0, 9)], [1.0], [], 3)
        assert not is_empty(hard, [arb(0, 1e-3)], [1.0], [], 10**4)
        # A known box excuses only what lies within it.
        pair = Equations([(x - 1) * (x - 2)], [x])
        assert not is_empty(pair, [arb(1.5, 1)], [1.0], [[arb(1, 0.6)]], 10**4)
        assert is_empty(pair, [arb(1.5, 1)], [1.0], [[arb(1, 0.1)], [arb(2, 0.1)]], 10**4)


def test_an_eigenvalue_on_the_axis_is_counted_as_neither():
    with ctx.workprec(256):
        for rows, critical in (([[0, 0], [0, -1]], 0), ([[0, 1], [0, 0]], 1), ([[-1]], 1)):
            with pytest.raises(NotProved):
                unstable_count(arb_mat(rows), critical)
        with pytest.raises(NotProved):
            unstable_count(arb_mat([[arb(0, 1)]]), 0)


@pytest.mark.parametrize(
    ("kind", "equations"),
    [
        ("LP", {"x": "p - x^3", "y": "-y"}),
        ("LP", {"x": "p - x^2", "y": "x - y^3"}),
        ("LP", {"x": "p - x^2", "u": "-v", "v": "u"}),
        ("H", {"x": "p^3*x - y - x^3", "y": "x"}),
        ("H", {"x": "p*x - y - x^5", "y": "x"}),
        ("H", {"x": "p*x - y - x^3", "y": "x", "u": "-3*v", "v": "3*u"}),
    ],
)
def test_a_degenerate_bifurcation_is_not_proved(kind, equations):
    model = bk.Model(equations, {"p": 0})
    assert not bk.certify(point_at(kind, model, **dict.fromkeys(equations, 0.0))).proved


def test_a_law_is_proved_before_it_is_used(monkeypatch):
    model = bk.Model({"a": "b - a", "b": "a - b"}, start={"a": "1/3", "b": "2/3"})
    assert "0.5" in bk.certify(placed(model, a=0.5, b=0.5))["a"]
    leaking = bk.Model({"a": "b - a - 1e-90*a", "b": "a - b"}, start=model.start)
    point = placed(leaking, a=0.5, b=0.5)
    monkeypatch.setattr(
        "bifkit.system.conservation._conserved_combinations", lambda system: [[Fraction(1)] * 2]
    )
    assert "not by an exact identity" in bk.certify(point).reason


def test_no_proof_rests_on_a_tie_that_was_assumed():
    # It is 0, and no precision in use can tell.
    step = "floor(tanh(100000))"
    assert not bk.certify(placed(bk.Model({"x": f"{step} - x"}), x=1.0)).exists
    assert not bk.certify(placed(bk.Model({"x": "k - x"}, {"k": step}), x=1.0)).exists
    for expression in (se.floor(se.tanh(a)), se.Piecewise((1, se.tanh(a) >= 1), (0, True))):
        with pytest.raises(NotProved):
            Smoothing({a: se.Integer(100000)}, {})(expression)
    assumed = {"assume": [f"{step} > 0.5"], "zero": ["x"], "then": "stable"}
    assert "proved" not in verdict(bk.Model({"x": "x"}), "theorem", **assumed)
    theorem = {"state": {"x": step}, "then": "exists"}
    assert "proved" not in verdict(bk.Model({"x": "1 - x"}), "theorem", **theorem)


def test_elimination_loses_no_solution():
    def holds(values, *solution):
        return all(
            any(ball.contains(v) for ball in balls)
            for balls, v in zip(values, solution, strict=True)
        )

    system = [x * (x + y - 3), (x + y) * (y - 2)]
    assert all(holds(possible_values(system, [x, y], [x, y]), *s) for s in [(0, 0), (0, 2), (1, 2)])
    assert holds(possible_values([x + 1, y - x], [x, y], [], []), -1, -1)
    for unsolvable in ([x - y, 2 * x - 2 * y], [se.exp(x) - 2, y], [x - se.pi, y]):
        with pytest.raises(NotProved):
            possible_values(unsolvable, [x, y])


def test_absence_in_an_open_region_needs_every_root_however_far():
    model = bk.Model({"x": "(x + 5)*x*(x - 1)*(1e40 - x)"}, {}, {"x": (0, math.inf)})
    zero, one, far = (certified(placed(model, x=value))[1] for value in (0.0, 1.0, 1e40))
    assert none_within(model, "equilibrium", {}, [zero, one, far])
    assert none_within(model, "equilibrium", {}, [one, far], positive=["x"])
    for known in ([zero, one], [one, far]):
        assert not none_within(model, "equilibrium", {}, known)
    assert not none_within(model.with_domain({"x": OPEN}), "equilibrium", {}, [zero, one, far])
    pair = bk.Model({"x": "1 - x", "y": "y^2 - 4"})
    assert not none_within(pair, "equilibrium", {}, [certified(placed(pair, x=1.0, y=2.0))[1]])


@pytest.mark.parametrize(
    ("expression", "facts", "sign"),
    [
        (a + b, [], 1),
        (a - b, [], 0),
        (a + x, [], 0),
        ((a - b) ** 2, [], 0),
        (a - b, [(b - a) / (1 + a)], -1),
        (a - b, [(b - a) / (-1 - a)], 1),
        (a - b, [(b - a) * x], 0),
        (a - b, [(a - b) ** 2], 0),
        (2 * a - b, [a - b], 1),
        (a - 2 * b, [a - b], 0),
        (a + 1 - se.sqrt(a**2 + 1), [], 1),
        (a - se.sqrt(a**2 + 1), [], -1),
        (1 + se.sqrt(a - b), [], 0),
        (1 + se.log(a), [], 0),
        (se.log(a / b), [b - a], -1),
        (se.log(a - b), [], 0),
        (a - 1, [se.sqrt(a) - 1], 1),
        (a - 1, [se.sqrt(a) + 1], 0),
    ],
)
def test_a_sign_is_given_only_where_it_follows(expression, facts, sign):
    assert Signs([a, b], facts).of(expression) == sign


@pytest.mark.parametrize(
    ("rates", "claim"),
    [
        # Each is true wherever the search looks, and false somewhere else.
        (
            {"x": "a - b - x"},
            {"state": {"x": "a - b"}, "assume": ["a >= b"], "positive": ["x"], "then": "exists"},
        ),
        ({"x": "(a - x)/(a - 50)"}, {"state": {"x": "a"}, "then": "exists"}),
        ({"x": "sqrt(50 - a)*(a - x)"}, {"state": {"x": "a"}, "then": "exists"}),
        ({"x": "log(50 - a)*(a - x)"}, {"state": {"x": "a"}, "then": "exists"}),
        ({"x": "asin(a/50)*(a - x)"}, {"state": {"x": "a"}, "then": "exists"}),
        ({"x": "50 - a - x"}, {"state": {"x": "50 - a"}, "then": "exists"}),
        ({"x": "a + 1 - x"}, {"state": {"x": "a + 1"}, "vary": {"a": [-0.5, 1]}, "then": "exists"}),
        ({"x": "y", "y": "z", "z": "-a*x - 10*y - 5*z"}, {"zero": [*"xyz"], "then": "stable"}),
        ({"x": "(50 - a)*x"}, {"zero": ["x"], "then": "unstable"}),
    ],
)
def test_a_theorem_is_proved_only_for_all_its_parameters(rates, claim):
    model = bk.Model(rates, {"a": 2, "b": 1}, "non-negative" if len(rates) == 1 else None)
    assert verdict(model, "theorem", **claim) in ("supported", "confirmed")


@pytest.mark.parametrize("rate", ["min(a, 50) - x", "a*(1 + 1e-12) - x"])
def test_formulas_that_only_seem_right_are_no_identity(rate):
    model = bk.Model({"x": rate}, {"a": 2})
    assert verdict(model, "theorem", state={"x": "a"}, then="exists") == "supported"


def test_a_counterexample_must_meet_the_assumptions_exactly():
    # In doubles the assumption holds everywhere, and in fact nowhere.
    claim = {"assume": ["exp(a*1e-30) - 1 < 1e-40"], "zero": ["x"], "then": "stable"}
    assert verdict(bk.Model({"x": "a*x"}, {"a": 1}), "theorem", **claim) == "undecided"
