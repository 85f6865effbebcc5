"""One test for each kind of model that is hard but ordinary."""

import math
from itertools import pairwise

import numpy as np
import pytest
from diagrams import circular, cycles_at, families, kinds, reasons, scalar, values
from scipy.linalg import expm
from scipy.optimize import brentq
from shooting import closed_period, flow

import bifkit as bk


@pytest.mark.parametrize("domain", [{"x": (0, 1e-8), "y": (0, 1e7)}, None])
def test_units_that_differ_by_fifteen_orders(domain):
    rates = {"x": "1e-9*(1 - (b + 1)*u + u^2*v)", "y": "1e6*(b*u - u^2*v)"}
    model = bk.Model(rates, {"b": 1}, domain, definitions={"u": "x/1e-9", "v": "y/1e6"})
    diagram = bk.bifurcation_diagram(model, {"b": (1, 3)})
    assert values(diagram, "H") == pytest.approx([2], abs=1e-12)
    (cycle,) = cycles_at(diagram, 3)
    start = cycle.state["x"] * 1e9, cycle.state["y"] / 1e6

    def brusselator(s):
        return [1 - 4 * s[0] + s[0] ** 2 * s[1], 3 * s[0] - s[0] ** 2 * s[1]]

    assert cycle.period == pytest.approx(closed_period(brusselator, start, 7), rel=1e-8)


def test_a_conserved_population():
    rates = {"S": "R/20 - b*S*I", "I": "b*S*I - I/10", "R": "I/10 - R/20"}
    model = bk.Model(
        rates, {"b": 0}, dict.fromkeys("SIR", (0, 1000)), start={"S": 990, "I": 10, "R": 0}
    )
    diagram = bk.bifurcation_diagram(model, {"b": (2e-5, 1e-3)})
    assert [(p.kind, p.parameters["b"]) for p in diagram.points] == [
        ("BP", pytest.approx(1e-4, rel=1e-13))
    ]
    (endemic,) = (e for e in diagram.at(4e-4) if e.stable)
    assert endemic.state == pytest.approx({"S": 250, "I": 250, "R": 500})
    assert "S + I + R = 1000" in diagram.notes[0]


def test_a_cycle_under_a_conservation_law():
    model = circular("p - s", u="-(g*x - w*y) - 2*(w*x + g*y)").with_domain({"u": (-9, 9)})
    diagram = bk.bifurcation_diagram(model.with_start({"x": 0, "y": 0, "u": 1}), {"p": (-1, 1)})
    (cycle,) = cycles_at(diagram, 0.2)
    assert cycle.min == pytest.approx({"x": -(0.2**0.5), "y": -(0.2**0.5), "u": 0}, abs=1e-7)


def test_a_branch_point_exactly_on_a_removable_singularity():
    (point,) = scalar("x*(p*x/(exp(x) - 1) - 0.5)", 0.1, 1).points
    assert (point.kind, point.parameters["p"], point.state["x"]) == (
        "BP",
        pytest.approx(0.5, abs=1e-15),
        0,
    )


def test_a_fold_at_a_kink():
    diagram = scalar("p - abs(1 - x)*x", -0.2, 0.5, (-1, 3))
    assert values(diagram, "LP") == pytest.approx([0, 0.25], abs=1e-14)
    assert [len(regime.equilibria) for regime in diagram.regimes] == [1, 2, 1]


def test_branches_end_at_a_step():
    diagram = scalar("p + heaviside(x - 0.5) - x", domain=(-2, 3))
    assert values(diagram, "BC") == pytest.approx([-0.5, 0.5], abs=1e-14)
    assert sorted(e.state["x"] for e in diagram.at(0.1)) == pytest.approx([0.1, 1.1])


def test_a_cycle_through_kinks():
    def rates(s):
        return [-s[0] + 2 * min(1, max(-1, s[0])) - s[1] + 0.3, (s[0] - s[1] / 2) / 5]

    equations = {"v": "-v + 2*min(1, max(-1, v)) - w + I", "w": "(v - w/2)/5"}
    model = bk.Model(equations, {"I": 0}, dict.fromkeys("vw", (-5, 5)))
    (cycle,) = cycles_at(bk.bifurcation_diagram(model, {"I": (-0.5, 0.5)}), 0.3)
    assert cycle.period == pytest.approx(
        closed_period(rates, list(cycle.state.values()), cycle.period), rel=1e-8
    )


