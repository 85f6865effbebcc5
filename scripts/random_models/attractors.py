"""What a trajectory settles on, by plain integration."""

from typing import NamedTuple

import numpy as np

from .case import Vector
from .flow import Flow, distance, size_of

# Rates are of order 1. What has not settled after all of these is too near a bifurcation, or is
# neither an equilibrium nor a cycle.
DURATIONS = (100, 200, 400, 800, 1600, 3200)
# The trajectory itself must come this near to a stable equilibrium, relative to its size. From
# there a few steps of Newton's method reach rounding.
ARRIVED = 1e-5
NEWTON_STEPS = 4
# A return within this share of the orbit's span closes it, if the next lap is as long.
CLOSED = 1e-6
SAME_LAP = 1e-5
# A return that is near but does not close is a lap still converging, and not half of a double one.
NEAR = 1e-2
# Enough for two laps of a cycle whose period has doubled twice.
MOST_CROSSINGS = 10
# A smaller orbit, relative to the state, may be the integrator's noise round an equilibrium.
SMALLEST_SPAN = 1e-4


class Attractor(NamedTuple):
    """An equilibrium has the period 0, and its state as both `min` and `max`."""

    period: float
    min: Vector
    max: Vector


def attractor_from(flow: Flow, state: Vector) -> Attractor | None:
    for duration in DURATIONS:
        state = flow.after(state, duration)
        if not np.isfinite(state).all():
            return None
        if found := _equilibrium_near(flow, state) or _cycle_through(flow, state, duration):
            return found
    return None


def _equilibrium_near(flow: Flow, state: Vector) -> Attractor | None:
    root = state
    for _ in range(NEWTON_STEPS):
        root = flow.newton_step(root)
        if not distance(root, state) < ARRIVED * size_of(state):
            return None
    return Attractor(0.0, root, root) if flow.is_stable(root) else None


def _cycle_through(flow: Flow, state: Vector, duration: float) -> Attractor | None:
    """Watches the returns to the plane through the state that is normal to the flow."""
    normal = flow.rates(state)

    def section(time: float, x: Vector) -> float:
        # The start lies on the plane, and is no return.
        return float(normal @ (x - state)) if time else 1.0

    section.direction, section.terminal = 1, MOST_CROSSINGS  # type: ignore[attr-defined]
    try:
        run = flow.trajectory(state, duration, section)
    except ValueError:
        # Where the state hardly moves, crossings are noise and cannot be bracketed.
        return None
    low, high = run.y.min(axis=1), run.y.max(axis=1)
    span = distance(low, high)
    if span < SMALLEST_SPAN * size_of(state):
        return None
    gaps = np.array([distance(x, state) / span for x in run.y_events[0]])
    times, gaps = run.t_events[0][gaps < NEAR], gaps[gaps < NEAR]
    if len(times) < 2 or gaps[0] > CLOSED or abs(times[1] / times[0] - 2) > SAME_LAP:
        return None
    return Attractor(float(times[0]), low, high)
