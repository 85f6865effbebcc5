import numpy as np
import pytest
from pictures import legend_of, lines_of, new_axes, points_of, text_faults

import bifkit as bk
from bifkit.analysis.preparation import prepare
from bifkit.views.flow import Flow

BOX = {"x": (-2, 2), "y": (-2, 2)}


def drawn(model, *states, **options):
    return bk.portrait(model, states or None, new_axes(), **options)


def test_the_phase_line_shows_the_rate_and_where_it_leads():
    ax = drawn(bk.load_model("cusp"))
    x, rate = points_of(ax, "rate").T
    assert rate == pytest.approx(x - x**3)
    assert points_of(ax, "stable node") == pytest.approx(np.array([[-1, 0], [1, 0]]))
    assert points_of(ax, "unstable node") == pytest.approx(np.zeros((1, 2)))
    assert [line.get_marker() for line in lines_of(ax, "direction")] == [">", "<", ">", "<"]


def test_with_no_domain_populations_are_shown_from_zero():
    ax = drawn(bk.Model({"x": "x*(3 - x - 2*y)", "y": "y*(2 - x - y)"}))
    assert -0.2 < ax.get_xlim()[0] < 0 < 3 < ax.get_xlim()[1]
    # This flow crosses the axes, though its one equilibrium is positive.
    assert drawn(bk.Model({"x": "1 - y", "y": "x - y"})).get_xlim()[0] < -1


def test_a_straight_nullcline_at_a_round_share_of_the_window_has_no_gap():
    model = bk.Model({"S": "1 - S", "I": "0.3*S*I - 0.1*I"}, None, {"S": (0, 1), "I": (0, 1)})
    lines = [line.get_xydata() for line in lines_of(drawn(model), "nullcline I")]
    (upright,) = [line for line in lines if np.nanmax(line[:, 1]) > 0.9]
    assert upright[:, 0] == pytest.approx(1 / 3, abs=1e-6)


@pytest.mark.parametrize("harvest", [0.4, 0.46, 0.6])
def test_a_population_that_returns_from_a_great_depth_never_turns_negative(harvest):
    system = prepare(bk.load_model("lyimo2019").with_parameters({"h": harvest}), {})
    flow = Flow(system, system.domain.low, system.domain.high)
    with np.errstate(all="ignore"):
        path = flow.trace(np.array([0.17, 0.46, 0.84]), 100, duration=12_000)
    assert path.times[-1] == 12_000
    assert path.states.min() >= 0


def test_nested_cycles_are_found_with_their_stability():
    ax = drawn(bk.load_model("bautin"))
    for words, sign, dashes in (("stable cycle", 1, "-"), ("unstable cycle", -1, "--")):
        (line,) = lines_of(ax, words)
        squares = (line.get_xydata() ** 2).sum(axis=1)
        assert squares == pytest.approx((1 + sign * 0.6**0.5) / 2, rel=1e-6)
        assert line.get_linestyle() == dashes


def test_a_weak_cycle_is_found_in_a_model_with_no_parameter():
    model = bk.Model(
        {"x": "g*x - y", "y": "g*y + x"}, None, BOX, definitions={"g": "1e-4 - x^2 - y^2"}
    )
    assert np.hypot(*points_of(drawn(model), "stable cycle").T) == pytest.approx(0.01, rel=1e-5)


def test_a_python_function_that_cannot_be_traced_has_a_portrait_too():
    def hopf(state, parameters):
        x, y = map(float, state)
        return [(1 - x**2 - y**2) * x - y, (1 - x**2 - y**2) * y + x]

    ax = drawn(bk.Model.from_function(hopf, states=["x", "y"], parameters={}).with_domain(BOX))
    assert np.hypot(*points_of(ax, "stable cycle").T) == pytest.approx(1, rel=1e-6)


@pytest.fixture(scope="module")
def duffing():
    return drawn(bk.Model({"x": "y", "y": "x - x^3"}, domain=BOX), starts=[{"x": 0.5, "y": 0}])


def energy(points):
    x, y = points.T
    return y**2 / 2 - x**2 / 2 + x**4 / 4


