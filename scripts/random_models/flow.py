"""The oracle's numerics: a model's Python rates at one value of p, with NumPy and SciPy alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.linalg import null_space

from .case import Case, Vector

# Four digits tighter than the closest comparison that is made with a trajectory.
RELATIVE_TOLERANCE = 1e-10
ABSOLUTE_TOLERANCE = 1e-12
# A population can come back from almost nothing, so there the error must stay relative.
POSITIVE_TOLERANCE = 1e-60
# Enough for some thousands of laps in one call.
MOST_STEPS = 2_000_000
# Central differences then err by about 1e-10, from rounding and truncation alike.
DIFFERENCE_STEP = 1e-6
# Nearer to the axis than this share of the Jacobian's norm, a real part counts as zero. The
# margin over the error of the differences is for ill-conditioned eigenvalues.
ZERO_EIGENVALUE = 1e-6


class Flow:
    def __init__(self, case: Case, value: float) -> None:
        self.case, self.value = case, value
        # The directions that keep the conserved total.
        self.basis = null_space([case.weights]) if case.weights else np.eye(len(case.start))

    def rates(self, state: Vector) -> Vector:
        return np.asarray(self.case.rates(state, self.value))

    def jacobian(self, state: Vector) -> Vector:
        """In the coordinates of `basis`, so a conserved total gives no zero eigenvalue."""
        steps = DIFFERENCE_STEP * np.maximum(np.abs(state), 1)
        columns = [self.rates(state + h) - self.rates(state - h) for h in np.diag(steps)]
        return self.basis.T @ (np.transpose(columns) / (2 * steps)) @ self.basis

    def spectrum(self, state: Vector) -> tuple[Any, float]:
        """The eigenvalues, and the size below which one cannot be told from zero."""
        jacobian = self.jacobian(state)
        return np.linalg.eigvals(jacobian), ZERO_EIGENVALUE * size_of(jacobian)

    def is_stable(self, state: Vector) -> bool | None:
        """None where the differences cannot tell."""
        eigenvalues, zero = self.spectrum(state)
        growth = eigenvalues.real.max()
        return bool(growth < 0) if abs(growth) > zero else None

    def newton_step(self, state: Vector) -> Vector:
        step = np.linalg.lstsq(self.jacobian(state), self.basis.T @ self.rates(state))[0]
        return state - self.basis @ step

    def after(self, state: Vector, duration: float) -> Vector:
        rates, options = self.case.rates, {"mxstep": MOST_STEPS, **self._tolerances(state)}
        return odeint(lambda x, _: rates(x, self.value), state, [0, duration], **options)[-1]

    def trajectory(self, state: Vector, duration: float, event: Callable[..., float]) -> Any:
        return solve_ivp(
            lambda _, x: self.rates(x),
            (0, duration),
            state,
            "LSODA",
            events=event,
            **self._tolerances(state),
        )

    def _tolerances(self, state: Vector) -> dict[str, float]:
        is_positive = self.case.is_positive and state.min() > 0
        absolute = POSITIVE_TOLERANCE if is_positive else ABSOLUTE_TOLERANCE
        return {"rtol": RELATIVE_TOLERANCE, "atol": absolute}


def size_of(array: Vector) -> float:
    """The largest entry, or the models' natural scale of 1 if that is more."""
    return max(float(np.abs(array).max()), 1.0)


def distance(first: Vector, second: Vector) -> float:
    return float(np.abs(first - second).max())
