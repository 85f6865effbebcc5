"""A trajectory against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bifkit.errors import InputError
from bifkit.model.simulation import Trajectory
from bifkit.views.figures import add_legend, axes_or_new
from bifkit.views.names import axis_label, chosen_states
from bifkit.views.style import line_style

# A legend longer than this would crowd out the plot.
_MOST_NAMED = 12


def plot_series(
    trajectory: Trajectory, states: str | Sequence[str] | None, ax: Axes | None, log: bool
) -> Axes:
    names = chosen_states(trajectory.model, states)
    columns = trajectory.log10 if log else trajectory.states
    if log and (negative := [name for name in names if (trajectory[name] < 0).any()]):
        raise InputError(f"{negative[0]} goes below zero and has no logarithm. Leave it out.")
    ax = axes_or_new(ax)
    legend = {}
    for name in names:
        values = np.where(np.isfinite(columns[name]), columns[name], np.nan)
        # Counting the lines already there tells a second trajectory from the first.
        (line,) = ax.plot(trajectory.times, values, gid=name, **line_style(len(ax.lines)))
        legend[axis_label(name)] = line
    quantity = axis_label(names[0]) if len(names) == 1 else "state"
    ax.set(xlabel="time", ylabel=f"$\\log_{{10}}$ {quantity}" if log else quantity)
    ax.margins(x=0)
    if 1 < len(names) <= _MOST_NAMED:
        add_legend(ax, legend)
    return ax
