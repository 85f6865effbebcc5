"""Models with angles: each solution once, and cycles that wind."""

import math

import pytest
from kinds import TURN, pendulum

import bifkit as bk


def test_the_theta_neuron_fires_with_the_period_pi_over_the_root_of_its_input():
    diagram = bk.bifurcation_diagram(bk.load_model("theta_neuron"), {"I": (-1, 1.5)})
    assert [point.label for point in diagram.points] == ["LP1"]
    assert [(end.reason, end.point) for end in diagram["C1"].ends if end.point] == [("SNIC", "LP1")]
    for value in (0.01, 0.25, 1):
        (cycle,) = diagram.at(value)
        assert cycle.period == pytest.approx(math.pi / value**0.5, rel=1e-10)
        assert (cycle.winding, cycle.stable) == ({"theta": 1}, True)
        assert cycle(cycle.period)["theta"] - cycle.state["theta"] == pytest.approx(TURN)
        assert (cycle.min["theta"], cycle.max["theta"]) == (-math.pi, math.pi)


def test_a_flow_on_the_circle_turns_either_way():
    model = bk.Model({"x": "m - sin(x)"}, {"m": 0}, angles={"x": "2*pi"})
    diagram = bk.bifurcation_diagram(model, {"m": (-2, 2)})
    assert [p.state["x"] for p in diagram.points] == pytest.approx([-math.pi / 2, math.pi / 2])
    assert [branch.ends[0].reason for branch in diagram.branches].count("closed") == 1
    assert sorted(e.state["x"] for e in diagram.at(0)) == pytest.approx([0, math.pi])
    for m in (-1.5, 1.5):
        (cycle,) = diagram.at(m)
        assert cycle.period == pytest.approx(TURN / 1.25**0.5)
        assert cycle.as_dict()["winding"] == {"x": math.copysign(1, m)}


def test_the_rotation_of_a_pendulum_ends_in_a_loop():
    (loop,) = [end for end in pendulum()["C1"].ends if end.reason == "homoclinic"]
    # AUTO-07p.
    assert loop.parameters["I"] == pytest.approx(0.597383200311, abs=1e-8)
    assert loop.state["theta"] == pytest.approx(math.pi - math.asin(0.5973832), abs=1e-6)
    (cycle,) = pendulum().at(1.2)
    assert cycle.mean["v"] * cycle.period == pytest.approx(TURN)
    assert cycle.multipliers[1] == pytest.approx(math.exp(-0.5 * cycle.period))


@pytest.mark.parametrize(("domain", "places"), [(None, [0, math.pi]), ((1, 2), [math.pi, TURN])])
def test_the_domain_only_moves_the_turn_that_is_shown(domain, places):
    model = bk.Model({"x": "sin(x)"}, domain=domain and {"x": domain}, angles={"x": "2*pi"})
    assert [e.state["x"] for e in bk.find_equilibria(model)] == pytest.approx(places)


def test_an_oscillation_across_the_seam_does_not_wind():
    equations = {"x": "v", "v": "sin(x) + (m - v^2)*v"}
    model = bk.Model(equations, {"m": 0}, {"v": (-3, 3)}, angles={"x": "2*pi"})
    diagram = bk.bifurcation_diagram(model, {"m": (-0.2, 0.3)})
    (cycle,) = [s for s in diagram.at(0.2) if s.kind == "cycle"]
    assert [point.kind for point in diagram.points] == ["H"]
    assert cycle.winding == {"x": 0}
    assert abs(cycle.min["x"] + cycle.max["x"]) == pytest.approx(TURN)
