"""No cycle is listed twice: not as a cover of itself, and not beyond an extinction."""

import math
from dataclasses import replace

import numpy as np
import pytest
from diagrams import circular, cycles_at, families, kinds, reasons, values
from integration import period_from
from scipy.special import i0

import bifkit as bk
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.covers import run_once
from bifkit.cycles.problem import carried_over
from bifkit.results.internals import node_of


@pytest.mark.parametrize("laps", [1, 2, 3, 5, 6])
def test_a_cycle_run_through_several_times_is_that_cycle(laps):
    node = node_of(cycles_at(bk.bifurcation_diagram(circular("p - s"), {"p": (0.2, 1)}), 0.5)[0])
    cover = carried_over(
        node,
        replace(node.problem, intervals=laps * node.problem.intervals),
        lambda o: Orbit(o.scheme, np.tile(o.steps, laps), np.tile(o.values, (laps, 1, 1))),
    )
    with np.errstate(all="ignore"):
        once = run_once(cover)
    assert once.problem.orbit(once.z).period == pytest.approx(math.tau)


@pytest.mark.parametrize("frequency", [1.5, 3, 5])
def test_a_forced_linear_oscillator_has_one_cycle(frequency):
    # Its free oscillation decays slowly, and fits the forcing after several periods.
    model = circular("1 - s", f"{frequency}", u="v", v="p*y - u - 0.08*v")
    diagram = bk.bifurcation_diagram(model, {"p": (0.01, 0.1)})
    (cycle,) = cycles_at(diagram, 0.05)
    assert len(families(diagram)) == 1
    assert cycle.period == pytest.approx(math.tau / frequency)
    gain = abs(1 - frequency**2 + 0.08j * frequency)
    assert cycle.max["u"] == pytest.approx(0.05 / gain, rel=1e-6)


@pytest.mark.parametrize("swing", [0.5, 12, 60])
def test_a_family_ends_where_a_population_dies_out(swing):
    # On the unit circle log z swings by 2 `swing`, and the mean of z is p - 0.3.
    model = circular("1 - s", z=f"z*(p - 0.3 + {swing}*x - z)").with_domain({"z": (0, 20)})
    diagram = bk.bifurcation_diagram(model, {"p": (0.1, 0.6)})
    assert values(diagram, "BPC") == pytest.approx([0.3], abs=1e-7)
    assert sorted(map(reasons, families(diagram))) == [["point", "range"], ["range", "range"]]
    assert [len(regime.cycles) for regime in diagram.regimes] == [1, 1]
    (present,) = (cycle for cycle in cycles_at(diagram, 0.5) if cycle.stable)
    assert present.mean["z"] == pytest.approx(0.2, rel=1e-6)


def test_a_family_that_meets_a_face_almost_at_one_value_has_no_fold_there():
    model = circular("1 - s", z="z*(p - 0.3 + x - z/1e5)").with_domain({"z": (0, 2)})
    diagram = bk.bifurcation_diagram(model, {"p": (0.1, 0.6)})
    assert [kind for kind in kinds(diagram) if kind.endswith("C")] == ["BPC"]


def test_the_multiplier_of_an_absent_population_that_would_swing_widely():
    model = circular("1 - s + z", z="z*(p - 40*exp(2*x))").with_domain({"z": (0, 2)})
    mean = 40 * i0(2)
    diagram = bk.bifurcation_diagram(model, {"p": (mean - 3, mean - 1)})
    (cycle,) = (cycle for cycle in cycles_at(diagram, mean - 1.5) if not cycle.max["z"])
    assert np.real(cycle.log_multipliers[1:]) == pytest.approx([-1.5 * math.tau, -2 * math.tau])


def test_a_cycle_far_from_a_focus_that_hardly_repels():
    rates = {
        "x": "r*x*(1 - x/2.4) - 3.6*x*y/(1 + 0.55*x) - 0.3*x*z",
        "y": "y*(3.6*x/(1 + 0.55*x) - 0.16)",
        "z": "z*(0.3*x - 0.33 - z/10)",
    }

    def without_z(u, v):
        x, y = math.exp(u), math.exp(v)
        return 2 * (1 - x / 2.4) - 3.6 * y / (1 + 0.55 * x), 3.6 * x / (1 + 0.55 * x) - 0.16

    (cycle,) = cycles_at(bk.bifurcation_diagram(bk.Model(rates, {"r": 1}), {"r": (1, 2.5)}), 2)
    assert cycle.period == pytest.approx(period_from(without_z, (-0.4, -0.5), 9e3, -2), rel=1e-4)


def test_a_portrait_finds_the_cycle_that_a_diagram_does():
    from bifkit.views.scene import scene_of

    model = bk.Model({"x": "y", "y": "mu*y + x - x^2 + x*y"}, {"mu": -0.9})
    period = period_from(lambda x, y: (y, -0.9 * y + x - x * x + x * y), (1.2, 0), 400, 1)
    (cycle,) = scene_of(model, None, (), None).cycles
    assert cycle.stable and cycle.period == pytest.approx(period, rel=1e-7)
