"""Families of cycles, their bifurcations and their ends, on models with closed forms."""

import math

import numpy as np
import pytest
from diagrams import circular, cycles_at, families, kinds, reasons, values
from scipy.integrate import quad

import bifkit as bk


def diagram_of(model, low=-1, high=1, **options):
    return bk.bifurcation_diagram(model, {"p": (low, high)}, **options)


def is_within_error(point, exact):
    return abs(point.parameters["p"] - exact) <= point.error < 1e-7


@pytest.fixture(scope="module")
def circles():
    return diagram_of(circular("p - s", "1 + s"))


@pytest.mark.parametrize("p", [1e-7, 0.01, 0.64, 1])
def test_period_extremes_and_multipliers(circles, p):
    (cycle,) = cycles_at(circles, p)
    assert cycle.period == pytest.approx(2 * math.pi / (1 + p), rel=1e-10)
    assert (cycle.min["x"], cycle.max["y"]) == pytest.approx((-(p**0.5), p**0.5), rel=1e-7)
    assert cycle.multipliers == pytest.approx([1, math.exp(-2 * p * cycle.period)], abs=1e-8)
    assert cycle.stable
    assert cycle.parameters == {"p": p}


def test_the_orbit_is_a_function_of_time(circles):
    (cycle,) = cycles_at(circles, 0.64)
    times = np.linspace(-3, 20, 50)
    orbit = cycle(times)
    start = complex(cycle.state["x"], cycle.state["y"])
    assert orbit["x"] + 1j * orbit["y"] == pytest.approx(start * np.exp(1.64j * times), abs=1e-7)


def test_a_tighter_tolerance_gives_a_truer_orbit():
    for tolerance in (1e-5, 1e-11):
        (cycle,) = cycles_at(diagram_of(circular("p - s", "2 - y"), tolerance=tolerance), 1)
        orbit = cycle(np.linspace(0, cycle.period, 2000))
        assert (
            tolerance / 1e3 < np.abs(np.hypot(orbit["x"], orbit["y"]) - 1).max() / 2 < 2 * tolerance
        )


def test_a_family_that_shrinks_into_another_hopf_point_ends_there():
    diagram = diagram_of(circular("0.25 - p^2 - s"))
    (family,) = families(diagram)
    assert {end.point for end in family.ends} == {"H1", "H2"}
    assert kinds(diagram) == ["H", "H"]


def test_a_fold_of_cycles():
    diagram = diagram_of(circular("p + s - s^2"))
    assert kinds(diagram) == ["H", "LPC"]
    assert is_within_error(diagram["LPC1"], -0.25)
    assert sorted((c.max["x"] ** 2, c.stable) for c in cycles_at(diagram, -0.16)) == [
        (pytest.approx(0.2), False),
        (pytest.approx(0.8), True),
    ]


def test_a_family_followed_from_the_cycle_at_its_fold_reports_the_fold():
    cycle = diagram_of(circular("p + 2*s - s^2"), -2, 1)["LPC1"].solution
    (fold,) = bk.follow(cycle, {"p": (-2, -0.5)}).points
    assert (fold.kind, fold.parameters["p"]) == ("LPC", pytest.approx(-1))


def test_a_torus_point():
    diagram = diagram_of(circular("p - s", u="(s - 0.4)*u - 0.3*v", v="0.3*u + (s - 0.4)*v"))
    assert kinds(diagram) == ["H", "NS"]
    assert is_within_error(diagram["NS1"], 0.4)
    assert diagram["NS1"].angle == pytest.approx(0.6 * math.pi)


def test_a_period_doubling_and_its_doubled_family():
    # In a frame that turns at half the speed, (u, v) has the rates -0.5 + r and -0.5 - r.
    damping = "(0.5 + u^2 + v^2)"
    twisted = {"u": f"x*u + y*v - v/2 - {damping}*u", "v": f"y*u - x*v + u/2 - {damping}*v"}
    diagram = diagram_of(circular("p - s", **twisted))
    assert kinds(diagram) == ["H", "PD"]
    assert is_within_error(diagram["PD1"], 0.25)
    single, doubled = cycles_at(diagram, 0.81)
    assert (single.stable, doubled.stable) == (False, True)
    assert (doubled.period, doubled.max["u"] ** 2) == pytest.approx((4 * math.pi, 0.4))


