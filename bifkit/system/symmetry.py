"""Permutations of the states that leave the equations unchanged, as in a ring of like cells."""

from itertools import islice

import numpy as np

from bifkit.arrays import Array
from bifkit.rounding import HALF_PRECISION, NEGLIGIBLE
from bifkit.sampling import fixed_random
from bifkit.system.system import System

_MOST_TRIED = 200
# A symmetry is confirmed this share of the smallest unit away, to this share of the rates.
_PROBE, _AGREEMENT = 0.01, 1e-8


def permutation_symmetries(system: System, z: Array) -> list[Array]:
    """Index arrays p with rates(x[p]) = rates(x)[p] that also leave the point z in place."""
    import networkx as nx

    n = system.n
    units = system.scale[:n]
    state, jacobian = z[:n] * units, system.jacobian(z) * units[:, None] / units
    graph = nx.DiGraph()
    graph.add_nodes_from((i, {"value": state[i]}) for i in range(n))
    graph.add_edges_from((i, j, {"value": jacobian[i, j]}) for i, j in np.argwhere(jacobian))
    least = NEGLIGIBLE * units.min()
    close = nx.isomorphism.numerical_node_match("value", 0.0, HALF_PRECISION, least)
    matcher = nx.isomorphism.DiGraphMatcher(graph, graph, node_match=close, edge_match=close)

    def rates(x: Array) -> Array:
        return system.rates(np.append(x / units, z[n:])) * units

    probe = state + _PROBE * units.min() * fixed_random().random(n)
    expected = rates(probe)
    mappings = islice(matcher.isomorphisms_iter(), _MOST_TRIED)
    candidates = (np.array([mapping[i] for i in range(n)]) for mapping in mappings)
    return [p for p in candidates if np.allclose(rates(probe[p]), expected[p], _AGREEMENT, 0)]
