"""Draws the pictures of the README and the manual into docs/images.

Usage: python scripts/draw_manual.py
"""

import io
import shlex
import shutil
import tempfile
import tomllib
from contextlib import chdir, redirect_stdout
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import bifkit as bk
from bifkit.cli.main import main as command

FOLDER = Path(__file__).parents[1] / "docs" / "images"
# Their pictures are those that their own commands draw.
PAGES_OF_COMMANDS = ("gallery.md", "biomodels.md")
GREATEST_SIZE = (840, 840)


def diagram(name: str, **ranges: tuple[float, float]) -> bk.Diagram:
    return bk.bifurcation_diagram(bk.load_model(name), ranges)


def panels(count: int) -> list:
    figure = Figure(figsize=(6.4 if count == 1 else 9.6, 4.0), layout="constrained")
    return [figure.add_subplot(1, count, place + 1) for place in range(count)]


def store(picture: Image.Image, name: str) -> None:
    """With a palette, which takes a third of the space. This method keeps rare colours."""
    small = picture.convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(FOLDER / f"{name}.png", optimize=True)


def save(ax, name: str) -> None:
    content = io.BytesIO()
    ax.figure.savefig(content, format="png", dpi=120)
    store(Image.open(content), name)


def draw_commands(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()):
        for model in page.parent.glob("*.xml"):
            shutil.copy(model, folder)
        for line in page.read_text("utf-8").splitlines():
            if line.startswith("bifkit ") and line.endswith(".png"):
                _, *words = shlex.split(line)
                if command(words):
                    raise SystemExit(f"This failed: {line}")
                with Image.open(words[-1]) as picture:
                    picture.thumbnail(GREATEST_SIZE, Image.Resampling.LANCZOS)
                    store(picture, Path(words[-1]).stem)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name in PAGES_OF_COMMANDS:
        draw_commands(FOLDER.parent / name)

    (ax,) = panels(1)
    save(diagram("beay2021", zeta=(0.1, 1)).plot("a", ax), "zeta")

    left, right = panels(2)
    diagram("spruce_budworm", r=(0.1, 0.8)).plot(ax=left)
    save(bk.portrait(bk.load_model("spruce_budworm"), ax=right), "fold")

    left, right = panels(2)
    diagram("sir", beta=(0.01, 0.5)).plot("I", left)
    right.locator_params(nbins=5)
    save(diagram("pitchfork", r=(-1, 1)).plot(ax=right), "branch-points")

    (ax,) = panels(1)
    page = (FOLDER.parent / "epidemics.md").read_text("utf-8")
    model = bk.Model(
        **tomllib.loads(page.split("```toml")[1].split("```")[0]), domain="non-negative"
    )
    save(
        bk.bifurcation_diagram(model.in_terms_of("R0"), {"R0": (0.2, 1.5)}).plot("I", ax),
        "backward",
    )

    left, right = panels(2)
    diagram("rosenzweig_macarthur", K=(0.2, 4)).plot(ax=left)
    model = bk.load_model("rosenzweig_macarthur").with_domain({"x": (0, 4), "y": (0, 3)})
    save(bk.portrait(model, ax=right), "hopf")

    left, right = panels(2)
    cascade = diagram("rossler", a=(0.05, 0.385))
    bk.plot_period(cascade, left)
    save(bk.portrait(cascade.model, ax=right), "period-doubling")

    left, right = panels(2)
    rossler = bk.load_model("rossler").with_parameters({"a": 0.2, "b": 0.2})
    bk.orbit_diagram(rossler, {"c": (2.5, 6)}, exponent=True).plot("x", left)
    save(bk.return_map(bk.load_model("lorenz"), "z").plot(right), "chaos")

    (ax,) = panels(1)
    save(diagram("cusp", r=(-1, 2), h=(-1.5, 1.5)).plot(ax=ax, regions=True), "cusp")

    (ax,) = panels(1)
    ax.figure.set_figheight(5.2)
    plane = diagram("beay2021", zeta=(0.1, 1), eta=(0.05, 0.6))
    save(plane.plot(ax=ax, regions=True), "plane")

    left, right = panels(2)
    left.figure.set_figheight(5.2)
    bk.portrait(bk.load_model("logistic").with_parameters({"r": 3.2}), ax=left)
    save(diagram("logistic", r=(2.8, 3.9)).plot(ax=right, orbits=True), "maps")

    left, right = panels(2)
    diagram("duffing", w=(0.7, 3)).plot("x", left)
    save(bk.basins(bk.load_model("duffing")).plot(right), "forcing")

    left, right = panels(2)
    left.figure.set_figheight(4.6)
    diagram("mackey_glass", tau=(1, 18)).plot(ax=left)
    save(bk.portrait(bk.load_model("mackey_glass", {"tau": 17}), ax=right, duration=1500), "delays")

    left, right = panels(2)
    left.figure.set_figheight(4.6)
    turing = diagram("brusselator_turing", b=(2, 6))
    bk.plot_dispersion([*turing.at(2.6), turing["T1"], *turing.at(3.2)], left)
    save(diagram("brusselator_turing", a=(0.3, 2), b=(1, 5)).plot(ax=right, regions=True), "turing")


if __name__ == "__main__":
    main()