def test_a_doubled_family_ends_at_the_doubling_that_it_returns_to():
    damping = "(0.3 + (p - 0.3)^2*5 + u^2 + v^2)"
    twisted = {"u": f"x*u + y*v - v/2 - {damping}*u", "v": f"y*u - x*v + u/2 - {damping}*v"}
    diagram = diagram_of(circular("p - s", **twisted))
    # With r = sqrt(p): 5 (r^2 - 0.3)^2 + 0.3 = r.
    roots = np.roots([5, 0, -3, -1, 0.75])
    assert values(diagram, "PD") == pytest.approx(
        sorted(roots[roots.imag == 0].real ** 2), abs=1e-9
    )
    assert kinds(diagram) == ["H", "PD", "PD"]
    assert {end.point for end in families(diagram)[1].ends} == {"PD1", "PD2"}
    assert len(families(diagram)) == 2


def test_a_pitchfork_of_cycles_is_switched_at_and_listed_once():
    diagram = diagram_of(circular("p - s", u="(s - 0.3 + x)*u - u^3"))
    assert kinds(diagram) == ["BPC", "H"]
    assert is_within_error(diagram["BPC1"], 0.3)
    signs = {(round(np.sign(c.mean["u"])), c.stable) for c in cycles_at(diagram, 0.7)}
    assert signs == {(-1, True), (0, False), (1, True)}


def test_a_species_invades_a_cycle_on_a_face():
    diagram = diagram_of(circular("p - s", u="(s - 0.3 + x - u)*u").with_domain({"u": (0, 3)}))
    assert is_within_error(diagram["BPC1"], 0.3)
    without, invaded = sorted(cycles_at(diagram, 0.7), key=lambda cycle: cycle.mean["u"])
    assert (without.max["u"], without.stable, invaded.stable) == (0, False, True)
    # The mean of d(log u)/dt vanishes.
    assert invaded.mean["u"] == pytest.approx(0.4)
    assert reasons(families(diagram)[1]) == ["point", "range"]


def test_a_snic_end_gives_the_fold():
    diagram = diagram_of(circular("1 - s", "p - y"), 0.5, 2)
    (family,) = families(diagram)
    snic = next(end for end in family.ends if end.reason == "SNIC")
    assert (snic.parameters["p"], snic.point) == (pytest.approx(1, abs=1e-14), "LP1")
    assert cycles_at(diagram, 1.0001)[0].period == pytest.approx(
        2 * math.pi / (1.0001**2 - 1) ** 0.5
    )


def test_a_homoclinic_end_gives_the_limit():
    # The cycles are the level sets H = p, and H = 0 is the loop through the saddle.
    rates = {"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p)"}
    diagram = diagram_of(bk.Model(rates, {"p": 0}, {"x": (-1, 2), "y": (-2, 2)}), -0.3, 0.2)
    assert kinds(diagram) == ["H"]
    end = families(diagram)[0].ends[1]
    assert (end.reason, end.state) == ("homoclinic", pytest.approx({"x": 0, "y": 0}))
    assert abs(end.parameters["p"]) <= end.error < 1e-7


def test_an_isola_of_cycles_is_found_by_integration_and_closes():
    diagram = diagram_of(circular("0.25 - p^2 - (s - 1)^2"))
    (family,) = families(diagram)
    assert reasons(family) == ["closed", "closed"]
    assert values(diagram, "LPC") == pytest.approx([-0.5, 0.5], abs=1e-10)


def test_an_unstable_cycle_from_a_hopf_point_outside_the_range():
    diagram = diagram_of(circular("p - 1.2 + s", u="-u + x"), 0, 1)
    assert [(c.max["x"] ** 2, c.stable) for c in cycles_at(diagram, 0.5)] == [
        (pytest.approx(0.7), False)
    ]


