"""Claims on maps, angles and forced models, against closed forms."""

import math

import pytest

import bifkit as bk

pytestmark = pytest.mark.filterwarnings("ignore::bifkit.BifkitWarning")


def model(equations, parameters, domain=None, **more):
    return {"equations": equations, "parameters": parameters, "domain": domain, **more}


LOGISTIC = model({"x(n+1)": "r*x*(1 - x)"}, {"r": 2.5}, {"x": (0, 1)})
HENON = model(
    {"x(n+1)": "1 - a*x^2 + y", "y(n+1)": "b*x"}, {"a": 0.2, "b": 0.3}, {"x": (-9, 9), "y": (-9, 9)}
)
# At x = y = 1 - 1/r the characteristic polynomial is m^2 - m + r - 1.
DELAYED = model({"x(n+1)": "r*x*(1 - y)", "y(n+1)": "x"}, {"r": 1.5}, {"x": (0, 1), "y": (0, 1)})
# x + y is conserved, so the multipliers are 1 and 1 - a - b.
EXCHANGE = model(
    {"x(n+1)": "x - a*x + b*y", "y(n+1)": "y + a*x - b*y"},
    {"a": 0.1, "b": 0.3},
    {"x": (0, 1), "y": (0, 1)},
    start={"x": 1, "y": 0},
)
# The equilibria are at sin(x) = w, and the period of a rotation is 2 pi / sqrt(w^2 - 1).
ADLER = model({"x": "w - sin(x)"}, {"w": 0.5}, angles={"x": "2*pi"})
CIRCLE = model({"x(n+1)": "x + w - k*sin(2*pi*x)"}, {"w": 1.05, "k": 0.1}, angles={"x": 1})
FORCED = model({"x": "-k*x + cos(t)"}, {"k": 0.5}, {"x": (-3, 3)})
FADING = model({"x": "cos(t) - x", "y": "y*(x - 1)"}, {}, {"x": (-3, 3), "y": (0, 3)})


def checked(model, kind, **claim):
    return bk.check_claims(bk.Model(**model, claims=[{"kind": kind, **claim}])).claims[0]


def verdict(model, kind, **claim):
    result = checked(model, kind, **claim)
    return result.verdict + " proved" * result.proved


def at(name, value, low, high, **more):
    return {"parameter": name, "value": value, "range": [low, high], **more}


INNER = {"positive": ["x"]}


