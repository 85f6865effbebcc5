"""The seam through which models and trajectories reach the views, each imported when used."""

from typing import Any


def latex(model: Any) -> str | None:
    from bifkit.views.notebook import model_latex

    return model_latex(model)


def plot_series(trajectory: Any, states: Any, ax: Any, log: bool) -> Any:
    from bifkit.views.series import plot_series

    return plot_series(trajectory, states, ax, log)
