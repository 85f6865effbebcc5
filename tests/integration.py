"""An independent integrator, for expected values that have no closed form."""

import numpy as np
from scipy.integrate import solve_ivp


def period_from(rates, start, duration, level, state=0, atol=1e-12):
    """The last time between two upward passages of a state through a level."""

    def passage(time, x):
        return x[state] - level

    passage.direction = 1
    run = solve_ivp(
        lambda time, x: rates(*x),
        (0, duration),
        start,
        "LSODA",
        events=passage,
        rtol=1e-11,
        atol=atol,
    )
    return float(np.diff(run.t_events[0])[-1])
