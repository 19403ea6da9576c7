"""More factors than panels can span: the designs in each plane of two factors, or along each factor alone."""

import math
from collections.abc import Sequence
from itertools import combinations

from matplotlib.figure import Figure

from sdpdesign.reports.plots import marks
from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.marks import Shown
from sdpdesign.reports.plots.scales import Scale, on_stretching, scale_of
from sdpdesign.reports.plots.style import grid_of

MAX_PAIRED = 4  # factors
MAX_FACTORS = 24  # that get a panel of their own


def draw(landscape: Landscape, shown: Sequence[Shown], below: float) -> Figure:
    count = len(landscape.space.factors)
    scales = [scale_of(landscape, index, shown) for index in range(min(count, MAX_FACTORS))]
    groups = [[design] for design in shown] if count < MAX_PAIRED else [shown]
    if count <= MAX_PAIRED:
        figure = _pairs(scales, groups, below)
        remarks = ["A mark's area shows its share of the runs, summed over the other factors."]
    else:
        figure = _margins(scales, shown, below)
        remarks = ["The weight at each value, summed over the other factors."]
    remarks += on_stretching(scales)
    if count > MAX_FACTORS:
        remarks.append(f"Of {count} factors, the first {MAX_FACTORS} are shown.")
    marks.add_key(figure, groups[0], remarks)
    return figure


def _pairs(scales: Sequence[Scale], groups: Sequence[Sequence[Shown]], below: float) -> Figure:
    """The whole space is in view, so that an inner point does not pass for a corner."""
    pairs = [[i, j] for i, j in combinations(range(len(scales)), 2)]
    cells = [(pair, designs) for designs in groups for pair in pairs]
    figure, panels = grid_of(len(cells), min(3, len(pairs)), shared=False, below=below)
    heaviest = 0.0
    for panel, (pair, designs) in zip(panels, cells, strict=True):
        for index, side in zip(pair, "xy", strict=True):
            scales[index].apply(panel, side, margin=0.15, ticks=5)
        heaviest = max(heaviest, *(marks.pooled(panel, x.points[:, pair], x.weights)[1].max() for x in designs))
        panel.set_title(designs[0].label if len(groups) > 1 else "", fontsize=9)
    for panel, (pair, designs) in zip(panels, cells, strict=True):
        for design in designs:
            marks.mark(panel, design, design.points[:, pair], heaviest, alone=len(designs) == 1)
    return figure


def _margins(scales: Sequence[Scale], shown: Sequence[Shown], below: float) -> Figure:
    columns = math.ceil(len(scales) / math.ceil(len(scales) / 4))
    figure, panels = grid_of(len(scales), columns, shared=False, height=0.55, below=below)
    highest = 0.0
    for index, (panel, scale) in enumerate(zip(panels, scales, strict=True)):
        scale.apply(panel, "x", margin=0.1, ticks=5)
        for design in shown:
            places, weights = marks.pooled(panel, design.points[:, [index]] * [1, 0], design.weights)
            panel.vlines(places[:, 0], 0, weights, color=design.style.colour, linewidth=1.2)
            panel.plot(places[:, 0], weights, **design.style.of_line)
            highest = max(highest, weights.max())
    for position, panel in enumerate(panels):
        panel.set(ylim=(0, 1.15 * highest), ylabel="" if position % columns else "weight")
        panel.tick_params(labelleft=position % columns == 0)
        panel.xaxis.labelpad = 1
    return figure
