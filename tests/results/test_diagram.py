"""What users do with a diagram: look things up, ask for solutions, follow on, pickle."""

import dataclasses
import json
import math
import pickle
from dataclasses import replace

import networkx
import pytest
from diagrams import circular, families, kinds, reasons, scalar
from papers import diagram_of

import bifkit as bk
from bifkit.continuation.arc import Arc
from bifkit.equilibria import events
from bifkit.exploration.stability import spans_of, unexplained_turns
from bifkit.results.internals import traced_of


@pytest.fixture(scope="module")
def zeta():
    return diagram_of("beay2021", "zeta", 0.1, 1)


def test_regimes_show_bistability():
    diagram = bk.bifurcation_diagram(circular("p + s - s^2"), {"p": (-1, 1)})
    assert [(r.equilibria, r.cycles) for r in diagram.regimes] == [
        (("E1",), ()),
        (("E1",), ("C1",)),
        ((), ("C1",)),
    ]
    assert [r.high for r in diagram.regimes] == pytest.approx([-0.25, 0, 1], abs=1e-10)


def test_the_graph_joins_points_and_ends_by_stretches(zeta):
    graph = zeta.graph
    between = sorted((edge["kind"], edge["stable"]) for edge in graph["H1"]["H2"].values())
    assert between == [("cycle", True), ("equilibrium", False)]
    assert graph.degree["BP1"] == 3
    assert networkx.number_connected_components(graph) == 2
    assert sorted(kind for _, kind in graph.nodes(data="kind")) == ["BP", "H", "H", *["range"] * 5]


def test_a_closed_branch_is_a_loop_in_the_graph():
    graph = scalar("0.25 - x^2 - p^2").graph
    assert (sorted(graph), graph.number_of_edges()) == (["LP1", "LP2"], 2)


def test_arrays_along_a_branch():
    (family,) = families(bk.bifurcation_diagram(circular("p - s", "1 + s"), {"p": (-1, 1)}))
    assert family.max["x"] ** 2 == pytest.approx(family["p"], abs=1e-5)
    assert family["period"] == pytest.approx(2 * math.pi / (1 + family["p"]))
    assert family["x"] == pytest.approx(0, abs=1e-7)
    assert len(family.stable) == len(family["p"]) == len(family)
    assert family[-1].parameters == {"p": 1}


def test_unknown_labels_and_names_suggest_known_ones(zeta):
    with pytest.raises(KeyError, match="Did you mean 'H1'"):
        zeta["h1"]
    with pytest.raises(bk.BifkitError, match="Did you mean 'zeta'"):
        zeta["E1"]["zetta"]


def test_solutions_at_a_special_point_appear_once(zeta):
    assert len(zeta.at(zeta["BP1"].parameters["zeta"])) == 2
    assert [s.kind for s in zeta.at(zeta["H1"].parameters["zeta"])] == ["equilibrium"] * 3


def test_results_are_immutable(zeta):
    with pytest.raises(dataclasses.FrozenInstanceError):
        zeta["H1"].error = 0
    with pytest.raises(TypeError, match="read-only"):
        zeta["H1"].state["a"] = 0
    with pytest.raises(ValueError, match="read-only"):
        zeta["C1"]["zeta"][0] = 0


def test_a_pickled_diagram_still_solves(zeta):
    copy = pickle.loads(pickle.dumps(zeta))
    assert copy.as_dict() == zeta.as_dict()
    assert copy.at(0.35) == zeta.at(0.35)
    assert copy.at(0.35)[3].period == pytest.approx(67.43561)


def test_the_same_input_gives_the_same_output_and_prints_nothing(zeta, capfd):
    again = bk.bifurcation_diagram(bk.load_model("beay2021"), {"zeta": (0.1, 1)})
    assert json.dumps(again.as_dict()) == json.dumps(zeta.as_dict())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("ranges", "options", "message"),
    [
        ({"zetta": (0, 1)}, {}, "Did you mean 'zeta'"),
        ({"zeta": (1, 1)}, {}, "Nothing lies in the range of zeta"),
        ({"zeta": (0, math.inf)}, {}, "finite"),
        ({"zeta": 0.5}, {}, "two numbers"),
        ({}, {}, "range"),
        ({"zeta": (0, 1)}, {"tolerance": 0}, "tolerance must lie between"),
        ({"zeta": (0, 1)}, {"doublings": 1.5}, "whole number"),
    ],
)
def test_bad_arguments_name_their_cause(ranges, options, message):
    with pytest.raises(bk.InputError, match=message):
        bk.bifurcation_diagram(bk.load_model("beay2021"), ranges, **options)


def test_a_value_outside_the_range_is_refused(zeta):
    with pytest.raises(bk.InputError, match="outside the range"):
        zeta.at(2)


def test_running_out_of_steps_gives_a_warning():
    with pytest.warns(bk.BifkitWarning, match="max_steps|still finding"):
        diagram = bk.bifurcation_diagram(
            bk.Model({"x": "p - x"}, {"p": 0}), {"p": (0, 1)}, max_steps=5
        )
    assert "steps" in reasons(diagram.branches[0])


