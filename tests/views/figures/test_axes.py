"""What the axes show: their limits, their scale, and the state on them."""

import numpy as np
import pytest
from diagrams import circular, scalar
from papers import diagram_of
from pictures import legend_of, lines_of, new_axes, points_of, text_faults

import bifkit as bk
from bifkit.cli.main import main

ROSSLER = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"}


def sharpest_turn(ax, points):
    """In degrees on the page, between chords that are long enough to see."""
    strides = np.diff(ax.transData.transform(points), axis=0)
    headings = np.unwrap(np.arctan2(*strides.T))
    is_seen = np.hypot(*strides.T) > 5
    return np.degrees(np.abs(np.diff(headings))[is_seen[1:] & is_seen[:-1]].max())


def test_rounding_is_not_blown_up():
    model = bk.Model({"x": "y", "y": "p - x + x^3/3 - 0.3*y + 0.1*x*y"}, {"p": 0})
    diagram = bk.bifurcation_diagram(model, {"p": (-1, 1)}, cycles=False)
    model = model.with_start({"x": 0.2, "y": 0.1})
    orbits = bk.orbit_diagram(model, {"p": (0.1, 0.5)}, values=20)
    for result in diagram, orbits:
        low, high = result.plot("y", new_axes()).get_ylim()
        assert low < -1e-3 < 1e-3 < high


def test_an_envelope_has_no_corners():
    ax = diagram_of("beay2021", "zeta", 0.1, 1).plot("a", new_axes())
    assert max(sharpest_turn(ax, line.get_xydata()) for line in lines_of(ax, "C1")) < 5


def test_a_branch_that_runs_off_neither_clips_a_cycle_nor_flattens_it():
    # Beside van der Pol's cycle lies the equilibrium x = 10/(p - 1).
    model = bk.Model({"x": "y", "y": "(p - x^2)*y - x + 0.1*(p - 1)*x^2"}, {"p": 1})
    ax = bk.bifurcation_diagram(model, {"p": (-1, 3)}).plot("x", new_axes())
    (low, high), heights = ax.get_ylim(), points_of(ax, "C1")[:, 1]
    assert low < heights.min() < heights.max() < high < low + 10 * np.ptp(heights)


def test_the_default_state_shows_the_bifurcations():
    idle = {f"u{k}": f"{k + 1} + {k % 2}*p - u{k}" for k in range(6)}
    oscillator = circular("p - s")
    model = bk.Model(idle | oscillator.equations, {"p": 1}, definitions=oscillator.definitions)
    assert bk.bifurcation_diagram(model, {"p": (-1, 1)}).plot(ax=new_axes()).get_ylabel() == "$x$"
    at_rest = bk.Model({"v": "p - x^2 - v", "x": "v"}, {"p": 1})
    diagram = bk.bifurcation_diagram(at_rest, {"p": (-1, 1)}, cycles=False)
    assert diagram.plot(ax=new_axes()).get_ylabel() == "$x$"


def test_logarithmic_axes_are_sampled_in_every_decade():
    ax = scalar("p^2/(1 + p^2) - x", 1e-5, 1e3, (0, 2)).plot(ax=new_axes(), log="xy")
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_xlim()) == ("log", "log", (1e-5, 1e3))
    p, x = points_of(ax, "E1").T
    assert x == pytest.approx(p**2 / (1 + p**2), rel=1e-6, abs=0)
    assert np.abs(np.diff(np.log10(p))).max() < 0.3
    assert ax.get_ylim()[0] < 1e-10


def test_a_logarithmic_axis_drops_no_branch_in_silence():
    ax = scalar("p*x - x^3").plot(ax=new_axes(), log="y")
    assert {"$x$ is 0, or off the scale", "negative $x$ is not shown"} < set(legend_of(ax))
    (strip,) = (patch for patch in ax.patches if patch.get_gid() == "zero")
    assert ax.get_ylim()[0] < points_of(ax, "BP")[0, 1] < strip.get_y() + strip.get_height() < 0.1
    assert text_faults(ax.figure) == []


