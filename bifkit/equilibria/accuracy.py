"""How well an equilibrium and its eigenvalues are known."""

import numpy as np

from bifkit.arrays import Array, finite, null_vector
from bifkit.continuation.problem import Spectrum
from bifkit.equilibria.problem import rounding_in_rates
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.rounding import EPSILON, SIGNIFICANT, TINY
from bifkit.system.faces import resting_states
from bifkit.system.system import System

# The Taylor coefficients at a double root are known only as typical sizes, so allow this factor.
_DOUBLE_ROOT_ROOM = 3


def state_error(system: System, z: Array) -> Array:
    """2 |A^-1| (|f| + the rounding in f), and none for a state that rests on a face."""
    n = system.n
    moving, system = ~resting_states(z[:n], *system.linearised(z)), system.separated
    rates, jacobian = system.linearised(z)
    jacobian = finite(jacobian)
    blur = rounding_in_rates(system, z) + np.abs(rates)
    error = np.zeros(n)
    try:
        error[moving] = np.abs(np.linalg.inv(jacobian[moving][:, :n][:, moving])) @ blur[moving]
    except np.linalg.LinAlgError:
        error[moving] = np.inf
    # At a double root the error is the square root of the rounding, however small the slope.
    double_root = _DOUBLE_ROOT_ROOM * np.sqrt((blur / np.maximum(system.typical_rates, TINY)).max())
    return np.minimum(2 * error, double_root) + EPSILON * np.abs(z[:n])


def spectrum_within(system: System, z: Array, error: Array) -> Spectrum:
    """Near a multiple root the state is so uncertain that an eigenvalue's sign can be too."""
    # Beyond its unit, a state's error counts relative to its size.
    sizes = np.maximum(np.abs(z[: system.n]), 1.0)
    blur = float((error / sizes).max())
    spectrum = spectrum_at(system, z, blur)
    if blur < SIGNIFICANT:
        return spectrum
    jacobian = np.nan_to_num(system.separated.jacobian(z)) * sizes
    jacobian /= (np.abs(jacobian).max(axis=1) + system.typical_rates + TINY)[:, None]
    shift = np.zeros(len(z))
    shift[: system.n] = 2 * blur * sizes * null_vector(jacobian)
    spectrum, moved = spectrum.beside(spectrum_at(system, z + shift))
    return spectrum._replace(noise=spectrum.noise + np.abs(moved.rates.real - spectrum.rates.real))
