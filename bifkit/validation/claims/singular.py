"""Where the rates are 0/0, as at the origin under ratio-dependent predation.

Papers extend the rates there and count the point as an equilibrium. No search can list it.
"""

import numpy as np

from bifkit.system.faces import invariant_faces, undefined_faces
from bifkit.validation.claims.cache import ResultCache
from bifkit.validation.claims.claim import Claim


def singular_places(claim: Claim, cache: ResultCache) -> list[str]:
    """A remark on each place of that kind which the claim might mean."""
    system = cache.system(claim.model)
    names = np.array(system.names)[system.kept]
    present = {*claim.selection.positive, *(k for k, f in claim.state.items() if f.value)}
    places = [
        " = ".join([*names[face], "0"])
        for face in undefined_faces(system, invariant_faces(system))
        if not present & set(names[face])
    ]
    if not places and set(names) <= set(claim.state):
        state = claim.printed_state
        places += ["the printed state"] * bool(np.isnan(system.rates(system.scaled(state))).any())
    return [f"the rates are 0/0 at {place}, which the paper may count" for place in places]
