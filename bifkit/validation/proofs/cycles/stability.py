"""What follows once an orbit is isolated: that its period is the least, and its multipliers."""

import math

import numpy as np
from flint import arb_mat, arb_poly, ctx

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import NotProved, Program
from bifkit.validation.proofs.counting import hyperbolic_count
from bifkit.validation.proofs.cycles.shooting import Orbit
from bifkit.validation.proofs.exact import vector
from bifkit.validation.proofs.intervals.arithmetic import Intervals, joined
from bifkit.validation.proofs.intervals.turns import without_turns
from bifkit.validation.proofs.krawczyk import identity_matrix
from bifkit.validation.proofs.minors import characteristic_terms

_BITS, _MOST_BY_MINORS = 128, 7
# The frames settle on the multipliers' own directions within so many laps, or have no need to.
_LAPS = 3
# An orbit that turns back sooner than this share of its period is not examined.
_MOST_COVERS = 5000


def require_least_period(orbit: Orbit) -> None:
    """It does not close after T/m, for any m above 1.

    Where angles wind, m divides their turns. Else it cannot close while one state only rises.
    """
    ring, turns = orbit.ring, orbit.ring.turns.sum(axis=0)
    if ring.is_map:
        count = len(orbit.boxes)
        covers = np.array([m for m in range(2, count + 1) if count % m == 0], int)
        phases = Intervals.of(ring.phases[count // covers])
    else:
        signs = ring.steps.rates(orbit.images.passed).sign
        rising = (np.cumprod(signs * signs[0] > 0, axis=0).sum(axis=0)).max()
        most = np.abs(turns).max() or 1 / np.float64(ring.phases[rising])
        if not most < _MOST_COVERS:
            raise NotProved("The orbit cannot be told from an equilibrium.")
        covers = np.arange(2, math.ceil(most) + 1)
        phases = Intervals.of(covers).reciprocal()
    if len(covers):
        gaps = without_turns(orbit.at(phases) - orbit.boxes[0], ring.angle_periods)
        if not gaps.sign.any(axis=1).all():
            raise NotProved("The orbit may close sooner than its period says.")


def unstable_multipliers(orbit: Orbit) -> int:
    """How many lie outside the unit circle, and that none lies on it but a flow's trivial one.

    Each step is taken between frames that follow the orbit, so that the factors are nearly
    triangular and their product stays sharp. A flow's first vector is f, which each step maps to f.
    """
    ring, derivatives = orbit.ring, orbit.images.derivative
    n, skipped = ring.nodes.shape[1], int(not ring.is_map)
    if n == skipped:
        return 0
    rates = ring.steps.rates(orbit.boxes)
    frames = Intervals.of(
        _frames(derivatives.middle, ring.scales, None if ring.is_map else rates.middle)
    )
    if not ring.is_map:
        frames = joined([rates[:, :, None], frames[:, :, 1:]], 2)
    with ctx.workprec(_BITS):
        bases = [arb_mat(n, n, frames[i].balls()) for i in range(len(frames))]
        monodromy = identity_matrix(n - skipped)
        for i, basis in enumerate(bases):
            image = arb_mat(n, n, derivatives[i].balls()) * basis
            rows = (
                bases[(i + 1) % len(bases)].solve(image, nonstop=True, algorithm="precond").tolist()
            )
            factor = arb_mat([row[skipped:] for row in rows[skipped:]])
            monodromy = factor * monodromy
        if (count := hyperbolic_count(_characteristic(monodromy), is_map=True)) is None:
            raise NotProved("A multiplier cannot be told from the unit circle.")
        return count


def _characteristic(matrix: arb_mat) -> arb_poly:
    """By minors if it is small: FLINT takes powers, in which a huge multiplier cancels."""
    if (n := matrix.nrows()) > _MOST_BY_MINORS:
        return matrix.charpoly()
    entries = vector("m", n * n)
    terms = characteristic_terms([entries[k : k + n] for k in range(0, n * n, n)])
    return arb_poly(Program(terms[::-1], entries)(matrix.entries()))


def _frames(derivatives: Array, scales: Array, rates: Array | None) -> Array:
    """By the QR iteration round the ring, with each state in its own scale."""
    frames, frame = np.empty_like(derivatives), np.diag(scales[0])
    for i in np.tile(np.arange(len(frames)), _LAPS):
        if rates is not None:
            frame = np.column_stack([rates[i], frame[:, 1:]])
        frames[i] = scales[i][:, None] * np.linalg.qr(frame / scales[i][:, None])[0]
        frame = derivatives[i] @ frames[i]
    return frames
