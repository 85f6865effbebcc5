"""Which saddles a family of cycles ends in, and whether a curve of loops is heteroclinic."""

from collections.abc import Mapping

import numpy as np

from bifkit.continuation.problem import Node
from bifkit.cycles.endings import Limit
from bifkit.cycles.loop_saddles import saddles_of
from bifkit.cycles.problem import problem_of
from bifkit.diagram.curve import Curve
from bifkit.diagram.solutions import in_family, system_of

# Of the last period. Over the rest, the distance to each saddle of the loop shrinks visibly.
_SHORTER = 0.7
_SAMPLES = 5


def saddles_at_end(curve: Curve, junction: int, limit: Limit) -> tuple[Mapping[str, float], ...]:
    nodes = curve.nodes[:: -1 if junction else 1]
    shorter = next((n for n in nodes if _period(n) < _SHORTER * _period(nodes[0])), None)
    saddles = saddles_of(nodes[0], shorter)
    return tuple(map(system_of(nodes[0]).plain.state_at, saddles if saddles[1:] else [limit.z]))


def _period(node: Node) -> float:
    return problem_of(node).orbit(node.z).period


@np.errstate(all="ignore")
def is_heteroclinic(curve: Curve) -> bool:
    """Whether most of its loops have several saddles. At an end, two may have merged."""
    sample = curve.nodes[:: len(curve.nodes) // _SAMPLES + 1]
    return 2 * sum(len(saddles_of(in_family(node))) > 1 for node in sample) > len(sample)
