"""A factor along one side of a panel: evenly, by its labels, or stretched where the model changes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from sdpdesign.frame.axis import Axis
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.stack import Stack
from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.marks import Shown, support_of
from sdpdesign.reports.plots.style import plain, shortened

MAX_TICKED_LEVELS = 7  # of a numeric factor; more get the usual round numbers
MAX_TICKED_LABELS = 30
QUIET_ARC = 0.04  # this near to its limit, nothing more happens in a tail


@dataclass(frozen=True)
class Scale:
    """`knots` are values of the factor, at these `places` from 0 to 1. A listed factor has its `levels`."""

    name: str
    knots: np.ndarray
    places: np.ndarray
    levels: np.ndarray | None = None
    labels: tuple[str, ...] = ()
    open_ends: tuple[bool, bool] = (False, False)

    @property
    def stretched(self) -> bool:
        return len(self.knots) > 2

    def values(self, count: int) -> np.ndarray:
        """The levels, or so many values that are evenly spaced in the panel."""
        return np.interp(np.linspace(0, 1, count), self.places, self.knots) if self.levels is None else self.levels

    def apply(self, panel: Any, side: str, margin: float, ticks: int) -> None:
        """To side "x" or "y", with about so many ticks."""
        axis = getattr(panel, f"{side}axis")
        if self.stretched:
            functions = (lambda t: _along(t, self.knots, self.places), lambda u: _along(u, self.places, self.knots))
            getattr(panel, f"set_{side}scale")("function", functions=functions)
            self._tick_stretched(axis, ticks)
        elif self.labels:
            self._tick_labels(axis, crowded=side == "x" and sum(len(x) + 2 for x in self.labels) > 7 * ticks)
            margin = max(margin, 0.5 / max(1, len(self.labels) - 1))
        elif self.levels is not None and len(self.levels) <= MAX_TICKED_LEVELS:
            axis.set_major_locator(FixedLocator(self.levels.tolist()))
            axis.set_major_formatter(FuncFormatter(lambda t, _: number(t, 4 + self._shared_digits())))
        else:
            axis.set_major_locator(MaxNLocator(ticks - min(2, self._shared_digits() // 2), steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda t, _: number(t, 6 + self._shared_digits())))
        limits = _along(np.array([-margin, 1 + margin]), self.places, self.knots)
        downwards = side == "y" and self.labels  # as a list is read
        panel.set(**{f"{side}lim": limits[::-1] if downwards else limits})
        axis.set_label_text(plain(shortened(self.name)))

    def _shared_digits(self) -> int:
        """Those that both ends have."""
        return max(0, int(math.log10(np.abs(self.knots).max() / np.ptp(self.knots))))

    def _tick_labels(self, axis: Any, crowded: bool) -> None:
        chosen = range(0, len(self.labels), math.ceil(len(self.labels) / MAX_TICKED_LABELS))
        slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axis.set_ticks(list(chosen), [plain(shortened(self.labels[i])) for i in chosen], **slanted)

    def _tick_stretched(self, axis: Any, count: int) -> None:
        spots = self.values(count)
        inner = [_round_near(t, min(np.abs(np.delete(spots, i) - t))) for i, t in enumerate(spots[1:-1], 1)]
        ends = zip(self.knots[[0, -1]], self.open_ends, ("−∞", "∞"), strict=True)
        names = {end: name for end, is_open, name in ends if is_open}
        axis.set_major_locator(FixedLocator([self.knots[0], *inner, self.knots[-1]]))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda t, _: names.get(t) or number(t, 10)))


def number(t: float, digits: int) -> str:
    return f"{t:.{digits}g}".replace("-", "−")


def on_stretching(scales: Sequence[Scale]) -> Iterator[str]:
    if stretched := [plain(shortened(scale.name)) for scale in scales if scale.stretched]:
        yield f"Stretched where the model changes: {', '.join(stretched)}."


def scale_of(landscape: Landscape, index: int, shown: Sequence[Shown]) -> Scale:
    """One on which the designs are in view, and the model's changes can be seen."""
    space, frame = landscape.space, landscape.frame
    name, ends = space.factors[index], np.array([0.0, 1.0])
    if index not in frame.axes:
        levels = landscape.levels(index)
        room = 0 if len(levels) > 1 else max(1, abs(levels[0])) / 2
        return Scale(name, levels[[0, -1]] + [-room, room], ends, levels, tuple(space.labels.get(index, ())))
    axis = _occupied(frame, index, shown)
    open_ends = _open_ends(frame, index, axis)
    if (span := _even_span(axis, np.array(open_ends), index, shown)) is not None:
        return Scale(name, span, ends)
    return Scale(name, *_stretch(frame, axis), open_ends=open_ends)