@pytest.mark.parametrize(
    ("model", "kind", "claim", "expected"),
    [
        (LOGISTIC, "fixed point", {"state": {"x": "0.60"}, "stable": True}, "confirmed proved"),
        (LOGISTIC, "equilibrium", {**INNER, "given": {"r": 3.2}, "stable": True}, "refuted proved"),
        (LOGISTIC, "equilibrium", {**INNER, "given": {"r": 3}, "stable": True}, "undecided"),
        (LOGISTIC, "equilibrium", {**INNER, "multipliers": ["-0.50"]}, "confirmed proved"),
        (LOGISTIC, "equilibrium", {**INNER, "eigenvalues": ["-1.50"]}, "refuted proved"),
        (LOGISTIC, "equilibrium", {"zero": ["x"], "type": "source"}, "confirmed proved"),
        (DELAYED, "equilibrium", {"zero": ["x"], "type": "source"}, "refuted proved"),
        (DELAYED, "equilibrium", {**INNER, "multipliers": ["0.50 ± 0.50i"]}, "confirmed proved"),
        (EXCHANGE, "equilibrium", {**INNER, "multipliers": ["1.0", "0.6"]}, "confirmed proved"),
        (EXCHANGE, "equilibrium", {**INNER, "multipliers": ["0.0", "0.6"]}, "refuted proved"),
        (HENON, "fixed points", {"count": 2}, "confirmed proved"),
        (HENON, "equilibria", {"count": 2, "stable": True}, "refuted proved"),
        (
            DELAYED,
            "quantity",
            {**INNER, "formula": "charpoly_2", "value": "1/2"},
            "confirmed proved",
        ),
        (EXCHANGE, "quantity", {"formula": "charpoly_1", "value": "-1.60"}, "confirmed proved"),
        (EXCHANGE, "quantity", {"formula": "charpoly_2", "value": "0.60"}, "confirmed proved"),
        (CIRCLE, "equilibria", {"count": 2}, "confirmed proved"),
        (CIRCLE, "equilibrium", {"state": {"x": "-0.917"}, "stable": True}, "confirmed proved"),
        (ADLER, "equilibria", {"count": 2}, "confirmed proved"),
        (ADLER, "equilibria", {"at_least": 3}, "refuted proved"),
        (ADLER, "equilibria", {"count": 2, "given": {"w": 0}}, "confirmed proved"),
        (ADLER, "equilibrium", {"state": {"x": "6.807"}, "stable": True}, "confirmed proved"),
        (ADLER, "equilibrium", {"state": {"x": "-3.665"}, "stable": True}, "refuted proved"),
        (ADLER, "equilibrium", {"state": {"x": "-3.142"}, "given": {"w": 0}}, "confirmed proved"),
        (ADLER, "equilibrium", {"state": {"x": "7.00"}}, "refuted proved"),
        (
            ADLER,
            "quantity",
            {"formula": "cos(x)", "near": {"x": 6.8}, "value": "0.866"},
            "confirmed proved",
        ),
        (
            ADLER,
            "quantity",
            {"formula": "cos(x)", "stable": True, "value": "0.5"},
            "refuted proved",
        ),
        (ADLER, "quantity", {"formula": "x", "stable": True, "value": "6.807"}, "undecided"),
        (FORCED, "quantity", {"formula": "1/k", "value": "2.0"}, "confirmed proved"),
    ],
)
def test_fixed_points_and_equilibria(model, kind, claim, expected):
    assert verdict(model, kind, **claim) == expected


@pytest.mark.parametrize(
    ("model", "kind", "claim", "expected"),
    [
        (
            LOGISTIC,
            "supercritical flip",
            at("r", "3.00", 2.5, 3.2, cubic="9.0"),
            "confirmed proved",
        ),
        (LOGISTIC, "subcritical flip", at("r", "3.00", 2.5, 3.2, period=1), "refuted"),
        (LOGISTIC, "PD", at("r", "3.00", 2.5, 3.2, cubic="4.5", period=1), "undecided"),
        (LOGISTIC, "PD", at("r", "3.00", 2.5, 3.2, cubic="-9.0", period=1), "refuted"),
        (LOGISTIC, "PD", at("r", "3.10", 2.5, 3.2, period=1), "refuted proved"),
        (LOGISTIC, "transcritical", at("r", "1.00", 0.5, 1.5), "confirmed proved"),
        (LOGISTIC, "transcritical", at("r", "1.20", 0.5, 1.5), "refuted proved"),
        (HENON, "fold", at("a", "-0.1225", -0.2, -0.1, state={"x": "2.857"}), "confirmed proved"),
        (HENON, "PD", at("a", "0.3675", 0.2, 0.5, state={"x": "0.952"}), "confirmed proved"),
        (DELAYED, "NS", at("r", "2.00", 1.5, 2.1, angle="1.047", l1="-1.0"), "confirmed proved"),
        (DELAYED, "NS", at("r", "1.90", 1.5, 2.1, period=1), "refuted proved"),
        (ADLER, "LP", at("w", "1.00", 0.5, 1.5, state={"x": "-4.712"}), "confirmed proved"),
        (ADLER, "LP", at("w", "0.90", 0.5, 1.5), "refuted proved"),
        (CIRCLE, "LP", at("w", "1.10", 1, 1.15, period=1), "confirmed proved"),
    ],
)
def test_their_bifurcations(model, kind, claim, expected):
    assert verdict(model, kind, **claim) == expected


@pytest.mark.parametrize(
    ("end", "expected"), [("3.0", "confirmed proved"), (3.2, "refuted proved")]
)
def test_an_interval_of_stability(end, expected):
    claim = {"parameter": "r", "range": [1.5, end], "solution": "equilibrium", "stable": True}
    assert verdict(LOGISTIC, "interval", **claim) == expected


