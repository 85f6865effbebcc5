"""Figures of models with delays, fractional orders and diffusion."""

import numpy as np
import pytest
from extensions import at_rest, fractional_plane, hutchinson, spreading, turing_plane
from pictures import legend_of, new_axes, points_of, text_faults

import bifkit as bk
from bifkit.cli.main import main


def test_the_dispersion_relation_touches_zero_at_a_turing_point():
    ax = bk.plot_dispersion(at_rest(spreading(), b=(2, 4))["T1"], new_axes())
    curve = ax.lines[-1].get_xydata()
    assert curve[np.nanargmax(curve[:, 1])] == pytest.approx([0.5**0.25, 0], abs=2e-3)
    assert legend_of(ax) == ["b = 2.914", "oscillating"]
    assert text_faults(ax.figure) == []


def test_the_modes_of_an_interval_are_dots(tmp_path):
    ax = bk.plot_dispersion(bk.find_equilibria(bk.load_model("schnakenberg")), new_axes())
    dots = points_of(ax, "modes")
    assert dots[dots[:, 1] > 0, 0] * 20 / np.pi == pytest.approx([2, 3, 4, 5])
    assert (
        main(["equilibria", "schnakenberg", "--dispersion", str(path := tmp_path / "k.png")]) == 0
    )
    assert path.stat().st_size


def test_the_legends_of_planes():
    ax = turing_plane().plot(ax=new_axes(), regions=True)
    assert {"Turing", "Turing-Hopf (TH)", "no stable equilibrium"} < set(legend_of(ax))
    assert legend_of(fractional_plane().plot(ax=new_axes())) == ["Hopf"]


def test_a_spectrum_crosses_zero_where_stability_changes():
    fractional = at_rest(bk.load_model("fractional_brusselator"), q=(0.4, 1))
    turing = at_rest(spreading(), b=(2, 4))
    cases = (hutchinson()["E2"], np.pi / 2), (fractional["E1"], 2 / 3), (turing["E1"], 2.914)
    for branch, critical in cases:
        ax = bk.plot_spectrum(branch, new_axes())
        lines = [line for line in ax.lines if line.get_gid() in ("real", "complex pair")]
        points = np.vstack([line.get_xydata() for line in lines])
        assert points[points[:, 1] > 0, 0].min() == pytest.approx(critical, rel=0.02)


def test_the_one_state_of_a_delay_equation_is_drawn_against_its_past():
    ax = bk.portrait(bk.load_model("hutchinson"), ax=new_axes())
    present, past = points_of(ax, "stable cycle").T
    # x has its maximum where its past value is 1.
    assert past[present.argmax()] == pytest.approx(1, abs=0.02)
    assert ax.get_ylabel() == r"$x(t - \tau)$"
