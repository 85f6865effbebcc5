"""A step is kept only if the points on it explain what all its multipliers do."""

import pytest
from diagrams import cycles_at

import bifkit as bk
from bifkit.continuation.arc import Arc
from bifkit.continuation.corrector import NoSolution, stepped
from bifkit.cycles.crossings import bifurcations_on
from bifkit.results.cycle import cycle_at
from bifkit.results.internals import node_of


@pytest.fixture(scope="module")
def stable_cycle():
    """The radius follows a Bogdanov-Takens form: a torus point at u = 0, and a fold at u = 0.01."""
    equations = {"x": "x*w - y", "y": "y*w + x", "w": "p - 0.02*u + u^2 + 5*u*w"}
    domain = {"x": (-2, 2), "y": (-2, 2), "w": (-1, 1)}
    given = {"definitions": {"u": "x^2 + y^2 - 1"}, "start": {"x": 0.85, "y": 0, "w": 0}}
    model = bk.Model(equations, {"p": -0.1}, domain, **given)
    # In so wide a range the fold is a gentle bend, which one step can pass.
    cycles = cycles_at(bk.bifurcation_diagram(model, {"p": (-0.2, 8)}), -2e-5)
    node = node_of(next(cycle for cycle in cycles if cycle.stable))
    return node if node.tangent[-1] > 0 else node.reversed()


def arc_until(start, u):
    end = start
    while cycle_at(end).max["x"] ** 2 - 1 < u:
        end = stepped(end, 2e-4)
    return Arc(start, end)


def test_a_torus_point_alone_is_located(stable_cycle):
    (event,) = bifurcations_on(arc_until(stable_cycle, 0.002))
    assert event.finding.kind == "NS"
    assert event.finding.node.z[-1] == pytest.approx(0, abs=1e-12)


def test_a_fold_does_not_explain_a_step_that_also_holds_a_torus_point(stable_cycle):
    arc = arc_until(stable_cycle, 0.012)
    assert (arc.start.spectrum.unstable, arc.end.spectrum.unstable) == (0, 1)
    with pytest.raises(NoSolution):
        bifurcations_on(arc)
