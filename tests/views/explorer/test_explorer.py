"""The page of the Hopf normal form, whose every value is known, in a real browser."""

import json
import math
import re
import shutil

import numpy as np
import pytest
from papers import diagram_of
from tools import lacking

import bifkit as bk
from bifkit.cli.main import main
from bifkit.views import explorer

TITLE = "</script></title><script>window.injected = 1</script><!-- <img src=x> $style & ζ"
# The second state is doubled, so that the two can be told apart.
HOPF = bk.Model(
    {"x": "g*x - y/2", "y": "g*y + 2*x"},
    {"mu": 0.25},
    {"x": (-2, 2), "y": (-4, 4)},
    definitions={"g": "mu - x^2 - y^2/4"},
    title=TITLE,
    source=TITLE,
)


def content_in(path):
    return json.loads(
        re.search('type="application/json">(.*?)</script>', path.read_text("utf-8"))[1]
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("explorer") / "hopf.html"
    bk.bifurcation_diagram(HOPF, {"mu": (-1, 1)}).to_html(path)
    return path


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        lacking("`chromium` on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a page, which must then log no error and ask for nothing but itself."""
    faults, contexts = [], []

    def opened(path, **options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda r: r.url == path.as_uri() or faults.append(r.url))
        page.goto(path.as_uri())
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


def trace(page, panel, name):
    found = page.evaluate(
        "([id, name]) => document.getElementById(id).data.find((t) => t.name === name)",
        [panel, name],
    )
    return np.array(found["x"], float), np.array(found["y"], float)


def spectrum(page):
    pairs = page.evaluate("document.getElementById('spectrum').data.map((t) => [t.x[0], t.y[0]])")
    return [complex(*pair) for pair in pairs]


def place(page, value, height):
    """Where Plotly itself has drawn this point of the diagram."""
    x, y = page.evaluate(
        """([value, height]) => {
            const { xaxis, yaxis } = document.getElementById("diagram")._fullLayout;
            return [xaxis._offset + xaxis.l2p(value), yaxis._offset + yaxis.l2p(height)];
        }""",
        [value, height],
    )
    return {"x": x, "y": y}


def test_clicking_a_branch_shows_the_dynamics_there(visit, path):
    page = visit(path)
    assert page.inner_text("#value") == "0.25"

    page.click("#diagram", position=place(page, 0.64, 0.8))
    assert page.inner_text("#value") == "0.64"
    assert "stable cycle of period 6.283185, with x from -0.8 to 0.8" in page.inner_text("#summary")
    x, y = trace(page, "portrait", "stable cycle")
    assert x**2 + y**2 / 4 == pytest.approx(0.64, abs=1e-3)
    x, y = trace(page, "portrait", "x nullcline")
    assert np.nanmax(np.abs((0.64 - x**2 - y**2 / 4) * x - y / 2)) < 1e-3
    times, x = trace(page, "series", "stable cycle")
    assert x.max() == pytest.approx(0.8, abs=0.01)
    assert np.interp(1 + 2 * math.pi, times, x) == pytest.approx(np.interp(1, times, x), abs=1e-3)
    assert page.inner_text("#spectrum-title") == "Floquet multipliers"
    assert spectrum(page) == pytest.approx([1, math.exp(-4 * math.pi * 0.64)], rel=1e-5)

    page.click("#diagram", position=place(page, -0.5, 0))
    assert "stable focus" in page.inner_text("#summary")
    assert spectrum(page) == pytest.approx([-0.5 + 1j, -0.5 - 1j])
    times, _ = trace(page, "series", "from a nearby start")
    assert times[-1] == pytest.approx(math.log(1e3) / 0.5, rel=0.2)

    page.click("#diagram", position=place(page, 0, 0))
    assert "a cycle grows from nothing" in page.inner_text("#summary")
    assert spectrum(page) == [pytest.approx(1j), pytest.approx(-1j)]


def test_dragging_the_slider_and_choosing_a_state(visit, path):
    page = visit(path)
    box = page.locator("#slider").bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.625 * box["width"], middle)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], middle, steps=3)
    page.mouse.up()
    assert page.inner_text("#value") == "1"
    page.select_option("#state", label="y")
    assert trace(page, "series", "stable cycle")[1].max() == pytest.approx(2, abs=0.02)
    assert np.nanmax(trace(page, "diagram", "stable cycle (min, max)")[1]) == pytest.approx(2)
    y, x = trace(page, "portrait", "stable cycle")
    assert x**2 + y**2 / 4 == pytest.approx(1, abs=1e-3)


def test_the_keyboard_reaches_everything(visit, path):
    page = visit(path)
    for keys, value, words in [
        (["Tab", "ArrowRight"], "0.26", "stable cycle"),
        (["PageDown"], "0", "H1: non-hyperbolic"),
        (["Home"], "-1", "stable focus"),
        (["End"], "1", "unstable focus"),
        (["Tab", "ArrowDown"], "1", "stable cycle"),
        (["Tab", "Tab", "Tab", "Enter"], "0", "H1: non-hyperbolic"),
    ]:
        for key in keys:
            page.keyboard.press(key)
        assert page.inner_text("#value") == value
        assert words in page.inner_text("#summary")


