import math

import numpy as np
import pytest
from diagrams import circular, cycles_at
from scipy.linalg import block_diag

import bifkit as bk
from bifkit.cycles.collocation.products import log_eigenvalues


@pytest.mark.parametrize("seed", range(5))
def test_eigenvalues_of_a_product_are_right_over_a_thousand_orders_of_magnitude(seed):
    random, count = np.random.default_rng(seed), 400
    turn = 2.0 / count
    rotation = np.exp(0.1 / count) * np.array(
        [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]
    )
    diagonal = block_diag(np.exp(900 / count), rotation, np.exp(-40 / count), np.exp(-1500 / count))
    cores = diagonal + np.triu(random.normal(size=(count, 5, 5)), 2) / 10
    cores[0, 3] *= -1
    frames = np.linalg.qr(random.normal(size=(count, 5, 5)))[0]
    found = log_eigenvalues(np.roll(frames, -1, axis=0) @ cores @ frames.swapaxes(1, 2))
    expected = [-1500, -40 + math.pi * 1j, 0.1 - 2j, 0.1 + 2j, 900]
    assert sorted(found, key=lambda z: (round(z.real, 6), z.imag)) == pytest.approx(
        expected, abs=1e-8
    )


def test_multipliers_beyond_the_range_of_a_double():
    model = circular("p - s", u="-150*u + x*y + v", v="20*v + x", q="-7*q + u*y")
    (cycle,) = cycles_at(bk.bifurcation_diagram(model, {"p": (-0.1, 0.6)}), 0.5)
    exact = 2 * math.pi * np.array([0, 20, -1, -7, -150])
    errors = np.abs(np.real(cycle.log_multipliers) - exact)
    assert errors.max() <= max(cycle.multiplier_error, 1e-9) < 1e-3
    assert cycle.multipliers[0] == pytest.approx(1, abs=1e-7)
    assert cycle.multipliers[-1] == 0
    assert not cycle.stable
