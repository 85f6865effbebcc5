"""The families of random models. A seed decides the family, the formulas and the constants."""

from collections.abc import Callable
from random import Random

import numpy as np

from .case import Case, Rates, Vector, draw, draw_start

# What one predator eats, given the prey x, the predators y and constants a and b.
RESPONSES: dict[str, tuple[str, Callable[..., float]]] = {
    "Holling II": ("a*x/(b + x)", lambda x, y, a, b: a * x / (b + x)),
    "Holling III": ("a*x^2/(b + x^2)", lambda x, y, a, b: a * x * x / (b + x * x)),
    "Holling IV": ("a*x/(b + x^2/4)", lambda x, y, a, b: a * x / (b + x * x / 4)),
    "Ivlev": ("a*(1 - exp(-x/b))", lambda x, y, a, b: -a * np.expm1(-x / b)),
    "Beddington": ("a*x/(b + x + y/5)", lambda x, y, a, b: a * x / (b + x + y / 5)),
}


def predator_prey(random: Random) -> Case:
    """p is the carrying capacity. Half of the predators compete among themselves."""
    name = random.choice(list(RESPONSES))
    formula, response = RESPONSES[name]
    r, a, b, c = (draw(random, *ends) for ends in [(0.5, 2), (0.7, 2), (0.4, 2), (0.4, 0.9)])
    d = draw(random, 0.25 * a * c, 0.7 * a * c)
    m = random.choice([0, draw(random, 0.005, 0.1)])

    def rates(state: Vector, p: float) -> list[float]:
        x, y = state
        eaten = response(x, y, a, b) * y
        return [r * x * (1 - x / p) - eaten, c * eaten - d * y - m * y * y]

    return Case(
        f"predator and prey, {name}",
        {"x": f"r*x*(1 - x/p) - y*{formula}", "y": f"y*(c*{formula} - d - m*y)"},
        {"r": r, "a": a, "b": b, "c": c, "d": d, "m": m},
        rates,
        (draw(random, 0.2, 0.6), draw(random, 4, 10)),
        draw_start(random, 2),
    )


def gene_circuit(random: Random) -> Case:
    """A ring of genes, each repressed by the one before. p is the first one's greatest rate.

    An even ring is a switch, and an odd one a clock. In half of them the first gene also
    activates itself.
    """
    count, n = random.choice([2, 3, 3, 4]), random.choice([2, 2.5, 3, 4])
    activates = random.random() < 0.5
    leak, k = draw(random, 0.02, 0.2), draw(random, 0.5, 2)
    greatest = [draw(random, 2, 10) for _ in range(1, count)]
    decay = [draw(random, 0.5, 1.5) for _ in range(count)]

    def rates(x: Vector, p: float) -> list[float]:
        first = p * x[0] ** 2 / (k * k + x[0] ** 2) if activates else p
        made = [first, *greatest]
        return [leak + made[i] / (1 + x[i - 1] ** n) - decay[i] * x[i] for i in range(count)]

    made = ["p*x0^2/(k^2 + x0^2)" if activates else "p", *(f"v{i}" for i in range(1, count))]
    return Case(
        f"gene circuit, ring of {count}" + (" with self-activation" if activates else ""),
        {f"x{i}": f"leak + {made[i]}/(1 + x{(i - 1) % count}^n) - d{i}*x{i}" for i in range(count)},
        {"leak": leak, "k": k, "n": n}
        | {f"v{i}": v for i, v in enumerate(greatest, 1)}
        | {f"d{i}": d for i, d in enumerate(decay)},
        rates,
        (draw(random, 0.2, 1), draw(random, 10, 30)),
        draw_start(random, count),
    )


def reaction_network(random: Random) -> Case:
    """Mass action round the loop A, B, C, in which B speeds its own making at the rate p.

    One further reaction is drawn, and in half of them C forms a dimer D. Mass is conserved.
    """
    source, target = random.sample("ABC", 2)
    reactions = [
        ("ABB", "BBB", 1.0),
        ("A", "B", draw(random, 0.003, 0.05)),
        ("B", "C", draw(random, 0.5, 2)),
        ("C", "A", draw(random, 0.03, 0.5)),
        (source + target, 2 * target, draw(random, 0.003, 0.1)),
    ]
    masses = {"A": 1.0, "B": 1.0, "C": 1.0}
    if random.random() < 0.5:
        reactions += [("CC", "D", draw(random, 0.1, 10)), ("D", "CC", draw(random, 1, 100))]
        masses["D"] = 2.0
    orders = np.array([[used.count(s) for s in masses] for used, _, _ in reactions])
    changes = np.array([[made.count(s) for s in masses] for _, made, _ in reactions]) - orders
    constants = np.array([k for _, _, k in reactions])

    def rates(state: Vector, p: float) -> Vector:
        fluxes = constants * np.prod(state**orders, axis=1)
        fluxes[0] *= p
        return fluxes @ changes

    laws = ["*".join([f"k{j}" if j else "p", *used]) for j, (used, _, _) in enumerate(reactions)]
    return Case(
        f"reaction network, {len(masses)} species",
        {
            species: " ".join(f"{n:+d}*{law}" for n, law in zip(column, laws, strict=True) if n)
            for species, column in zip(masses, changes.T, strict=True)
        },
        {f"k{j}": k for j, (_, _, k) in enumerate(reactions) if j},
        rates,
        (draw(random, 0.02, 0.1), draw(random, 2, 8)),
        tuple(draw(random, 0.5, 3) for _ in masses),
        weights=tuple(masses.values()),
    )


def polynomial_oscillator(random: Random) -> Case:
    """Planar, with states of either sign and with bounded trajectories."""
    a, b, c = draw(random, 0.3, 1.5), draw(random, 0.4, 2), draw(random, 0.08, 0.5)
    forms: dict[str, tuple[str, str, Rates]] = {
        "FitzHugh-Nagumo": (
            "x - x^3/3 - y + 2*p",
            "c*(x + a - b*y)",
            lambda s, p: [s[0] - s[0] ** 3 / 3 - s[1] + 2 * p, c * (s[0] + a - b * s[1])],
        ),
        "quintic Lienard": (
            "y",
            "-a*x + (p + b*x^2 - 2*c*x^4)*y",
            lambda s, p: [s[1], -a * s[0] + (p + b * s[0] ** 2 - 2 * c * s[0] ** 4) * s[1]],
        ),
        "double well": (
            "y",
            "c/2 + a*x - x^3 + (2*p - b*x^2)*y",
            lambda s, p: [s[1], c / 2 + a * s[0] - s[0] ** 3 + (2 * p - b * s[0] ** 2) * s[1]],
        ),
        "Hindmarsh-Rose": (
            "y - x^3 + (2 + a)*x^2 + 2*p",
            "c - (3 + b)*x^2 - y",
            lambda s, p: [
                s[1] - s[0] ** 3 + (2 + a) * s[0] ** 2 + 2 * p,
                c - (3 + b) * s[0] ** 2 - s[1],
            ],
        ),
    }
    name = random.choice(list(forms))
    x, y, rates = forms[name]
    return Case(
        f"polynomial oscillator, {name}",
        {"x": x, "y": y},
        {"a": a, "b": b, "c": c},
        rates,
        (-draw(random, 0.5, 1.5), draw(random, 0.5, 1.5)),
        draw_start(random, 2, is_positive=False),
        is_positive=False,
    )


FAMILIES = (predator_prey, gene_circuit, reaction_network, polynomial_oscillator)


def case_of(seed: int) -> Case:
    """Successive seeds take the families in turn."""
    return FAMILIES[seed % len(FAMILIES)](Random(seed))
