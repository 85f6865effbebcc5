import numpy as np
import pytest
from diagrams import circular

from bifkit.analysis.preparation import prepare
from bifkit.arrays import unit_vector
from bifkit.continuation.corrector import correct
from bifkit.cycles.collocation.cyclic import CyclicSystem
from bifkit.cycles.collocation.equations import pack
from bifkit.cycles.collocation.mesh import interval_errors
from bifkit.cycles.collocation.orbit import Orbit
from bifkit.cycles.collocation.scheme import scheme_of
from bifkit.cycles.problem import CycleProblem

# The cycle is the unit circle, passed at an uneven speed, with the period 2 pi/sqrt(3).
SYSTEM = prepare(circular("p - s", "2 - y"), {"p": (0.5, 1.5)})
PERIOD = 2 * np.pi / 3**0.5


def solved(degree, intervals):
    orbit = Orbit(scheme_of(degree), np.full(intervals, PERIOD / intervals), None)
    # The closed form: tan(θ/2) = (1 + √3 tan(√3 t/2))/2.
    half = 3**0.5 * orbit.node_times / 2
    angle = 2 * np.arctan2(np.cos(half) + 3**0.5 * np.sin(half), 2 * np.cos(half))
    guess = pack(
        orbit.with_values(np.stack([np.cos(angle), np.sin(angle)], -1) / 4), np.array([1.0])
    )
    problem = CycleProblem(SYSTEM, intervals, 1e-8, degree=degree)
    return problem.orbit(correct(problem, guess, unit_vector(len(guess), -1)).z)


def radial_error(orbit):
    return np.abs(np.hypot(*(4 * orbit(np.linspace(0, orbit.period, 3001))).T) - 1).max()


@pytest.mark.parametrize(("degree", "intervals"), [(2, 40), (3, 20), (4, 12)])
def test_the_period_converges_with_twice_the_degree(degree, intervals):
    coarse, fine = (
        abs(solved(degree, count).period - PERIOD) for count in (intervals, 2 * intervals)
    )
    assert np.log2(coarse / fine) == pytest.approx(2 * degree, abs=0.3)


@pytest.mark.parametrize("degree", [2, 4, 6])
def test_the_orbit_converges_with_one_more_than_the_degree(degree):
    coarse, fine = (radial_error(solved(degree, count)) for count in (32, 64))
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.3)


@pytest.mark.parametrize("intervals", [8, 16, 32])
def test_the_error_estimate_is_of_the_size_of_the_error(intervals):
    orbit = solved(6, intervals)
    # The estimate is relative to the span, which is 2.
    estimate = 2 * interval_errors(SYSTEM, orbit, np.array([1.0])).max()
    assert 0.7 < estimate / radial_error(orbit) < 5


@pytest.mark.parametrize("count", [3, 4, 7, 12])
def test_the_ring_solver_agrees_with_a_dense_one(count):
    random, size, ratios = np.random.default_rng(count), 3, set()
    for _ in range(6):
        blocks, right = (
            random.normal(size=(count, size, 2 * size)),
            random.normal(size=(count, size, 2)),
        )
        dense = np.zeros((count, size, count, size))
        for j in range(count):
            dense[j, :, j], dense[j, :, (j + 1) % count] = np.hsplit(blocks[j], 2)
        dense, ring = dense.reshape(count * size, -1), CyclicSystem(blocks)
        assert ring.solve(right).reshape(-1, 2) == pytest.approx(
            np.linalg.solve(dense, right.reshape(-1, 2))
        )
        ratios.add(ring.determinant_sign * np.linalg.slogdet(dense)[0])
    assert len(ratios) == 1


def test_the_scheme_stays_real_where_numpy_gives_every_eigenvalue_a_complex_type(monkeypatch):
    eigvals = np.linalg.eigvals
    monkeypatch.setattr(np.linalg, "eigvals", lambda matrix: eigvals(matrix).astype(complex))
    scheme = scheme_of.__wrapped__(6)
    assert all(np.isrealobj(points.values) for points in (scheme.nodes, scheme.gauss, scheme.radau))
