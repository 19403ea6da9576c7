"""A proved region as a figure: its boxes, over one name or two."""

from decimal import ROUND_FLOOR
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sdpdesign.errors import InputError
from sdpdesign.reports.layout import percent
from sdpdesign.reports.plots import style
from sdpdesign.reports.plots.style import name_label, panels
from sdpdesign.reports.plots.verdicts import REGIONS, kind_of, title
from sdpdesign.results.region import ProvedRegion

OUTLINE = "#333333"
MOST_TICKS = 9
OUTLINE_POINTS = 0.5
OUTLINE_PER_SIDE = 25  # points for a side as long as the range, so that a small box still shows its colour
WHOLE = 1 - 1e-9  # a table that was saved again has rounded ends


def draw(result: ProvedRegion) -> Figure:
    if len(result.over) > 2:
        raise InputError(f"a plot shows one or two names, and this region has {len(result.over)}.")
    ends = np.array([list(box.over.values()) for box in result.boxes])  # by box, name and end
    spans = np.array(
        [[_span(side, whole) for side, whole in zip(box.exact, result.exact, strict=True)] for box in result.boxes]
    )
    kinds = [kind_of(box.verdict, box.reason) for box in result.boxes]
    colours = [REGIONS[kind][1] for kind in kinds]
    figure, panel = (_line if len(result.over) == 1 else _plane)(result, ends, spans, colours)
    panel.set_title(title(result.criterion), fontsize=11)
    name, limits = next(iter(result.over.items()))
    panel.set(xlabel=name_label(name), xlim=limits)
    handles = [_patch(colour, label) for kind, (label, colour) in REGIONS.items() if kind in kinds]
    if (covered := sum(result.shares.values())) < WHOLE:
        figure.suptitle(f"Unfinished: {percent(covered, 3, ROUND_FLOOR)} of the region", color=style.RED)
        handles.append(_patch("white", "not reached"))
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _span(side: tuple[Any, Any], whole: tuple[Any, Any]) -> float:
    """The side's share of its range."""
    return float((side[1] - side[0]) / (whole[1] - whole[0]))


def _line(result: ProvedRegion, ends: np.ndarray, spans: np.ndarray, colours: list[str]) -> tuple[Figure, Any]:
    """Each box is a bar, which is the taller the narrower the box. So one that is too thin to see still shows."""
    figure, (panel,) = panels(1, (6.5, 3.8))
    base = 2.0
    heights = np.column_stack([np.full(len(spans), base), spans[:, 0]])
    panel.add_collection(_rectangles(ends[:, 0], heights, colours, spans[:, 0]))
    panel.scatter(ends[:, 0].mean(axis=1), spans[:, 0], s=14, c=colours, edgecolors=OUTLINE, linewidths=0.4, zorder=3)
    panel.set(yscale="log", ylim=(base, spans.min() / 2), ylabel="box width / range")
    halvings = round(-np.log2(spans.min()))
    parts = [2**power for power in range(0, halvings + 1, halvings // MOST_TICKS + 1)]
    panel.set_yticks([1 / part for part in parts], [f"1/{part:,}" if part > 1 else "1" for part in parts])
    panel.set_yticks([], minor=True)
    return figure, panel


def _plane(result: ProvedRegion, ends: np.ndarray, spans: np.ndarray, colours: list[str]) -> tuple[Figure, Any]:
    figure, (panel,) = panels(1, (6.5, 6.8))
    panel.add_collection(_rectangles(ends[:, 0], ends[:, 1], colours, spans.min(axis=1)))
    name, limits = list(result.over.items())[1]
    panel.set(ylabel=name_label(name), ylim=limits)
    return figure, panel


def _rectangles(x: np.ndarray, y: np.ndarray, colours: list[str], spans: np.ndarray) -> PolyCollection:
    corners = np.stack([x[:, [0, 1, 1, 0]], y[:, [0, 0, 1, 1]]], axis=-1)
    widths = np.minimum(OUTLINE_POINTS, OUTLINE_PER_SIDE * spans)
    return PolyCollection(list(corners), facecolors=colours, edgecolors=OUTLINE, linewidths=widths)


def _patch(colour: str, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor=OUTLINE, linewidth=OUTLINE_POINTS, label=label)