def test_a_cycle_through_steps():
    model = bk.Model(
        {"x": "y", "y": "-x - 0.2*y + a*sign(y)"}, {"a": 1}, dict.fromkeys("xy", (-10, 10))
    )
    with pytest.warns(bk.BifkitWarning, match="no derivative|along a kink"):
        (cycle,) = cycles_at(bk.bifurcation_diagram(model, {"a": (0.1, 1)}), 0.5)
    # Each half turn is a damped swing round x = ±a.
    half = math.pi / 0.99**0.5
    shrink = math.exp(-0.1 * half)
    assert (cycle.period, cycle.max["x"]) == pytest.approx(
        (2 * half, 0.5 * (1 + shrink) / (1 - shrink)), rel=1e-8
    )
    assert cycle.multipliers[1] == pytest.approx(shrink**2, rel=1e-6)


def ring(**rates):
    return {
        f"{name}{i}": rate.format(i=i, left=(i - 1) % 3, right=(i + 1) % 3)
        for i in range(3)
        for name, rate in rates.items()
    }


def test_a_double_zero_eigenvalue_in_a_ring_of_three_cells():
    rates = ring(x="p*x{i} + x{i}^2 - x{i}^3 - 0.3*(x{left} + x{right})")
    model = bk.Model(rates, {"p": 0}, dict.fromkeys(rates, (-0.1, 0.1)))
    with pytest.warns(bk.BifkitWarning, match="2 eigenvalues are zero together"):
        diagram = bk.bifurcation_diagram(model, {"p": (-0.32, -0.28)})
    assert [(p.type, p.parameters["p"]) for p in diagram.points] == [
        ("multiple", pytest.approx(-0.3, abs=1e-13))
    ]
    # The rest state, and one cell set apart from the other two in each of three ways.
    apart = [np.array(list(e.state.values())) for e in diagram.at(-0.29) if any(e.state.values())]
    assert sorted(int(np.argmax(np.abs(state))) for state in apart) == [0, 1, 2]


def test_a_double_hopf_point_in_a_ring_of_three_cells():
    rates = ring(
        x="p*x{i} - y{i} - x{i}*(x{i}^2 + y{i}^2) - 0.1*(x{left} + x{right})",
        y="x{i} + p*y{i} - y{i}*(x{i}^2 + y{i}^2) - 0.1*(y{left} + y{right})",
    )
    model = bk.Model(rates, {"p": 0}, dict.fromkeys(rates, (-1, 1)))
    with pytest.warns(bk.BifkitWarning, match="2 pairs of eigenvalues"):
        diagram = bk.bifurcation_diagram(model, {"p": (-0.2, -0.09)})
    assert [(p.kind, p.l1, p.parameters["p"]) for p in diagram.points] == [
        ("H", None, pytest.approx(-0.1))
    ]
    cycles = cycles_at(diagram, -0.09)
    # Two rotating waves, and three standing waves of each of two kinds.
    rotating = [c for c in cycles if list(c.max.values()) == pytest.approx([0.1] * 6)]
    assert (len(cycles), len(rotating)) == (8, 2)


def test_folds_far_closer_together_than_one_step():
    diagram = scalar("p + 1e-8*(x - 0.3) - (x - 0.3)^3")
    assert sorted(p.state["x"] for p in diagram.points) == pytest.approx(
        0.3 + np.array([-1, 1]) * (1e-8 / 3) ** 0.5, abs=1e-11
    )


def test_hopf_points_far_closer_together_than_one_step():
    diagram = bk.bifurcation_diagram(circular("1e-10 - (p - 0.3)^2 - s"), {"p": (-1, 1)})
    assert values(diagram, "H") == pytest.approx([0.29999, 0.30001], abs=1e-13)
    assert (kinds(diagram), len(families(diagram))) == (["H", "H"], 1)


def test_a_tiny_isola():
    diagram = scalar("1e-8 - (x - 0.7)^2 - (p - 0.321)^2")
    assert values(diagram, "LP") == pytest.approx([0.3209, 0.3211], abs=1e-13)
    assert [branch.ends[0].reason for branch in diagram.branches] == ["closed"]


def test_time_scales_twelve_orders_apart():
    model = bk.Model(
        {"x": "1e12*(y - x)", "y": "p + x - y^3"}, {"p": 0}, dict.fromkeys("xy", (-2, 2))
    )
    diagram = bk.bifurcation_diagram(model, {"p": (-1, 1)})
    assert values(diagram, "LP") == pytest.approx([-2 / 27**0.5, 2 / 27**0.5], abs=1e-13)


def test_a_conservative_model_gives_a_warning_and_no_false_point():
    model = bk.Model({"x": "x*(a - y)", "y": "y*(x - 1)"}, {"a": 1}, dict.fromkeys("xy", (0, 5)))
    with pytest.warns(bk.BifkitWarning, match="conservative"):
        assert not bk.bifurcation_diagram(model, {"a": (0.5, 2)}, cycles=False).points


