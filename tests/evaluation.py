"""A model's rates at a point, for comparison with values worked out by other means."""

import numpy as np

from bifkit.system.domain import Domain
from bifkit.system.system import System


def rates(model, **state):
    """At the model's start, with some states changed."""
    system = System(model, Domain.of(model))
    return (system.rates(system.scaled({**model.start, **state})) * system.scale).tolist()


def jacobian(model, **state):
    system = System(model, Domain.of(model))
    scaled = system.jacobian(system.scaled({**model.start, **state}))
    return np.outer(system.scale, 1 / system.scale) * scaled
