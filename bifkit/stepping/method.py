"""One step of either method, for kernels. `tableaux.py` has the formulas."""

import math
from typing import Any, NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.compiled import kernel_part
from bifkit.elimination import eliminate, substitute
from bifkit.rounding import EPSILON
from bifkit.stepping.right_hand_side import Calls, jacobian_at, rates_at
from bifkit.stepping.tableaux import GAMMA, MOST_STAGES, NEW_STATE, STIFF, A, C


class Work(NamedTuple):
    """`stages` has a column for each stage. `point` and `slope` belong to the latest.

    `noise` is how far the rounding of the rates moves a stiff step.
    """

    stages: Array
    point: Array
    slope: Array
    noise: Array
    matrix: Array
    pivots: Array

    @classmethod
    def for_states(cls, n: int) -> "Work":
        point, slope, noise = np.zeros((3, n))
        return cls(
            np.zeros((n, MOST_STAGES)), point, slope, noise, np.eye(n), np.zeros(n, np.int64)
        )


@kernel_part
def factorise_step(calls: Calls, work: Work, states: Array, rates: Array, step: float) -> float:
    """Factorises I / gamma - h J. Returns max sqrt |h J_ij h J_ji|, which is about h |lambda|."""
    matrix, largest = work.matrix, 0.0
    jacobian_at(calls, states, rates, matrix)
    for i in range(len(states)):
        for j in range(len(states)):
            matrix[i, j] *= -step
            if j <= i and abs(matrix[i, j] * matrix[j, i]) > largest:
                largest = abs(matrix[i, j] * matrix[j, i])
    for i in range(len(states)):
        # A separated system keeps its digits.
        work.noise[i] = EPSILON * abs(matrix[i, i] * states[i]) * (len(calls.unmixing) == 0)
        matrix[i, i] += 1 / GAMMA
    # A zero pivot leaves stages with no value, and the step is tried again, shorter.
    eliminate(matrix, work.pivots)
    substitute(matrix, work.pivots, work.noise)
    return math.sqrt(largest)


@kernel_part
def take_stages(
    calls: Calls, work: Work, method: int, states: Array, step: float, first: Any, end: int
) -> None:
    """The stages from `first` to before `end`. Stage 0 finds its rates in `work.slope`."""
    stages, point, slope = work.stages, work.point, work.slope
    for s in range(first, end):
        if s:
            for i in range(len(states)):
                change = 0.0
                for j in range(s):
                    change += A[method, s, j] * stages[i, j]
                point[i] = states[i] + change
            rates_at(calls, point, slope)
        if method == STIFF and s < NEW_STATE[STIFF]:
            for i in range(len(states)):
                total = step * slope[i]
                for j in range(s):
                    total += C[s, j] * stages[i, j]
                slope[i] = total
            substitute(work.matrix, work.pivots, slope)
            for i in range(len(states)):
                stages[i, s] = slope[i]
        else:
            for i in range(len(states)):
                stages[i, s] = step * slope[i]
