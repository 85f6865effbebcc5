"""Independent answers for cycles, from scipy's integrators on equations written out by hand."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve


def flow(rates, start, duration):
    solution = solve_ivp(
        lambda t, x: rates(x), (0, duration), start, method="DOP853", rtol=1e-12, atol=1e-13
    )
    return solution.y[:, -1]


def closed_period(rates, start, period):
    """The period of the cycle near a guess, by single shooting."""
    start = np.array(start, float)
    normal = np.array(rates(start))

    def mismatch(y):
        return [*(flow(rates, y[:-1], y[-1]) - y[:-1]), normal @ (y[:-1] - start)]

    solution, report, *_ = fsolve(mismatch, [*start, period], xtol=1e-11, full_output=True)
    assert np.abs(report["fvec"]).max() < 1e-9
    return solution[-1]


def multipliers(rates, start, period):
    """Eigenvalues of the monodromy matrix, with the Jacobian from complex steps."""
    n = len(start)

    def variational(y):
        jacobian = np.array([np.imag(rates(y[:n] + 1e-30j * e)) * 1e30 for e in np.eye(n)]).T
        return np.append(rates(y[:n]), jacobian @ y[n:].reshape(n, n))

    return np.linalg.eigvals(
        flow(variational, np.append(start, np.eye(n)), period)[n:].reshape(n, n)
    )