def test_a_phone_needs_no_sideways_scrolling_and_can_tap(visit, path):
    page = visit(path, viewport={"width": 340, "height": 700}, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    page.tap("#diagram", position=place(page, -0.6, 0))
    assert float(page.inner_text("#value")) == pytest.approx(-0.6, abs=0.021)


def test_a_title_with_markup_stays_text(visit, path):
    page = visit(path)
    assert page.title() == page.inner_text("h1") == TITLE
    assert TITLE in page.inner_text("#notes")
    assert page.evaluate("window.injected") is None


def test_a_phase_line_and_a_value_with_no_solution(visit, tmp_path):
    assert main(["diagram", "fold", "r=-1:1", "--html", str(tmp_path / "fold.html")]) == 0
    page = visit(tmp_path / "fold.html")
    x, rate = trace(page, "portrait", "rate")
    assert rate == pytest.approx(0.5 - x**2, abs=1e-3)
    page.press("#slider", "Home")
    assert "no equilibrium or cycle" in page.inner_text("#summary")
    page.click("#points button")
    assert "Two equilibria merge into one" in page.inner_text("#summary")
    assert spectrum(page) == [0]


def test_a_map_has_a_cobweb_and_multipliers(visit, tmp_path):
    model = bk.Model({"x(n+1)": "r*x*(1 - x)"}, {"r": 3.2}, {"x": (0, 1)})
    bk.bifurcation_diagram(model, {"r": (2.5, 3.3)}).to_html(tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    x, image = trace(page, "portrait", "next value")
    assert np.nanmax(np.abs(image - 3.2 * x * (1 - x))) < 1e-3
    assert "stable cycle of period 2," in page.inner_text("#summary")
    assert spectrum(page) == pytest.approx([4 + 2 * 3.2 - 3.2**2])
    page.click("#points button")
    assert "non-hyperbolic fixed point" in page.inner_text("#summary")
    assert spectrum(page) == pytest.approx([-1])


def test_a_rotation_is_cut_at_the_seam(visit, tmp_path):
    model = bk.Model({"u": "w", "x": "cos(u) - x"}, {"w": 1}, {"x": (-2, 2)}, angles={"u": "2*pi"})
    bk.bifurcation_diagram(model, {"w": (1, 2)}).to_html(tmp_path / "cylinder.html")
    u, x = trace(visit(tmp_path / "cylinder.html"), "portrait", "stable rotation")
    assert np.nanmax(np.abs(x - (np.cos(u) + np.sin(u)) / 2)) < 2e-3
    assert np.nanmax(np.abs(np.diff(u))) < 1


def test_a_page_that_fills_up_keeps_its_special_points(path, tmp_path, monkeypatch):
    assert path.stat().st_size < explorer.MAX_BYTES < 10_000_000
    diagram, small = diagram_of("cusp", "h", -1, 1), tmp_path / "small.html"
    limit = path.stat().st_size - len(json.dumps(content_in(path), separators=(",", ":"))) + 100_000
    monkeypatch.setattr(explorer, "MAX_BYTES", limit)
    diagram.to_html(small)
    values = [frame["value"] for frame in content_in(small)["frames"]]
    assert small.stat().st_size <= limit
    assert np.diff([-1, *values, 1]).max() < 0.35
    assert [v for v in values if abs(abs(v) - 2 / 27**0.5) < 1e-12] == pytest.approx(
        [-0.3849, 0.3849], abs=1e-4
    )
    monkeypatch.setattr(explorer, "MAX_BYTES", 1000)
    with pytest.raises(bk.InputError, match="too large"):
        diagram.to_html(small)


def test_an_asymptote_does_not_coarsen_the_curve_in_view(tmp_path):
    diagram = bk.bifurcation_diagram(bk.Model({"x": "1 - r*x"}, {"r": 1}), {"r": (0, 2)})
    diagram.to_html(tmp_path / "a.html")
    ((line,),) = content_in(tmp_path / "a.html")["lines"]
    r, x = np.array([line["x"], line["y"]])
    assert (r * x)[r > 0.3] == pytest.approx(1, abs=2e-3)


def test_a_plane_is_refused_before_it_is_computed(tmp_path, capsys):
    assert main(["diagram", "cusp", "h=-1:1", "r=-1:1", "--html", str(tmp_path / "a.html")]) == 2
    printed = capsys.readouterr()
    assert "one parameter" in printed.err
    assert printed.out == ""


def test_missing_plotly_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "find_spec", lambda name: None)
    with pytest.raises(bk.InputError, match="pip install plotly"):
        diagram_of("fold", "r", -1, 1).to_html(tmp_path / "a.html")


def test_the_homoclinic_button_selects_the_loop(visit, tmp_path):
    # Sandstede's family, whose loop at mu = 1 is the curve y^2 = x^2 (1 - x).
    model = bk.Model(
        {"x": "-x + 2*y + x^2", "y": "(3 - mu)*x - y - 3*x^2 + 1.5*x*y"},
        {"mu": 1.1},
        {"x": (-1, 2), "y": (-1, 1)},
    )
    bk.bifurcation_diagram(model, {"mu": (0.5, 1.5)}).to_html(tmp_path / "loop.html", log="x")
    page = visit(tmp_path / "loop.html")
    page.get_by_role("button", name="homoclinic").click()
    assert float(page.inner_text("#value")) == pytest.approx(1, abs=1e-7)
    assert float(page.input_value("#slider")) == pytest.approx(math.log(2) / math.log(3))
    assert page.inner_text("#summary").startswith("End of C1: stable cycle")
    x, y = np.array(page.evaluate("view.solution.orbit.states"))
    assert y**2 == pytest.approx(x**2 * (1 - x), abs=1e-3)
    assert x.max() == pytest.approx(1, abs=1e-3)
