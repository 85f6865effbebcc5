"""Invariant faces: sets of states that stay zero once they are zero, like extinct species."""

from collections import deque

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import ALMOST_ZERO
from bifkit.sampling import fixed_random, positive_part, uniform_samples
from bifkit.system.system import System

# Faces times n^3 may come to the first number, within these limits on the faces.
_MOST_WORK, _FEWEST_FACES, _MOST_FACES = 2e6, 48, 1024
# A rate that is zero at so many points of a face is zero all over it.
_SAMPLES = 6


def rates_at_zero(system: System, points: Array, states: Array | list[int]) -> Array:
    """The rates of these states, at plain points in which they are all set to zero."""
    on_face = points.copy()
    on_face[:, : system.n][:, states] = 0.0
    return system.plain.rates(on_face)[:, states]


def most_faces(n: int) -> int:
    """Each face has a search of its own, whose steps cost n^3."""
    return int(np.clip(_MOST_WORK / n**3, _FEWEST_FACES, _MOST_FACES))


def invariant_faces(system: System) -> Array:
    """One row for each face, true for the states that vanish on it. The first is the interior.

    A face is found by seeding some states and adding every state that they set in motion.
    The list stops at `most_faces`.
    """
    n = system.n
    low, high = system.box
    can_vanish = ((low <= 0) & (high >= 0))[:n] & (system.angles.periods == 0)
    # Samples are positive where possible, so that roots and logarithms have values.
    samples = uniform_samples(positive_part(low, high), high, _SAMPLES, random := fixed_random())
    samples[0], samples[1:3, :n] = high, np.maximum(samples[1:3] * system.fill, low)[:, :n]
    samples = system.within_totals(samples, random)

    def closed(zeros: Array) -> Array:
        while True:
            points = np.repeat(samples[None], len(zeros), axis=0)
            points[..., :n] *= ~zeros[:, None]
            moving = (np.abs(_rates_or_limits(system, points)) > 0).any(axis=1)
            if not (moving & zeros).any():
                return zeros
            zeros = zeros & ~moving

    faces = {bytes(n): np.zeros(n, bool)}
    waiting, tried = deque(closed(can_vanish[None])), set()
    while waiting and len(faces) < most_faces(n):
        face = waiting.popleft()
        if face.tobytes() not in faces:
            faces[face.tobytes()] = face
            seeded = [z for z in face & ~np.eye(n, dtype=bool)[face] if z.tobytes() not in tried]
            tried |= {zeros.tobytes() for zeros in seeded}
            waiting += list(closed(np.array(seeded))) if seeded else []
    return np.array(list(faces.values()))


def _rates_or_limits(system: System, points: Array) -> Array:
    """A reversible rate S (1 - P/S) has no value at S = 0, and yet it makes S."""
    rates = system.rates(points)
    if (undefined := np.isnan(rates)).any():
        beside = system.rates(np.where(points == 0, ALMOST_ZERO, points))
        rates[undefined] = np.where(np.abs(beside) > ALMOST_ZERO**0.25, beside, 0.0)[undefined]
    return rates


def undefined_faces(system: System, faces: Array) -> Array:
    """Those on which a rate that would vanish is 0/0, from the fewest zeros up."""
    low, high = system.box
    points = uniform_samples(positive_part(low, high), high, 1, fixed_random()).repeat(
        len(faces), 0
    )
    points[:, : system.n] *= ~faces
    undefined = faces[(np.isnan(system.rates(points)) & faces).any(axis=1)]
    return undefined[np.argsort(undefined.sum(axis=1), kind="stable")]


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