def test_a_vertical_family():
    model = bk.Model({"u": "v", "v": "-p*v - u - u^3"}, {"p": 0}, {"u": (-2, 2), "v": (-3, 3)})
    diagram = diagram_of(model)
    (family,) = families(diagram)
    assert kinds(diagram) == ["H"]
    assert np.abs(family["p"]).max() < 1e-9
    (cycle,) = family.where(lambda cycle: cycle.max["u"] - 1)
    exact = 4 * quad(lambda angle: (1.5 + 0.5 * math.sin(angle) ** 2) ** -0.5, 0, math.pi / 2)[0]
    assert exact == pytest.approx(4.7680220, abs=1e-7)
    assert cycle.period == pytest.approx(exact, rel=1e-7)
    with pytest.warns(bk.BifkitWarning, match="continuum"):
        diagram.at(0)


def test_a_canard_explosion_has_no_false_fold():
    model = bk.Model(
        {"x": "(y - x^3/3 + x)/0.01", "y": "p - x"}, {"p": 1}, dict.fromkeys("xy", (-4, 4))
    )
    diagram = diagram_of(model, 0.5, 1.5)
    assert kinds(diagram) == ["H"]
    (family,) = families(diagram)
    assert family.stable.all()
    # The asymptotic series for the explosion: 1 - ε/8 - 3ε²/32 - 173ε³/1024.
    (canard,) = family.where(lambda cycle: cycle.min["x"] + 0.5)
    assert canard.parameters["p"] == pytest.approx(
        1 - 0.01 / 8 - 3e-4 / 32 - 173e-6 / 1024, abs=2e-8
    )


def test_a_fold_in_a_canard_is_no_branch_point():
    model = bk.Model({"v": "v - v^3/3 - w + 0.5", "w": "0.08*(v + 0.7 - p*w)"}, {"p": 0.8})
    found = kinds(diagram_of(model, 0.1, 4))
    assert "LPC" in found and "BPC" not in found


def test_a_snic_end_of_a_strongly_unstable_family():
    # The cycles born at p = 0 have the radius sqrt(p), and stop turning when that reaches 1/2.
    diagram = diagram_of(circular("p - s", "0.5 - y", z="4*z + x"), -0.1, 0.5)
    (family,) = families(diagram)
    assert family.ends[1].reason == "SNIC"
    assert family.ends[1].parameters["p"] == pytest.approx(0.25, abs=1e-12)


def test_no_fold_is_passed_over_on_the_way_to_a_saddle_focus():
    rates = {"x": "y", "y": "z", "z": "-0.36*z - y + p*x - 0.16*x^2 - 0.24*x^3"}
    model = bk.Model(rates, {"p": 0}, dict.fromkeys(rates, (-6, 6)))
    diagram = diagram_of(model, -1, 0.75, doublings=1)
    (family,) = (family for family in families(diagram) if "homoclinic" in reasons(family))
    periods = [point.period for point in family.points if point.kind == "LPC"]
    # By Shilnikov's theory a fold comes with each half turn round the origin.
    omega = np.roots([1, 0.36, 1, -family.ends[1].parameters["p"]]).imag.max()
    assert len(periods) > 10
    assert np.diff(periods[4:]) == pytest.approx(math.pi / omega, rel=0.1)


def test_a_family_starts_beside_a_very_slow_direction():
    rates = {
        "x": "x*(1 - x) - 4.89*x*y/(1 + p*x)",
        "y": "4.46*x*y/(1 + p*x) - 0.42*y - 0.09*y*z/(1 + 2*y)",
        "z": "0.15*y*z/(1 + 2*y) - 0.02*z",
    }
    model = bk.Model(rates, {"p": 1}, {"x": (0, 1.2), "y": (0, 5), "z": (0, 40)})
    diagram = diagram_of(model, 0.5, 2.6)
    (family,) = (family for family in families(diagram) if diagram["H1"] in family.points)
    assert reasons(family) == ["point", "point"]