def test_a_plane_on_logarithmic_axes():
    model = bk.Model({"x": "x*(a - b^2 - x)"}, {"a": 1, "b": 1}, {"x": (0, 200)})
    plane = bk.bifurcation_diagram(model, {"a": (1e-4, 100), "b": (1e-3, 100)})
    ax = plane.plot(ax=new_axes(), log="xy", regions=True)
    a, b = points_of(ax, "BP1").T
    assert a == pytest.approx(b**2, rel=1e-6)
    assert np.abs(np.diff(np.log10(a))).max() < 0.3
    assert {"stable: equilibrium", "stable: equilibrium (x = 0)"} < set(legend_of(ax))


def test_an_orbit_diagram_spaces_its_values_to_suit():
    model = bk.Model({"x": "r*x/(1 + x)"}, {"r": 2}, "non-negative", time="discrete")
    orbits = bk.orbit_diagram(model, {"r": (0.1, 1000)}, values=5, log="xy")
    assert orbits.values == pytest.approx([0.1, 1, 10, 100, 1000])
    ax = orbits.plot(ax=new_axes())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert 1e-8 < ax.get_ylim()[0] < 9 < 999 < ax.get_ylim()[1]


def test_the_other_views_take_log():
    diagram = bk.bifurcation_diagram(circular("p - 0.1 - s", "p"), {"p": (0.01, 2)})
    ax = bk.plot_period(diagram, new_axes(), log="xy")
    p, period = points_of(ax, "C1").T
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert period == pytest.approx(2 * np.pi / p)
    assert bk.plot_spectrum(diagram["E1"], new_axes(), log="x").get_xscale() == "log"
    assert bk.plot_states(diagram, ["y"], [new_axes()], log="x")[0].get_xscale() == "log"


def test_a_portrait_on_logarithmic_axes():
    model = bk.Model({"x": "x*(1 - x/5 - y/(1 + x))", "y": "y*(0.6*x/(1 + x) - 0.2)"})
    ax = bk.portrait(model, ax=new_axes(), log="xy")
    least = points_of(ax, "stable cycle").min(axis=0)
    assert 0 < ax.get_xlim()[0] < least[0] < 10 * ax.get_xlim()[0]
    x, y = points_of(ax, "nullcline x").T
    assert y == pytest.approx((1 + x) * (1 - x / 5), abs=1e-4)
    assert x.min() < least[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("diagram fold r=0:1 --log x --plot a.png", "a range of r above 0"),
        ("diagram fold r=0.1:1 --log x", "Add --plot"),
        ("diagram fold r=0.1:1 --log y --html a.html", "only the parameter"),
        ("diagram cusp r=0.1:1 h=-1:1 --log xy --plot a.png", "a range of h above 0"),
        ("orbits logistic r=0:4 --log x --plot a.png", "a range of r above 0"),
        ("portrait lorenz --states x,y,z --log x --plot a.png", "two states"),
    ],
)
def test_what_cannot_be_logarithmic_is_refused(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("rate", "log", "words"), [("p - x", "z", "'xy'"), ("-2 - p - x", "y", "nowhere")]
)
def test_a_wrong_log_is_refused_in_python(rate, log, words):
    with pytest.raises(bk.InputError, match=words):
        scalar(rate, domain=None).plot(ax=new_axes(), log=log)


@pytest.mark.parametrize("domain", [None, {"x": (-12, 12), "y": (-12, 12), "z": (0, 9)}])
def test_an_automatic_trajectory_traces_the_attractor(domain):
    # It lies within 12 of the z axis, and its spikes rise to z = 23.
    x, y = points_of(bk.portrait(bk.Model(ROSSLER, None, domain), ax=new_axes()), "trajectory").T
    assert 10 < np.hypot(x, y).max() < 13
    assert np.count_nonzero(np.diff(np.sign(y))) > 50


def test_a_portrait_with_no_domain_closes_in_on_its_cycle():
    model = bk.Model(
        {"x": "g*u - v", "y": "u + g*v"},
        definitions={"u": "x - 10", "v": "y - 5", "g": "1 - u^2 - v^2"},
    )
    ax = bk.portrait(model, ax=new_axes())
    for (low, high), centre in (ax.get_xlim(), 10), (ax.get_ylim(), 5):
        assert centre - 2 < low < centre - 1 and centre + 1 < high < centre + 2
