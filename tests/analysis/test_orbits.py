import csv
import math

import numpy as np
import pytest
from chaos import HENON_HEILES, LORENZ, ROSSLER
from diagrams import circular
from pictures import legend_of, lines_of, new_axes, points_of, text_faults

import bifkit as bk


def distinct(maxima):
    return 1 + np.count_nonzero(np.diff(np.sort(maxima)) > 0.01)


def test_the_maxima_follow_the_radius_and_show_hysteresis():
    # Cycles have p = s^2 - s, so they coexist with the origin from -1/4 to 0.
    orbits = bk.orbit_diagram(
        circular("p + s - s^2"), {"p": (-0.51, 0.5)}, values=40, exponent=True
    )
    p, heights = orbits.points("x")
    on_cycle = heights > 0.1
    assert heights[on_cycle] == pytest.approx(np.sqrt(0.5 + np.sqrt(0.25 + p[on_cycle])), abs=1e-4)
    assert heights[~on_cycle] == pytest.approx(0, abs=1e-4)
    assert (p[on_cycle].min() < -0.19, p[~on_cycle].max() > -0.07) == (True, True)
    assert orbits.exponents[[0, -1]] == pytest.approx([-0.51, 0], abs=1e-6)


def test_rosslers_cascade_doubles_and_turns_chaotic():
    orbits = bk.orbit_diagram(ROSSLER, {"c": (2.5, 5.7)}, values=33, exponent=True)
    at = {round(value, 1): maxima for value, maxima in zip(orbits.values, orbits["x"], strict=True)}
    assert [distinct(at[c]) for c in (2.5, 3.5, 4.0, 5.3)] == [1, 2, 4, 3]
    assert distinct(at[5.7]) > 30
    assert abs(orbits.exponents[-1] - 0.0714) < orbits.exponent_errors[-1] < 0.03
    ax = orbits.plot("x", new_axes())
    assert len(lines_of(ax.figure.axes[1], "exponent")) == 2
    assert text_faults(ax.figure) == []


def test_a_cascade_forks_over_its_orbit_diagram():
    diagram = bk.bifurcation_diagram(ROSSLER, {"c": (2.5, 3.6)})
    orbits = bk.orbit_diagram(ROSSLER, diagram.ranges, values=12)
    ax = diagram.plot(ax=new_axes(), orbits=orbits)
    (label,) = diagram.regimes[-1].cycles
    drawn = points_of(ax, label)
    # Collocation and integration agree on both prongs.
    ends = np.sort(drawn[np.isclose(drawn[:, 0], 3.6), 1])
    assert ends == pytest.approx([orbits["x"][-1].min(), orbits["x"][-1].max()], abs=2e-3)
    assert {"stable cycle (maxima)", "maxima on the attractor"} <= set(legend_of(ax))
    with pytest.raises(bk.InputError, match="no exponents"):
        diagram.plot(ax=new_axes(), orbits=orbits, exponent=True)


def test_where_everything_escapes_nothing_is_drawn(tmp_path):
    orbits = bk.orbit_diagram(
        bk.Model({"x": "p - x^2"}, {"p": 1}, start={"x": 1}), {"p": (-1, 1)}, values=4
    )
    assert [len(maxima) for maxima in orbits["x"]] == [0, 0, 1, 1]
    assert any("At 2 of the 4 values" in note for note in orbits.notes)
    orbits.to_csv(tmp_path / "orbits.csv")
    *_, last = csv.DictReader((tmp_path / "orbits.csv").read_text("utf-8").splitlines())
    assert (float(last["p"]), last["state"], float(last["maximum"])) == (
        1,
        "x",
        pytest.approx(1, abs=1e-3),
    )


@pytest.mark.parametrize(
    ("direction", "heights"), [("up", [-0.8]), ("down", [0.8]), ("both", [-0.8, 0.8])]
)
def test_a_section_of_a_circle(direction, heights):
    section = bk.poincare_section(circular("1 - s"), {"x": 0.6}, crossings=10, direction=direction)
    assert np.unique(section["y"].round(7)) == pytest.approx(heights)
    assert section["x"] == pytest.approx(0.6, abs=1e-12)
    assert np.diff(section.times[:: len(heights)]) == pytest.approx(2 * math.pi)


def test_a_section_of_a_conservative_system_keeps_each_energy():
    starts = [{"x": 0, "y": y, "p": 0.3, "q": 0} for y in (0.1, 0.2)]
    section = bk.poincare_section(HENON_HEILES, "x", starts=starts, crossings=200)
    y, p, q = (section[name] for name in "ypq")
    initial = np.array([0.1, 0.2])[section.runs]
    energy = (p**2 + q**2 + y**2) / 2 - y**3 / 3
    assert energy == pytest.approx((0.09 + initial**2) / 2 - initial**3 / 3, abs=1e-7)
    assert len(section.return_map("y").before) == 398
    assert text_faults(section.plot(["y", "q"], new_axes()).figure) == []


def test_lorenzs_map_is_a_steep_tent():
    returns = bk.return_map(LORENZ, "z")
    before, after = (
        values[np.argsort(returns.before)] for values in (returns.before, returns.after)
    )
    assert before[np.argmax(after)] == pytest.approx(38.5, abs=0.2)
    rising = np.polyfit(before[before < 35], after[before < 35], 1)[0]
    assert 1 < rising < 1.3
    assert text_faults(returns.plot(new_axes()).figure) == []


@pytest.mark.parametrize(
    ("model", "surface", "words"),
    [
        (circular("-1"), "y", "comes to rest"),
        (circular("1 - s"), "x = 3", "keeps off"),
        (circular("1 + s"), "y", "without bound"),
    ],
)
def test_too_few_crossings_are_explained(model, surface, words):
    with pytest.warns(bk.BifkitWarning, match=words):
        assert len(bk.poincare_section(model.with_start({"x": 1, "y": 0.1}), surface).times) < 5


@pytest.mark.parametrize(
    ("surface", "options", "words"),
    [
        ("w = 1", {}, "'w'"),
        ("rho = 28", {}, "any state"),
        (27, {}, "Expected a surface"),
        ("z = 27", {"direction": "left"}, "no direction"),
        ("z = 27", {"transient": -1}, "transient"),
        ("max w", {}, "not a state"),
    ],
)
def test_a_bad_section_is_named(surface, options, words):
    with pytest.raises(bk.InputError, match=words):
        bk.poincare_section(LORENZ, surface, **options)