# The logistic map's cycle of period 2 doubles at 1 + sqrt(6), and that of period 3 is born at
# 1 + sqrt(8).
@pytest.mark.parametrize(
    ("kind", "claim", "expected"),
    [
        ("supercritical PD", at("r", "3.449", 3.3, 3.5), "confirmed"),
        ("PD", at("r", "3.40", 3.3, 3.5, period="2"), "refuted proved"),
        ("PD", at("r", "3.00", 2.9, 3.1, period=2), "undecided"),
        ("tangent", at("r", "3.8284", 3.82, 3.835), "confirmed"),
        ("cycle", {"given": {"r": 3.2}, "period": 2, "stable": True}, "confirmed proved"),
        ("cycle", {"period": 2, "stable": True}, "refuted"),
        ("chaos", {"given": {"r": 4}}, "confirmed"),
        ("lyapunov", {"given": {"r": 4}, "exponents": [f"{math.log(2):.2f}"]}, "confirmed"),
        ("lyapunov", {"given": {"r": 2}, "exponents": ["0.5"]}, "refuted"),
        ("trajectory", {"from": {"x": 0.1}, "state": {"x": "0.600"}}, "confirmed"),
        (
            "trajectory",
            {"given": {"r": 3.2}, "from": {"x": 0.1}, "state": {"x": "0.6875"}},
            "refuted",
        ),
    ],
)
def test_the_cycles_and_the_chaos_of_a_map(kind, claim, expected):
    assert verdict(LOGISTIC, kind, **claim) == expected


def test_a_cycle_of_a_map_is_stable_until_it_doubles():
    claim = {"parameter": "r", "solution": "cycle", "period": 2, "stable": True}
    assert verdict(LOGISTIC, "interval", **claim, range=["3.0", "3.449"]) == "confirmed"
    result = checked(LOGISTIC, "interval", **claim, range=[3.1, 3.5])
    assert result.verdict == "refuted" and result.values["low"] == pytest.approx(1 + 6**0.5)


def test_what_a_diagram_leaves_out_decides_nothing():
    claim = {"parameter": "r", "solution": "cycle", "stable": True}
    # The cascade ends at 3.569946.
    assert verdict(LOGISTIC, "interval", **claim, range=[3.1, 3.56993]) != "refuted"


def test_a_bifurcation_of_a_cycle_is_not_taken_for_one_of_a_fixed_point():
    diagram = bk.bifurcation_diagram(bk.Model(**LOGISTIC), {"r": (3.3, 3.5)})
    assert "not PD points of cycles" in bk.certify(diagram["PD1"]).reason


def test_a_point_in_a_plane():
    # The cubic coefficient is 1 + c.
    cubic = model({"x(n+1)": "-r*x + x^2 + c*x^3"}, {"r": 0.5, "c": -1.5}, {"x": (-0.2, 0.2)})
    assert verdict(cubic, "generalised flip", values={"r": "1.00", "c": "-1.00"}) == "confirmed"


@pytest.mark.parametrize(
    ("model", "kind", "claim", "expected"),
    [
        (
            ADLER,
            "cycle",
            {"given": {"w": 2}, "period": "3.628", "winding": {"x": 1}},
            "confirmed proved",
        ),
        (ADLER, "cycle", {"given": {"w": 2}, "winding": {"x": -1}}, "refuted"),
        (ADLER, "SNIC", at("w", "1.000", 0.5, 1.5), "confirmed"),
        (ADLER, "trajectory", {"from": {"x": 3}, "state": {"x": "6.807"}}, "confirmed"),
        (FORCED, "cycle", {"period": "6.283", "stable": True}, "confirmed proved"),
        (FORCED, "lyapunov", {"exponents": ["-0.50"]}, "confirmed"),
        (FORCED, "lyapunov", {"exponents": ["0", "-0.50"]}, "confirmed"),
        (FORCED, "lyapunov", {"exponents": ["-0.90"], "from": {"x": 1}}, "refuted"),
        (FORCED, "trajectory", {"from": {"x": 1}, "state": {"x": "0.40"}}, "refuted"),
        (FADING, "trajectory", {"from": {"x": 1, "y": 1}, "state": {"y": "0"}}, "confirmed"),
    ],
)
def test_rotations_and_forced_responses(model, kind, claim, expected):
    assert verdict(model, kind, **claim) == expected


