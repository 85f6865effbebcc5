"""Finding every equilibrium in the domain, with no guess."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, distinct, finite
from bifkit.continuation.bounds import rounding_at
from bifkit.equilibria.multistart import newton_from_all
from bifkit.equilibria.points import on_face
from bifkit.equilibria.problem import FAR, bounds_of, is_root, rounding_in_rates
from bifkit.rounding import ERROR_MARGIN, NEGLIGIBLE, ROOT_ROUNDING, ROUNDING, SIGNIFICANT, TINY
from bifkit.sampling import fixed_random, graded_samples, uniform_samples
from bifkit.system.faces import invariant_faces, most_faces, undefined_faces
from bifkit.system.poles import behind_a_pole
from bifkit.system.system import System

MAX_EQUILIBRIA = 2000
# More singular equilibria than this are taken to fill a curve or a surface.
CONTINUUM = 20
_MOST_ROUNDS = 12
_SMALL_MODEL = 16
# If fewer than this share of the starts converge, they are tried again with fading strides.
_SELDOM = 0.1
# Starts in a round: a base, more for each state, and up to a limit more for each root found.
_STARTS, _PER_STATE, _PER_ROOT, _MOST_STARTS = 240, 40, 10, 4000
# Starts times n^2 may come to the first number. A search, or a small model's face, gets the second.
_MOST_WORK, _FEWEST_STARTS = 1e5, 3
# Fewer faces than the first number get no more starts each. Starts go down so many decades.
_FEW_FACES, START_DECADES = 6, 9
# This share of the starts uses the rates as written, and not per head.
_AS_WRITTEN = 0.3
# A step past a bound is replaced by one that comes this many times nearer to it.
_APPROACH = 10
# Roots further apart are distinct. Between nearer ones, the rates are tried at so many points.
_APART, _BETWEEN = 1e-3, 9
# An equation counts as at least this share of its typical size, when singularity is judged.
_LEAST_ROW = 1e-3


class Damping(NamedTuple):
    """The bound on Newton's first step, in sizes of a state, and the factor by which it shrinks."""

    longest: float = 0.5
    fading: float = 1.0


# Newton's method leaps to and fro over a steep sigmoid, unless its strides fade.
USUAL, FADING = Damping(), Damping(fading=0.85)


