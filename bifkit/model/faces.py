"""Invariant faces: sets of states that stay zero once they are zero, like extinct species."""

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.model.domain import positive_part, uniform_samples
from bifkit.model.system import System

MAX_FACES = 1024


def invariant_faces(system: System) -> Array:
    """One row for each face, true for the states that vanish on it. The first is the interior.

    A face is found by seeding some states and adding every state that they set in motion.
    The list stops at MAX_FACES.
    """
    n = system.n
    low, high = system.box
    can_vanish = ((low <= 0) & (high >= 0))[:n]
    # Samples are positive where possible, so that roots and logarithms have values.
    samples = uniform_samples(positive_part(low, high), high, 6, random := fixed_random())
    samples[0], samples[1:3, :n] = high, np.maximum(samples[1:3] * system.fill, low)[:, :n]
    samples = system.within_totals(samples, random)

    def closed(zeros: Array) -> Array:
        while True:
            points = np.repeat(samples[None], len(zeros), axis=0)
            points[..., :n] *= ~zeros[:, None]
            moving = (np.abs(system.rates(points)) > 0).any(axis=1)
            if not (moving & zeros).any():
                return zeros
            zeros = zeros & ~moving

    faces = {bytes(n): np.zeros(n, bool)}
    waiting = list(closed(can_vanish[None]))
    while waiting and len(faces) < MAX_FACES:
        face = waiting.pop(0)
        if face.tobytes() not in faces:
            faces[face.tobytes()] = face
            waiting += list(closed(face & ~np.eye(n, dtype=bool)[face]))
    return np.array(list(faces.values()))


def resting_states(states: Array, rates: Array, jacobian: Array) -> Array:
    """The states that are exactly zero at a point and that nothing there moves off zero."""
    resting = (states == 0) & (rates == 0)
    while np.count_nonzero(resting):
        others = np.ones(jacobian.shape[1], bool)
        others[: len(resting)] = ~resting
        # A NaN slope is 0 times infinity, from a factor that vanishes on the face.
        driven = resting & (np.abs(jacobian[:, others]) > 0).any(axis=1)
        if not np.count_nonzero(driven):
            break
        resting &= ~driven
    return resting
