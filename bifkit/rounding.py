"""One account of rounding, from which the numerics take their tolerances.

States and parameters are scaled to be about 1 (see `System`), so each number here is both an
absolute and a relative size. Each allows for the loss of so many of a double's 15 digits.
"""

import sys

EPSILON = sys.float_info.epsilon
# For a divisor that may be zero, and its reciprocal, which stands for infinity.
TINY, HUGE = 1e-300, 1e300
# Small enough to show a limit at zero, and large enough that a product of several is a double.
ALMOST_ZERO = 1e-40
# The exponential of anything larger, or of its negative, is about to leave the range of a double.
LARGEST_LOGARITHM = 700.0


def _losing(digits: int) -> float:
    return 10.0 ** (digits - sys.float_info.dig)


# What a single operation leaves at most, and what is left where terms near zero have cancelled.
LAST_BIT, CANCELLED_ZERO = _losing(-1), _losing(-2)
# What a few operations leave.
ROUNDING = _losing(0)
# What Newton's method leaves of a state that is zero.
ROOT_ROUNDING = _losing(1)
# What a long computation leaves, such as a defining system's solution or a product of matrices.
LONG_ROUNDING = _losing(2)
# The least that is surely more than rounding, as in a singular value or a vector's entry.
SIGNIFICANT = _losing(3)
# Newton's method has converged on a regular root when it corrects by less than this.
CONVERGED = _losing(4)
# What remains of a zero that is itself worked out from a solution, such as a test function's.
DERIVED_ZERO = _losing(5)
# The most noise that a regular solution has. A smaller difference between solutions is none.
NEGLIGIBLE = _losing(6)
# Half the digits: how far rounding splits a double root, and the best step for a difference.
HALF_PRECISION = _losing(8)

# By how much each can fall short: a scatter over a few samples, an estimated error, and a noise.
SAMPLE_MARGIN, ERROR_MARGIN, NOISE_MARGIN = 4, 10, 30
# The error of a special point is an estimate, so the point may lie so many of them off.
ERROR_ROOM = 3
# A value that is this many times its error is clearly not zero.
CLEAR_MARGIN = 100
# The relative rounding in an entry of a Jacobian, which takes some ten operations.
ENTRY_ROUNDING = 10 * EPSILON
