"""Where trajectories start, as plain scaled states."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifkit.arrays import Array
from bifkit.continuation.problem import Node
from bifkit.cycles.problem import problem_of
from bifkit.equilibria.spectrum import growth_rates, limiting_jacobian, spectrum_at
from bifkit.sampling import fixed_random, graded_samples, uniform_samples
from bifkit.system.system import System

_MOST_CENTRES = 8
# Round a focus that grows by less than this share a radian, a start also lies e to this power off.
_WEAK, _FAR_OFF = 0.02, 1.5
# Beside an equilibrium: the share that a state moves, its scatter, and an absent one's size.
_BESIDE, _SCATTER, _ABSENT = 0.05, 0.1, 0.1
# Starts are taken beside so many equilibria within faces, and so many off them.
_MOST_BESIDE = 3
# A ray heads for these shares of a corner. Starts lie at shares of it, or of a cycle's radius.
_RAY, _ALONG_RAY = (0.97, 0.83), (0.003, 0.03, 0.1, 0.25, 0.5, 1.0)
_EITHER_SIDE = (-0.1, -0.01, 0.01, 0.1)
# So many random starts stand in for the model's own. A shake moves a state by this share.
_FALLBACKS, _SHAKE = 3, 1e-6
# Forced models and maps often have several attractors that no equilibrium leads to.
_IF_DRIVEN = 6
# A history lies this share of each state's size beside an equilibrium, or this share of its unit.
_HISTORY_OFFSET, _OFFSET_FROM_ZERO = 0.1, 0.01
_HISTORIES_BESIDE, _RANDOM_HISTORIES = 4, 2


class Start(NamedTuple):
    """A plain z, and the direction of time."""

    z: Array
    direction: float


def usual_starts(
    system: System, value: float, equilibria: Sequence[Array], random: np.random.Generator
) -> Iterator[Start]:
    """For stable cycles; in the plane also for unstable ones, which attract in reversed time."""
    if system.is_planar and system.is_smooth and not _centres(system, equilibria):
        return
    for direction in (1.0, -1.0) if system.n == 2 and not system.is_map else (1.0,):
        for states in _beside_and_anywhere(system, equilibria, direction, random):
            yield Start(np.append(states, value), direction)


def _jacobian(system: System, z: Array) -> Array:
    jacobian = system.jacobian(z)
    limit = None if np.isfinite(jacobian).all() else limiting_jacobian(system, z)
    return jacobian if limit is None else limit


def _centres(system: System, equilibria: Sequence[Array]) -> list[Array]:
    """In the plane every cycle surrounds a node or a focus, or a point with no derivative."""
    return [z for z in equilibria if not np.linalg.det(_jacobian(system, z)) <= 0]


def _beside_and_anywhere(
    system: System, equilibria: Sequence[Array], time_direction: float, random: np.random.Generator
) -> list[Array]:
    """Beside the equilibria that repel, and at random."""
    low = system.box[0, :-1]
    starts, on_faces = [], []
    for z in equilibria:
        jacobian, present = np.nan_to_num(_jacobian(system, z)), z[:-1] != 0
        eigenvalues, vectors = np.linalg.eig(jacobian)
        rates = growth_rates(system, eigenvalues)
        growth = time_direction * rates.real
        if growth.max() > 0 and (not system.is_planar or growth.min() > 0):
            scatter = _SCATTER * random.standard_normal(system.n)
            direction = vectors[:, np.argmax(growth)].real + scatter
            # In proportion to the states themselves, and off every face.
            sizes = np.where(present, np.minimum(abs(z[:-1]), 1), _ABSENT)
            moved = z[:-1] + _BESIDE * direction * sizes
            starts.append(np.where(low == 0, np.abs(moved), moved))
            if growth.max() < _WEAK * abs(rates[np.argmax(growth)].imag):
                # From beside it, the way out would take more turns than a trajectory is given.
                swing = np.where(present, z[:-1], 0.0) * np.expm1(_FAR_OFF * np.sign(direction))
                starts.append(starts[-1] + swing)
            # A cycle that lacks some species can only be reached from within its face.
            within = np.linalg.eigvals(jacobian[present][:, present])
            if not present.all() and np.count_nonzero(within.real > 0) > 1:
                on_faces += [starts[-1] * present, z[:-1] * np.exp(_FAR_OFF * np.sign(direction))]
    groups = (on_faces, starts)
    starts = [some[i] for some in groups for i in random.permutation(len(some))[:_MOST_BESIDE]]
    return [*starts, *at_random(system, 2 if system.has_trivial_multiplier else _IF_DRIVEN, random)]


def at_random(system: System, count: int, random: np.random.Generator) -> Array:
    """In turn evenly over the box, and crowding towards zero."""
    low, high = _start_box(system)
    states = uniform_samples(low, high, count, random)
    states[1::2] = graded_samples(low, high, count // 2, random, 2)
    return at_time_zero(system, system.within_totals(states, random))


def evenly(system: System, count: int, random: np.random.Generator) -> Array:
    low, high = _start_box(system)
    sampled = uniform_samples(low, high, count, random)
    return at_time_zero(system, system.within_totals(sampled, random))


def _start_box(system: System) -> Array:
    return (system.core if system.domain.is_chosen else system.box)[:, : system.n]


def at_time_zero(system: System, states: Array) -> Array:
    return np.where(np.arange(system.n) < system.n - system.is_forced, states, 0.0)


def anywhere(system: System, values: Sequence[float], random: np.random.Generator) -> list[Start]:
    """One at each value."""
    return [
        Start(z, 1.0) for z in np.column_stack([at_random(system, len(values), random), values])
    ]


def along_rays(system: System, equilibria: Sequence[Array]) -> Iterator[Start]:
    """A cycle in the plane crosses a ray from an equilibrium inside it, however it is nested."""
    low, high = system.box[:, :-1]
    for z in _centres(system, equilibria)[:_MOST_CENTRES]:
        corner = np.where(z[:-1] - low > high - z[:-1], low, high)
        # Off the diagonal, which a symmetry would keep the trajectory on.
        offset = np.append((corner - z[:-1]) * _RAY, 0.0)
        for share in _ALONG_RAY:
            yield from (Start(z + share * offset, direction) for direction in (1.0, -1.0))


def either_side(cycle: Node) -> Iterator[Start]:
    """What a cycle in the plane repels, forwards or backwards in time, goes to the next, if any."""
    orbit = problem_of(cycle).plain_orbit(cycle.z)
    points, mean = orbit.values.reshape(-1, 2), orbit.average(orbit.values)
    farthest = points[np.argmax(np.abs(points - mean).sum(axis=1))]
    for share in _EITHER_SIDE:
        states = farthest + share * (farthest - mean)
        yield Start(np.append(states, cycle.z[-1]), -1.0 if cycle.spectrum.stable else 1.0)


def own_or_random(system: System) -> Array:
    """The model's start if it has one, and then a few to fall back on."""
    others = at_random(system, _FALLBACKS, fixed_random())
    return others if system.start is None else np.vstack([system.start, others])


def shaken(states: Array, random: np.random.Generator, share: float = _SHAKE) -> Array:
    """Moved off any face or symmetry."""
    moved = states * (1 + share * random.uniform(-1, 1, len(states)))
    return np.where(np.abs(moved) < share**2, share**2, moved)


def constant_histories(
    system: System, value: float, equilibria: Iterable[Array], random: np.random.Generator
) -> Iterator[Array]:
    """For a delay equation, each as a plain z: beside the unstable equilibria, and anywhere."""
    unstable = [z[: system.n] for z in equilibria if spectrum_at(system, z).unstable]
    for states in sorted(unstable, key=np.count_nonzero, reverse=True)[:_HISTORIES_BESIDE]:
        sizes = np.where(states == 0, _OFFSET_FROM_ZERO, _HISTORY_OFFSET * system.sizes_of(states))
        yield np.append(states + sizes * random.uniform(0.5, 1, system.n), value)
    yield from (start.z for start in anywhere(system, [value] * _RANDOM_HISTORIES, random))
