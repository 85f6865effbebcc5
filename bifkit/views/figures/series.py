"""A trajectory against time."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bifkit.errors import InputError
from bifkit.model.timing import DISCRETE
from bifkit.results.internals import unit_in
from bifkit.results.trajectory import Trajectory
from bifkit.rounding import SIGNIFICANT
from bifkit.scales import Log
from bifkit.text import assignments
from bifkit.views.figures.axes import (
    add_legend,
    axes_or_new,
    keep_noise_flat,
    offscreen_figure,
    set_log,
)
from bifkit.views.names import axis_label, chosen_states
from bifkit.views.style import line_style

# A legend longer than this would crowd out the plot.
_MOST_NAMED = 12
# So many iterates can be told apart.
_MOST_JOINED = 200


def plot_series(
    trajectory: Trajectory, states: str | Sequence[str] | None, ax: Axes | None, scales: Log
) -> Axes:
    """Logarithms are drawn as such, since a logarithmic axis ends where a double underflows."""
    names, log = chosen_states(trajectory.model, states), scales.y
    if scales.x and trajectory.times[-1] <= 0:
        raise InputError("A logarithmic time needs a trajectory that runs forwards.")
    columns = trajectory.log10 if log else trajectory.states
    if log and (negative := [name for name in names if (trajectory[name] < 0).any()]):
        raise InputError(f"{negative[0]} goes below zero and has no logarithm. Leave it out.")
    ax = axes_or_new(ax)
    legend, is_map = {}, trajectory.model.time == DISCRETE
    for name in names:
        values = np.where(np.isfinite(columns[name]), columns[name], np.nan)
        # Counting the lines already there tells a second trajectory from the first.
        (line,) = ax.plot(trajectory.times, values, gid=name, **line_style(len(ax.lines)))
        if is_map:
            # A faint line leads the eye from dot to dot, but not across a seam or through a cloud.
            is_led = len(values) <= _MOST_JOINED and name not in trajectory.model.angles
            size = 3.5 if len(values) <= _MOST_JOINED else 1.2
            line.set(marker="o", markersize=size, linewidth=0.5 * is_led)
        legend[axis_label(name)] = line
    quantity = axis_label(names[0]) if len(names) == 1 else "state"
    ax.set(
        xlabel="step" if is_map else "time",
        ylabel=f"$\\log_{{10}}$ {quantity}" if log else quantity,
    )
    ax.margins(x=0.01 * is_map)
    set_log(ax, scales._replace(y=False))
    keep_noise_flat(
        ax, "y", SIGNIFICANT, 1.0 if log else max(unit_in(trajectory, name) for name in names)
    )
    if 1 < len(names) <= _MOST_NAMED:
        add_legend(ax, legend)
    return ax


def series_figure(trajectories: Sequence[Trajectory], states: Sequence[str], log: Log) -> Figure:
    """One panel for each state, since their sizes can differ widely. `log` is for the first two."""
    figure = offscreen_figure((7.0, 1.4 + 2.0 * len(states)))
    panels = figure.subplots(len(states), sharex=True, squeeze=False)[:, 0]
    for state, ax in zip(states, panels, strict=True):
        for trajectory in trajectories:
            plot_series(trajectory, state, ax, Log(y=state in compress(states, log)))
        ax.label_outer()
    starts = [assignments({s: run.model.start[s] for s in states}, 4) for run in trajectories]
    # Numbered, as two starts can differ only in a state that is not shown.
    words = [f"{place}: from {start}" for place, start in enumerate(starts, start=1)]
    add_legend(ax, dict(zip(words, ax.lines, strict=True)))
    return figure