def test_the_self_check_catches_a_point_that_detection_missed(monkeypatch):
    monkeypatch.setattr(events, "_explained", lambda *arguments: [])
    with pytest.warns(bk.BifkitWarning, match=r"At p = -?0\.\d+, the stability of E1 has changed"):
        diagram = bk.bifurcation_diagram(circular("p - 0.3 - s"), {"p": (-1, 1)}, cycles=False)
    assert [stretch.stable for stretch in diagram["E1"].stretches] == [True, False]


def test_a_point_that_cannot_be_solved_for_is_narrowed_down_and_reported(monkeypatch):
    def refuse(*arguments):
        raise events.NoSolution

    monkeypatch.setattr(events, "hopf_point", refuse)
    with pytest.warns(bk.BifkitWarning, match=r"At p = 0\.(30000|29999|3 ).* from [02] to [02]"):
        bk.bifurcation_diagram(circular("p - 0.3 - s"), {"p": (-1, 1)}, cycles=False)


def test_follow_an_equilibrium():
    interior = next(e for e in bk.find_equilibria(bk.load_model("beay2021")) if e.state["c"])
    branch = bk.follow(interior, {"mu": (0.01, 1)})
    assert [p.parameters["mu"] for p in branch.points] == pytest.approx(
        [0.3243516486588762], abs=1e-13
    )


def test_follow_a_hopf_point_and_a_branch_point(zeta):
    family = bk.follow(zeta["H2"], {"zeta": (0.2, 0.7)})
    assert (family.kind, family.ends[1].parameters["zeta"]) == (
        "cycle",
        pytest.approx(0.3012184633962072),
    )
    assert kinds(bk.follow(zeta["BP1"], {"zeta": (0.1, 1)})) == ["BP", "H", "H"]


def test_follow_a_cycle_in_another_parameter(zeta):
    family = bk.follow(zeta.at(0.5)[-1], {"mu": (0.05, 1)})
    assert family.ends[1].parameters["mu"] == pytest.approx(0.3243516486588762)


def test_follow_a_simulated_orbit():
    trajectory = bk.simulate(circular("p - s"), {"x": 1, "y": 0.1}, 5)
    (cycle,) = bk.follow(trajectory, {"p": (0.1, 1)}).at(0.81)
    assert cycle.max["x"] == pytest.approx(0.9)


def test_follow_a_period_doubling_a_branch_point_and_a_fold_of_cycles():
    twisted = {
        "u": "x*u + y*v - v/2 - (0.5 + u^2 + v^2)*u",
        "v": "y*u - x*v + u/2 - (0.5 + u^2 + v^2)*v",
    }
    ranges = {"p": (-0.5, 1)}
    doubling = bk.bifurcation_diagram(circular("p - s", **twisted), ranges, doublings=0)["PD1"]
    assert bk.follow(doubling, ranges)["period"] == pytest.approx(4 * math.pi)
    crossing = bk.bifurcation_diagram(circular("p - s", u="(s - 0.3)*u - u^3"), ranges)["BPC1"]
    assert sorted(c.mean["u"] for c in bk.follow(crossing, ranges).at(0.55)) == pytest.approx(
        [-0.5, 0.5]
    )
    fold = bk.bifurcation_diagram(circular("p + s - s^2"), ranges)["LPC1"]
    assert kinds(bk.follow(fold, {"p": (-3, 0.1)})) == ["H", "LPC"]


def test_follow_refuses_a_start_outside_the_range(zeta):
    with pytest.raises(bk.InputError, match="Give a range that holds it"):
        bk.follow(zeta["H1"], {"zeta": (0.5, 1)})


def test_the_self_check_sees_a_fold_that_no_point_explains():
    model = bk.Model({"x": "p - x^2"}, {"p": 0}, {"x": (-2, 2)})
    curve = traced_of(bk.bifurcation_diagram(model, {"p": (-1, 1)})["E1"])
    assert unexplained_turns(curve) == []
    nodes = [node for node in curve.nodes if not node.spectrum.neutral]
    blind = replace(curve, arcs=tuple(map(Arc, nodes, nodes[1:])), findings={})
    assert len(unexplained_turns(blind)) == len(spans_of(blind)[1]) == 1


def test_earlier_calls_do_not_change_the_last_bit():
    model, ranges = bk.load_model("beay2021"), {"mu": (0.2, 0.4)}
    first, second = (bk.bifurcation_diagram(model, ranges) for _ in range(2))
    assert first.as_dict() == second.as_dict()
    assert len({diagram.at(0.25)[-1].multipliers for diagram in (first, second, first)}) == 1


@pytest.mark.parametrize(
    ("rates", "kind"),
    [
        ({"x": "p - x^2"}, "LP"),
        ({"x": "p*x - x^3"}, "BP"),
        ({"x": "(x - p)*(x + 3*p)"}, "BP"),
        ({"x": "p*x - y - x^3", "y": "x"}, "H"),
    ],
)
def test_a_branch_followed_from_a_special_point_reports_it(rates, kind):
    model = bk.Model(rates, {"p": 0}, dict.fromkeys(rates, (-4, 4)))
    (start,) = bk.find_equilibria(model)
    (point,) = bk.follow(start, {"p": (-1, 1)}).points
    assert (point.kind, point.parameters["p"]) == (kind, pytest.approx(0, abs=1e-12))
