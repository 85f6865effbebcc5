"""What to say when a result lacks what the model's own start comes to."""

from typing import NamedTuple

from bifkit.arrays import Array
from bifkit.continuation.bounds import is_inside
from bifkit.equilibria.problem import bounds_of, is_beside_singularity
from bifkit.equilibria.settling import Integration
from bifkit.equilibria.spectrum import spectrum_at
from bifkit.system.system import System
from bifkit.text import assignments, number

# In units: how near to a point of 0/0, or to a bound, an integration ends that has reached it.
_REACHED = 1e-7
OUTSIDE = "outside"
NOT_ISOLATED = "The equilibria there are not isolated, so they lie on no branch and are not listed."


class Remark(NamedTuple):
    """`text` follows "the solution from the model's start". A cause is mentioned once."""

    cause: str
    text: str

    @property
    def is_warning(self) -> bool:
        """Nothing is missing where there is nothing to settle on."""
        return self.cause != "leaves"


def on_equilibrium(system: System, root: Array) -> Remark:
    if not is_inside(bounds_of(system), root, _REACHED):
        cause, why = OUTSIDE, "That equilibrium lies outside the domain, and is not listed."
    elif spectrum_at(system, root).neutral:
        cause, why = "continuum", NOT_ISOLATED
    else:
        cause, why = "lost", "No branch could be followed from it, so it is not listed."
    return Remark(cause, f"settles at {_state(system, root)}. {why}")


def on_end(run: Integration) -> Remark:
    """For a run that has ended at no equilibrium."""
    system, state = run.system, _state(run.system, run.last)
    if run.has_escaped:
        return Remark("leaves", f"grows without bound in {names_of(system, run.escaping)}.")
    if is_beside_singularity(system, run.last, _REACHED):
        return Remark("leaves", f"tends to {state}, where the rates have no value.")
    if not is_inside(bounds_of(system), run.last, _REACHED):
        return Remark("leaves", f"leaves the domain, and ends at {state}.")
    return Remark(
        "stop",
        f"could be followed no further than t = {number(run.times[-1], 3)}, at {state}. "
        "bifkit could solve for no equilibrium there.",
    )


def names_of(system: System, states: Array) -> str:
    return ", ".join(system.names[i] for i in system.kept[states][:6])


def _state(system: System, z: Array) -> str:
    return assignments(system.state_at(z), 6)
