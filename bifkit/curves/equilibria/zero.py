"""Curves on which an eigenvalue is zero: folds, and branch points that persist.

A branch point persists when a state can invade a face on which it is zero, or when a symmetry
can break. The first needs only the fold's equations, applied to the invader's block of the
Jacobian. The second has Moore's equations, which need no knowledge of the symmetry.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.corrector import NEARBY, correct
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria.problem import (
    Augmented,
    Residual,
    bordered_solutions,
    finite_hessian,
    row_sizes,
    structure_at,
)
from bifkit.equilibria.map_forms import Iterate
from bifkit.equilibria.unit_circle import FLIP
from bifkit.rounding import CLEAR_MARGIN, LONG_ROUNDING, NEGLIGIBLE, TINY
from bifkit.system.system import System


@dataclass(frozen=True, eq=False)
class ZeroProblem(Augmented):
    """f = 0 and g = 0, where [[A, left], [right^T, 0]] [v; g] = [0; 1] on one block of A.

    `left` and `right` are near the null vectors of A / rows, and vanish outside the block.
    """

    block: Array
    rows: Array
    left: Array
    right: Array

    # The critical eigenvalue of A.
    eigenvalue: ClassVar[float] = 0.0

    @property
    def kind(self) -> str:
        return "BP" if self.resting[self.block].all() else "LP"

    def conditions(self, z: Array, full: Array) -> Residual:
        block = self.block
        matrix = full[np.ix_(block, block)] - self.eigenvalue * np.eye(len(block))
        matrix /= self.rows[block, None]
        v, w, g = bordered_solutions(matrix, self.left[block, None], self.right[block, None])
        direction = np.zeros(self.system.n)
        direction[block] = v[:, 0]
        bent = finite_hessian(self.system, z).along(direction)[block]
        terms = np.abs(w.T) @ np.abs(matrix) @ np.abs(v)
        return Residual(g[0], -(w.T / self.rows[block]) @ bent, terms[0])

    def critical(self, z: Array) -> tuple[complex, ...]:
        return (self.eigenvalue + 0j,)

    def renewed(self, node: Node) -> tuple[Augmented, Array]:
        return _on_block(self.system, node.z, self.resting, self.block, type(self)), np.ones(
            len(node.z)
        )

    def null_vectors(self, z: Array) -> tuple[Array, Array]:
        """Right and left, of the whole Jacobian. They vary smoothly with z, signs included."""
        matrix = self.system.jacobian(self.point(z)) - self.eigenvalue * np.eye(self.system.n)
        matrix /= self.rows[:, None]
        v, w, _ = bordered_solutions(matrix, self.left[:, None], self.right[:, None])
        return v[:, 0], w[:, 0] / self.rows


@dataclass(frozen=True, eq=False)
class FlipProblem(ZeroProblem):
    """The same for the multiplier -1 of a map's fixed point."""

    eigenvalue: ClassVar[float] = FLIP
    kind = "PD"

    def lyapunov(self, z: Array) -> tuple[float, float]:
        return Iterate(self.system, z[None]).lyapunov(np.pi)


def transversality(node: Node) -> float:
    """How far a fold is from being a branch point, which solves the same equations."""
    problem = node.problem
    if not isinstance(problem, ZeroProblem) or problem.kind != "LP":
        return np.inf
    full = problem.system.linearised(node.z)[1] / problem.rows[:, None]
    moving = np.nan_to_num(full[~problem.resting][:, np.append(~problem.resting, [True, True])])
    return float(np.linalg.svd(moving, compute_uv=False)[-1])


def has_strayed(node: Node) -> bool:
    return transversality(node) < NEGLIGIBLE


def zero_problems(
    system: System, point: Array, kind: type[ZeroProblem] = ZeroProblem
) -> list[ZeroProblem]:
    """One for each irreducible block of the Jacobian, the most nearly singular first."""
    from scipy.sparse.csgraph import connected_components

    resting, acts = structure_at(system, point)
    count, members = connected_components(acts, connection="strong")
    jacobian = np.nan_to_num(system.jacobian(point)) - kind.eigenvalue * np.eye(system.n)
    blocks = [np.flatnonzero(members == number) for number in range(count)]
    blocks.sort(key=lambda block: np.abs(np.linalg.eigvals(jacobian[np.ix_(block, block)])).min())
    return [_on_block(system, point, resting, block, kind) for block in blocks]