def test_sensitivity_indices_at_a_fixed_point():
    _, inner = bk.find_equilibria(bk.Model(**DELAYED))
    assert bk.sensitivity_indices(inner, "x")["r"] == pytest.approx(1 / (1.5 - 1))
    assert bk.sensitivity_indices(inner, "charpoly_2")["r"] == pytest.approx(1.5 / (1.5 - 1))
    (rest,) = bk.find_equilibria(bk.Model(**EXCHANGE))
    assert bk.sensitivity_indices(rest, "charpoly_1")["a"] == pytest.approx(-0.1 / 1.6)
    _, flip = bk.find_equilibria(bk.Model(**LOGISTIC).with_parameters({"r": 3}))
    assert bk.sensitivity_indices(flip, "x")["r"] == pytest.approx(1 / 2)
    crossing = bk.find_equilibria(bk.Model(**LOGISTIC).with_parameters({"r": 1}))[0]
    with pytest.raises(bk.ComputationError, match="multiplier is 1"):
        bk.sensitivity_indices(crossing, "1 + x")


@pytest.mark.parametrize(
    ("model", "assume", "state", "then", "expected"),
    [
        (LOGISTIC, "1 < r < 3", {"x": "1 - 1/r"}, "stable", "confirmed proved"),
        (LOGISTIC, "r > 3", {"x": "1 - 1/r"}, "unstable", "confirmed proved"),
        (LOGISTIC, "r > 1", {"x": "1 - 1/r"}, "stable", "refuted proved"),
        (LOGISTIC, "r > 1", {"x": "1/r"}, "exists", "refuted proved"),
        (DELAYED, "1 < r < 2", {"x": "1 - 1/r", "y": "x"}, "stable", "confirmed proved"),
        (DELAYED, "1 < r < 2.1", {}, "stable", "refuted proved"),
        (DELAYED, "charpoly_2 < 1", {}, "stable", "supported"),
    ],
)
def test_theorems_on_a_map(model, assume, state, then, expected):
    assert verdict(model, "theorem", assume=assume, state=state, then=then, **INNER) == expected


@pytest.mark.parametrize(
    ("model", "kind", "claim", "message"),
    [
        (DELAYED, "Hopf", at("r", "2", 1, 3), 'map has no H point.*"NS"'),
        (LOGISTIC, "homoclinic", at("r", "2", 1, 3), "checked for flows"),
        (LOGISTIC, "PD", at("r", "3", 1, 4, period="1.5"), "whole number of steps"),
        (LOGISTIC, "PD", at("r", "3", 1, 4, period=2, state={"x": "0.4"}), "that of a fixed point"),
        (LOGISTIC, "cycle", {"period": 1}, "is a fixed point"),
        (ADLER, "subcritical flip", at("w", "2", 1, 3), "in a map"),
        (ADLER, "equilibrium", {"state": {"x": "0"}, "multipliers": ["0"]}, "in a map"),
        (ADLER, "Chenciner", {"values": {"w": "1"}}, "only for maps"),
        (ADLER, "equilibrium", INNER, "is an angle"),
        (ADLER, "theorem", {"then": "exists"}, "model with angles"),
        (FORCED, "equilibria", {"count": 0}, "no equilibria"),
        (FORCED, "theorem", {"then": "absent"}, "no equilibria"),
        (FORCED, "fold", at("k", "1", 0.5, 2), '"LPC"'),
        (FORCED, "quantity", {"formula": "x", "value": "0"}, "only parameters"),
        (
            FORCED,
            "interval",
            {"parameter": "k", "range": [1, 2], "solution": "equilibrium"},
            "no eq",
        ),
        (FORCED, "cycle", {"period": "2"}, "looks like a count"),
    ],
)
def test_what_does_not_apply_is_refused(model, kind, claim, message):
    with pytest.raises(bk.InputError, match=message):
        checked(model, kind, **claim)
