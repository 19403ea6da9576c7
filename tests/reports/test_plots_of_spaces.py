"""The figures of several factors. A D-optimal design's sensitivity is fᵀM⁻¹f/m, which has closed forms here."""

import math

import numpy as np
from pytest import approx

import sdpdesign as sd

SQUARE = {"x": (-1, 1), "y": (-1, 1)}


def values(*levels):
    return {"values": list(levels)}


def figure_of(formula, space, runs=None, **keys):
    return sd.plot(sd.solve(sd.Problem(formula=formula, space=space, criterion="D", **keys), runs=runs, prove=False))


def shade_at(panel, place):
    """The ends of the contours' band that holds this place, or None where the panel is blank."""
    bands, boundary = panel.collections[1], panel.patches[-1]
    if not encloses(boundary.get_path(), place):
        return None
    band = next(k for k, path in enumerate(bands.get_paths()) if encloses(path, place))
    return tuple(bands.levels[band : band + 2])


def encloses(path, place):
    """Matplotlib's own test ignores holes."""
    return sum(type(path)(polygon).contains_point(place) for polygon in path.to_polygons()) % 2 == 1


def marks_of(panel):
    return sorted(np.round(panel.collections[-1].get_offsets(), 6).tolist())


def test_two_factors_get_the_contours_of_the_sensitivity():
    panel = figure_of("~ x + y", SQUARE).axes[0]
    for x, y in ((0, 0), (0.9, -0.2), (-0.95, 0.95)):
        low, high = shade_at(panel, (x, y))
        assert low <= (1 + x * x + y * y) / 3 <= high < low + 0.11
    assert marks_of(panel) == [[-1, -1], [-1, 1], [1, -1], [1, 1]]


def test_each_category_has_a_panel_with_its_label_as_plain_text(tmp_path):
    figure = figure_of("~ k * x", {"k": values("$a^$", "b"), "x": (0, 1)})
    figure.savefig(tmp_path / "f.svg")  # as mathematics, $a^$ would be an error
    assert [panel.get_title() for panel in figure.axes] == [r"k = \$a^\$", "k = b"]
    x, sensitivity = figure.axes[1].lines[0].get_data()
    assert sensitivity == approx(x**2 + (1 - x) ** 2)


def test_categories_alone_label_the_sides():
    panel = figure_of("~ a + b", {"a": values("u", "v", "w"), "b": values("off", "on")}).axes[0]
    assert [label.get_text() for label in panel.get_xticklabels()] == ["u", "v", "w"]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["off", "on"]


def test_a_figure_says_when_it_leaves_panels_out():
    figure = figure_of("~ k + x", {"k": values(*"abcdefghijklmnopq"), "x": (0, 1)})
    assert len(figure.axes) == 16 and "Of 17 combinations, the 16" in figure.get_supxlabel()


def test_your_design_stands_between_the_optimum_and_the_plan():
    problem = sd.Problem(formula="~ x + y", space=SQUARE, criterion="D")
    yours = [[-0.5, 0], [0, 0.5], [0.5, 0]]
    panels = sd.plot(sd.certify(problem, sd.Design(yours), runs=4, prove=False)).axes[:3]
    assert [panel.get_title() for panel in panels] == ["optimum", "your design", "plan of 4 runs"]
    assert marks_of(panels[1]) == yours and len(marks_of(panels[2])) == 4


def test_a_half_line_beside_a_tiny_interval_keeps_the_design_in_view():
    problem = sd.Problem(["1", "1/(1 + x)", "1/(1 + x)^2", "y"], {"x": (0, math.inf), "y": (0, 1e-9)}, "D")
    panel = sd.plot(sd.solve(problem, prove=False)).axes[0]
    across = (panel.transData + panel.transAxes.inverted()).transform(panel.collections[-1].get_offsets())
    assert across.min() > 0 and across.max() < 1 and np.diff(np.unique(across[:, 0].round(3))).min() > 0.2
    assert panel.get_xticklabels()[-1].get_text() == "∞"


def test_many_factors_get_a_panel_each():
    figure = figure_of("~ .", dict.fromkeys("abcde", values(-1, 1)) | {"k": values("Pd", "Pt")})
    assert [panel.get_xlabel() for panel in figure.axes] == [*"abcde", "k"]
    assert figure.axes[-1].lines[0].get_ydata() == approx([0.5, 0.5])


def test_what_the_constraints_cut_off_is_blank():
    panel = figure_of("~ x + y", SQUARE, constraints=["x^2 + y^2 <= 1", "x^2 + y^2 >= 0.25"]).axes[0]
    low, high = shade_at(panel, (0.5, 0.5))
    assert low <= (1 + 2 * 0.5) / 3 <= high
    assert shade_at(panel, (0.72, 0.72)) is None and shade_at(panel, (0.1, 0.2)) is None


def test_a_small_region_of_a_quadrant_fills_its_panel():
    panel = figure_of("~ x + y", dict.fromkeys("xy", (0, math.inf)), constraints=["x + 2*y <= 4"]).axes[0]
    assert 4 < panel.get_xlim()[1] < 6 and 2 < panel.get_ylim()[1] < 3


def test_a_mixture_of_three_is_a_triangle():
    panel = figure_of("~ 0 + a + b + c", None, mixture=["a", "b", "c"]).axes[0]
    assert marks_of(panel) == [[0, 0], [0.5, approx(math.sqrt(0.75), abs=1e-6)], [1, 0]]
    low, high = shade_at(panel, (0.5, 0.6 * math.sqrt(0.75)))
    assert low <= 0.6**2 + 0.2**2 + 0.2**2 <= high and shade_at(panel, (0.1, 0.5)) is None


def test_a_continuous_process_variable_gets_a_triangle_for_each_value_that_is_used():
    figure = figure_of("~ 0 + a + b + c + (a + b + c):temp", {"temp": (375, 425)}, mixture=["a", "b", "c"])
    assert [panel.get_title() for panel in figure.axes[:2]] == ["temp = 375", "temp = 425"]
    assert "only at the values that are used: temp" in figure.get_supxlabel()
