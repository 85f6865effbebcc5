"""The corrector: Newton's method from a guess back onto the curve."""

import math

from bifkit.arrays import Array, norm
from bifkit.continuation.problem import Node, Problem

_MAX_ITERATIONS = 12


class NoSolution(Exception):
    """The corrector or a search along the curve did not converge."""


def correct(
    problem: Problem, guess: Array, border: Array, reach: float = math.inf, *, strict: bool = False
) -> Node:
    """The solution on the hyperplane border . (z - guess) = 0, no further away than `reach`.

    Its tangent points to the positive side of the hyperplane. When `strict`, every correction
    must be well below the one before, so that the iteration cannot wander to another branch.
    """
    z, weights = guess, problem.weights(guess)
    longest, previous = reach, math.inf
    for iteration in range(_MAX_ITERATIONS):
        linear = problem.linearise(z, border)
        if linear is None:
            break
        size = norm(linear.correction * weights)
        z = z + linear.correction
        stalled = size > 0.25 * previous and size <= 30 * linear.noise * weights.max()
        # Quadratic convergence foretells the next correction, which saves computing it.
        foretold = iteration and size < 1e-4 and size**3 < 1e-3 * problem.precision * previous**2
        if size <= problem.precision or foretold or (stalled and size < 1e-5):
            weights = problem.weights(z) if iteration else weights
            tangent = linear.tangent / norm(linear.tangent * weights)
            return Node(problem, z, tangent, weights, linear.orientation, linear.noise)
        if not size <= longest:
            break
        longest, previous = (min(reach, 0.7 * size) if strict or iteration > 1 else reach), size
    raise NoSolution


def stepped(node: Node, length: float) -> Node:
    """One predictor-corrector step along the tangent; backwards for a negative length."""
    guess = node.z + length * node.tangent
    slack = 1e3 * node.problem.precision + 30 * node.noise * node.weights.max()
    return correct(node.problem, guess, node.border, 0.5 * abs(length) + slack, strict=True)
