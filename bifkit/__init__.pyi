# The public interface. `__init__.py` reads this list, and imports each name on first use.
from .analysis.attractors import basins as basins
from .analysis.attractors import find_attractors as find_attractors
from .analysis.attractors import lyapunov_spectrum as lyapunov_spectrum
from .analysis.diagram import bifurcation_diagram as bifurcation_diagram
from .analysis.equilibria import find_equilibria as find_equilibria
from .analysis.follow import follow as follow
from .analysis.orbits import orbit_diagram as orbit_diagram
from .analysis.sections import poincare_section as poincare_section
from .analysis.sections import return_map as return_map
from .analysis.sensitivity import sensitivity_indices as sensitivity_indices
from .analysis.simulate import simulate as simulate
from .errors import BifkitError as BifkitError
from .errors import BifkitWarning as BifkitWarning
from .errors import ComputationError as ComputationError
from .errors import InputError as InputError
from .formats.loading import load_model as load_model
from .formats.saved import load_diagram as load_diagram
from .model.model import Model as Model
from .results.attractor import Attractor as Attractor
from .results.branch import Branch as Branch
from .results.cycle import Cycle as Cycle
from .results.diagram import Diagram as Diagram
from .results.equilibrium import Equilibrium as Equilibrium
from .results.point import SpecialPoint as SpecialPoint
from .results.trajectory import Trajectory as Trajectory
from .sweeps.sweep import sweep as sweep
from .validation.certify import certify as certify
from .validation.claim_report import check_claims as check_claims
from .validation.crosscheck import crosscheck as crosscheck
from .views.figures.along import plot_family as plot_family
from .views.figures.along import plot_period as plot_period
from .views.figures.along import plot_spectrum as plot_spectrum
from .views.figures.along import plot_states as plot_states
from .views.figures.dispersion import plot_dispersion as plot_dispersion
from .views.figures.portrait import portrait as portrait

__version__: str
