"""Period doublings and Neimark-Sacker points of a map's fixed points."""

from dataclasses import replace

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NoSolution
from bifkit.equilibria.bifurcation import REPEATED, Bifurcation
from bifkit.equilibria.map_forms import Iterate, resonance_at
from bifkit.equilibria.points import pair_crossing, real_crossing
from bifkit.system.system import System

# The eigenvalue of the rates' Jacobian that belongs to the multiplier -1.
FLIP = -2.0


def unit_circle_point(system: System, guess: Array, angle: float) -> Bifurcation:
    """Where the multiplier nearest to exp(i angle) has modulus 1."""
    if angle == np.pi:
        finding, q = real_crossing("PD", system, guess, FLIP)
    else:
        finding, angle, q = pair_crossing("NS", system, guess, angle)
        if not angle < np.pi - REPEATED:
            raise NoSolution
    iterate = Iterate(system, finding.z[None])
    values, vectors = np.linalg.eig(iterate.monodromy)
    is_critical = np.abs(values - np.exp(1j * angle)) < REPEATED
    details = iterate.details(angle, float(finding.error.max()))
    if (count := np.count_nonzero(is_critical)) > 1:
        details |= {"cubic" if finding.kind == "PD" else "l1": None, "criticality": "degenerate"}
        caveat = (
            f"{count} equal multipliers cross the unit circle together, as under a symmetry. "
            "Cycles born there may be missing."
        )
        return replace(finding, details=details, vectors=vectors[:, is_critical], caveat=caveat)
    caveat = ""
    if finding.kind == "NS" and (resonance := resonance_at(angle)):
        caveat = (
            f"the multipliers are in the strong resonance 1:{resonance[1]}, so l1 decides nothing."
        )
    return replace(finding, details=details, vectors=q[:, None] / np.linalg.norm(q), caveat=caveat)