def test_separatrices_and_trajectories_keep_their_energy(duffing):
    for words, slope in (("stable manifold", -1), ("unstable manifold", 1)):
        assert len(lines_of(duffing, words)) == 2
        assert energy(points_of(duffing, words)) == pytest.approx(0, abs=1e-5)
        assert np.abs(points_of(duffing, words)[:, 0]).max() == pytest.approx(2**0.5, abs=0.01)
        x, y = lines_of(duffing, words)[0].get_xydata()[0 if slope > 0 else -1]
        assert y / x == pytest.approx(slope)
    assert energy(points_of(duffing, "trajectory")) == pytest.approx(-7 / 64, abs=1e-7)


def test_orbits_round_a_centre_are_not_taken_for_limit_cycles(duffing):
    assert not [words for words in legend_of(duffing) if "cycle" in words]
    assert len(points_of(duffing, "non-hyperbolic")) == 2


def test_nullclines_include_the_faces_of_the_domain():
    ax = drawn(bk.load_model("rosenzweig_macarthur"))
    x, y = points_of(ax, "nullcline x").T
    assert y[x > 0] == pytest.approx(((1 - x / 3) * (1 + x))[x > 0], abs=1e-5)
    assert np.ptp(y[x == 0]) == 5
    x, y = points_of(ax, "nullcline y").T
    assert x[y > 0] == pytest.approx(0.5, abs=1e-5)
    assert np.ptp(x[y == 0]) == 5


def test_a_pole_is_no_nullcline():
    ax = drawn(bk.Model({"x": "1/(x - 0.5) - y", "y": "x - y"}, domain=BOX))
    x, y = points_of(ax, "nullcline x").T
    assert y * (x - 0.5) == pytest.approx(1, abs=1e-4)


SIRS = bk.Model(
    {"S": "0.05*R - 0.5*S*I", "I": "0.5*S*I - 0.1*I", "R": "0.1*I - 0.05*R"},
    domain=dict.fromkeys("SIR", (0, 1)),
    start={"S": 0.9, "I": 0.1, "R": 0},
)


def test_a_conserved_total_makes_three_states_a_plane():
    ax = drawn(SIRS, "S", "R")
    s, r = points_of(ax, "nullcline R").T
    assert r == pytest.approx(2 * (1 - s) / 3, abs=1e-5)
    assert points_of(ax, "stable focus") == pytest.approx(np.array([[0.2, 1.6 / 3]]))
    assert {"$S$ nullcline", "$I$ nullcline"} < set(legend_of(drawn(SIRS)))
    with pytest.raises(bk.InputError, match="changes a total"):
        drawn(SIRS, starts={"S": 0.5})


def test_more_states_are_projected():
    ax = bk.portrait(bk.load_model("lorenz"), ax=new_axes(projection="3d"), duration=5)
    x, y, z = lines_of(ax, "saddle-focus")[0].get_data_3d()
    assert [*x, *y, *z] == pytest.approx([-(72**0.5), 72**0.5] * 2 + [27, 27])
    assert [column[0] for column in lines_of(ax, "trajectory")[0].get_data_3d()] == [1, 1, 1]
    assert text_faults(ax.figure) == []


def test_a_trajectory_goes_on_through_the_lower_bound_of_its_domain():
    model = bk.Model({"x": "-0.1 - x"}, domain={"x": (0, 1)})
    x, _ = points_of(drawn(model, starts={"x": 1}), "trajectory").T
    assert x[-1] == pytest.approx(-0.1, abs=2e-3)


def test_a_trajectory_that_blows_up_is_drawn_until_it_leaves():
    x, _ = points_of(drawn(bk.load_model("fold"), starts={"x": -1}), "trajectory").T
    assert x[0] == -1
    assert -10 < x[-1] < -2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"states": "x"}, "two states or three"),
        ({"states": ["x", "x"]}, "each state once"),
        ({"states": ["x", "q"]}, "'q' is not a state"),
        ({"starts": [{"x": 1}]}, "no value for y"),
        ({"starts": "x=1"}, "list of starts"),
        ({"starts": [{"x": 1, "y": 1}] * 101}, "100 starts at most"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(bk.InputError, match=words):
        bk.portrait(bk.load_model("hopf"), **options)
