import numpy as np
import pytest

import bifkit as bk
from bifkit.views.seams import Seams

TORUS = bk.Model({"x": "1", "y": "1"}, None, {"y": (-1, 1)}, angles={"x": 1, "y": 2})


@pytest.mark.parametrize("way", [1, -1])
def test_a_straight_line_on_the_torus_is_cut_at_the_edges_and_loses_nothing(way):
    times = way * np.linspace(0.05, 7.05, 24)
    cut = Seams.of(TORUS, [None, "x", "y"]).cut(np.outer(times, [1, 1, 1.3]))
    t, x, y = cut[np.isfinite(cut[:, 0])].T
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((0, 1, -1, 1))
    assert np.exp(2j * np.pi * x) == pytest.approx(np.exp(2j * np.pi * t))
    assert np.exp(1j * np.pi * y) == pytest.approx(np.exp(1.3j * np.pi * t))
    assert np.nansum(np.abs(np.diff(cut, axis=0)), axis=0) == pytest.approx([7, 7, 9.1])


def test_a_line_along_a_seam_is_not_cut_by_rounding():
    line = np.column_stack([np.arange(6), 1 + 1e-15 * (-1) ** np.arange(6)])
    assert Seams.of(TORUS, [None, "y"]).cut(line) == pytest.approx(line)
