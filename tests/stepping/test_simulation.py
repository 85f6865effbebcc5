import pickle

import numpy as np
import pytest
from pictures import legend_of, lines_of, new_axes, text_faults

import bifkit as bk

SPRING = bk.Model({"x": "y", "y": "-x"})


def test_logistic_growth_matches_its_closed_form():
    run = bk.simulate(bk.Model({"x": "x*(1 - x)"}), {"x": 0.01}, 12)
    assert run["x"] == pytest.approx(1 / (1 + 99 * np.exp(-run.times)), rel=1e-8)
    assert (run.times[0], run.times[-1], run["x"][0]) == (0, 12, 0.01)


@pytest.mark.parametrize("duration", [20, -20])
def test_states_between_the_steps_are_as_accurate_as_at_them(duration):
    run = bk.simulate(SPRING, {"x": 1, "y": 0}, duration)
    times = np.linspace(0, duration, 24).reshape(4, 6)
    assert run(times)["x"] == pytest.approx(np.cos(times), abs=1e-8)
    assert run(duration / 3)["y"] == pytest.approx(-np.sin(duration / 3), abs=1e-8)
    with pytest.raises(bk.InputError, match="covers only"):
        run(-duration)


def test_many_times_in_any_order_across_a_step_in_the_equations():
    run = bk.simulate(bk.Model({"x": "if(s < 1, -x, x)", "s": "1"}), {"x": 1, "s": 0}, 2)
    times = np.random.default_rng(0).choice([*np.linspace(0, 2, 2001), *run.times], 3000)
    assert run(times)["x"] == pytest.approx(np.exp(np.abs(times - 1) - 1), abs=1e-8)


def test_times_close_to_where_the_equations_end():
    run = bk.simulate(bk.Model({"x": "-sqrt(x)", "s": "sqrt(1 - s)"}), {"x": 1, "s": 0}, 1.999)
    times = np.linspace(0, 1.999, 50)
    assert run(times)["s"] == pytest.approx(1 - (1 - times / 2) ** 2, abs=1e-7)


def test_a_stiff_model_needs_no_setting():
    robertson = bk.Model(
        {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    )
    run = bk.simulate(robertson, {"a": 1, "b": 0, "c": 0}, 1e11)
    # The reference solution of ROBER in the Test Set for IVP Solvers (Mazzia and Magherini).
    expected = {"a": 0.2083340149701255e-7, "b": 0.8333360770334713e-13, "c": 0.9999999791665050}
    assert run.state == pytest.approx(expected, rel=1e-4, abs=0)
    assert len(run.times) < 10_000
    # Late on, a decays like 1/t.
    late = np.linspace(2e10, 1e11, 200)
    assert run(late)["a"] * late == pytest.approx(expected["a"] * 1e11, rel=1e-4)


def test_a_population_recovers_from_below_the_range_of_a_double():
    # log x = (s^2 - 2500)/2 while s runs from -50 to 50.
    run = bk.simulate(bk.Model({"x": "s*x", "s": "1"}), {"x": 1, "s": -50}, 100)
    assert run["x"].min() == 0
    assert run.log10["x"] == pytest.approx((run["s"] ** 2 - 2500) / 2 / np.log(10), abs=1e-4)
    assert run.state["x"] == pytest.approx(1, rel=1e-5)


def test_a_stage_that_starts_empty_is_followed_as_it_dies_out():
    model = bk.Model({"a": "-a", "b": "a - 2*b"}, domain={"a": (0, 1), "b": (0, 1)})
    run = bk.simulate(model, {"a": 1, "b": 0}, 1000)
    assert run["b"][0] == 0
    assert run.log10["b"][-1] == pytest.approx(-1000 / np.log(10), abs=1e-5)


def test_an_extinct_population_stays_extinct():
    run = bk.simulate(bk.load_model("rosenzweig_macarthur"), {"x": 1, "y": 0}, 100)
    assert not run["y"].any()
    assert run.state["x"] == pytest.approx(3)


def test_tiny_units_do_not_change_the_answer():
    run = bk.simulate(bk.Model({"x": "y", "y": "1e-18 - x"}), {"x": 0, "y": 0}, 30)
    assert run["x"] * 1e18 == pytest.approx(1 - np.cos(run.times), abs=1e-7)


@pytest.mark.parametrize("turning", [0, 1])
def test_a_slow_passage_remembers_how_close_it_came(turning):
    # The radius falls to exp(-200) and comes back.
    model = bk.Model({"x": "s*x - w*y", "y": "s*y + w*x", "s": "1"}, {"w": turning})
    run = bk.simulate(model, {"x": -1, "y": 0, "s": -20}, 40)
    assert run.state["x"] == pytest.approx(-np.cos(40 * turning), rel=1e-5)
    assert run(20)["x"] == pytest.approx(-np.exp(-200) * np.cos(20 * turning), rel=1e-5, abs=0)


def test_growth_beyond_the_range_of_a_double_is_an_error():
    with pytest.raises(bk.ComputationError, match="blows up"):
        bk.simulate(bk.Model({"x": "x"}), {"x": 1}, 1000)


def test_a_state_may_pass_the_lower_bound_of_its_domain():
    run = bk.simulate(bk.Model({"x": "-1"}, domain={"x": (0, 2)}), {"x": 1}, 3)
    assert run.state["x"] == pytest.approx(-2)


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("x^2", "past t = 1,"),
        ("-sign(x)", "slides"),
        ("-1/sqrt(x)", "past t"),
        ("-sqrt(x)", "past t = 2,"),
    ],
)
def test_a_solution_that_cannot_go_on_says_where(rate, words):
    with pytest.raises(bk.ComputationError, match=words):
        bk.simulate(bk.Model({"x": rate}), {"x": 1}, 5)


@pytest.mark.parametrize(
    ("start", "duration", "words"),
    [
        ({"x": 1}, 1, "no value for y"),
        ({"x": 1, "z": 1}, 1, "'z' is not a state"),
        ([1, 0], 1, "names with their values"),
        ({"x": 1, "y": 0}, 0, "zero"),
        ({"x": 1, "y": 0}, np.inf, "finite"),
    ],
)
def test_bad_input_is_named(start, duration, words):
    with pytest.raises(bk.InputError, match=words):
        bk.simulate(SPRING, start, duration)


def test_a_trajectory_is_read_only_and_pickles():
    run = bk.simulate(SPRING, {"x": 1, "y": 0}, 1)
    with pytest.raises(ValueError, match="read-only"):
        run["x"][0] = 2
    assert pickle.loads(pickle.dumps(run))(0.5)["x"] == pytest.approx(np.cos(0.5))


def test_the_plot_has_a_named_line_for_each_state():
    ax = bk.simulate(SPRING, {"x": 1, "y": 0}, 7).plot(ax=new_axes())
    times, values = lines_of(ax, "y")[0].get_data()
    assert values == pytest.approx(-np.sin(times), abs=1e-8)
    assert legend_of(ax) == ["$x$", "$y$"]
    assert text_faults(ax.figure) == []


def test_the_logarithmic_plot_reaches_below_the_range_of_a_double():
    run = bk.simulate(bk.Model({"x": "-x", "s": "-1"}), {"x": 1, "s": 0}, 2000)
    (line,) = run.plot("x", new_axes(), log=True).lines
    assert line.get_ydata()[-1] == pytest.approx(-2000 / np.log(10))
    with pytest.raises(bk.InputError, match="s goes below zero"):
        run.plot(ax=new_axes(), log=True)
