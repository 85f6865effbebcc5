"""The Turing point at which states that do not diffuse begin to grow by themselves.

Short waves flatten every state that diffuses, and leave the block of the others. So all waves
beyond some length grow at once, and there is no critical wavenumber.
"""

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.arc import Arc
from bifkit.continuation.loop import Event
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.rounding import LONG_ROUNDING, ROUNDING, SAMPLE_MARGIN, SIGNIFICANT
from bifkit.stability.matrices import DiffusionMatrix
from bifkit.system.system import System

_CAVEAT = (
    "the states that do not diffuse turn unstable by themselves, so every short enough wave grows "
    "and no wavenumber is critical."
)


def short_wave_onset(system: System, arc: Arc) -> list[Event]:
    ends = (DiffusionMatrix.of(system, node.z).coefficients for node in (arc.start, arc.end))
    is_still = (next(ends) == 0) & (next(ends) == 0)
    if is_still.all() or not is_still.any():
        return []

    def growth(z: Array) -> float:
        block = DiffusionMatrix.of(system, z).jacobian[is_still][:, is_still]
        return float(np.linalg.eigvals(block).real.max())

    first, last = growth(arc.start.z), growth(arc.end.z)
    noise = SIGNIFICANT * system.typical_rates.max()
    if not (first * last < 0 and abs(last - first) > noise):
        return []
    s, node = arc.root(lambda node: growth(node.z), ROUNDING)
    blur = SAMPLE_MARGIN * node.noise + LONG_ROUNDING * np.maximum(np.abs(node.z), 1.0)
    point = Bifurcation("T", system, node.z, blur, {"wavenumber": None}, caveat=_CAVEAT)
    return [Event(s, node, point)]
