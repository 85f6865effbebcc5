"""Draws the diagrams of the five papers whose models are bundled.

Usage: python scripts/draw_papers.py [FOLDER] [--format png|svg|pdf]
"""

import argparse
from pathlib import Path

from matplotlib import pyplot

import bifkit as bk

DIAGRAMS = [
    ("beay2021", "zeta", 0.1, 1),
    ("beay2021", "eta", 0.01, 0.6),
    ("beay2021", "mu", 0.01, 1),
    ("firdiansyah2021", "sigma", 0, 0.9),
    ("beay2023", "beta", 0.05, 3),
    ("mrakhan2022", "sigma1", 0.0005, 0.1),
    ("lyimo2019", "h", 0.4, 2),
]


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw the diagrams of the five papers.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    parser.add_argument("--format", choices=["png", "svg", "pdf"], default="png")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, parameter, low, high in DIAGRAMS:
        diagram = bk.bifurcation_diagram(bk.load_model(name), {parameter: (low, high)})
        figure = bk.plot_states(diagram)[0].figure
        figure.suptitle(f"{diagram.model.title} ({name})")
        path = arguments.folder / f"{name}_{parameter}.{arguments.format}"
        figure.savefig(path, dpi=150)
        pyplot.close(figure)
        print(f"{path}: {', '.join(point.label for point in diagram.points)}")


if __name__ == "__main__":
    main()
