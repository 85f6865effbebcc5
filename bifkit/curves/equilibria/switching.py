"""Starting points on curves of equilibria: from a one-parameter point, or a codimension-2 one."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from bifkit.arrays import Array, norm, null_vector
from bifkit.continuation.corrector import SIDE_STEP, UNSOLVED, NoSolution, correct, stepped
from bifkit.continuation.defining_system import solve
from bifkit.continuation.problem import Node
from bifkit.curves.equilibria import zero
from bifkit.curves.equilibria.critical import CriticalProblem
from bifkit.curves.equilibria.hopf import HopfProblem, hopf_problem
from bifkit.curves.equilibria.kinks import CollisionProblem, collision_problem
from bifkit.curves.equilibria.meetings import perturbations_at
from bifkit.curves.equilibria.points import leading_coefficient
from bifkit.curves.equilibria.problem import SAME_PLACE, Augmented, augmented_of, row_sizes
from bifkit.curves.equilibria.spectra import CRITICAL, frequencies_of
from bifkit.equilibria.bifurcation import Bifurcation
from bifkit.equilibria.points import on_face
from bifkit.equilibria.problem import weights_in
from bifkit.model.operators import Extension
from bifkit.rounding import NEGLIGIBLE, SIGNIFICANT
from bifkit.stability.roots import STEADY, Perturbation
from bifkit.system.system import System

Guess = tuple[Augmented, Array]

# A branch point persists if it does over these arclengths.
_TRIAL_STEPS = (1e-1, 1e-2, 1e-3)
# A regular curve passes this near. One that branches off is sought so many times further aside.
_THROUGH, _BRANCHING = 1e-5, 10
# An entry of a null vector below this share leaves its state on the face.
_ON_FACE = 1e-8


class Isolated(NoSolution):
    """The branch point belongs to one parameter value alone, and lies on no curve of them."""


def node_through(kind: str, system: System, point: Array, critical: Perturbation = STEADY) -> Node:
    """A node of the curve of this kind (LP, BP, H, T, PD, NS or BC) through the point."""
    for problem, guess in _guesses(kind, system, point, critical, blocks=1):
        node = problem.node_near(guess)
        if not _persists(node):
            raise Isolated
        return node
    raise NoSolution


def _guesses(
    kind: str, system: System, point: Array, critical: Perturbation, blocks: int
) -> Iterator[Guess]:
    if kind in ("H", "T") and system.extension:
        yield CriticalProblem.near(system, point, critical, oscillates=kind == "H")
    elif kind in ("H", "NS"):
        yield hopf_problem(system, point, critical.omega)
    elif kind == "PD":
        yield from (
            (p, point) for p in zero.zero_problems(system, point, zero.FlipProblem)[:blocks]
        )
    elif kind == "BC":
        yield collision_problem(system, point), point
    else:
        nearest = zero.zero_problems(system, point)[:blocks]
        yield from ((problem, point) for problem in nearest if problem.kind == kind)
        if kind == "BP" and any(problem.kind == "LP" for problem in nearest):
            crossing = zero.crossing_problem(system, point)
            yield crossing, crossing.widened(point)


def _persists(node: Node) -> bool:
    problem = node.problem
    if not isinstance(problem, zero.CrossingProblem):
        return True
    nodes = [node]
    for length in _TRIAL_STEPS:
        with suppress(NoSolution):
            nodes.append(stepped(node, length))
    return not any(problem.is_unfolded(other.z, other.noise) for other in nodes)


def is_special(node: Node) -> bool:
    """Whether the node is a codimension-2 point, to rounding. So is all of a degenerate curve."""
    if isinstance(node.problem, CollisionProblem):
        return False
    has_coefficient = getattr(node.problem, "has_l1", True)
    vanishes = has_coefficient and not leading_coefficient(node).clear(node)
    return vanishes or bool(node.spectrum.neutral) or node.noise > NEGLIGIBLE


def is_on_branch_curve(point: Bifurcation) -> bool:
    return (
        point.kind in ("ZZ", "DBP", "BPPD", "BPNS") or point.details.get("type") == "branch point"
    )


def curves_at(point: Bifurcation) -> list[tuple[str, Perturbation]]:
    """The kinds of curve of equilibria that may meet in a point, each with what is critical."""
    if not point.system.extension:
        return [
            (kind, Perturbation(omega)) for kind, omega in _curves_at(point, frequencies_of(point))
        ]
    curves = [("H" if each.omega else "T", each) for each in perturbations_at(point)]
    if point.kind == "BT" and curves:
        return curves + [("H", curves[0][1])] * (curves[0][1].mode is not None)
    is_fractional = point.system.extension is Extension.ORDERS
    uniform = (kind for kind, _ in _curves_at(point, []) if kind != "H" or not is_fractional)
    return curves + [(kind, STEADY) for kind in uniform]


def _curves_at(point: Bifurcation, frequencies: list[float]) -> list[tuple[str, float]]:
    (zeros, flips, _), pair = CRITICAL[point.kind], "NS" if point.system.is_map else "H"
    curves = [(pair, omega) for omega in frequencies]
    # Two equal real eigenvalues become a pair on one side.
    curves += [(pair, 0.0)] * (zeros > 1) + [(pair, np.pi)] * (flips > 1)
    curves += [("PD", np.pi)] * (flips > 0) + [("LP", 0.0)] * (zeros > 0)
    if is_on_branch_curve(point):
        curves.append(("BP", 0.0))
    return curves


def nodes_leaving(point: Bifurcation) -> Iterator[Node]:
    """Nodes beside a codimension-2 point, on the curves of equilibria that meet in it."""
    blocks = 2 if point.kind in ("ZZ", "PDPD") else 1
    for kind, critical in curves_at(point):
        guesses = partial(_guesses, kind, point.system, critical=critical, blocks=blocks)
        yield from filter(_is_genuine, _through(guesses, point.z))
        if is_on_branch_curve(point):
            yield from filter(_is_genuine, _branching_off(guesses, point, blocks))


def _through(guesses: Callable[[Array], Iterator[Guess]], point: Array) -> Iterator[Node]:
    """On curves whose equations are regular at the point."""
    for problem, guess in guesses(point):
        with suppress(NoSolution):
            node = problem.node_near(guess, _THROUGH)
            yield from (stepped(side, SIDE_STEP) for side in (node, node.reversed()))


def _branching_off(
    guesses: Callable[[Array], Iterator[Guess]], point: Bifurcation, count: int
) -> Iterator[Node]:
    """On curves that leave the face or break the symmetry, as the critical eigenvectors do."""
    system, weights = point.system, weights_in(point.system, point.z)
    for vector in _critical_directions(system, point.z, count):
        shift = np.append(vector, [0.0, 0.0])
        shift *= _BRANCHING * SIDE_STEP / norm(shift * weights)
        for side in (shift, -shift):
            for problem, guess in guesses(on_face(system, point.z + side, _ON_FACE * norm(side))):
                with suppress(*UNSOLVED):
                    yield _held_at(problem, guess, problem.widened(side * weights**2))


def _critical_directions(system: System, point: Array, count: int) -> list[Array]:
    """The null vectors, and for each face that a state can invade, the way into it."""
    matrix = np.nan_to_num(system.jacobian(point)) / row_sizes(system, point)[:, None]
    directions = [null_vector(matrix)]
    if count > 1:
        blocks = [problem.right for problem in zero.zero_problems(system, point)[:count]]
        directions += [*blocks, np.sum(np.abs(blocks), axis=0)]
    return directions


def _held_at(problem: Augmented, guess: Array, border: Array) -> Node:
    """Plain Newton first: so near a singular point its steps need not shrink from the start."""

    def equations(z: Array) -> tuple[Array, Array]:
        values, jacobian, _ = problem.equations(z)
        return np.append(values, border @ (z - guess)), np.vstack([jacobian, border])

    z = solve(equations, guess, bias=problem.system.equations.derivative_error).y
    z[np.flatnonzero(problem.resting)] = 0.0
    return problem.adapt(correct(problem, z, border, SAME_PLACE))


def _is_genuine(node: Node) -> bool:
    problem = node.problem
    saddle = isinstance(problem, HopfProblem | CriticalProblem) and problem.overshoot(node.z) >= 0
    saddle = saddle or (isinstance(problem, CriticalProblem) and not problem.has_peak(node.z))
    inexact = augmented_of(node).system.equations.derivative_error / SIGNIFICANT
    is_singular = not node.noise < NEGLIGIBLE * (1 + inexact)
    is_refused = is_singular or saddle or node.spectrum.neutral or zero.has_strayed(node)
    return not is_refused and _persists(node)
