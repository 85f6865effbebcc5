"""Numerical continuation and bifurcation analysis of ODE models.

The names exported here are the public interface. Each is imported on first use, so that
`bifkit --help` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bifkit.errors import BifkitError, BifkitWarning, ComputationError, InputError
from bifkit.version import __version__ as __version__

if TYPE_CHECKING:
    from bifkit.analysis.diagram import bifurcation_diagram as bifurcation_diagram
    from bifkit.analysis.equilibria import find_equilibria as find_equilibria
    from bifkit.analysis.follow import follow as follow
    from bifkit.analysis.sensitivity import sensitivity_indices as sensitivity_indices
    from bifkit.analysis.simulate import simulate as simulate
    from bifkit.formats.loading import load_model as load_model
    from bifkit.formats.saved import load_diagram as load_diagram
    from bifkit.model.model import Model as Model
    from bifkit.results.branch import Branch as Branch
    from bifkit.results.cycle import Cycle as Cycle
    from bifkit.results.diagram import Diagram as Diagram
    from bifkit.results.equilibrium import Equilibrium as Equilibrium
    from bifkit.results.point import SpecialPoint as SpecialPoint
    from bifkit.results.trajectory import Trajectory as Trajectory
    from bifkit.sweeps.sweep import sweep as sweep
    from bifkit.validation.certificate import certify as certify
    from bifkit.validation.claim_report import check_claims as check_claims
    from bifkit.validation.crosscheck import crosscheck as crosscheck
    from bifkit.views.figures.along import plot_family as plot_family
    from bifkit.views.figures.along import plot_period as plot_period
    from bifkit.views.figures.along import plot_spectrum as plot_spectrum
    from bifkit.views.figures.along import plot_states as plot_states
    from bifkit.views.figures.portrait import portrait as portrait

_MODULES = {
    "Branch": "results.branch",
    "Cycle": "results.cycle",
    "Diagram": "results.diagram",
    "Equilibrium": "results.equilibrium",
    "Model": "model.model",
    "SpecialPoint": "results.point",
    "Trajectory": "results.trajectory",
    "bifurcation_diagram": "analysis.diagram",
    "certify": "validation.certificate",
    "check_claims": "validation.claim_report",
    "crosscheck": "validation.crosscheck",
    "find_equilibria": "analysis.equilibria",
    "follow": "analysis.follow",
    "load_diagram": "formats.saved",
    "load_model": "formats.loading",
    "plot_family": "views.figures.along",
    "plot_period": "views.figures.along",
    "plot_spectrum": "views.figures.along",
    "plot_states": "views.figures.along",
    "portrait": "views.figures.portrait",
    "sensitivity_indices": "analysis.sensitivity",
    "simulate": "analysis.simulate",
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
