"""The defining systems of an equilibrium, a fold and a Hopf point, and what follows from them.

The notation is that of Kuznetsov's Elements of Applied Bifurcation Theory, chapter 5: A is the
Jacobian, B and C are the higher derivatives, and q and p are eigenvectors with p q = 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np
import symengine as se
from flint import acb, acb_mat, arb, arb_mat, arb_poly, ctx

from bifkit.arrays import Array
from bifkit.formulas.exact.balls import Ball, NotProved, Program, sign_of
from bifkit.formulas.expression import Expression
from bifkit.validation.proofs.exact import ExactSystem, along, vector
from bifkit.validation.proofs.krawczyk import Box, Equations, Root, enclose, identity_matrix
from bifkit.validation.proofs.smoothing import Smoothing


@dataclass
class Proof:
    """What has been established so far. A step that fails leaves the earlier ones standing."""

    system: ExactSystem
    root: Root | None = None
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
    slopes = [rate.diff(state) for rate in system.rates for state in system.states]
    return arb_mat(n, n, Program(slopes, system.unknowns)(box))


def prove_equilibrium(proof: Proof) -> None:
    system = proof.system
    equations = Equations(system.rates, system.states, system.guards)
    proof.root = enclose(equations, system.guess, system.sizes)
    proof.unstable = unstable_count(jacobian_on(system, proof.point), 0)


def prove_fold(proof: Proof) -> None:
    """f = 0, A q = 0 and q_k = 1. Then crossing = p f_alpha, and quadratic = p B(q, q) / 2."""
    system, n = proof.system, len(proof.system.states)
    _, guess, k, sizes = _eigenvector(system, 0.0)
    q = vector("q", n)
    expressions = [*system.rates, *along(system.rates, system.states, q), q[k] - 1]
    proof.root = enclose(
        Equations(expressions, [*system.unknowns, *q], system.guards),
        [*system.guess, *guess.real.tolist()],
        [*system.sizes, *sizes],
    )
    a = jacobian_on(system, proof.point)
    proof.unstable = unstable_count(a, 1)
    forms = _Forms(system, proof.point)
    right = forms.unit([acb(entry) for entry in proof.root.tight[n + 1 :]])
    left = _left_vector(acb_mat(a), right, k)
    crossing = _dot(left, forms.by_parameter()).real
    proof.require_nonzero("crossing", crossing, "The derivative by the parameter")
    quadratic = _dot(left, forms(right, right)).real / 2
    proof.require_nonzero("quadratic", quadratic, "The quadratic coefficient")


def prove_hopf(proof: Proof, frequency: float) -> None:
    """f = 0, A q = i omega q and q_k = 1, in real and imaginary parts."""
    system, n = proof.system, len(proof.system.states)
    eigenvalue, guess, k, sizes = _eigenvector(system, 1j * frequency)
    real, imaginary, omega = vector("re", n), vector("im", n), se.Symbol("omega")
    a_real, a_imaginary = (along(system.rates, system.states, part) for part in (real, imaginary))
    expressions: list[Expression] = [
        *system.rates,
        *(a_real[i] + omega * imaginary[i] for i in range(n)),
        *(a_imaginary[i] - omega * real[i] for i in range(n)),
        real[k] - 1,
        imaginary[k],
    ]
    proof.root = enclose(
        Equations(expressions, [*system.unknowns, *real, *imaginary, omega], system.guards),
        [*system.guess, *guess.real.tolist(), *guess.imag.tolist(), eigenvalue.imag],
        [*system.sizes, *sizes, *sizes, frequency],
    )
    *parts, speed = proof.root.tight[n + 1 :]
    proof.require_nonzero("omega", speed, "The frequency")
    a = jacobian_on(system, proof.point)
    proof.unstable = unstable_count(a, 2)
    _hopf_coefficients(proof, acb_mat(a), list(map(acb, parts[:n], parts[n:])), k)


def _hopf_coefficients(proof: Proof, a: acb_mat, eigenvector: list[Ball], k: int) -> None:
    """crossing = Re p (dA/dalpha) q along the equilibria, and l1 = Re c1 / omega, where

    c1 = p C(q, q, q*) / 2 + p B(q, h11) + p B(q*, h20) / 2, with * for the conjugate,
    h11 = -A^-1 B(q, q*) and h20 = (2 i omega - A)^-1 B(q, q).
    """
    forms, omega = _Forms(proof.system, proof.point), proof.quantities["omega"]
    turning = acb_mat(identity_matrix(len(eigenvector))) * acb(0, omega)
    q = forms.unit(eigenvector)
    q_bar = [entry.conjugate() for entry in q]
    p = _left_vector(a - turning, q, k)
    drift = _solve(-a, forms.by_parameter())
    slope = _dot(p, forms(q, [*drift, acb(1)]))
    proof.require_nonzero("crossing", slope.real, "The speed at which the eigenvalues cross")
    h11 = _solve(-a, forms(q, q_bar))
    h20 = _solve(2 * turning - a, forms(q, q))
    c1 = _dot(p, forms(q, q, q_bar)) / 2 + _dot(p, forms(q, h11)) + _dot(p, forms(q_bar, h20)) / 2
    proof.require_nonzero("l1", c1.real / omega, "The first Lyapunov coefficient")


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


def unstable_count(jacobian: arb_mat, critical: int) -> int:
    """How many eigenvalues have a positive real part, given `critical` ones on the axis.

    It also proves that those are simple and that no other lies on the axis: a thin strip round the
    axis holds just that many. Repeated eigenvalues elsewhere do no harm.
    """
    polynomial = jacobian.charpoly()
    size = max(float(abs(entry).upper()) for entry in jacobian.entries()) or 1.0
    # The strip narrows as the precision grows, but stays far wider than the balls.
    margin = arb(size) * arb(2) ** -int(3 * math.sqrt(ctx.prec))
    right, not_left = (_roots_right_of(polynomial, line) for line in (margin, -margin))
    if not_left - right != critical:
        which = "A further eigenvalue" if critical else "An eigenvalue"
        raise NotProved(f"{which} cannot be told from the imaginary axis.")
    return right


def _roots_right_of(polynomial: arb_poly, line: Ball) -> int:
    """The changes of sign down the first column of Routh's table, none of which may be zero.

    Below the rows u and l comes the row u[j + 1] - (u[0] / l[0]) l[j + 1].
    """
    coefficients = polynomial(arb_poly([line, 1])).coeffs()[::-1]
    upper, lower = coefficients[0::2], coefficients[1::2]
    signs = [sign_of(upper[0])]
    while lower:
        signs.append(sign_of(lower[0]))
        ratio = upper[0] / lower[0]
        below = [a - ratio * b for a, b in zip_longest(upper[1:], lower[1:], fillvalue=0)]
        upper, lower = lower, below
    if not all(signs):
        raise NotProved("The signs of the eigenvalues' real parts could not be decided.")
    return sum(one != other for one, other in pairwise(signs))