def test_a_branch_ends_quietly_where_the_rates_are_zero_over_zero():
    rates = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "y*(-0.25 + 0.5*x/(x + y))"}
    model = bk.Model(rates, {"a": 1}, dict.fromkeys("xy", (0, 1.2)))
    diagram = bk.bifurcation_diagram(model, {"a": (0.5, 2.5)})
    assert [point.kind for point in diagram.points] == ["H"]
    assert values(diagram, "H") == pytest.approx([1.5])
    # x = y = 1 - a/2 reaches the origin, where no eigenvalue may be made up from rounding.
    prey_alone, both = (branch for branch in diagram.branches if branch.kind == "equilibrium")
    assert prey_alone["x"] == pytest.approx(1)
    assert (both.ends[1].reason, both.ends[1].parameters["a"]) == ("domain", pytest.approx(2))
    assert sum("0/0 at x = y = 0" in note for note in diagram.notes) == 1
    assert not any("has changed" in warning for warning in diagram.warnings)


def test_a_doubled_family_that_returns_to_its_parent_ends_there():
    rates = {
        "x": "x*(1 - x) - 2.84*x*y/(1 + p*x)",
        "y": "3.38*x*y/(1 + p*x) - 0.34*y - 0.18*y*z/(1 + 2*y)",
        "z": "0.11*y*z/(1 + 2*y) - 0.01*z",
    }
    model, ranges = bk.Model(rates, {"p": 0.7}, {"x": (0, 1.2), "y": (0, 5)}), {"p": (0.5, 2.6)}
    (steady,) = (e for e in bk.find_equilibria(model.with_domain({"z": (0, 40)})) if e.stable)
    (hopf,) = bk.follow(steady, ranges).points
    first, second, *_ = (p for p in bk.follow(hopf, ranges).points if p.kind == "PD")
    doubled = bk.follow(first, ranges)
    assert [point.kind for point in doubled.points] == ["PD", "PD"]
    assert doubled.ends[1].parameters["p"] == pytest.approx(second.parameters["p"], abs=1e-9)


def test_a_period_doubling_of_a_cycle_through_kinks():
    rates = {"x": "p*(y - 2/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "y": "x - y + z", "z": "-14*y"}
    diagram = bk.bifurcation_diagram(bk.Model(rates, {"p": 7}), {"p": (6, 8.1)}, doublings=0)
    one, mirrored = (point for point in diagram.points if point.kind == "PD")
    assert abs(one.parameters["p"] - mirrored.parameters["p"]) < one.error + mirrored.error < 1e-7

    # Chua's circuit is linear on each piece, so the monodromy matrix is a product of exponentials.
    cycle = one.solution
    times = cycle.times
    sides = np.abs(cycle(times)["x"]) > 1
    cuts = [
        brentq(lambda t: abs(cycle(t)["x"]) - 1, times[i], times[i + 1])
        for i in np.flatnonzero(sides[:-1] != sides[1:])
    ]
    p, monodromy = one.parameters["p"], np.eye(3)
    for first, last in pairwise([0, *cuts, cycle.period]):
        slope = -2 / 7 if abs(cycle((first + last) / 2)["x"]) > 1 else 1 / 7
        jacobian = np.array([[p * slope, p, 0], [1, -1, 1], [0, -14, 0]])
        monodromy = expm((last - first) * jacobian) @ monodromy
    assert np.linalg.eigvals(monodromy).real.min() == pytest.approx(-1, abs=1e-7)


def test_a_family_goes_on_where_its_kinks_change_places_or_vanish():
    drives = {
        "x": "p - 0.72*y - 1.61*z",
        "y": "0.95 - 0.65*z - 2.19*x",
        "z": "1.05 - 0.77*x - 1.6*y",
    }
    rates = {name: f"-{name} + max(0, {drive})" for name, drive in drives.items()}
    model = bk.Model(rates, {"p": 1}, dict.fromkeys(rates, (-0.1, 3)))
    diagram = bk.bifurcation_diagram(model, {"p": (0.75, 1.5)})
    (family,) = families(diagram)
    assert reasons(family) == ["range", "range"]

    def network(u):
        weights = np.array([[0, 0.72, 1.61], [2.19, 0, 0.65], [0.77, 1.6, 0]])
        return np.maximum(0, np.array([0.77, 0.95, 1.05]) - weights @ u) - u

    (cycle,) = cycles_at(diagram, 0.77)
    start = list(cycle.state.values())
    assert flow(network, start, cycle.period) == pytest.approx(start, abs=1e-7)
