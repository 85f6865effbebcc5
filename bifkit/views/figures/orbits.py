"""Orbit diagrams, Poincaré sections and return maps as figures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifkit.arrays import Array
from bifkit.errors import InputError
from bifkit.model.timing import DISCRETE
from bifkit.model.values import check_known
from bifkit.results.internals import unit_in
from bifkit.results.orbits import OrbitDiagram, PoincareSection, ReturnMap
from bifkit.rounding import NEGLIGIBLE
from bifkit.scales import Log, Scale
from bifkit.views.figures.axes import axes_or_new, keep_noise_flat, label_axes, set_log
from bifkit.views.figures.dots import NOISE, draw_dots
from bifkit.views.names import axis_label, chosen_states
from bifkit.views.style import BLACK, VERMILION, line_style

# The exponent's panel takes this share of the height, and lies this share below the diagram.
_PANEL, _GAP = 0.33, 0.04
# The size of the dots of an orbit diagram.
_FINE = 0.5
# A map's exponent dips without bound. Its panel ends at so many times the usual size below zero.
_DEEPEST = 3
# A state that stays below this share of its greatest height is dying out.
_DYING = 1e-6


def plot_orbits(orbits: OrbitDiagram, state: str | None, ax: Axes | None, log: Log) -> Axes:
    states = orbits.model.states
    state = states[0] if state is None else check_known(state, states, "a state")
    log.check_ranges({orbits.free: (orbits.values[0], orbits.values[-1])})
    if log.y and not len(positive := lasting_heights(orbits, state)):
        raise InputError(f"{state} is nowhere above 0, so it cannot have a logarithmic axis.")
    ax = axes_or_new(ax)
    set_log(ax, log)
    draw_orbits(ax, orbits, state, colour=BLACK)
    keep_noise_flat(ax, "y", NEGLIGIBLE, unit_in(orbits, state))
    if log.y:
        ax.set_ylim(Scale(positive.min() / 2, 2 * positive.max(), True).at([-0.02, 1.02]).tolist())
    ax.set(xlim=orbits.values[[0, -1]], xlabel=axis_label(orbits.free))
    ax.set_ylabel("local maxima of " * (orbits.model.time != DISCRETE) + axis_label(state))
    draw_exponent(ax, orbits)
    return ax


def lasting_heights(orbits: OrbitDiagram, state: str) -> Array:
    """The positive ones, without those of a state that is dying out, which have no floor."""
    top = orbits.points(state)[1].max(initial=0.0)
    columns = [dots for dots in orbits[state] if dots.max(initial=0.0) > _DYING * top]
    heights = np.concatenate([np.empty(0), *columns])
    return heights[heights > 0]


def draw_orbits(
    ax: Axes,
    orbits: OrbitDiagram,
    state: str,
    on_axis: Callable[[Any], Array] = np.asarray,
    *,
    colour: str,
) -> Artist:
    """Returns what stands for the dots in a legend."""
    values, heights = orbits.points(state)
    rows = np.column_stack([on_axis(values), heights])
    return draw_dots(ax, rows, _FINE, color=colour, zorder=1.5, gid="orbits", rasterized=True)


def draw_exponent(
    ax: Axes, orbits: OrbitDiagram, on_axis: Callable[[Any], Array] = np.asarray
) -> Axes:
    """In a panel that hangs below the axes, if there is one to draw. Returns the lower axes."""
    if orbits.exponents is None:
        return ax
    spec, figure = ax.get_subplotspec(), ax.figure
    if spec is None:
        panel = ax.inset_axes((0, -_PANEL - _GAP, 1, _PANEL), sharex=ax)
    else:
        rows = spec.subgridspec(2, 1, height_ratios=(1, _PANEL), hspace=_GAP)
        ax.set_subplotspec(rows[0])
        panel = figure.add_subplot(rows[1], sharex=ax)
    panel.axhline(0, color="0.6", linewidth=0.6)
    # The two sweeps may lie on different attractors, so each has its own line.
    for way in (slice(0, None, 2), slice(1, None, 2)):
        x, y = on_axis(orbits.values[way]), orbits.exponents[way]
        panel.plot(x, y, color=VERMILION, linewidth=0.7, gid="exponent")
    sizes = np.abs(orbits.exponents[np.isfinite(orbits.exponents)])
    if orbits.model.time == DISCRETE and sizes.any():
        low, high = panel.get_ylim()
        low = max(low, -_DEEPEST * float(np.percentile(sizes[sizes > 0], 75)))
        panel.set_ylim(low, min(high, max(np.nanmax(orbits.exponents), 0) - 0.1 * low))
    panel.set(xlabel=ax.get_xlabel(), ylabel="largest\nexponent")
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    return panel


def plot_section(section: PoincareSection, states: Sequence[str] | None, ax: Axes | None) -> Axes:
    if len(section.model.states) == 1 and states is None:
        return plot_return_map(section.return_map(section.model.states[0]), ax)
    names = _varying(section)[:2] if states is None else chosen_states(section.model, states)
    if len(names) != 2:
        raise InputError(f"A section is drawn in two states, not {len(names)}.")
    ax, runs = axes_or_new(ax), np.unique(section.runs)
    for run in runs:
        rows = np.column_stack([section[name][section.runs == run] for name in names])
        colour = line_style(run)["color"] if len(runs) > 1 else BLACK
        draw_dots(ax, rows, color=colour, gid="section")
    label_axes(ax, names)
    ax.set_title(f"section at {section.surface}", fontsize="medium", parse_math=False)
    _keep_noise_small(ax)
    return ax


def _varying(section: PoincareSection) -> list[str]:
    """The states, with one that the surface fixes last."""
    fixed = section.surface.partition(" = ")[0]
    return sorted(section.model.states, key=lambda name: name == fixed)


def plot_return_map(returns: ReturnMap, ax: Axes | None) -> Axes:
    ax, name = axes_or_new(ax), axis_label(returns.state)
    x, y = returns.before, returns.after
    draw_dots(ax, np.column_stack([x, y]), color=BLACK, gid="return map")
    if len(x):
        ax.axline((x[0], x[0]), slope=1, color="0.6", linewidth=0.8, zorder=1, gid="diagonal")
    _keep_noise_small(ax)
    ends = [*ax.get_xlim(), *ax.get_ylim()]
    ax.set(xlim=(min(ends), max(ends)), ylim=(min(ends), max(ends)), box_aspect=1)
    ax.set(xlabel=f"{name} at passage $n$", ylabel=f"{name} at passage $n + 1$")
    return ax


def _keep_noise_small(ax: Axes) -> None:
    """The one dot of a cycle must not be blown up until its rounding fills the picture."""
    for axis in "xy":
        keep_noise_flat(ax, axis, NOISE)
