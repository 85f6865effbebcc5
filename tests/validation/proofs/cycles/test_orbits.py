"""Proofs of cycles, against closed forms and printed periods."""

import math
from dataclasses import replace
from decimal import Decimal

import pytest
from diagrams import cycles_at
from extensions import hutchinson
from kinds import a_map
from papers import diagram_of

import bifkit as bk

TURN = "6.2831853071795864769"


def cycle_near(model, start, period):
    name, value = next(iter(model.parameters.items()))
    lap = bk.simulate(model, start, period)
    return bk.follow(lap, {name: (value - 1e-3, value + 1e-3)}, kind="cycle").at(value)[0]


def circle(growth="p - s", **more):
    equations = {"x": "g*x - y", "y": "x + g*y", **more}
    return bk.Model(equations, {"p": 1}, definitions={"s": "x^2 + y^2", "g": growth})


def unit_circle(growth="p - s", **more):
    return cycle_near(circle(growth, **more), {"x": 1, "y": 0} | dict.fromkeys(more, 0), 6.283)


def rounds_to(enclosure, figure):
    printed = Decimal(figure)
    return enclosure.low.quantize(printed) == printed == enclosure.high.quantize(printed)


@pytest.mark.parametrize(
    ("run", "value", "period"),
    [
        (("firdiansyah2021", "sigma", 0, 0.9), 0.21, "25.59050219"),
        (("beay2021", "zeta", 0.1, 1), 0.35, "67.43561121"),
    ],
)
def test_the_published_cycles_are_stable(run, value, period):
    (cycle,) = cycles_at(diagram_of(*run), value)
    certificate = bk.certify(cycle)
    assert certificate.proved and certificate.stable and rounds_to(certificate["period"], period)
    assert certificate["distance"].high < 1e-6 and certificate["period"].width < 1e-9


def test_the_shortest_orbit_of_lorenz_is_unstable():
    model = bk.load_model("lorenz").with_parameters({"rho": 28})
    lap = bk.simulate(model, {"x": -13.76, "y": -19.58, "z": 27}, 1.56)
    certificate = bk.certify(bk.follow(lap, {"rho": (27.9, 28.1)}, kind="cycle").at(28)[0])
    assert (certificate.proved, certificate.stable, certificate.unstable) == (True, False, 1)
    assert rounds_to(certificate["period"], "1.558652210716")


@pytest.mark.parametrize(
    ("growth", "more", "unstable"),
    [
        ("p - s", {}, 0),
        ("(s - p)/4", {}, 1),
        ("p - s", {"z": "z*(1e-6 + x)"}, 1),
        ("p - s", {"z": "z*(-1e-6 + x)"}, 0),
        ("p - s", {"z": "0.1*z - 0.7*w", "w": "0.7*z + 0.1*w"}, 2),
        ("tanh(p - s)", {"z": "5*z", "w": "-30*w"}, 1),
    ],
)
def test_a_circle_has_its_period_and_its_multipliers(growth, more, unstable):
    certificate = bk.certify(unit_circle(growth, **more))
    assert certificate.proved and certificate.unstable == unstable and TURN in certificate["period"]
    assert math.hypot(float(certificate["x"]), float(certificate["y"])) == pytest.approx(1, 1e-12)
    assert all(repr(certificate[name]) == "exactly 0" for name in more)


def test_rotations_forced_responses_and_cycles_of_maps():
    adler = bk.Model({"x": "w - sin(x)"}, {"w": 1.25}, angles={"x": "2*pi"})
    rotation = bk.certify(cycle_near(adler, {"x": 0}, 8.4))
    assert rotation.stable and Decimal(TURN) * 4 / 3 in rotation["period"]

    forced = bk.certify(cycle_near(bk.Model({"x": "a*x + sin(t)"}, {"a": 0.5}), {"x": -0.8}, 6.283))
    assert forced.unstable == 1 and TURN in forced["period"] and "-0.8" in forced["x"]

    three = bk.certify(cycle_near(a_map({"x": "r*x*(1 - x)"}, {"r": 4}), {"x": 0.117}, 3))
    points = [math.sin(k * math.pi / 9) ** 2 for k in (1, 2, 4)]
    assert three.unstable == 1 and repr(three["period"]) == "exactly 3"
    assert min(abs(float(three["x"]) - x) for x in points) < 1e-14


def test_a_perturbed_cycle_is_not_certified():
    cycle = unit_circle()
    for wrong in (
        replace(cycle, period=cycle.period * 1.0001),
        replace(cycle, period=cycle.period * 1.3),
        replace(cycle, model=cycle.model.with_parameters({"p": 1.001})),
        replace(cycle, model=cycle.model.with_parameters({"p": -1})),
        replace(cycle, model=circle("p - s + 0.01*x")),
    ):
        certificate = bk.certify(wrong)
        assert not certificate and not certificate.exists and not certificate.quantities


def test_a_wrong_stability_or_a_double_lap_is_not_certified():
    cycle = unit_circle()
    assert "is stable, and was computed" in bk.certify(replace(cycle, stable=False)).reason
    assert "close sooner" in bk.certify(replace(cycle, period=2 * cycle.period)).reason
    two = cycle_near(a_map({"x": "r*x*(1 - x)"}, {"r": 3.2}), {"x": 0.513}, 2)
    assert bk.certify(two).stable and not bk.certify(replace(two, period=4.0)).proved
    # The doubling map has the orbit 1/3, 2/3.
    thirds = cycle_near(a_map({"x": "2*x + c"}, {"c": 0}, angles={"x": 1}), {"x": 1 / 3}, 2)
    assert bk.certify(thirds).unstable == 1
    assert "close sooner" in bk.certify(replace(thirds, period=4.0)).reason


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (circle("0*p"), "cannot be isolated"),
        (circle("(p - s)*(1 + abs(x))"), "a kink"),
        (circle("1e5*(p - s)"), "more steps than the effort allows"),
    ],
)
def test_what_cannot_be_proved_says_why(model, reason):
    certificate = bk.certify(replace(unit_circle(), model=model), effort=0.05)
    assert not certificate and reason in certificate.reason


def test_a_multiplier_on_the_circle_leaves_existence_alone():
    turning = {"z": "-0.7*w", "w": "0.7*z"}
    cycle = unit_circle(z="-0.1*z - 0.7*w", w="0.7*z - 0.1*w")
    certificate = bk.certify(replace(cycle, model=circle(**turning)))
    assert not certificate and certificate.exists and certificate.stable is None
    assert "unit circle" in certificate.reason and TURN in certificate["period"]


def test_a_cycle_of_a_delay_equation_is_refused_by_name():
    assert "delays" in bk.certify(hutchinson()["C1"][-1]).reason


def test_a_lap_that_is_no_cycle_is_refused():
    lap = bk.simulate(circle("-p"), {"x": 1, "y": 0}, 6.28)
    with pytest.raises(bk.ComputationError, match="just one period"):
        bk.follow(lap, {"p": (0.5, 2)}, kind="cycle")
