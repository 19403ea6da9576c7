import math

import numpy as np
import pytest
from pytest import approx
from reference import EXAMPLES

import sdpdesign as sd


@pytest.mark.parametrize(("b", "s"), [([-1.000001, -0.999999], 0), ([-1], 1)], ids=["ill-conditioned", "at infinity"])
def test_the_curves_touch_one_and_every_support_point_is_in_view(b, s):
    polynomial, equivalence, weights = sd.plot(
        sd.compare(sd.Problem(sd.rational(b, s), (0, math.inf)), prove=False)
    ).axes
    assert [polynomial.lines[0].get_ydata().min(), polynomial.lines[0].get_ydata().max()] == approx([-1, 1], abs=1e-8)
    assert equivalence.lines[0].get_ydata().max() == approx(1, abs=1e-8)
    across = (weights.transData + weights.transAxes.inverted()).transform(weights.lines[0].get_xydata())[:, 0]
    assert across.min() > 0 and across.max() < 1 and np.diff(across).min() > 0.1


@pytest.mark.parametrize(("name", "start"), [("f.png", b"\x89PNG"), ("f.SVG", b"<?xml"), ("f.pdf", b"%PDF")])
def test_the_format_follows_the_name(tmp_path, name, start):
    sd.plot(sd.solve(sd.load(EXAMPLES / "response_surface.toml"), prove=False), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_map_shows_its_regions_and_its_boundary():
    result = sd.scan(
        sd.load(EXAMPLES / "rational.toml"), {"b1": (-0.1, -0.001, 12, "log"), "b2": (-0.1, -0.001, 12, "log")}, jobs=1
    )
    figure = sd.plot(result)
    labels = " ".join(text.get_text() for text in figure.legends[0].get_texts())
    assert all(word in labels for word in ("is optimal", "eigenvalue", "negative", "inadmissible", "boundary"))
    assert len(figure.axes[0].lines) == len(result.curves) >= 2


def test_a_fixed_design_under_d_is_mapped_without_talk_of_candidates():
    result = sd.scan(
        sd.load(EXAMPLES / "michaelis_menten.toml"), ["Km=1:3:3", "Vmax=1:2:2"], design=sd.Design([6 / 7, 3])
    )
    figure = sd.plot(result)
    assert result.design_efficiency["greatest"] == approx(1) and "candidate" not in str(result)
    assert not figure.legends and figure.axes[-1].get_ylabel() == "efficiency of the fixed design"
