"""No curve is a piece of another, or another run through several times."""

import math
from dataclasses import replace

import numpy as np
import pytest
from diagrams import kinds, reasons
from planes import only

import bifkit as bk
from bifkit.analysis.preparation import prepare
from bifkit.curves.cycles.switching import cycle_node_through, in_plane, simple_starts
from bifkit.cycles.collocation.equations import pack
from bifkit.results.internals import finding_of

RANGES = {"p": (-0.4, 0.1), "q": (0.5, 1.5)}


@pytest.fixture(scope="module")
def fold():
    """Circles of period 2 pi, which fold where 4 p = -q^2, as a cycle in the plane."""
    equations = {"x": "k*x - y", "y": "x + k*y", "z": "x*y - z"}
    terms = {"s": "x^2 + y^2", "k": "p + q*s - s^2"}
    model = bk.Model(equations, {"p": 0, "q": 1}, dict.fromkeys("xyz", (-2, 2)), definitions=terms)
    point = bk.bifurcation_diagram(model, {"p": RANGES["p"]})["LPC1"]
    return in_plane(finding_of(point).node, prepare(model, RANGES), 1e-8)


def repeated(cycles, z, laps):
    orbit = cycles.orbit(z)
    steps, values = np.tile(orbit.steps, laps), np.tile(orbit.values, (laps, 1, 1))
    longer = replace(cycles, intervals=len(steps), pins=())
    return longer, pack(replace(orbit, steps=steps, values=values), z[-2:])


@pytest.mark.parametrize(
    ("laps", "seen_as"), [(1, "LPC"), (2, "LPC"), (3, "LPC"), (4, "NS"), (6, "PD"), (7, "LPC")]
)
def test_a_cycle_run_through_several_times_starts_the_curve_of_one_lap(fold, laps, seen_as):
    ((kind, cycles, z),) = simple_starts(seen_as, *repeated(*fold, laps))
    node = cycle_node_through(kind, cycles, z)
    place = cycles.system.parameters_at(node.z)
    assert kind == "LPC" and 4 * place["p"] == pytest.approx(-(place["q"] ** 2), abs=1e-7)
    assert node.problem.cycles.orbit(node.z).period == pytest.approx(2 * math.pi)


def test_laps_that_differ_are_one_cycle(fold):
    cycles, z = repeated(*fold, 3)
    orbit = cycles.orbit(z)
    swell = 1 + 0.01 * np.sin(orbit.node_times / 3)[..., None]
    z = pack(orbit.with_values(orbit.values * swell), z[-2:])
    ((_, cycles, z),) = simple_starts("LPC", cycles, z)
    assert cycles.orbit(z).period == pytest.approx(6 * math.pi)


# The lines across the plane run out of steps too.
@pytest.mark.filterwarnings("ignore:The one-parameter diagram")
def test_pieces_that_the_limit_on_steps_cut_short_are_joined():
    model = bk.Model({"x": "h + r*x - x^3"}, {"r": 1, "h": 0}, {"x": (-2, 2)})
    ranges = {"r": (-1, 2), "h": (-1.5, 1.5)}
    plane = bk.bifurcation_diagram(model, ranges, max_steps=25)
    folds = only("LP", plane.branches)
    assert reasons(folds) == ["range", "range"] and kinds(plane) == ["CP"]
    assert 27 * folds["h"] ** 2 == pytest.approx(4 * folds["r"] ** 3, abs=1e-10)
    # Along the curve x runs one way, so no stretch is there twice.
    assert np.abs(np.diff(folds["x"])).sum() == pytest.approx(2 * math.sqrt(2 / 3))


def test_a_figure_of_eight_gives_each_of_its_loops_once():
    # Both loops of the level set energy = 0 are orbits where p = q^2.
    model = bk.Model(
        {"x": "y", "y": "x - x^3 - y*(energy - p + q^2)"},
        {"p": 0, "q": 0.3},
        {"x": (-2, 2), "y": (-1.5, 1.5)},
        definitions={"energy": "y^2/2 - x^2/2 + x^4/4"},
    )
    plane = bk.bifurcation_diagram(model, {"p": (-0.1, 0.3), "q": (0.1, 0.5)})
    loops = [branch for branch in plane.branches if branch.kind == "homoclinic"]
    for loop in loops:
        assert loop["p"] == pytest.approx(loop["q"] ** 2, abs=1e-6)
        assert reasons(loop) == ["range", "range"]
    extents = sorted((loop[0].min["x"], loop[0].max["x"]) for loop in loops)
    assert np.array(extents) == pytest.approx(np.array([[-(2**0.5), 0], [0, 2**0.5]]), abs=1e-2)
