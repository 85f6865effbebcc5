"""The defining systems of an equilibrium and its bifurcations, and what follows from them.

The notation is that of Kuznetsov's Elements of Applied Bifurcation Theory, chapter 5: A is the
Jacobian, B and C are the higher derivatives, and q and p are eigenvectors with p q = 1. For a map
they are those of the next values, and f is the change over one step.
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import symengine as se
from flint import acb, acb_mat, arb, arb_mat

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import Ball, NotProved, Program, sign_of
from bifkit.formulas.expression import Expression, Expressions
from bifkit.validation.proofs.counting import unstable_count
from bifkit.validation.proofs.exact import ExactSystem, along, vector
from bifkit.validation.proofs.faces import Face, faces_at_guess
from bifkit.validation.proofs.krawczyk import Box, Equations, Root, enclose, identity_matrix
from bifkit.validation.proofs.smoothing import Smoothing


@dataclass
class Proof:
    """What has been established so far. A step that fails leaves the earlier ones standing."""

    system: ExactSystem
    root: Root | None = None
    # The one on which a branch point lies.
    face: Face | None = None
    unstable: int | None = None
    quantities: dict[str, Ball] = field(default_factory=dict)

    @property
    def point(self) -> Box:
        """The independent states and the free parameter."""
        assert self.root is not None
        return self.root.tight[: len(self.system.unknowns)]

    @property
    def state(self) -> dict[str, Ball]:
        lifted = self.system.lifted
        values = Program(list(lifted.values()), self.system.unknowns)(self.point)
        return dict(zip(lifted, values, strict=True))

    @cached_property
    def exact(self) -> dict[str, Expression]:
        """The states and the free parameter, if the whole solution is rational; else nothing."""
        if self.root is None or self.root.exact is None:
            return {}
        system, exactly = self.system, Smoothing(self.root.exact, {})
        named = {**dict(zip(system.names, system.unknowns, strict=True)), **system.lifted}
        values = {name: exactly(expression) for name, expression in named.items()}
        return values if all(value.is_Rational for value in values.values()) else {}

    def require_nonzero(self, name: str, value: Ball, what: str) -> None:
        if not sign_of(value):
            raise NotProved(f"{what} cannot be told from zero, so the point may be degenerate.")
        self.quantities[name] = value


def jacobian_on(system: ExactSystem, box: Box) -> arb_mat:
    n = len(system.states)
    slopes = [entry for row in system.jacobian for entry in row]
    return arb_mat(n, n, Program(slopes, system.unknowns)(box))


def prove_equilibrium(proof: Proof) -> None:
    _solve_with(proof, [], [], [], [])
    _count_unstable(proof, 0)


def prove_fold(proof: Proof) -> None:
    """crossing = p f_alpha, and quadratic = p B(q, q) / 2."""
    forms, right, left = _real_crossing(proof, proof.system.neutral)
    crossing = _dot(left, forms.by_parameter()).real
    proof.require_nonzero("crossing", crossing, "The derivative by the parameter")
    quadratic = _dot(left, forms(right, right)).real / 2
    proof.require_nonzero("quadratic", quadratic, "The quadratic coefficient")


def prove_flip(proof: Proof) -> None:
    """In w -> -w + cubic w^3 the cubic term counts once, and in c1 three times."""
    c1 = _normal_form(proof, *_real_crossing(proof, -1), acb(-1))
    proof.require_nonzero("cubic", c1.real / 3, "The cubic coefficient")


def prove_branch_point(proof: Proof) -> None:
    """On the first invariant face that serves. Off one, no exact branch point can be shown."""
    attempts = []
    for face in faces_at_guess(proof.system):
        attempt, reason = Proof(proof.system, face=face), ""
        try:
            _prove_crossing(attempt, face)
        except NotProved as failure:
            reason = str(failure)
        attempts.append((attempt, reason))
        if not reason:
            break
    if not attempts:
        raise NotProved("The branch point lies on no invariant face or mirror that could be found.")
    best, reason = min(attempts, key=lambda pair: (bool(pair[1]), pair[0].root is None))
    vars(proof).update(vars(best))
    if reason:
        raise NotProved(reason)


def _prove_crossing(proof: Proof, face: Face) -> None:
    """The theorem of Crandall and Rabinowitz, with A inverted along the face alone.

    crossing = p B(q, x'), where x' is the slope of the equilibria on the face; and for a mirror
    cubic = p C(q, q, q) / 6 + p B(q, h) / 2 with A h = -B(q, q).
    """
    system, n = proof.system, len(proof.system.states)
    steady = face.steady
    forms, q, p = _real_crossing(proof, system.neutral, steady)
    slopes = Program([-e.diff(x) for e in steady for x in system.states], system.unknowns)
    on_face = acb_mat(arb_mat(n, n, slopes(proof.point)))
    crossing = _dot(p, forms(q, [*_solve(on_face, forms.by_parameter()), acb(1)])).real
    proof.require_nonzero("crossing", crossing, "The speed at which the eigenvalue crosses")
    if face.is_mirror:
        h = _solve(on_face, forms(q, q))
        cubic = _dot(p, forms(q, q, q)) / 6 + _dot(p, forms(q, h)) / 2
        proof.require_nonzero("cubic", cubic.real, "The cubic coefficient")
    else:
        quadratic = _dot(p, forms(q, q)).real / 2
        proof.require_nonzero("quadratic", quadratic, "The quadratic coefficient")


def prove_hopf(proof: Proof, frequency: float) -> None:
    """A q = i omega q, and l1 = Re c1 / omega."""
    omega, eigenvector, k = _pair_crossing(proof, frequency)
    proof.require_nonzero("omega", omega, "The frequency")
    eigenvalue = acb(0, omega)
    _count_unstable(proof, 2)
    c1 = _normal_form(proof, *_eigenvectors(proof, eigenvalue, eigenvector, k), eigenvalue)
    proof.require_nonzero("l1", c1.real / omega, "The first Lyapunov coefficient")


def prove_neimark_sacker(proof: Proof, guess: float) -> None:
    """A q = mu q with mu = exp(i angle), and l1 = Re(c1 / mu)."""
    angle, eigenvector, k = _pair_crossing(proof, guess)
    if not angle.sin() > 0:
        raise NotProved("The critical multipliers cannot be told from real ones.")
    proof.quantities["angle"], multiplier = angle, acb(0, angle).exp()
    _count_unstable(proof, 2)
    for order in (order for order in (3, 4) if (multiplier**order).contains(1)):
        raise NotProved(f"The multipliers cannot be told from the strong resonance 1:{order}.")
    c1 = _normal_form(proof, *_eigenvectors(proof, multiplier, eigenvector, k), multiplier)
    proof.require_nonzero("l1", (c1 / multiplier).real, "The first Lyapunov coefficient")


def _solve_with(
    proof: Proof,
    conditions: Expressions,
    unknowns: Expressions,
    guess: Sequence[float],
    sizes: Sequence[float],
    steady: Expressions = (),
) -> Box:
    """Encloses a solution of f = 0 and the conditions, and returns the further unknowns.

    The equations `steady` may stand in for f = 0, if they imply it.
    """
    system = proof.system
    guards = [*system.guards, *system.turn_guards]
    expressions = [*(steady or system.rates), *conditions]
    equations = Equations(expressions, [*system.unknowns, *unknowns], guards)
    proof.root = enclose(equations, [*system.guess, *guess], [*system.sizes, *sizes])
    return proof.root.tight[len(system.unknowns) :]


def _count_unstable(proof: Proof, critical: int) -> None:
    jacobian = jacobian_on(proof.system, proof.point)
    proof.unstable = unstable_count(jacobian, critical, proof.system.is_map)


def _shifted(system: ExactSystem, q: Expressions, eigenvalue: Expression) -> list[Expression]:
    """(A - eigenvalue) q."""
    pairs = zip(along(system.rates, system.states, q), q, strict=True)
    return [change + (system.neutral - eigenvalue) * entry for change, entry in pairs]


def _real_crossing(
    proof: Proof, eigenvalue: int, steady: Expressions = ()
) -> tuple["_Forms", list[Ball], list[Ball]]:
    """f = 0, A q = eigenvalue q and q_k = 1."""
    system = proof.system
    _, guess, k, sizes = _eigenvector(system, eigenvalue)
    q = vector("q", len(system.states))
    conditions = [*_shifted(system, q, eigenvalue), q[k] - 1]
    entries = _solve_with(proof, conditions, q, guess.real.tolist(), sizes, steady)
    _count_unstable(proof, 1)
    return _eigenvectors(proof, acb(eigenvalue), list(map(acb, entries)), k)


def _pair_crossing(proof: Proof, frequency: float) -> tuple[Ball, list[Ball], int]:
    """f = 0, A q = (a + i b) q and q_k = 1, in real and imaginary parts. Returns omega, q and k.

    The eigenvalue is i omega, or for a map exp(i omega).
    """
    system, n = proof.system, len(proof.system.states)
    real, imaginary, omega = vector("re", n), vector("im", n), se.Symbol("omega")
    a, b = (se.cos(omega), se.sin(omega)) if system.is_map else (0, omega)
    target = cmath.exp(1j * frequency) if system.is_map else 1j * frequency
    eigenvalue, guess, k, sizes = _eigenvector(system, target)
    conditions = [
        *(x + b * y for x, y in zip(_shifted(system, real, a), imaginary, strict=True)),
        *(y - b * x for y, x in zip(_shifted(system, imaginary, a), real, strict=True)),
        real[k] - 1,
        imaginary[k],
    ]
    turning = cmath.phase(eigenvalue) if system.is_map else eigenvalue.imag
    *parts, speed = _solve_with(
        proof,
        conditions,
        [*real, *imaginary, omega],
        [*guess.real.tolist(), *guess.imag.tolist(), turning],
        [*sizes, *sizes, frequency],
    )
    return speed, list(map(acb, parts[:n], parts[n:])), k


def _less_jacobian(proof: Proof, value: Ball) -> acb_mat:
    """value - A."""
    a = acb_mat(jacobian_on(proof.system, proof.point))
    return acb_mat(identity_matrix(a.nrows())) * value - a


def _eigenvectors(
    proof: Proof, eigenvalue: Ball, eigenvector: list[Ball], k: int
) -> tuple["_Forms", list[Ball], list[Ball]]:
    """The derivatives at the point, with q and p."""
    forms = _Forms(proof.system, proof.point)
    q = forms.unit(eigenvector)
    return forms, q, _left_vector(_less_jacobian(proof, eigenvalue), q, k)


def _normal_form(
    proof: Proof, forms: "_Forms", q: list[Ball], p: list[Ball], eigenvalue: Ball
) -> Ball:
    """Proves that the eigenvalue crosses, and returns c1. With * for the conjugate,

    c1 = p C(q, q, q*) / 2 + p B(q, h11) + p B(q*, h20) / 2,
    h11 = -A^-1 B(q, q*) and h20 = (2 i omega - A)^-1 B(q, q); for a map,
    h11 = (1 - A)^-1 B(q, q*) and h20 = (mu^2 - A)^-1 B(q, q).

    `crossing` is the slope of the real part along the equilibria, or for a map of the modulus.
    """
    is_map, q_bar = proof.system.is_map, [entry.conjugate() for entry in q]
    at_rest = _less_jacobian(proof, acb(proof.system.neutral))
    slope = _dot(p, forms(q, [*_solve(at_rest, forms.by_parameter()), acb(1)]))
    crossing = (slope / eigenvalue if is_map else slope).real
    proof.require_nonzero("crossing", crossing, "The speed at which the eigenvalues cross")
    h11 = _solve(at_rest, forms(q, q_bar))
    h20 = _solve(_less_jacobian(proof, eigenvalue * (eigenvalue if is_map else 2)), forms(q, q))
    return _dot(p, forms(q, q, q_bar)) / 2 + _dot(p, forms(q, h11)) + _dot(p, forms(q_bar, h20)) / 2


class _Forms:
    """The derivatives of the rates on a box, as multilinear forms of complex vectors."""

    def __init__(self, system: ExactSystem, box: Box) -> None:
        self._system, self._box = system, box
        self._programs = []
        symbols, derivatives = list(system.unknowns), list(system.rates)
        for name in "uvw":
            direction = vector(name, len(box))
            symbols += direction
            derivatives = along(derivatives, system.unknowns, direction)
            self._programs.append(Program(derivatives, symbols))

    def __call__(self, *directions: Sequence[Ball]) -> list[Ball]:
        """A direction that has no entry for the parameter holds it fixed."""
        padded = ([*direction, acb(0)][: len(self._box)] for direction in directions)
        inputs = [*self._box, *(entry for direction in padded for entry in direction)]
        return [acb(value) for value in self._programs[len(directions) - 1](inputs)]

    def by_parameter(self) -> list[Ball]:
        return self([*(acb(0) for _ in self._system.states), acb(1)])

    def unit(self, q: list[Ball]) -> list[Ball]:
        """Of length 1 in the model's own states, with the largest real part positive."""
        states, direction = self._system.states, vector("u", len(q))
        moved = along(list(self._system.lifted.values()), states, direction)
        entries = [acb(entry) for entry in Program(moved, direction)(q)]
        length = _dot(entries, [entry.conjugate() for entry in entries]).real.sqrt()
        largest = max((entry.real for entry in entries), key=lambda part: abs(float(part)))
        return [entry * sign_of(largest) / length for entry in q]


def _eigenvector(system: ExactSystem, target: complex) -> tuple[complex, Array, int, list[float]]:
    """A guess at the eigenpair nearest the target, the index of its entry 1, and its sizes."""
    n = len(system.states)
    scale = np.array(system.sizes[:n])
    entries = jacobian_on(system, [arb(value) for value in system.guess]).entries()
    matrix = np.array([float(entry) for entry in entries]).reshape(n, n)
    if not np.isfinite(matrix).all():
        raise NotProved("The equations have no derivative here.")
    values, vectors = np.linalg.eig(matrix * scale / scale[:, None])
    nearest = np.argmin(np.abs(values - target))
    k = int(np.argmax(np.abs(vectors[:, nearest])))
    sizes = scale / scale[k]
    return complex(values[nearest]), vectors[:, nearest] / vectors[k, nearest] * sizes, k, [*sizes]


def _left_vector(singular: acb_mat, q: list[Ball], k: int) -> list[Ball]:
    """p M + s e_k = 0 with p q = 1. Multiplying by q shows that s is zero."""
    rows = [[*row, int(i == k)] for i, row in enumerate(singular.transpose().tolist())]
    return _solve(acb_mat([*rows, [*q, 0]]), [*(acb(0) for _ in q), acb(1)])[:-1]


def _solve(matrix: acb_mat, right: Sequence[Ball]) -> list[Ball]:
    """NaN where the matrix may be singular."""
    return list(matrix.solve(acb_mat(len(right), 1, list(right)), nonstop=True).entries())


def _dot(one: Sequence[Ball], other: Sequence[Ball]) -> Ball:
    return sum((a * b for a, b in zip(one, other, strict=True)), acb(0))
