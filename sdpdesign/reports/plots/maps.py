"""A scan as a figure: curves over one name, or regions over two."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from sdpdesign.errors import InputError
from sdpdesign.reports.plots import style
from sdpdesign.reports.plots.style import name_label, panels
from sdpdesign.reports.plots.verdicts import REGIONS, kind_of, title
from sdpdesign.results.map import Map, Range

NUMBERS = ("ratio", "least_weight", "efficiency", "design_efficiency")


def draw(result: Map) -> Figure:
    if len(result.vary) > 2:
        raise InputError(f"a plot shows one or two varied names, and this map has {len(result.vary)}.")
    names, kinds = [entry.name for entry in result.vary], list(REGIONS)

    def numbers(row: dict[str, Any]) -> list[Any]:
        lemma = {"holds": 0, "fails": 1}.get(row["lemma_2_3"])
        return [
            *(row[key] for key in (*names, *NUMBERS)),
            kinds.index(kind_of(row["verdict"], row["reason"])),
            lemma,
        ]

    columns = [*range(len(names)), *NUMBERS, "kind", "lemma"]
    table = np.fromiter(map(numbers, result.rows()), dtype=(float, len(columns)))
    data = dict(zip(columns, table.T, strict=True))
    figure, handles = (_curves if len(names) == 1 else _regions)(result, data)
    present = [
        Patch(facecolor=colour, label=label, alpha=0.45 if len(names) == 1 else 1)
        for i, (label, colour) in enumerate(REGIONS.values())
        if i in data["kind"] and result.compares
    ]
    if result.progress:
        figure.suptitle(result.progress, color=style.RED)
    if present:
        figure.legend(handles=present + handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _curves(result: Map, data: dict[Any, np.ndarray]) -> tuple[Figure, list[Any]]:
    order = np.argsort(data[0])
    data = {key: column[order] for key, column in data.items()}
    x, entry, is_e = data[0], result.vary[0], np.isfinite(data["ratio"]).any()
    curves = {
        "ratio": (r"$\lambda_{(2)} / \lambda_{c^*}$", 1),
        "least_weight": ("least weight (2.9)" if is_e else "least signed weight (2.13)", 0),
        "efficiency": ("candidate's efficiency", 1),
        "design_efficiency": ("fixed design's efficiency", 1),
    }
    solved = np.isfinite(data["efficiency"]).sum() > 0.9 * np.sum(data["least_weight"] >= 0)
    keys = [key for key in curves if np.isfinite(data[key]).any() and (key != "efficiency" or solved)] or ["ratio"]
    figure, axes = panels(len(keys), (6.5, 1.4 + 2 * len(keys)))
    edges = _edges(x, entry.log)
    for boundary in result.boundaries:
        edges[np.clip(np.searchsorted(x, boundary.at), 1, len(x) - 1)] = boundary.at
    changes = [0, *np.flatnonzero(np.diff(data["kind"])) + 1, len(x)]
    for panel, key in zip(axes, keys, strict=True):
        for a, b in pairwise(changes if result.compares else ()):
            panel.axvspan(
                edges[a], edges[b], color=list(REGIONS.values())[int(data["kind"][a])][1], alpha=0.45, linewidth=0
            )
        panel.plot(x, data[key], color="black", linewidth=1.4, marker="." if len(x) < 30 else None)
        panel.axhline(curves[key][1], color=style.GREY, linewidth=0.7)
        panel.set(
            ylabel=curves[key][0], yscale="log" if key == "ratio" and np.nanmax([0, *data[key]]) > 10 else "linear"
        )
        for boundary in result.boundaries:
            panel.axvline(boundary.at, color="black", linewidth=0.8, linestyle="--")
        for at in result.lemma_2_3_changes:
            panel.axvline(at, color=style.BLUE, linewidth=1.4, linestyle=":")
    _scale(axes[-1], "x", entry)
    handles = [
        Line2D([], [], color="black", linestyle="--", linewidth=0.8, label=f"boundary at {b.at:.10g}")
        for b in result.boundaries[:4]
    ]
    handles += [
        Line2D([], [], color=style.BLUE, linestyle=":", label=f"Lemma 2.3 changes at {at:.10g}")
        for at in result.lemma_2_3_changes[:2]
    ]
    return figure, handles


def _regions(result: Map, data: dict[Any, np.ndarray]) -> tuple[Figure, list[Any]]:
    (x, columns), (y, rows) = (np.unique(data[i], return_inverse=True) for i in range(2))
    edges = [_edges(values, entry.log) for values, entry in zip((x, y), result.vary, strict=True)]

    def grid(key: str) -> np.ndarray:
        cells = np.full((len(y), len(x)), np.nan)
        cells[rows, columns] = data[key]
        return cells

    robust = result.design_efficiency is not None
    figure, axes = panels(
        result.compares + robust, (12, 6) if result.compares and robust else (6.5, 6.8 - robust), beside=True
    )
    handles: list[Any] = [Line2D([], [], color="black", linewidth=1, label="boundary")] * bool(result.curves)
    if result.compares:
        colours = ListedColormap([colour for _, colour in REGIONS.values()])
        axes[0].pcolormesh(*edges, grid("kind"), cmap=colours, vmin=-0.5, vmax=len(REGIONS) - 0.5, rasterized=True)
        axes[0].set_title(title(result.criterion), fontsize=11)
    if 1 in data["lemma"] and min(len(x), len(y)) > 1:
        axes[0].contourf(x, y, np.nan_to_num(grid("lemma")), levels=[0.5, 1.5], colors="none", hatches=["..."])
        handles.append(Patch(facecolor="none", hatch="...", label="Lemma 2.3 fails"))
    if robust:
        mesh = axes[-1].pcolormesh(*edges, grid("design_efficiency"), cmap="viridis", vmin=0, vmax=1, rasterized=True)
        figure.colorbar(mesh, label="efficiency of the fixed design")
    for panel in axes:
        for curve in result.curves:
            panel.plot(*np.transpose(curve), color="black", linewidth=1)
        for which, entry in zip("xy", result.vary, strict=True):
            _scale(panel, which, entry)
    return figure, handles


def _edges(values: np.ndarray, log: bool) -> np.ndarray:
    middles = (
        np.sign(values[0]) * np.sqrt(abs(values[1:])) * np.sqrt(abs(values[:-1]))
        if log
        else (values[1:] + values[:-1]) / 2
    )
    return np.concatenate([values[:1], middles, values[-1:]])


def _scale(panel: Any, which: str, entry: Range) -> None:
    """A negative log range is drawn by the logarithm of its size, and still increases to the right."""
    axis, label = getattr(panel, f"{which}axis"), name_label(entry.name)
    lo, hi = sorted((entry.lo, entry.hi))
    if entry.log:
        sign, (small, large) = np.sign(lo), sorted((abs(lo), abs(hi)))
        forward, back = (
            (lambda v: sign * np.log10(np.maximum(sign * v, 1e-305))),
            (lambda u: sign * 10 ** np.clip(sign * u, -305, 305)),
        )
        getattr(panel, f"set_{which}scale")("function", functions=(forward, back))
        locator = (
            LogLocator(subs=(1,) if large > 200 * small else (1, 2, 5), numticks=9)
            if large > 5 * small
            else MaxNLocator(6)
        )
        axis.set_ticks(
            [sign * tick for tick in locator.tick_values(small, large) if small * 0.999 <= tick <= large * 1.001]
        )
        axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}".replace("-", "−")))
    panel.set(**{f"{which}label": label}, **({f"{which}lim": (lo, hi)} if lo < hi else {}))
