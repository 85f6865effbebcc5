import pickle

import numpy as np
import pytest

import bifkit as bk


def assert_are_eigenvectors(equilibrium, matrix):
    vectors, values = equilibrium.eigenvectors, np.array(equilibrium.eigenvalues)
    assert equilibrium.jacobian == pytest.approx(np.array(matrix))
    assert np.array(matrix) @ vectors == pytest.approx(vectors * values, abs=1e-11)
    assert np.linalg.norm(vectors, axis=0) == pytest.approx(1)
    assert np.linalg.matrix_rank(vectors) == len(values)


def test_they_are_in_the_models_own_units():
    model = bk.Model({"x": "1 - x + y/1000", "y": "-2*y"}, None, {"x": (0, 2), "y": (-1e4, 1e4)})
    (node,) = pickle.loads(pickle.dumps(bk.find_equilibria(model)))
    assert_are_eigenvectors(node, [[-1, 1e-3], [0, -2]])
    assert node.eigenvectors == pytest.approx(np.array([[1, -1e-3], [0, 1]]), abs=1e-6)


def test_at_a_hopf_point():
    hopf = bk.bifurcation_diagram(bk.load_model("brusselator"), {"b": (1, 4)}, cycles=False)["H1"]
    assert_are_eigenvectors(hopf.solution, [[1, 1], [-2, -1]])


def test_a_conserved_total_keeps_its_row_and_loses_its_vector():
    model = bk.Model({"a": "3*b - a", "b": "a - 3*b"}, start={"a": 1, "b": 1})
    (rest,) = bk.find_equilibria(model)
    assert_are_eigenvectors(rest, [[-1, 3], [1, -3]])
    assert rest.eigenvectors.shape == (2, 1)


def test_those_of_a_map_go_with_its_multipliers():
    model = bk.Model({"x": "0.5*x + y", "y": "-2*y"}, time="discrete")
    (saddle,) = bk.find_equilibria(model)
    assert saddle.multipliers == pytest.approx((-2, 0.5))
    assert_are_eigenvectors(saddle, [[0.5, 1], [0, -2]])


def test_a_repeated_eigenvalue_has_two():
    (star,) = bk.find_equilibria(bk.Model({"x": "-x", "y": "-y"}))
    assert_are_eigenvectors(star, -np.eye(2))


def test_with_a_delay_they_solve_the_characteristic_equation():
    (rest,) = bk.find_equilibria(bk.Model({"x": "y", "y": "-x(t - 1) - y"}))
    for root, vector in zip(rest.eigenvalues, rest.eigenvectors.T, strict=True):
        assert vector[1] == pytest.approx(root * vector[0]) != 0
    with pytest.raises(bk.InputError, match="no single Jacobian"):
        _ = rest.jacobian
