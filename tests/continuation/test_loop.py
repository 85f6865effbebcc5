"""The loop on plane curves, with no differential equation in sight."""

from dataclasses import dataclass

import numpy as np
import pytest

from bifkit.continuation.corrector import correct
from bifkit.continuation.loop import Stepping, trace
from bifkit.continuation.problem import Bounds, Linearisation

STEPPING = Stepping(first=1e-3, longest=0.1, finest=1e-7, angle=0.12, most_steps=500)


@dataclass(frozen=True)
class Contour:
    function: object
    top: float = 10.0
    precision = 1e-12

    @property
    def bounds(self):
        return Bounds(np.array([[0.0, -1.0]]), np.array([-self.top]), ("range",))

    def linearise(self, z, border):
        with np.errstate(all="ignore"):
            value = self.function(*z)
        if not np.isfinite(value):
            return None
        matrix = np.array(
            [[self.function(*(z + 1e-30j * e)).imag * 1e30 for e in np.eye(2)], border]
        )
        correction, tangent = np.linalg.solve(matrix, np.diag([-value, 1.0])).T
        return Linearisation(correction, tangent, np.sign(np.linalg.det(matrix)), 1e-16)

    def weights(self, z):
        return np.ones(2)

    def fingerprint(self, z):
        return z

    def adapt(self, node):
        return node


class Blind:
    def events(self, arc, last_resort):
        return []

    def accepted(self, arc):
        return np.inf


def follow(problem, start, stepping=STEPPING):
    return trace(correct(problem, np.array(start, float), np.array([0.0, 1.0])), Blind(), stepping)


def test_a_circle_is_followed_once_round_through_both_folds():
    curve = follow(Contour(lambda x, y: x**2 + y**2 - 1), [1, 0])
    points = np.array([arc.end.z for arc in curve.arcs])
    assert curve.end == "closed"
    assert np.hypot(*points.T) == pytest.approx(1, abs=1e-13)
    assert np.unwrap(np.arctan2(points[:, 1], points[:, 0]))[-1] == pytest.approx(2 * np.pi)


def test_the_curve_lands_on_the_wall_to_the_last_bit():
    curve = follow(Contour(lambda x, y: x**2 + y**2 - 1, top=0.6), [1, 0])
    assert curve.end == "range"
    assert curve.last.z[1] == 0.6
    assert curve.last.z[0] == pytest.approx(0.8, abs=1e-13)


def test_the_curve_lands_on_a_wall_beyond_which_it_has_no_value():
    curve = follow(Contour(lambda x, y: x - (1 - y) ** 1.5, top=1.0), [1, 0])
    assert curve.end == "range"
    assert curve.last.z == pytest.approx([0, 1], abs=1e-6)


def test_a_curve_that_breaks_off_fails_there():
    curve = follow(Contour(lambda x, y: x - (1 - y) ** 1.5), [1, 0])
    assert curve.end == "failed"
    assert curve.last.z[1] == pytest.approx(1, abs=1e-6)


def test_the_limit_on_steps_is_a_reason_too():
    curve = follow(Contour(lambda x, y: x - y), [0, 0], STEPPING._replace(most_steps=5))
    assert (curve.end, len(curve.arcs)) == ("steps", 5)


def test_steps_shrink_where_the_curve_bends():
    curve = follow(
        Contour(lambda x, y: y + 100 * x**2), [-0.1, -1], STEPPING._replace(most_steps=60)
    )
    at_apex = min(curve.arcs, key=lambda arc: abs(arc.end.z[0]))
    assert at_apex.length < 0.02 * max(arc.length for arc in curve.arcs)
