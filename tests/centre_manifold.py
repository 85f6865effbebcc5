"""Independent Lyapunov coefficients, from power series in 30 digits.

The rates are evaluated on series in w and conj(w), so no derivative is ever approximated.
"""

import mpmath as mp

ORDER = 5
DIGITS = 30


class Series(dict):
    """Coefficients by the powers of w and conj(w), up to ORDER."""

    def __add__(self, other):
        other = series(other)
        return Series({key: self.get(key, 0) + other.get(key, 0) for key in {*self, *other}})

    def __mul__(self, other):
        product = Series()
        for (j, k), a in self.items():
            for (m, n), b in series(other).items():
                if j + k + m + n <= ORDER:
                    product[j + m, k + n] = product.get((j + m, k + n), 0) + a * b
        return product

    def __sub__(self, other):
        return self + series(other) * -1

    def __rsub__(self, other):
        return self * -1 + other

    def __truediv__(self, other):
        rest, inverse = 1 - other * (1 / other[0, 0]), series(1)
        for _ in range(ORDER):
            inverse = rest * inverse + 1
        return self * inverse * (1 / other[0, 0])

    __radd__, __rmul__ = __add__, __mul__


def series(value):
    return value if isinstance(value, Series) else Series({(0, 0): value})


def coefficients(rates, state, order):
    """c0, c1 and c2 in dw/dt = w (c0 + c1 |w|^2 + c2 |w|^4), up to the order."""
    n = len(state)

    def term(manifold, key):
        return mp.matrix([rate.get(key, 0) for rate in rates(*manifold)])

    columns = [
        term([Series({(0, 0): x, (1, 0): int(i == j)}) for i, x in enumerate(state)], (1, 0))
        for j in range(n)
    ]
    jacobian = mp.matrix([list(column) for column in columns]).T
    values, vectors = mp.eig(jacobian)
    pair = max(range(n), key=lambda i: values[i].imag)
    q, c = vectors[:, pair] / mp.norm(vectors[:, pair]), [values[pair]]
    x = [Series({(0, 0): state[i], (1, 0): q[i], (0, 1): mp.conj(q[i])}) for i in range(n)]
    for j, k in ((j, d - j) for d in range(2, order + 1) for j in range(d, (d - 1) // 2, -1)):
        side = term(x, (j, k))
        for m in range(1, min(len(c), k + 1)):
            factor = (j - m) * c[m] + (k - m) * mp.conj(c[m])
            side -= factor * mp.matrix([entry.get((j - m, k - m), 0) for entry in x])
        matrix = (j * c[0] + k * mp.conj(c[0])) * mp.eye(n) - jacobian
        if j - k == 1:
            # Here the term of the normal form is an unknown, and the solution is orthogonal to q.
            rows = [[*matrix[i, :], q[i]] for i in range(n)] + [[*q.H, 0]]
            *solution, resonant = mp.lu_solve(mp.matrix(rows), [*side, 0])
            c.append(resonant)
        else:
            solution = mp.lu_solve(matrix, side)
        for entry, value in zip(x, solution, strict=True):
            entry[j, k], entry[k, j] = value, mp.conj(value)
    return c


@mp.workdps(DIGITS)
def bautin_point(rates_at, state, parameters):
    """The parameters, omega and l2 near a guess. `rates_at(*parameters)` gives the rates."""
    n = len(state)

    def conditions(*z):
        rates = rates_at(*z[n:])
        return [*rates(*z[:n]), *(c.real for c in coefficients(rates, z[:n], 3))]

    z = list(mp.findroot(conditions, [*state, *parameters], tol=1e-22))
    c = coefficients(rates_at(*z[n:]), z[:n], ORDER)
    return [float(p) for p in z[n:]], float(c[0].imag), float(c[2].real / c[0].imag)
