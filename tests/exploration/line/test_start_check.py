"""What the model's own start settles on is in the result, or a remark says that it is not."""

import math

import pytest
from diagrams import circular, cycles_at, kinds, values
from scipy.optimize import brentq

import bifkit as bk
from bifkit.exploration.line import equilibrium_branches, exploration

EPIDEMIC = bk.Model(
    {"s": "-b*s*i", "i": "b*s*i - i", "r": "i"}, {"b": 3}, start={"s": 0.98, "i": 0.02, "r": 0}
)
SPARED = brentq(lambda s: math.log(s / 0.98) - 3 * (s - 1), 1e-3, 0.3)


@pytest.fixture
def only_the_start(monkeypatch):
    """No other search finds anything."""
    monkeypatch.setattr(equilibrium_branches.EquilibriumBranches, "seed", lambda self: None)
    monkeypatch.setattr(exploration, "search_for_attractors", lambda *arguments, **options: None)


@pytest.mark.parametrize("domain", [None, dict.fromkeys("abcd", (0, 500))])
def test_a_cascade_of_saturated_switches(domain):
    def rate(drive, x):
        return f"{drive}*(500 - {x})/(501 - {x}) - 100*{x}/(1 + {x})"

    def level(drive):
        return brentq(lambda x: drive * (500 - x) / (501 - x) - 100 * x / (1 + x), 0, 500)

    rates = {"a": rate("k", "a")} | {x: rate(f"(k + {w})", x) for w, x in ("ab", "bc", "cd")}
    model = bk.Model(rates, {"k": 150}, domain, start=dict.fromkeys(rates, 0))
    expected = [level(150)]
    for _ in "bcd":
        expected.append(level(150 + expected[-1]))
    for (found,) in (
        bk.find_equilibria(model),
        bk.bifurcation_diagram(model, {"k": (50, 300)}).at(150),
    ):
        assert found.stable and list(found.state.values()) == pytest.approx(expected, rel=1e-10)


def test_the_start_alone_leads_to_its_equilibrium(only_the_start):
    model = bk.Model({"x": "p + x - x^3"}, {"p": 0}, start={"x": 2})
    diagram = bk.bifurcation_diagram(model, {"p": (-1, 1)})
    assert values(diagram, "LP") == pytest.approx([-2 / 27**0.5, 2 / 27**0.5])


def test_the_start_alone_leads_to_its_cycle(only_the_start):
    model = circular("p - s").with_start({"x": 1.5, "y": 0})
    (cycle,) = cycles_at(bk.bifurcation_diagram(model, {"p": (0.2, 1)}), 0.49)
    assert (cycle.max["x"], cycle.period) == pytest.approx((0.7, math.tau))


def test_a_cycle_that_is_reached_as_a_population_dies_out(only_the_start):
    model = circular("p - s", z="z*(x - 0.05)").with_start({"x": 1, "y": 0, "z": 1})
    (cycle,) = cycles_at(bk.bifurcation_diagram(model, {"p": (0.2, 1)}), 0.49)
    assert cycle.stable and cycle.max["z"] == 0
    assert cycle.log_multipliers[1] == pytest.approx(-0.05 * math.tau)


def test_on_a_continuum_the_equilibrium_of_the_start_is_listed():
    with pytest.warns(bk.BifkitWarning, match="not isolated.*the start settles"):
        found = bk.find_equilibria(EPIDEMIC)
    assert len(found.warnings) == 1
    assert pytest.approx({"s": SPARED, "i": 0, "r": 1 - SPARED}, abs=1e-8) in [
        e.state for e in found
    ]
    assert all(value >= 0 for e in found for value in e.state.values())


def test_a_diagram_names_the_point_of_a_continuum_that_the_start_reaches():
    with pytest.warns(bk.BifkitWarning, match=f"At b = 3,.* s = {SPARED:.6g},.*not isolated"):
        assert len(bk.bifurcation_diagram(EPIDEMIC, {"b": (2, 4)}).warnings) == 1


def test_a_total_whose_weights_depend_on_the_free_parameter_is_named():
    model = bk.Model({"a": "(b - a)/V", "b": "a - b"}, {"V": 2}, start={"a": 3, "b": 0})
    with pytest.warns(bk.BifkitWarning, match="settles at a = 2, b = 2.*not isolated"):
        diagram = bk.bifurcation_diagram(model, {"V": (1, 3)})
    assert any("weights depend on V" in note for note in diagram.notes)


def test_a_range_that_ends_where_a_process_stops():
    rates = {"x": "15 - x - 4*x*y/(1 + x^2)", "y": "b*x*(1 - y/(1 + x^2))"}
    diagram = bk.bifurcation_diagram(bk.Model(rates, {"b": 2}), {"b": (0, 9)}, cycles=False)
    # The trace vanishes at b = 3a/5 - 25/a, for a = 15.
    assert kinds(diagram) == ["H"] and values(diagram, "H") == pytest.approx([9 - 25 / 15])
    assert len(diagram.branches) == 1
    assert sum(note.startswith("At b = 0 the equilibria are not") for note in diagram.notes) == 1


def test_a_continuum_inside_the_range_is_drawn_and_is_no_pitchfork():
    diagram = bk.bifurcation_diagram(
        bk.Model({"x": "p*x"}, {"p": 1}, {"x": (-1, 1)}), {"p": (-1, 2)}
    )
    assert [(point.kind, point.type) for point in diagram.points] == [("BP", "vertical")]
    assert len(diagram.branches) == 2
    assert sum("not isolated" in note for note in diagram.notes) == 1


def test_a_start_that_settles_outside_the_domain():
    model = bk.Model({"x": "p - x"}, {"p": 3}, {"x": (0, 2)}, start={"x": 1})
    with pytest.warns(bk.BifkitWarning, match="settles at x = 3.*outside the domain"):
        assert not bk.find_equilibria(model)
    with pytest.warns(bk.BifkitWarning, match="At p = 3.*settles at x = 3.*outside the domain"):
        bk.bifurcation_diagram(model, {"p": (1, 4)})


def test_a_start_that_escapes_is_only_noted():
    diagram = bk.bifurcation_diagram(
        bk.Model({"x": "p - x^2"}, {"p": 1}, start={"x": 1}), {"p": (-1, 2)}
    )
    assert sum("grows without bound in x" in note for note in diagram.notes) == 1


def test_a_start_that_cannot_be_told_gives_one_warning():
    # Nothing attracts in a flow that keeps volumes, so its wandering is no regime.
    rates = {"x": "u", "y": "v", "u": "-x - p*x*y^2", "v": "-2*y - p*x^2*y"}
    model = bk.Model(rates, {"p": 1}, start={"x": 1, "y": 1, "u": 0, "v": 0})
    with pytest.warns(bk.BifkitWarning):
        diagram = bk.bifurcation_diagram(model, {"p": (0.5, 1.5)})
    assert sum("cannot tell" in warning for warning in diagram.warnings) == 1
    assert not any(regime.others for regime in diagram.regimes)


def test_a_weakly_damped_start_is_not_taken_for_chaos():
    model = bk.Model({"x": "y", "y": "-x - p*y"}, {"p": 2e-3}, start={"x": 1, "y": 0})
    assert bk.bifurcation_diagram(model, {"p": (1e-3, 4e-3)}).warnings == ()
