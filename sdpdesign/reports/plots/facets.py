"""Several factors: the sensitivity and the designs, in a panel for each combination of the categories."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sdpdesign.problem.space import Space
from sdpdesign.reports.plots import marks
from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.marks import Shown
from sdpdesign.reports.plots.roles import Roles
from sdpdesign.reports.plots.scales import number, on_stretching
from sdpdesign.reports.plots.style import grid_of, plain, shortened
from sdpdesign.reports.plots.surfaces import shading
from sdpdesign.reports.plots.views import View, view_of

MAX_PANELS = 16
MAX_COLUMNS = 4

Cell = tuple[int, Sequence[Shown]]  # a panel's setting, by its position, and the designs in it


def draw(landscape: Landscape, roles: Roles, shown: Sequence[Shown], below: float) -> Figure:
    view = view_of(landscape, roles, shown)
    settings, total = _settings(view, shown)
    cells, columns = _cells(settings, shown)
    figure, panels = grid_of(len(cells), columns, shared=True, height=view.height, below=below)
    backgrounds = [view.background(setting) for setting in settings]
    lows = [background.lowest for background in backgrounds if background.lowest is not None]
    shades = shading(min(lows)) if lows else None
    heaviest = max(design.weights.max() for design in shown)
    for position, (panel, (k, designs)) in enumerate(zip(panels, cells, strict=True)):
        backgrounds[k].draw(panel, shades)
        view.set_up(panel)
        for design in designs:
            part = design.where(roles.facets, settings[k])
            marks.mark(panel, part, view.places(part.points), heaviest, alone=len(designs) == 1)
        names = [designs[0].label] if len(designs) < len(shown) else []
        panel.set_title("\n".join([*names, *_named(landscape.space, roles, settings[k])]), fontsize=9)
        _strip(panel, inner_row=position + columns < len(cells), inner_column=position % columns > 0)
    if shades is not None:
        _add_shades(figure, panels, shades, landscape.label, rows=math.ceil(len(cells) / columns))
    marks.add_key(figure, cells[0][1], [*_remarks(view, len(settings), total)])
    return figure


def _settings(view: View, shown: Sequence[Shown]) -> tuple[np.ndarray, int]:
    """The combinations that get a panel, and the number of those that the space has."""
    facets = view.roles.facets
    if not facets:
        return np.empty((1, 0)), 1
    listed = view.landscape.space.intervals.keys().isdisjoint(facets)
    settings = np.unique(np.vstack([view.support, *[view.landscape.frame.points] * listed])[:, facets], axis=0)
    weights = np.array([sum(design.where(facets, x).weights.sum() for design in shown) for x in settings])
    return settings[np.sort(np.argsort(-weights.round(9), kind="stable")[:MAX_PANELS])], len(settings)


def _cells(settings: np.ndarray, shown: Sequence[Shown]) -> tuple[list[Cell], int]:
    """The panels, and how many go in a row. Each design has its own, if there is room."""
    count = len(settings)
    if count == 1:
        return [(0, [design]) for design in shown], len(shown)
    if count <= MAX_COLUMNS:
        return [(k, [design]) for design in shown for k in range(count)], count
    last = len(np.unique(settings[:, -1]))
    columns = last if 3 <= last <= MAX_COLUMNS else math.ceil(count / math.ceil(count / MAX_COLUMNS))
    return [(k, shown) for k in range(count)], columns


def _named(space: Space, roles: Roles, setting: np.ndarray) -> list[str]:
    """The lines that name a panel's setting."""
    pairs = []
    for index, x in zip(roles.facets, setting, strict=True):
        level = shortened(space.labels[index][int(x)]) if index in space.labels else number(x, 7)
        pairs.append(plain(f"{shortened(space.factors[index])} = {level}"))
    return [", ".join(pairs)] if 0 < sum(map(len, pairs)) <= 30 else pairs


def _strip(panel: Any, inner_row: bool, inner_column: bool) -> None:
    """Only the outer panels label their sides."""
    panel.tick_params(labelbottom=not inner_row, labelleft=not inner_column)
    panel.xaxis.label.set_visible(not inner_row)
    panel.yaxis.label.set_visible(not inner_column)


def _add_shades(figure: Figure, panels: Sequence[Any], shades: Any, label: str, rows: int) -> None:
    bar = figure.colorbar(shades, ax=list(panels), shrink=0.85 / math.sqrt(rows), aspect=22, pad=0.02)
    bar.set_label(f"{label} of the optimum", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.minorticks_off()


def _remarks(view: View, panels: int, total: int) -> Iterator[str]:
    yield "A mark's area shows its share of the runs."
    yield from view.landscape.remarks()
    names = [plain(shortened(name)) for name in view.landscape.space.factors]
    yield from on_stretching(view.scales)
    intervals = view.landscape.space.intervals
    if sliced := [names[index] for index in view.roles.facets if index in intervals]:
        yield f"Shown only at the values that are used: {', '.join(sliced)}."
    endless = [i for i in view.roles.sides if i in intervals and np.isinf(intervals[i].ends).any()]
    cut = [
        names[i] for i, x in zip(view.roles.sides, view.scales, strict=True) if i in endless and not any(x.open_ends)
    ]
    if cut and view.landscape.space.constraints is None:
        yield f"The space goes on past the panel: {', '.join(cut)}."
    if view.roles.dependent:
        yield f"Fixed by the equalities: {', '.join(names[index] for index in sorted(view.roles.dependent))}."
    if panels < total:
        yield f"Of {total:,} combinations, the {panels} with the most weight are shown."
