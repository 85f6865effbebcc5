"""Numerical continuation and bifurcation analysis of ODE models.

The names exported here are the public interface. Each is imported on first use, so that
`bifkit --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bifkit.errors import BifkitError, BifkitWarning, ComputationError, InputError
from bifkit.version import __version__ as __version__

if TYPE_CHECKING:
    from bifkit.cycles.cycle import Cycle as Cycle
    from bifkit.diagram.branch import Branch as Branch
    from bifkit.diagram.diagram import Diagram as Diagram
    from bifkit.diagram.diagram import bifurcation_diagram as bifurcation_diagram
    from bifkit.diagram.following import follow as follow
    from bifkit.diagram.point import SpecialPoint as SpecialPoint
    from bifkit.equilibria.equilibrium import Equilibrium as Equilibrium
    from bifkit.equilibria.equilibrium import find_equilibria as find_equilibria
    from bifkit.equilibria.indices import sensitivity_indices as sensitivity_indices
    from bifkit.formats.loading import load_model as load_model
    from bifkit.formats.saved import load_diagram as load_diagram
    from bifkit.model.model import Model as Model
    from bifkit.model.simulation import Trajectory as Trajectory
    from bifkit.model.simulation import simulate as simulate
    from bifkit.sweeps.sweep import sweep as sweep
    from bifkit.validation.certificate import certify as certify
    from bifkit.validation.claims import check_claims as check_claims
    from bifkit.validation.crosscheck import crosscheck as crosscheck
    from bifkit.views.along import plot_family as plot_family
    from bifkit.views.along import plot_period as plot_period
    from bifkit.views.along import plot_spectrum as plot_spectrum
    from bifkit.views.along import plot_states as plot_states
    from bifkit.views.portrait import portrait as portrait

_MODULES = {
    "Branch": "diagram.branch",
    "Cycle": "cycles.cycle",
    "Diagram": "diagram.diagram",
    "Equilibrium": "equilibria.equilibrium",
    "Model": "model.model",
    "SpecialPoint": "diagram.point",
    "Trajectory": "model.simulation",
    "bifurcation_diagram": "diagram.diagram",
    "certify": "validation.certificate",
    "check_claims": "validation.claims",
    "crosscheck": "validation.crosscheck",
    "find_equilibria": "equilibria.equilibrium",
    "follow": "diagram.following",
    "load_diagram": "formats.saved",
    "load_model": "formats.loading",
    "plot_family": "views.along",
    "plot_period": "views.along",
    "plot_spectrum": "views.along",
    "plot_states": "views.along",
    "portrait": "views.portrait",
    "sensitivity_indices": "equilibria.indices",
    "simulate": "model.simulation",
    "sweep": "sweeps.sweep",
}

__all__ = ["BifkitError", "BifkitWarning", "ComputationError", "InputError"]
__all__ += list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'bifkit' has no attribute {name!r}")
    return getattr(import_module(f"bifkit.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
