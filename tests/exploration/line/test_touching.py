"""Products of factors, whose zeros are the branches."""

import numpy as np
import pytest
from diagrams import kinds, scalar, values

import bifkit as bk

pytestmark = pytest.mark.filterwarnings("ignore:.*the branches through it touch")


@pytest.mark.parametrize("domain", [None, (-1.5, 2.5)])
@pytest.mark.parametrize(
    ("rate", "order", "curves"),
    [
        ("x*(p^2 - x)", 2, [np.zeros_like, np.square]),
        ("x*(p^3 - x)", 3, [np.zeros_like, lambda p: p**3]),
        ("x^2 - p^4", 2, [np.square, lambda p: -(p**2)]),
        ("(x - p)*(p^2 + p - x)", 2, [np.positive, lambda p: p**2 + p]),
        ("(x - sin(p))*(p - x)", 3, [np.positive, np.sin]),
        ("x*(x^2 - p^2)", 2, [np.zeros_like, np.positive, np.negative]),
    ],
)
def test_each_branch_is_listed_once_and_whole(rate, order, curves, domain):
    diagram = scalar(rate, -0.7, 1, domain)
    (point,) = diagram.points
    assert (point.kind, point.type) == ("BP", "degenerate")
    # Between branches that part like p^order, the slope by p vanishes like p^(2 order - 1).
    attainable = np.finfo(float).eps ** (1 / (2 * order - 1))
    assert abs(point.parameters["p"]) <= point.error < 20 * attainable
    assert len(diagram.branches) == len(curves)
    for curve in curves:
        (branch,) = (b for b in diagram.branches if np.allclose(b["x"], curve(b["p"]), atol=1e-7))
        assert branch.points == (point,)
        assert sorted(end.parameters["p"] for end in branch.ends) == [-0.7, 1]


def test_branches_that_touch_again_and_again():
    diagram = scalar("x*(sin(p)^2 - x)", -4, 4)
    assert values(diagram, "BP") == pytest.approx([-np.pi, 0, np.pi], abs=1e-7)
    assert [len(branch.points) for branch in diagram.branches] == [3, 3]
    assert len({regime.equilibria for regime in diagram.regimes}) == 1


@pytest.mark.parametrize(
    ("rate", "closed"),
    [("(x - 1)*(x^2 + p^2 - 1)", 1), ("(x^2 + p^2 - 1)*((x - 2)^2 + p^2 - 1)", 2)],
)
def test_a_circle_that_touches_stays_closed(rate, closed, tmp_path):
    scalar(rate, -2, 2, None).save(tmp_path / "circle.bifkit")
    diagram = bk.load_diagram(tmp_path / "circle.bifkit")
    assert kinds(diagram) == ["BP"] + ["LP"] * 2 * closed
    assert len(diagram.branches) == 2
    assert sum(branch.ends[0].reason == "closed" for branch in diagram.branches) == closed
    assert len(diagram.at(0.5)) == 2 + closed


def test_branches_that_only_come_close_have_no_point():
    diagram = scalar("x*(p^2 + 1e-9 - x)")
    assert (diagram.points, len(diagram.branches)) == ((), 2)