@dataclass(frozen=True, eq=False)
class Search:
    """Newton's method from starts spread over the domain and over each invariant face."""

    system: System
    # How many widths beyond an open bound a root may lie.
    far: float = FAR

    @cached_property
    def faces(self) -> Array:
        return invariant_faces(self.system)

    @property
    def warnings(self) -> list[str]:
        if (count := len(self.faces)) < most_faces(self.system.n):
            return []
        return [
            f"Only {count} invariant faces were searched, so equilibria at which some states are "
            "zero may be missing."
        ]

    @property
    def notes(self) -> list[str]:
        system = self.system
        if not len(undefined := undefined_faces(system, self.faces)):
            return []
        zeros = " = ".join(system.names[i] for i in system.kept[undefined[0]])
        return [
            f"The rates are 0/0 at {zeros} = 0. Solutions may tend there, but it is not listed as "
            "an equilibrium."
        ]

    def at(self, parameters: Array) -> tuple[Array, bool]:
        """The equilibria at each row of scaled parameter values, and whether the search settled.

        Fresh starts are drawn until a whole round finds nothing new.
        """
        random = fixed_random()
        found = np.empty((0, len(self.system.scale)))
        count = _STARTS + _PER_STATE * self.system.n
        damping = USUAL
        for attempt in range(_MOST_ROUNDS):
            candidates = self.candidates(parameters, count, random, damping)
            known = len(found)
            found = self.merged(found, self.confirmed(self._thinned(candidates, found)))
            if len(found) > MAX_EQUILIBRIA:
                break
            if attempt and len(found) == known:
                tried = self._affordable(count) * len(parameters)
                if damping == FADING or len(candidates) > _SELDOM * tried:
                    return found, True
                damping = FADING
            count = min(max(count, _PER_ROOT * len(found) // len(parameters)), _MOST_STARTS)
        return found, False

    def candidates(
        self, parameters: Array, count: int, random: np.random.Generator, damping: Damping = USUAL
    ) -> Array:
        """Where Newton's method ends from about `count` starts at each row of parameter values."""
        states, zeros = self._starts(self._affordable(count), len(parameters), random)
        values = np.tile(parameters, (len(states) // len(parameters), 1))
        return self.roots_from(np.hstack([states, values]), zeros, damping=damping)[0]

    def anywhere(self, count: int, random: np.random.Generator) -> Array:
        """Candidates at whatever parameter value is nearest, which finds even a tiny isola."""
        states, zeros = self._starts(self._affordable(count), 1, random)
        low, high = self.system.box[:, self.system.n :]
        parameters = uniform_samples(low, high, len(states), random)
        return self.roots_from(np.hstack([states, parameters]), zeros, moving=True)[0]

    def confirmed(self, candidates: Array) -> Array:
        """The true roots among the candidates, once each and with exact zeros on faces."""
        system, unlike = self.system, distinct(candidates, ROUNDING, NEGLIGIBLE)
        snapped = (on_face(system, z, ROOT_ROUNDING) for z in unlike)
        roots = np.reshape([z for z in snapped if is_root(system, z)], (-1, len(system.scale)))
        return roots[~behind_a_pole(system, roots)]

    def _thinned(self, candidates: Array, found: Array) -> Array:
        """A continuum of equilibria would give a new one for every start. A sample will do."""
        singular = self._is_singular(candidates)
        sample = distinct(candidates[singular], _APART)
        if len(sample) <= CONTINUUM:
            return candidates
        room = max(0, CONTINUUM + 1 - np.count_nonzero(self._is_singular(found)))
        return np.vstack([candidates[~singular], sample[:room]])

    def _is_singular(self, points: Array) -> Array:
        system = self.system.separated
        jacobians = finite(system.jacobian(points))
        rows = np.abs(jacobians).max(axis=2) + _LEAST_ROW * system.typical_rates + TINY
        return np.linalg.svd(jacobians / rows[..., None], compute_uv=False)[:, -1] < SIGNIFICANT

    def _affordable(self, starts: int) -> int:
        """Each Newton step costs n^3, so a large model gets fewer starts."""
        return int(np.clip(_MOST_WORK / self.system.n**2, _FEWEST_STARTS, starts))

    def _starts(self, count: int, slices: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Starting states, and those held at zero in each. Each kind comes `slices` times."""
        system = self.system
        low, high = system.box[:, : system.n]
        fewest = _FEWEST_STARTS if system.n <= _SMALL_MODEL else 1
        per_face = max(fewest, 2 * count // max(len(self.faces), _FEW_FACES))
        zeros = np.vstack([self.faces[:1].repeat(count, 0), self.faces[1:].repeat(per_face, 0)])
        zeros = zeros.repeat(slices, axis=0)
        uniform = uniform_samples(low, high, len(zeros), random)
        graded = graded_samples(low, high, len(zeros), random, decades=START_DECADES)
        states = np.where(random.random((len(zeros), 1)) < 0.5, uniform, graded)
        if system.domain.spans_many_units:
            states[::2] *= system.fill[: system.n]
        # Like cells in like states, and the user's own hint.
        states[slices : 3 * slices] = low + (high - low) * random.random((2 * slices, 1))
        for i, index in enumerate(system.kept):
            if (name := system.names[index]) in system.model.start:
                states[:slices, i] = system.model.start[name] / system.scale[i]
        states = system.within_totals(states, random)
        if len(seen := system.domain.seen_equilibria):
            # In many dimensions Newton's method converges only from near a root.
            known = np.repeat(seen[:, system.kept] / system.scale[: system.n], slices, axis=0)
            states = np.vstack([states, known])
            zeros = np.vstack([zeros, np.zeros(known.shape, bool)])
        return states * ~zeros, zeros

    def roots_from(
        self, starts: Array, zeros: Array, *, moving: bool = False, damping: Damping = USUAL
    ) -> tuple[Array, Array]:
        """The roots within the domain, and the index of the start that led to each."""
        system, n = self.system, self.system.n
        low, high = system.box
        slack = np.tile(np.where(low == 0, 0.0, 0.5) * (high - low), (2, 1))
        slack[:, :n][system.domain.soft[:, system.kept]] = np.inf
        slack[:, system.angles.indices] = np.inf
        size = len(low) if moving else n
        floor, ceiling = (low - slack[0])[:size], (high + np.maximum(slack[1], 0.5))[:size]
        # Rates per head have no root on a state's own face, which would draw most starts to it.
        per_head = self.faces[self.faces.sum(axis=1) == 1].any(axis=0) & (starts[:, :n] != 0)
        per_head[fixed_random().random(len(starts)) < _AS_WRITTEN] = False
        diagonal = np.arange(n)

        def equations(z: Array, rows: Array) -> tuple[Array, Array]:
            rates, jacobian = system.separated.linearised(np.hstack([z, starts[rows, size:]]))
            jacobian, held = jacobian[..., :size], zeros[rows]
            divided = per_head[rows] & (z[:, :n] != 0)
            jacobian[:, diagonal, diagonal] -= np.where(divided, rates / z[:, :n], 0.0)
            jacobian[held] = rates[held] = jacobian[..., :n].swapaxes(1, 2)[held] = 0.0
            jacobian[:, diagonal, diagonal] += held
            return rates, jacobian

        def confine(before: Array, after: Array) -> Array:
            after = np.where(after < floor, floor + (before - floor) / _APPROACH, after)
            return np.where(after > ceiling, ceiling - (ceiling - before) / _APPROACH, after)

        roots, rows = newton_from_all(equations, starts[:, :size], *damping, confine)
        roots = system.angles.short(np.hstack([roots, starts[rows, size:]]))
        roots[:, :n] *= ~zeros[rows]
        bounds = bounds_of(system, self.far)
        inside = (roots @ bounds.normals.T >= bounds.levels - rounding_at(bounds)).all(axis=1)
        return roots[inside], rows[inside]

    def merged(self, found: Array, roots: Array) -> Array:
        """Those found, and then the roots that are not among them."""
        n = self.system.n
        # Exact zeros first, so that they represent their cluster.
        for z in roots[np.argsort(np.count_nonzero(roots, axis=1), kind="stable")]:
            others = self.system.angles.near(found, z)
            gaps = np.abs(others - z)
            near = others[(gaps.max(axis=1) < _APART) & ~gaps[:, n:].any(axis=1)]
            if not any(self._one_root(z, other) for other in near):
                found = np.vstack([found, z])
        return found

    def _one_root(self, one: Array, other: Array) -> bool:
        """Whether the rates stay within rounding between the two, as around a multiple root."""
        if (np.abs(one - other) <= ROUNDING + NEGLIGIBLE * np.abs(one)).all():
            return True
        system = self.system.separated
        points = one + np.linspace(0.0, 1.0, _BETWEEN)[:, None] * (other - one)
        rates = np.abs(system.rates(points))
        # Rounding leaves only a few distinct values here, so one sample of it may show none.
        noise = np.max([rounding_in_rates(system, z) for z in points[::4]], axis=0)
        allowed = 2 * np.maximum(rates[0], rates[-1]) + ERROR_MARGIN * noise
        return bool((np.median(rates[1:-1], axis=0) <= allowed).all())
