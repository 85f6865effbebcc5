import numpy as np
import pytest
from chaos import DUFFING, LORENZ
from diagrams import circular
from pictures import legend_of, new_axes, points_of, text_faults

import bifkit as bk
from bifkit.analysis.regions import regions_of


def test_an_unstable_circle_parts_two_basins():
    basins = bk.basins(circular("-(s - 1)*(s - 2.25)"), resolution=81)
    kinds = np.array([attractor.kind for attractor in basins.attractors])[basins.labels]
    is_inside = np.hypot(basins.x[:, None], basins.y) < 1
    assert np.count_nonzero((kinds == "equilibrium") != is_inside) <= 8


def test_the_separatrix_runs_between_the_basins():
    basins = bk.basins(DUFFING, ["y", "x"], resolution=41)
    ax = basins.plot(new_axes())
    assert {"1: equilibrium", "2: equilibrium", "separatrix"} <= set(legend_of(ax))
    points = points_of(ax, "separatrix")
    for y, x in points[(np.abs(points) < 1.7).all(axis=1)][::10]:
        i, j = np.searchsorted(basins.x, y), np.searchsorted(basins.y, x)
        assert set(basins.labels[i - 2 : i + 2, j - 2 : j + 2].ravel()) == {0, 1}
    assert text_faults(ax.figure) == []


def test_a_slice_holds_the_other_states_at_the_start():
    model = bk.Model(
        {"x": "x - x^3 + 0*z", "y": "-y", "z": "-z"},
        {},
        dict.fromkeys("xyz", (-2, 2)),
        start={"z": 0.5},
    )
    basins = bk.basins(model, resolution=10)
    ends = np.array([attractor.state["x"] for attractor in basins.attractors])[basins.labels]
    assert (basins.held, ends[:, 0]) == ({"z": 0.5}, pytest.approx(np.sign(basins.x)))


@pytest.mark.parametrize("states", [["x"], ["x", "x"], ["x", "w"]])
def test_basins_need_two_states(states):
    with pytest.raises(bk.InputError):
        bk.basins(DUFFING, states)


def test_the_regions_of_a_plane_name_chaos_also_beside_equilibria(monkeypatch):
    monkeypatch.setattr("bifkit.analysis.irregular_regions._CELLS", 14)
    regions = regions_of(bk.bifurcation_diagram(LORENZ, {"rho": (22, 32), "sigma": (16, 20)}))

    def words_at(rho, sigma):
        return regions.words[regions.cells[tuple(map(np.searchsorted, regions.axes, (rho, sigma)))]]

    # At sigma = 19 the Hopf point is at rho = 30.6.
    assert [words_at(rho, 19) for rho in (23, 30, 31.6)] == [
        "stable: 2 equilibria",
        "stable: 2 equilibria; chaos",
        "chaos",
    ]
