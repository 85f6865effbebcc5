"""Which saddles a family of cycles ends in, and whether a curve of loops is heteroclinic."""

from collections.abc import Mapping

import numpy as np

from bifkit.cycles.ends import Limit
from bifkit.cycles.problem import orbit_of
from bifkit.cycles.saddles import saddles_of
from bifkit.exploration.nodes import in_family, system_of
from bifkit.exploration.traced import TracedBranch

# Of the last period. Over the rest, the distance to each saddle of the loop shrinks visibly.
_SHORTER = 0.7
_SAMPLES = 5


def saddles_at_end(
    traced: TracedBranch, junction: int, limit: Limit
) -> tuple[Mapping[str, float], ...]:
    nodes = traced.nodes[:: -1 if junction else 1]
    period = orbit_of(nodes[0]).period
    shorter = next((n for n in nodes if orbit_of(n).period < _SHORTER * period), None)
    saddles = saddles_of(nodes[0], shorter)
    return tuple(map(system_of(nodes[0]).plain.state_at, saddles if saddles[1:] else [limit.z]))


@np.errstate(all="ignore")
def is_heteroclinic(traced: TracedBranch) -> bool:
    """Whether most of its loops have several saddles. At an end, two may have merged."""
    sample = traced.nodes[:: len(traced.nodes) // _SAMPLES + 1]
    return 2 * sum(len(saddles_of(in_family(node))) > 1 for node in sample) > len(sample)
