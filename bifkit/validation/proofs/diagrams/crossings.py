"""A box round a branch point in which the equilibria are two curves, critical only where they meet.

One curve lies in the invariant face. Off the face write x = y + r v, with y on it, v normal to it
and v_k = 1, and divide the normal rates by r. That system G is regular where f is not, and its
solutions are the other curve. On it det f_x is r times det G', taken by all unknowns but the
parameter.

The divided rates are never formed: they are the mean of f_x(y + s r v) v over s from 0 to 1. So
their derivatives lie in the ranges of that formula's: halved for r, and a third for r twice.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import symengine as se

from bifkit.arrays import Array, null_vector
from bifkit.formulas.exact.balls import NotProved, sign_of
from bifkit.formulas.expression import Expression
from bifkit.validation.proofs.diagrams.arcs import Arcs, enclosed_arcs
from bifkit.validation.proofs.diagrams.critical import COLUMNS, CriticalFunctions
from bifkit.validation.proofs.diagrams.curves import Curves
from bifkit.validation.proofs.exact import along, vector
from bifkit.validation.proofs.faces import Face, moved
from bifkit.validation.proofs.intervals.arithmetic import Intervals, joined, up
from bifkit.validation.proofs.intervals.formulas import Formulas
from bifkit.validation.proofs.intervals.matrices import are_regular, solutions
from bifkit.validation.proofs.points import Proof

# The radii that are tried, for the states and for the parameter, as shares of their sizes.
_SHARES = 2.0 ** -np.arange(4, 34)


class Half(NamedTuple):
    """One of the four arcs that leave the point: by the sign of r, or on the face of p - p0."""

    is_on_face: bool
    side: int


HALVES = tuple(Half(is_on_face, side) for is_on_face in (True, False) for side in (1, -1))


@dataclass(frozen=True)
class Crossing:
    """All equilibria in `box` lie on the four halves, which stay in `hull` as far as they reach."""

    proof: Proof
    face: Face
    point: Intervals
    box: Intervals
    hull: Intervals
    # Of the curve off the face: r as a formula, v, and the slope of the parameter by r.
    distance: Formulas
    direction: Intervals
    slope: Intervals

    def half_of(self, equilibrium: Intervals) -> Half | None:
        if not self.box.holds(equilibrium).all():
            return None
        r, change = self.distance(equilibrium[None])[0, 0], (equilibrium - self.point)[-1]
        if r.sign:
            return Half(False, int(r.sign))
        is_on_face = change.sign and change.is_apart_from(self.slope * r)
        return Half(True, int(change.sign)) if is_on_face else None

    def parameter_side(self, half: Half) -> int:
        """The sign of p - p0. No fold lies on a half, so the normal form tells it."""
        if half.is_on_face:
            return half.side
        signs = {name: sign_of(value) for name, value in self.proof.quantities.items()}
        if "cubic" in signs:
            return -signs["cubic"] * signs["crossing"]
        return half.side * int(self.slope.sign)

    def state_side(self, half: Half, state: Expression, level: Expression) -> int | None:
        """The sign of state - level on a half, if the face holds the state at that level."""
        if se.expand(self.face.restricted(state) - level) != 0:
            return None
        states = self.face.system.states
        change = Formulas(along([state], states, states), states)(self.direction[None])[0, 0]
        return 0 if half.is_on_face else half.side * int(change.sign) or None


def crossing_at(proof: Proof, whole: Curves, critical: CriticalFunctions, sizes: Array) -> Crossing:
    """With the largest box that passes. `whole` has the rates with their kinks."""
    assert proof.face is not None
    face, system = proof.face, proof.system
    n, point = len(system.states), Intervals.from_balls(proof.point)
    shares = np.array([[*[x] * n, p] for x, p in product(_SHARES, _SHARES)])
    boxes = Intervals.around(point.middle, shares * sizes)
    places = Formulas([*face.foot, *system.free], system.unknowns)
    feet, centre = places(boxes), places(point[None]).middle[0]
    on_face = _arcs_round(Curves(face.steady, system.unknowns, whole.effort), centre, feet)
    k, guess, directions = _directions(face, point, boxes.hull(feet).hull(on_face.box))

    distance = Formulas([face.offset[k]], system.unknowns)
    divided, curvature = _divided(face, k, whole)
    wanted = joined([on_face.box, directions, distance(boxes).hull(Intervals.of(0.0))], 1)
    off_face = _arcs_round(divided, np.array([*centre, *guess, 0.0]), wanted)
    y, p, v, r = (off_face.box[:, part] for part in np.s_[:n, n : n + 1, n + 1 : -1, -1:])
    hulls = joined([y + r * v, p], 1).hull(boxes)

    # At a pitchfork G is even in r, so its column for r is r times a mean of the curvature.
    slopes = divided.linearised(off_face.box).slopes
    by_r = curvature(off_face.box)[:, :, None] if face.is_mirror else slopes[:, :, -1:]
    has_no_fold = are_regular(joined([slopes[:, :, :n], slopes[:, :, n + 1 : -1], by_r], 2))
    are_clear = np.delete(critical.are_clear_on(hulls), COLUMNS["BP"], 1).all(axis=1)
    is_smooth = whole.linearised(hulls).is_smooth
    is_sloped = face.is_mirror | (off_face.tangent[:, n].sign != 0)
    passing = has_no_fold & are_clear & is_smooth & is_sloped & boxes.holds(point).all(axis=1)
    if not passing.any():
        raise NotProved("is not shown to have just two branches through it")
    best = np.argmax(passing * shares[:, 0] * shares[:, -1])
    found = boxes[best], hulls[best], distance, v[best], off_face.tangent[best, n]
    return Crossing(proof, face, point, *found)


def _arcs_round(curves: Curves, centre: Array, wanted: Intervals) -> Arcs:
    """Along the last coordinate, in boxes that hold those wanted."""
    centres, running = np.tile(centre, (len(wanted), 1)), np.full(len(wanted), curves.size - 1)
    return enclosed_arcs(curves, centres, running, wanted[:, -1], up((wanted - centre).size))


def _directions(face: Face, point: Intervals, boxes: Intervals) -> tuple[int, Array, Intervals]:
    """k, and v at the point and on each box: there M v = 0, for a mean M of the normal block.

    If M bordered by any column and by e_k is regular, then v_k is not 0, and v solves that system.
    """
    system, n = face.system, len(face.system.states)
    v = vector("v", n)
    rows = _normal_block(face, v)
    block = Formulas([row.diff(entry) for row in rows for entry in v], system.unknowns)
    at_point = block(point[None]).middle.reshape(n, n)
    guess, border = null_vector(at_point), null_vector(at_point.T)
    k = int(np.argmax(np.abs(guess)))
    column = Intervals.of(np.tile(border[:, None], (len(boxes), 1, 1)))
    row = Intervals.of(np.tile(np.eye(n + 1)[k], (len(boxes), 1, 1)))
    matrices = joined([joined([block(boxes).reshape(-1, n, n), column], 2), row], 1)
    return k, guess / guess[k], solutions(matrices, np.eye(n + 1)[n])[:, :n]


def _normal_block(face: Face, v: list[Expression]) -> list[Expression]:
    """Zero where v is normal to the face, and the derivative of the rates along v is not."""
    change = face.across(along(face.system.rates, face.system.states, face.across(v)))
    return [a + b for a, b in zip(change, face.along(v), strict=True)]


def _divided(face: Face, k: int, whole: Curves) -> tuple[Curves, Formulas]:
    """G in the unknowns y, p, v and r, and its second derivative by r."""
    system, r = face.system, se.Symbol("r")
    v = vector("v", len(system.states))
    place = [y + r * entry for y, entry in zip(face.foot, face.across(v), strict=True)]
    rates = moved(system, face.along(system.rates), place)
    plain = [*(w + f for w, f in zip(face.offset, rates, strict=True)), v[k] - 1]
    means = moved(system, _normal_block(face, v), place)
    unknowns = [*system.unknowns, *v, r]
    slopes = [[e.diff(u) for u in unknowns] for e in plain]
    slopes += [[e.diff(u) / (2 if u == r else 1) for u in unknowns] for e in means]
    curvature = [*(e.diff(r).diff(r) for e in plain), *(e.diff(r).diff(r) / 3 for e in means)]
    return Curves([*plain, *means], unknowns, whole.effort, slopes), Formulas(curvature, unknowns)
