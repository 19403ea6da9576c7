"""Figures. Matplotlib is imported on use, and no window or global style is touched."""

import io
import os
from typing import TYPE_CHECKING

from sdpdesign.errors import InputError, known_keywords, shown
from sdpdesign.files.output import write_whole
from sdpdesign.files.text import FilePath, file_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdpdesign.results.assessment import Assessment
    from sdpdesign.results.comparison import Comparison
    from sdpdesign.results.map import Map
    from sdpdesign.results.region import ProvedRegion

FORMATS = ("png", "svg", "pdf")


def figure_format(path: FilePath) -> str:
    suffix = os.path.splitext(file_name(path))[1].lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"cannot tell the format of the figure {path}. End its name in .png, .svg or .pdf.")
    return suffix


@known_keywords
def plot(result: "Assessment | Comparison | Map | ProvedRegion", path: FilePath | None = None) -> "Figure":
    """The figure for a result of `solve`, `certify`, `compare`, `scan` or `prove`. With a path, it is also saved."""
    from sdpdesign.reports.plots import designs, fonts, maps, regions
    from sdpdesign.results.assessment import Assessment
    from sdpdesign.results.comparison import Comparison
    from sdpdesign.results.map import Map
    from sdpdesign.results.region import ProvedRegion

    suffix = None if path is None else figure_format(path)
    if isinstance(result, Map):
        figure = maps.draw(result)
    elif isinstance(result, ProvedRegion):
        figure = regions.draw(result)
    elif isinstance(result, Assessment | Comparison):
        figure = designs.draw(result)
    else:
        raise InputError(f"plot takes a result of solve, certify, compare, scan or prove, not {shown(result)}.")
    fonts.add_fallbacks(figure)
    if path is not None:
        data = io.BytesIO()
        figure.savefig(data, format=suffix, dpi=180)
        write_whole(path, data.getvalue())
    return figure
