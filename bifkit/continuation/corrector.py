"""The corrector: Newton's method from a guess back onto the curve."""

import math

import numpy as np

from bifkit.arrays import Array, norm, unit_vector
from bifkit.continuation.problem import Node, Problem
from bifkit.rounding import NOISE_MARGIN

_MAX_ITERATIONS = 12
# Correction radii, in the weighted norm: for a solution carried over, and for a rough guess.
NEARBY, ROUGHLY_NEAR = 0.1, 0.3
# An arclength that leaves a singular point, yet passes no other; and one too short to count.
SIDE_STEP, LEAST_LENGTH = 1e-3, 1e-6
# Unit tangents that differ by less are the same direction.
SAME_DIRECTION = 0.05
# Each correction must shrink by the first factor. Shrinking by less than the second is a stall.
_CONTRACTION, _STALL = 0.7, 0.25
# Convergence is quadratic below the first size. Noise may stall it below the second.
_QUADRATIC, _LARGEST_STALL = 1e-4, 1e-5
# In precisions: a foretold correction that is not needed, and the radius left to a tiny step.
_FORETOLD, _LEAST_RADIUS = 1e-3, 1e3


class NoSolution(Exception):
    """The corrector or a search along the curve did not converge."""


# The ways in which solving can fail.
UNSOLVED = (NoSolution, np.linalg.LinAlgError)


def correct(
    problem: Problem, guess: Array, border: Array, radius: float = math.inf, *, strict: bool = False
) -> Node:
    """The solution on the hyperplane border . (z - guess) = 0, no further away than `radius`.

    Each step solves [F'(z); border] dz = [-F(z); 0], which is Keller's pseudo-arclength corrector.
    Its tangent points to the positive side of the hyperplane. When `strict`, every correction
    must be well below the one before, so that the iteration cannot wander to another branch.
    """
    z, weights = guess, problem.weights(guess)
    longest, previous = radius, math.inf
    for iteration in range(_MAX_ITERATIONS):
        linear = problem.linearise(z, border)
        if linear is None:
            break
        size = norm(linear.correction * weights)
        z = z + linear.correction
        stalled = size > _STALL * previous and size <= NOISE_MARGIN * linear.noise * weights.max()
        # Quadratic convergence foretells the next correction, which saves computing it.
        is_quadratic = iteration and size < _QUADRATIC
        foretold = is_quadratic and size**3 < _FORETOLD * problem.precision * previous**2
        if size <= problem.precision or foretold or (stalled and size < _LARGEST_STALL):
            weights = problem.weights(z) if iteration else weights
            tangent = linear.tangent / norm(linear.tangent * weights)
            return Node(problem, z, tangent, weights, linear.orientation, linear.noise)
        if not size <= longest:
            break
        longest = min(radius, _CONTRACTION * size) if strict or iteration > 1 else radius
        previous = size
    raise NoSolution


def correct_at_parameter(problem: Problem, guess: Array, radius: float = NEARBY) -> Node:
    """The solution with the last parameter of the guess, heading towards larger values."""
    return correct(problem, guess, unit_vector(len(guess), -1), radius)


def stepped(node: Node, length: float) -> Node:
    """One step: the predictor z + length * tangent, and then the corrector across the tangent."""
    guess = node.z + length * node.tangent
    slack = _LEAST_RADIUS * node.problem.precision + NOISE_MARGIN * node.noise * node.weights.max()
    return correct(node.problem, guess, node.border, 0.5 * abs(length) + slack, strict=True)
