import math
import pickle

import numpy as np
import pytest
from chaos import COEXISTING, DUFFING, HENON_HEILES, LORENZ, ROSSLER, TWO_CIRCLES
from diagrams import circular

import bifkit as bk
from bifkit.attractors import workers


def assert_spectrum(attractor, expected):
    assert (np.abs(np.subtract(attractor.lyapunov, expected)) <= attractor.lyapunov_error).all()


def kinds(found):
    return sorted(attractor.kind for attractor in found)


@pytest.mark.parametrize(
    ("model", "spectrum", "sharpness"),
    [(LORENZ, (0.905, 0, -14.57), 0.015), (ROSSLER, (0.0714, 0, -5.394), 0.01)],
)
def test_the_published_spectra_lie_within_the_stated_errors(model, spectrum, sharpness):
    (chaos,) = bk.find_attractors(model)
    assert (chaos.kind, chaos.solution) == ("chaos", None)
    assert chaos.share > 0.8
    assert_spectrum(chaos, spectrum)
    assert max(chaos.lyapunov_error) < sharpness
    assert all(chaos.min[k] <= chaos.state[k] <= chaos.max[k] for k in model.states)


def test_chaos_is_found_beside_a_stable_cycle():
    chaos, cycle = sorted(bk.find_attractors(COEXISTING), key=lambda attractor: attractor.kind)
    assert_spectrum(chaos, (0.123, 0, -1.123))
    # The divergence is -1 everywhere.
    assert (cycle.kind, sum(cycle.lyapunov)) == ("cycle", pytest.approx(-1))
    assert chaos.share + cycle.share == pytest.approx(1)


def test_a_torus_is_listed_once():
    (torus,) = bk.find_attractors(TWO_CIRCLES, starts=60)
    assert (torus.kind, torus.share) == ("torus", 1)
    assert_spectrum(torus, (0, 0, -0.5, -2))
    assert (torus.max["x"], torus.min["u"]) == pytest.approx((1, -0.5), abs=1e-4)


def test_mirror_images_of_a_chaotic_attractor_are_two():
    thomas = bk.Model(
        {"x": "sin(y) - b*x", "y": "sin(z) - b*y", "z": "sin(x) - b*z"}, {"b": 0.1998}
    )
    one, other = bk.find_attractors(thomas, starts=60)
    assert one.max["x"] == pytest.approx(-other.min["x"], abs=0.01)
    assert one.max["x"] != pytest.approx(other.max["x"], abs=1)


def test_transient_chaos_is_no_attractor():
    # Lorenz's attractor is born at rho = 24.06.
    found = bk.find_attractors(LORENZ.with_parameters({"rho": 22.5}), starts=40)
    assert kinds(found) == ["equilibrium"] * 2
    assert sum(attractor.share for attractor in found) == pytest.approx(1)


def test_a_transient_that_outlasts_the_search_is_said_to():
    with pytest.warns(bk.BifkitWarning, match="cannot tell"):
        found = bk.find_attractors(DUFFING.with_parameters({"d": 1e-7}), starts=3)
    assert [attractor.share for attractor in found] == [0, 0]


def test_a_heteroclinic_cycle_is_neither_chaos_nor_a_torus():
    rates = {
        "x": "x*(1 - x - a*y - b*z)",
        "y": "y*(1 - y - a*z - b*x)",
        "z": "z*(1 - z - a*x - b*y)",
    }
    may_leonard = bk.Model(rates, {"a": 0.8, "b": 1.3}, dict.fromkeys(rates, (0, 1)))
    with pytest.warns(bk.BifkitWarning, match="heteroclinic"):
        assert bk.find_attractors(may_leonard, starts=3) == ()


def test_shares_are_the_areas_of_the_basins():
    # An unstable circle of radius 1 parts the origin from a cycle of radius 1.5.
    cycle, rest = bk.find_attractors(circular("-(s - 1)*(s - 2.25)"), starts=2000)
    assert rest.share == pytest.approx(math.pi / 16, abs=0.03)
    assert rest.lyapunov == pytest.approx((-2.25, -2.25))
    assert cycle.lyapunov == pytest.approx((0, -2 * 2.25 * 1.25))
    assert cycle.solution.period == pytest.approx(2 * math.pi)


@pytest.mark.parametrize(
    "model",
    [HENON_HEILES, bk.Model({"x": "x*(1 - y)", "y": "y*(x - 1)"}, {}, {"x": (0, 3), "y": (0, 3)})],
)
def test_a_conservative_system_has_none(model):
    found = bk.find_attractors(model, starts=20)
    assert found == ()
    assert any("do not attract" in note for note in found.notes)


def test_one_state_and_starts_that_escape():
    (rest,) = found = bk.find_attractors(bk.Model({"x": "x^2 - 1"}, domain={"x": (-2, 2)}))
    assert (rest.state["x"], rest.share) == (pytest.approx(-1), pytest.approx(0.75, abs=0.06))
    assert any("leave the domain" in note for note in found.notes)


def test_the_result_is_the_same_on_one_core_and_pickles(monkeypatch):
    shared = bk.find_attractors(COEXISTING, starts=30)
    monkeypatch.setattr(workers, "_MOST_THREADS", 1)
    alone = pickle.loads(pickle.dumps(bk.find_attractors(COEXISTING, starts=30)))
    assert [a.as_dict() for a in alone] == [a.as_dict() for a in shared]


def test_chaos_in_an_untraced_function():
    def rates(state, parameters):
        x, y, z = map(float, state)
        return [10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z]

    model = bk.Model.from_function(rates, list("xyz"), {}, domain=LORENZ.domain)
    (chaos,) = bk.find_attractors(model, starts=2, duration=50)
    assert_spectrum(chaos, (0.905, 0, -14.57))


@pytest.mark.parametrize(
    ("options", "words"), [({"starts": 0}, "whole number"), ({"duration": -1}, "positive")]
)
def test_bad_options_are_named(options, words):
    with pytest.raises(bk.InputError, match=words):
        bk.find_attractors(DUFFING, **options)