def _occupied(frame: Frame, index: int, shown: Sequence[Shown]) -> Axis:
    """The factor's grid. If the constraints leave less than half of it, that part with a margin."""
    axis, t = frame.axes[index], np.append(frame.points[:, index], support_of(shown)[:, index])
    if frame.basis.space.constraints is None or not 0 < np.ptp(t) < np.ptp(axis.values) / 2:
        return axis
    ends = np.clip([t.min() - np.ptp(t) / 20, t.max() + np.ptp(t) / 20], axis.values[0], axis.values[-1])
    values = np.unique(np.append(axis.values.clip(*ends), ends))
    arc = np.interp(values, axis.values, axis.arc)
    return Axis(values, arc - arc[0], ends)


def _open_ends(frame: Frame, index: int, axis: Axis) -> tuple[bool, bool]:
    """Whether the lower and the upper end of the grid stand for infinity."""
    points = np.zeros((2, frame.points.shape[1]))
    points[:, frame.moving] = frame.ends.mean(axis=0)
    points[:, index] = axis.values[[0, -1]]
    lower, upper = frame.at_infinity(points).tolist()
    return lower, upper


def _even_span(axis: Axis, is_open: np.ndarray, index: int, shown: Sequence[Shown]) -> np.ndarray | None:
    """The ends of an even scale, if that would do."""
    support, ends = support_of(shown), axis.values[[0, -1]]
    t = np.unique(support[:, index])
    if np.isin(ends[is_open], t).any():
        return None
    if axis.arc[-1] <= 2 * QUIET_ARC and not is_open.any():
        return ends
    active = np.interp([QUIET_ARC, axis.arc[-1] - QUIET_ARC], axis.arc, axis.values)
    span = np.where(is_open, [min(active[0], t[0]), max(active[1], t[-1])], ends)
    if support.shape[1] == 1:  # each design's points must stand apart
        cramped = min(np.diff(np.union1d(span, design.points)).min() for design in shown) <= np.ptp(span) / 60
    else:  # a third of the model's change must not fall on a sliver
        cramped = np.diff(np.interp(np.linspace(0, axis.arc[-1], 4), axis.arc, axis.values)).min() <= np.ptp(span) / 30
    return None if cramped or np.ptp(active) <= np.ptp(span) / 20 else span


def _stretch(frame: Frame, axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Distance along the side follows the change of the regressors, so every scale of the model gets its share."""
    if frame.points.shape[1] > 1 or frame.basis.space.constraints is not None or isinstance(frame.basis, Stack):
        places = axis.arc + 1e-9 * np.arange(len(axis.arc))
        return axis.values, places / places[-1]
    size = len(axis.values)
    knots = np.unique(np.interp(np.arange(0, size - 0.99, 1 / 16), np.arange(size), axis.values))
    steps = np.linalg.norm(np.diff(frame.basis(knots[:, None]), axis=0), axis=1)
    places = np.cumsum([0, *np.nan_to_num(steps) + 1e-9])
    return knots, places / places[-1]


def _along(x: Any, knots: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Piecewise linear, and continued past the ends so that a side can have a margin."""
    slope = (places[-1] - places[0]) / (knots[-1] - knots[0])
    return np.interp(x, knots, places) + slope * (x - np.clip(x, knots[0], knots[-1]))


def _round_near(t: float, gap: float) -> float:
    return float(round(t, 1 - math.floor(math.log10(gap * 3)))) + 0.0