def _on_block(
    system: System,
    point: Array,
    resting: Array,
    block: Array,
    kind: type[ZeroProblem] = ZeroProblem,
) -> ZeroProblem:
    rows = row_sizes(system, point) + abs(kind.eigenvalue)
    matrix = np.nan_to_num(system.jacobian(point)) - kind.eigenvalue * np.eye(system.n)
    columns, _, transposed = np.linalg.svd((matrix / rows[:, None])[np.ix_(block, block)])
    left, right = np.zeros((2, system.n))
    left[block], right[block] = columns[:, -1], transposed[-1]
    return kind(system, resting, block, rows, left, right)


@dataclass(frozen=True, eq=False)
class CrossingProblem(ZeroProblem):
    """f + m left = 0, and [A | f_p across] loses rank, where `across` is normal to the curve.

    The unfolding m stays zero exactly if the branch point persists.
    """

    across: Array
    # Near the two null vectors of [A | f_p across], as columns.
    kernel: Array
    extras = 1
    kind = "BP"

    def rates(self, z: Array, rates: Array, full: Array) -> tuple[Array, Array]:
        n, push = self.system.n, self.left * self.rows
        jacobian = self.widened(full)
        jacobian[:, n] = push
        return rates + z[n] * push, jacobian

    def conditions(self, z: Array, full: Array) -> Residual:
        n = self.system.n
        matrix = _sliced(full, self.across) / self.rows[:, None]
        v, w, g = bordered_solutions(matrix, self.left[:, None], self.kernel)
        directions = np.vstack([v[:n], np.outer(self.across, v[n])])
        bent = finite_hessian(self.system, self.point(z)).of_combination(w[:, 0] / self.rows)
        terms = np.abs(w.T) @ np.abs(matrix) @ np.abs(v)
        return Residual(g[0], self.widened(-directions.T @ bent), terms[0])

    def renewed(self, node: Node) -> tuple[Augmented, Array]:
        return crossing_problem(self.system, self.point(node.z)), np.ones(len(node.z))

    def node_near(self, guess: Array, radius: float = NEARBY) -> Node:
        """The solution straight across from a guess.

        Off the curve the equations' own tangent is no guide: it can lead to solutions with m != 0.
        """
        along = np.zeros(len(guess))
        along[-2:] = -self.across[1], self.across[0]
        return correct(self, guess, along * np.sign(along[np.argmax(np.abs(along))]), radius)

    def is_unfolded(self, z: Array, blur: float) -> bool:
        """Whether the two branches only pass near each other here."""
        return abs(z[self.system.n]) > CLEAR_MARGIN * blur + LONG_ROUNDING


def crossing_problem(system: System, point: Array) -> CrossingProblem:
    n, rows = system.n, row_sizes(system, point)
    full = np.nan_to_num(system.linearised(point)[1]) / rows[:, None]
    columns, _, transposed = np.linalg.svd(full)
    left, flat = columns[:, -1], transposed[-3:].T
    # Two sheets of equilibria meet, along the direction in which the curvature vanishes.
    form = flat.T @ finite_hessian(system, point).of_combination(left / rows) @ flat
    curvatures, axes = np.linalg.eigh(form)
    along = (flat @ axes[:, np.argmin(np.abs(curvatures))])[n:]
    across = np.array([-along[1], along[0]]) / max(float(np.hypot(*along)), TINY)
    whole = _on_block(system, point, structure_at(system, point)[0], np.arange(n))
    kernel = np.linalg.svd(_sliced(full, across))[2][-2:].T
    return CrossingProblem(**vars(replace(whole, left=left)), across=across, kernel=kernel)


def _sliced(full: Array, across: Array) -> Array:
    return np.column_stack([full[:, :-2], full[:, -2:] @ across])
