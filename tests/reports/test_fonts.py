import pytest
from matplotlib.text import Text

import sdpdesign as sd

FALLBACK = "ⓐ"  # DejaVu Sans lacks it, and STIX, which comes with Matplotlib, has it
UNASSIGNED = "\u0378"


@pytest.mark.filterwarnings("error", r"ignore:'\w+' .*deprecated")  # an old Matplotlib beside a new pyparsing
def test_a_letter_that_the_font_lacks_comes_from_another_with_no_warning(tmp_path):
    problem = sd.Problem("~ site", {"site": {"values": [FALLBACK, "温度", "b"]}}, "D")
    figure = sd.plot(sd.solve(problem, prove=False), tmp_path / "sites.png")
    texts = {text.get_text() for text in figure.findobj(Text)}
    assert FALLBACK in texts and texts & {"温度", r"\u6e29\u5ea6"}


def test_a_letter_that_no_font_has_is_spelled_out():
    from sdpdesign.reports.plots.fonts import drawable

    assert drawable(f"θ{UNASSIGNED}") == r"θ\u0378"
