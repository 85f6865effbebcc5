"""The signs that the states keep all along a run of equilibria, or round a cycle.

A sign is 1, -1 or 0, or None where it is not proved.
"""

from collections.abc import Mapping

import numpy as np
import symengine as se

from bifkit.arrays import Array
from bifkit.formulas.expression import Expression
from bifkit.validation.proofs.cycles.shooting import Orbit
from bifkit.validation.proofs.diagrams.arcs import enclosed_points
from bifkit.validation.proofs.diagrams.curves import Curves
from bifkit.validation.proofs.diagrams.region import Region
from bifkit.validation.proofs.diagrams.stretches import Run
from bifkit.validation.proofs.effort import Effort
from bifkit.validation.proofs.faces import Face

Signs = dict[str, int | None]


def signs_on_run(run: Run, region: Region) -> Signs:
    """Its ends are left out."""
    states = region.system.lifted
    signs = region.lifted(run.hulls).sign[:, :-1]
    for row, anchor, half in zip((0, -1), run.anchors, run.halves, strict=True):
        if anchor and anchor.crossing and half:
            sides = (anchor.crossing.state_side(half, x, se.Integer(0)) for x in states.values())
            signs[row] = np.where(signs[row], signs[row], [side or 0 for side in sides])
    zeros = [x for x, column in zip(states.values(), signs.T, strict=True) if not column.any()]
    face = Face.through(region.system, zeros)
    return _named(states, signs, face if face and _lies_on(face, run, region) else None)


def _lies_on(face: Face, run: Run, region: Region) -> bool:
    """A curve with no critical point stays on an invariant face, once it is there."""
    system, boxes = region.system, run.boxes[run.boxes.are_bounded]
    if not (len(boxes) and face.is_invariant):
        return False
    widest = boxes[[int(np.argmax(boxes.radius[:, -1]))]]
    curves, running = Curves(face.steady, system.unknowns, Effort()), np.array([len(system.states)])
    return bool(widest.holds(enclosed_points(curves, widest.middle, running, region.sizes)).all())


def signs_on_orbit(orbit: Orbit) -> Signs:
    """If the boxes meet an invariant face, the orbit lies on it.

    For the equations of the states off it are then linear in those, with a regular matrix.
    """
    system = orbit.ring.steps.system
    passed = orbit.ring.steps.lifted(orbit.images.passed)
    meets_zero = np.asarray(~(orbit.boxes.sign.any(axis=0) | orbit.ring.turns.any(axis=0)))
    meets_zero[orbit.ring.held] &= system.is_map
    face = Face.through(system, [system.states[i] for i in np.flatnonzero(meets_zero)])
    return _named(system.lifted, passed.sign, face if face and face.is_invariant else None)


def _named(states: Mapping[str, Expression], signs: Array, face: Face | None) -> Signs:
    def sign(state: Expression, column: Array) -> int | None:
        if face and se.expand(face.restricted(state)) == 0:
            return 0
        return int(column[0]) or None if (column == column[0]).all() else None

    return {name: sign(states[name], column) for name, column in zip(states, signs.T, strict=True)}
