"""Uncertain guesses: the efficiency of the designs across them, beside that of the locally optimal design."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.interpolate import PchipInterpolator

from sdpdesign.problem.design import Design
from sdpdesign.problem.uncertain.uncertainty import Uncertainty
from sdpdesign.reports.plots.marks import Style, add_legend
from sdpdesign.reports.plots.scales import number
from sdpdesign.reports.plots.style import RED, name_label, plain, shortened
from sdpdesign.reports.plots.surfaces import EFFICIENCIES, fill_contours, shading
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import for_figures
from sdpdesign.tasks.for_figures import Sample, Span, Survey

LOCAL = Style("#555555", "^", False)
WORST: dict[str, Any] = {"marker": "x", "color": RED, "markersize": 9, "markeredgewidth": 2, "linestyle": "none"}
DASHES = {"o": "-", "D": "-.", "s": ":", "^": "--"}  # by the marker
COLUMNS = 3
SMOOTH = 81  # values along each side of a map
MOST_JOINED = 40  # values of a discrete prior that get large marks


class Rival(NamedTuple):
    label: str
    design: Design
    style: Style


@dataclass(frozen=True)
class Robustness:
    result: Assessment
    rivals: Sequence[Rival]
    survey: Survey

    @classmethod
    def of(cls, result: Assessment, rivals: Sequence[Rival]) -> "Robustness":
        assert result.problem.uncertainty is not None
        if (local := for_figures.local_optimum(result.problem)) is not None:
            rivals = [*rivals, Rival(_local_label(result.problem.uncertainty), local, LOCAL)]
        return cls(result, rivals, for_figures.survey(result, [rival.design for rival in rivals]))

    @property
    def height(self) -> float:
        """In inches."""
        if self.survey.kind == "scenarios":
            return 1.5 + 0.085 * len(self.survey.series) * (len(self.rivals) + 1.5)
        if self.survey.kind == "plane":
            return 0.7 + 2.8 * math.ceil(len(self.rivals) / self._map_columns)
        return 1.0 + 2.2 * math.ceil(len(self._names) / COLUMNS)

    def draw(self, figure: Any) -> None:
        drawers = {"profiles": self._curves, "draws": self._curves, "plane": self._maps, "scenarios": self._rows}
        handles = drawers[self.survey.kind](figure)
        if self.result.worst is not None:
            handles.append(Line2D([], [], label=f"worst case of {self._subject}", **WORST))
        columns = len(handles) if len(handles) < 4 else math.ceil(len(handles) / 2)
        add_legend(figure, handles, [*self._remarks()], columns)

    @property
    def _subject(self) -> str:
        return "your design" if self.result.better else "the design"

    @property
    def _assessed(self) -> int:
        """The position of the design whose worst case is known."""
        return 1 if self.result.better else 0

    @property
    def _names(self) -> list[str]:
        names = list(self.survey.spans if self.survey.kind == "profiles" else self.survey.series[0][0].values)
        return names[: for_figures.MOST_PROFILES]

    @property
    def _map_columns(self) -> int:
        return len(self.rivals) if len(self.rivals) <= COLUMNS else 2

    def _curves(self, figure: Any) -> list[Line2D]:
        """A panel for each name: curves along it, or a mark for each draw."""
        names, joined = self._names, self.survey.kind == "profiles"
        columns = math.ceil(len(names) / math.ceil(len(names) / COLUMNS))
        for position, name in enumerate(names):
            panel = figure.add_subplot(math.ceil(len(names) / columns), columns, position + 1)
            samples = self.survey.series[position if joined else 0]
            x = np.array([sample.values[name] for sample in samples])
            for rival, y in zip(self.rivals, _efficiencies(samples).T, strict=True):
                panel.plot(x, y, **_look(rival.style, joined, small=len(x) > MOST_JOINED))
            if (worst := self.result.worst) is not None:
                panel.plot(worst.at[name], worst.efficiency.upper, zorder=5, **WORST)
            _name_side(panel, "x", name, self.survey.spans.get(name) or _span_of(x))
            self._efficiency_side(panel, "y", labelled=position % columns == 0)
        return [Line2D([], [], label=rival.label, **_look(rival.style, joined)) for rival in self.rivals]

    def _maps(self, figure: Any) -> list[Line2D]:
        """A panel for each design."""
        spans, columns = self.survey.spans, self._map_columns
        table = np.array([_efficiencies(samples) for samples in self.survey.series])  # by x, y and design
        shades: Any = shading(float(np.nan_to_num(table, nan=1).min()), EFFICIENCIES)
        panels = []
        for position, rival in enumerate(self.rivals):
            panel = figure.add_subplot(math.ceil(len(self.rivals) / columns), columns, position + 1)
            heights = _smoothed(table[:, :, position]).T
            x, y = (span.values(len(heights)) for span in spans.values())
            fill_contours(panel, x, y, heights, shades)
            panel.set_title(rival.label, fontsize=9)
            for side, (name, span) in zip("xy", spans.items(), strict=True):
                _name_side(panel, side, name, span)
            panel.yaxis.label.set_visible(position % columns == 0)
            panels.append(panel)
        if (worst := self.result.worst) is not None:
            panels[self._assessed].plot(*(worst.at[name] for name in spans), clip_on=False, zorder=5, **WORST)
        bar = figure.colorbar(shades, ax=panels, aspect=22, pad=0.02, format=FuncFormatter(_in_percent))
        bar.set_label("local efficiency", fontsize=9)
        bar.ax.tick_params(labelsize=8)
        bar.minorticks_off()
        return []

    def _rows(self, figure: Any) -> list[Line2D]:
        """A row for each scenario. Under a prior, a line runs from a design's least efficiency to its greatest."""
        panel, series = figure.add_subplot(), self.survey.series
        names = [samples[0].scenario or "" for samples in series]
        lows = np.array([np.fmin.reduce(_efficiencies(samples)) for samples in series])
        highs = np.array([np.fmax.reduce(_efficiencies(samples)) for samples in series])
        shifts = (np.arange(len(self.rivals)) - (len(self.rivals) - 1) / 2) / (len(self.rivals) + 1.5)
        for rival, shift, low, high in zip(self.rivals, shifts, lows.T, highs.T, strict=True):
            y = np.arange(len(series)) + shift
            panel.hlines(y, low, high, color=rival.style.colour, linewidth=1.2)
            panel.plot(low, y, **_look(rival.style, joined=False))
        if (worst := self.result.worst) is not None:
            row = names.index(str(worst.at["scenario"]))
            panel.plot(worst.efficiency.upper, row + shifts[self._assessed], zorder=5, **WORST)
        for row in range(0, len(series), 2):
            panel.axhspan(row - 0.5, row + 0.5, color="#F3F3F3", linewidth=0, zorder=0)
        panel.set_yticks(range(len(series)), [plain(shortened(name)) for name in names])
        panel.set_ylim(len(series) - 0.5, -0.5)
        self._efficiency_side(panel, "x", labelled=True)
        return [Line2D([], [], label=rival.label, **_look(rival.style, joined=False)) for rival in self.rivals]

    def _efficiency_side(self, panel: Any, side: str, labelled: bool) -> None:
        lowest = min(np.nan_to_num(_efficiencies(samples), nan=1).min() for samples in self.survey.series)
        reach = max(1 - lowest, 0.05)
        panel.set(**{f"{side}lim": (1 - 1.08 * reach, 1 + 0.05 * reach)})
        axis = getattr(panel, f"{side}axis")
        axis.set_major_formatter(FuncFormatter(_in_percent))
        axis.set_label_text("local efficiency" * labelled)
        axis.grid(color="#E4E4E4", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9, **({} if labelled else {"labelleft": False}))
        panel.spines[["top", "right"]].set_visible(False)

    def _remarks(self) -> Iterator[str]:
        uncertainty, (kind, series) = self.result.problem.uncertainty, (self.survey.kind, self.survey.series)
        assert uncertainty is not None
        yield "Each efficiency is against the best design for that guess (numerical)."
        if kind == "profiles" and len(self.survey.spans) > 1:
            yield f"The other names are {'at their medians' if self.result.worst is None else 'as in the worst case'}."
        if kind == "scenarios" and any(len(samples) > 1 for samples in series):
            yield "A line spans a sample of the prior's values, and its mark is the least."
        if kind == "scenarios" and len(series) < len(uncertainty.variants):
            yield f"Of {len(uncertainty.variants):,} scenarios, {len(series)} are shown."
        if kind == "draws" and (self.survey.spans or len(series[0]) < len(uncertainty.cases)):
            yield f"A sample of {len(series[0])} guesses is shown."
        if kind in ("profiles", "draws") and (total := len(series[0][0].values | self.survey.spans)) > len(self._names):
            yield f"Of {total} uncertain names, the first {len(self._names)} are shown."
        if not uncertainty.bounded:
            yield f"A normal or lognormal prior is shown over its central {100 * for_figures.COVERAGE:g} %."


