"""Finding every equilibrium in the domain, with no guess."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array, fixed_random
from bifkit.continuation.walls import ON_WALL
from bifkit.equilibria.points import on_face
from bifkit.equilibria.problem import FAR, is_root, rounding_in_rates, walls_of
from bifkit.equilibria.roots import distinct, newton_from_all
from bifkit.model.domain import graded_samples, uniform_samples
from bifkit.model.faces import invariant_faces, most_faces, undefined_faces
from bifkit.model.poles import behind_a_pole
from bifkit.model.system import System

MAX_EQUILIBRIA = 2000
# More singular equilibria than this are taken to fill a curve or a surface.
CONTINUUM = 20
_MOST_ROUNDS = 12
_SMALL_MODEL = 16
# If fewer than this share of the starts converge, they are tried again with fading strides.
_SELDOM = 0.1


class Strides(NamedTuple):
    """The bound on Newton's first step, in sizes of a state, and the factor by which it shrinks."""

    longest: float = 0.5
    fading: float = 1.0


# Newton's method leaps to and fro over a steep sigmoid, unless its strides fade.
USUAL, FADING = Strides(), Strides(fading=0.85)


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
        zeros = " = ".join(system.model.states[i] for i in system.kept[undefined[0]])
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
        count = 240 + 40 * self.system.n
        strides = USUAL
        for attempt in range(_MOST_ROUNDS):
            candidates = self.candidates(parameters, count, random, strides)
            known = len(found)
            found = self.merged(found, self.confirmed(self._thinned(candidates, found)))
            if len(found) > MAX_EQUILIBRIA:
                break
            if attempt and len(found) == known:
                if strides == FADING or len(candidates) > _SELDOM * self._affordable(count) * len(
                    parameters
                ):
                    return found, True
                strides = FADING
            count = min(max(count, 10 * len(found) // len(parameters)), 4000)
        return found, False

    def candidates(
        self, parameters: Array, count: int, random: np.random.Generator, strides: Strides = USUAL
    ) -> Array:
        """Where Newton's method ends from about `count` starts at each row of parameter values."""
        states, zeros = self._starts(self._affordable(count), len(parameters), random)
        values = np.tile(parameters, (len(states) // len(parameters), 1))
        return self.roots_from(np.hstack([states, values]), zeros, strides=strides)[0]

    def anywhere(self, count: int, random: np.random.Generator) -> Array:
        """Candidates at whatever parameter value is nearest, which finds even a tiny isola."""
        states, zeros = self._starts(self._affordable(count), 1, random)
        low, high = self.system.box[:, self.system.n :]
        parameters = uniform_samples(low, high, len(states), random)
        return self.roots_from(np.hstack([states, parameters]), zeros, moving=True)[0]

    def confirmed(self, candidates: Array) -> Array:
        """The true roots among the candidates, once each and with exact zeros on faces."""
        snapped = (on_face(self.system, z, 1e-14) for z in distinct(candidates, 1e-15, 1e-9))
        roots = np.reshape(
            [z for z in snapped if is_root(self.system, z)], (-1, len(self.system.scale))
        )
        return roots[~behind_a_pole(self.system, roots)]

    def _thinned(self, candidates: Array, found: Array) -> Array:
        """A continuum of equilibria would give a new one for every start. A sample will do."""
        singular = self._is_singular(candidates)
        sample = distinct(candidates[singular], 1e-3)
        if len(sample) <= CONTINUUM:
            return candidates
        room = max(0, CONTINUUM + 1 - np.count_nonzero(self._is_singular(found)))
        return np.vstack([candidates[~singular], sample[:room]])

    def _is_singular(self, points: Array) -> Array:
        system = self.system.separated
        jacobians = np.nan_to_num(system.jacobian(points), posinf=0.0, neginf=0.0)
        rows = np.abs(jacobians).max(axis=2) + 1e-3 * system.typical_rates + 1e-300
        return np.linalg.svd(jacobians / rows[..., None], compute_uv=False)[:, -1] < 1e-12

    def _affordable(self, starts: int) -> int:
        """Each Newton step costs n^3, so a large model gets fewer starts."""
        return int(np.clip(1e5 / self.system.n**2, 3, starts))

    def _starts(self, count: int, slices: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Starting states, and those held at zero in each. Each kind comes `slices` times."""
        system = self.system
        low, high = system.box[:, : system.n]
        per_face = max(3 if system.n <= _SMALL_MODEL else 1, 2 * count // max(len(self.faces), 6))
        zeros = np.vstack([self.faces[:1].repeat(count, 0), self.faces[1:].repeat(per_face, 0)])
        zeros = zeros.repeat(slices, axis=0)
        uniform = uniform_samples(low, high, len(zeros), random)
        graded = graded_samples(low, high, len(zeros), random, decades=9)
        states = np.where(random.random((len(zeros), 1)) < 0.5, uniform, graded)
        if system.domain.is_roomy:
            states[::2] *= system.fill[: system.n]
        # Like cells in like states, and the user's own hint.
        states[slices : 3 * slices] = low + (high - low) * random.random((2 * slices, 1))
        for i, index in enumerate(system.kept):
            if (name := system.model.states[index]) in system.model.start:
                states[:slices, i] = system.model.start[name] / system.scale[i]
        states = system.within_totals(states, random)
        if len(landmarks := system.domain.landmarks):
            # In many dimensions Newton's method converges only from near a root.
            known = np.repeat(landmarks[:, system.kept] / system.scale[: system.n], slices, axis=0)
            states = np.vstack([states, known])
            zeros = np.vstack([zeros, np.zeros(known.shape, bool)])
        return states * ~zeros, zeros

    def roots_from(
        self, starts: Array, zeros: Array, *, moving: bool = False, strides: Strides = USUAL
    ) -> tuple[Array, Array]:
        """The roots within the domain, and the index of the start that led to each."""
        system, n = self.system, self.system.n
        low, high = system.box
        slack = np.tile(np.where(low == 0, 0.0, 0.5) * (high - low), (2, 1))
        slack[:, :n][system.domain.soft[:, system.kept]] = np.inf
        size = len(low) if moving else n
        floor, ceiling = (low - slack[0])[:size], (high + np.maximum(slack[1], 0.5))[:size]
        # Rates per head have no root on a state's own face, which would draw most starts to it.
        per_head = self.faces[self.faces.sum(axis=1) == 1].any(axis=0) & (starts[:, :n] != 0)
        per_head[fixed_random().random(len(starts)) < 0.3] = False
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
            after = np.where(after < floor, floor + (before - floor) / 10, after)
            return np.where(after > ceiling, ceiling - (ceiling - before) / 10, after)

        roots, rows = newton_from_all(
            equations, starts[:, :size], strides.longest, confine, strides.fading
        )
        roots = np.hstack([roots, starts[rows, size:]])
        roots[:, :n] *= ~zeros[rows]
        walls = walls_of(system, self.far)
        slack = ON_WALL * np.maximum(1, np.abs(walls.levels))
        inside = (roots @ walls.normals.T >= walls.levels - slack).all(axis=1)
        return roots[inside], rows[inside]

    def merged(self, found: Array, roots: Array) -> Array:
        """Those found, and then the roots that are not among them."""
        n = self.system.n
        # Exact zeros first, so that they represent their cluster.
        for z in roots[np.argsort(np.count_nonzero(roots, axis=1), kind="stable")]:
            gaps = np.abs(found - z)
            near = found[(gaps.max(axis=1) < 1e-3) & ~gaps[:, n:].any(axis=1)]
            if not any(self._one_root(z, other) for other in near):
                found = np.vstack([found, z])
        return found

    def _one_root(self, one: Array, other: Array) -> bool:
        """Whether the rates stay within rounding between the two, as around a multiple root."""
        if (np.abs(one - other) <= 1e-15 + 1e-9 * np.abs(one)).all():
            return True
        system = self.system.separated
        points = one + np.linspace(0.0, 1.0, 9)[:, None] * (other - one)
        rates = np.abs(system.rates(points))
        # Rounding leaves only a few distinct values here, so one sample of it may show none.
        noise = np.max([rounding_in_rates(system, z) for z in points[::4]], axis=0)
        allowed = 2 * np.maximum(rates[0], rates[-1]) + 10 * noise
        return bool((np.median(rates[1:-1], axis=0) <= allowed).all())