def _local_label(uncertainty: Uncertainty) -> str:
    """The guesses may be those of a scenario."""
    keys = uncertainty.nominal.local_keys()
    for name, variant in zip(uncertainty.names, uncertainty.variants, strict=True):
        if name is not None and variant.local_keys() == keys:
            return f"locally optimal for {plain(shortened(name))}"
    return "locally optimal at the guesses"


def _efficiencies(samples: Sequence[Sample]) -> np.ndarray:
    """A row for each sample, and a column for each design."""
    return np.array([sample.efficiencies for sample in samples])


def _look(style: Style, joined: bool, small: bool = False) -> dict[str, Any]:
    if not joined:
        return style.of_line | {"markersize": 3.5 if small else 6}
    return {
        "color": style.colour,
        "linewidth": 1.6,
        "linestyle": DASHES[style.marker],
    }


def _in_percent(share: float, position: int) -> str:
    return f"{round(100 * share, 6) + 0.0:g} %"


def _span_of(values: np.ndarray) -> Span:
    return Span(values.min(), values.max(), 0 < for_figures.LOGARITHMIC * values.min() < values.max())


def _name_side(panel: Any, side: str, name: str, span: Span) -> None:
    axis = getattr(panel, f"{side}axis")
    if span.logarithmic:
        panel.set(**{f"{side}scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1,) if span.hi > 200 * span.lo else (1, 2, 5), numticks=8))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
        axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(name_label(shortened(name)))
    panel.tick_params(labelsize=9)


def _smoothed(table: np.ndarray) -> np.ndarray:
    """On a finer mesh, with no new extremes. A table with gaps stays as it is."""
    for axis in (0, 1) if np.isfinite(table).all() else ():
        table = PchipInterpolator(np.linspace(0, 1, table.shape[axis]), table, axis=axis)(np.linspace(0, 1, SMOOTH))
    return table
