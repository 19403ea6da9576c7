"""What one panel shows of the space: a curve over one factor, the plane of two, or the triangle of a mixture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from sdpdesign.problem.products import lattice
from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.marks import Shown, support_of
from sdpdesign.reports.plots.one_factor import curve_values, draw_sensitivity
from sdpdesign.reports.plots.roles import Roles
from sdpdesign.reports.plots.scales import Scale, number, scale_of
from sdpdesign.reports.plots.style import GREY, plain, shortened
from sdpdesign.reports.plots.surfaces import DARKEST, Contours, Dots, Mesh

MESH = 161  # values along each side for the contours, and a third as many if they are costly
FINE_MESH = 501  # the same for the boundary
SIDE = 150  # of a panel, about, in points
CORNERS = np.array([[0.5, math.sqrt(0.75)], [0, 0], [1, 0]])  # the first component is at the top


@dataclass(frozen=True)
class Profile:
    """The sensitivity over one factor."""

    t: np.ndarray
    heights: np.ndarray
    scale: Scale
    lowest = None  # it needs no shading

    def draw(self, panel: Any, shades: Any) -> None:
        draw_sensitivity(panel, self.t, self.heights, self.scale, DARKEST)


@dataclass(frozen=True)
class View:
    """The plane of two factors. A panel has this `height`, as a share of its width."""

    landscape: Landscape
    roles: Roles
    shown: Sequence[Shown]
    height = 1.0

    @cached_property
    def support(self) -> np.ndarray:
        return support_of(self.shown)

    @cached_property
    def scales(self) -> list[Scale]:
        return [scale_of(self.landscape, index, self.shown) for index in self.roles.sides]

    def places(self, points: np.ndarray) -> np.ndarray:
        return points[:, self.roles.sides]

    def set_up(self, panel: Any) -> None:
        for scale, side in zip(self.scales, "xy", strict=False):
            scale.apply(panel, side, margin=0.12 if side == "y" else 0.1, ticks=5)

    def background(self, setting: np.ndarray) -> Profile | Contours | Dots:
        landscape = self.landscape
        if all(scale.levels is None for scale in self.scales):
            return self._contours(setting)
        points = self._candidates(setting) if not landscape.frame.axes else self._mesh(FINE_MESH, setting)
        points = points[landscape.depth(points) > 0] if landscape.frame.axes else points
        return Dots(Mesh(self.places(points), landscape.heights(points)), self.dot_area)

    @cached_property
    def dot_area(self) -> float:
        """As large as leaves neighbours apart."""
        if self.landscape.frame.axes:
            return 25
        gaps = [np.diff(scale.values(2)).min(initial=np.inf) / np.ptp(scale.knots) for scale in self.scales]
        return float(np.clip(0.8 * SIDE * min(gaps), 3.5, 14) ** 2)

    def _candidates(self, setting: np.ndarray) -> np.ndarray:
        points = self.landscape.frame.points
        return points[(points[:, self.roles.facets] == setting).all(axis=1)]

    def _mesh(self, size: int, setting: np.ndarray) -> np.ndarray:
        return self.roles.points(self.landscape, lattice([scale.values(size) for scale in self.scales]), setting)

    def _contours(self, setting: np.ndarray) -> Contours:
        landscape = self.landscape
        size = MESH // 3 if landscape.costly else MESH
        coarse, fine = self._mesh(size, setting), self._mesh(FINE_MESH, setting)
        heights = landscape.heights_where(coarse, landscape.depth(coarse) > 0)
        return Contours(self._square(coarse, heights), self._square(fine, landscape.depth(fine)))

    def _square(self, points: np.ndarray, values: np.ndarray) -> Mesh:
        size = math.isqrt(len(points))
        return Mesh(self.places(points).reshape(size, size, 2), values.reshape(size, size))


class Curve(View):
    """The panel's height is the sensitivity."""

    height = 0.7

    def places(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack([points[:, self.roles.sides], self.landscape.heights(points)])

    def set_up(self, panel: Any) -> None:
        super().set_up(panel)
        top = max(1, self.landscape.heights(self.support).max())
        panel.set(ylim=(-0.04 * top, 1.22 * top), ylabel=self.landscape.label)
        if top < 1.2:
            panel.set_yticks([0, 0.25, 0.5, 0.75, 1])

    def background(self, setting: np.ndarray) -> Profile:
        landscape, index, scale = self.landscape, self.roles.sides[0], self.scales[0]
        if not landscape.frame.axes:
            points = self._candidates(setting)
            return Profile(points[:, index], landscape.heights(points), scale)
        t = curve_values(landscape, scale, index, self.support)
        points = self.roles.points(landscape, t[:, None], setting)
        return Profile(t, landscape.heights_where(points, landscape.depth(points) > 0), scale)


class Triangle(View):
    """It is the least that holds the components' lower ends, so a narrow region is enlarged."""

    height = 0.85

    @cached_property
    def _lows(self) -> np.ndarray:
        return np.array([scale.knots[0] for scale in self.scales])

    @cached_property
    def _side(self) -> float:
        return float(self.support[0, self.roles.sides].sum() - self._lows.sum())

    def places(self, points: np.ndarray) -> np.ndarray:
        return (points[:, self.roles.sides] - self._lows) / self._side @ CORNERS

    def _mesh(self, size: int, setting: np.ndarray) -> np.ndarray:
        u, v = lattice([np.linspace(0, 1, size)] * 2).T
        shares = np.column_stack([u, (1 - u) * v, (1 - u) * (1 - v)])
        return self.roles.points(self.landscape, self._lows + self._side * shares, setting)

    def set_up(self, panel: Any) -> None:
        panel.set(xlim=(-0.14, 1.14), ylim=(-0.2, 0.98), aspect="equal")
        panel.set_axis_off()
        panel.fill(*CORNERS.T, fill=False, edgecolor=GREY, linewidth=0.6, zorder=0.5)
        for component in range(3):
            self._label_edge(panel, component)

    def _label_edge(self, panel: Any, component: int) -> None:
        """The edge that runs up to the component's corner. Its ticks continue the lines on which that is constant."""
        corner, start, far = np.roll(CORNERS, -component, axis=0)[[0, 2, 1]]
        low, outward = self._lows[component], start - far
        for value in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, low + self._side):
            if 0.04 < (share := (value - low) / self._side) < 0.96:
                foot = start + share * (corner - start)
                line = np.array([far + share * (corner - far), foot, foot + 0.02 * outward])
                panel.plot(*line[:2].T, color="#DDDDDD", linewidth=0.5, zorder=0)
                panel.plot(*line[1:].T, color=GREY, linewidth=0.6, zorder=0.5)
                panel.text(*foot + 0.085 * outward, number(value, 10), ha="center", va="center", fontsize=7, color=GREY)
        middle = (start + corner) / 2
        normal = (middle - far) / np.linalg.norm(middle - far)
        name = plain(shortened(self.scales[component].name))
        text = f"{name} →" if component == 2 else f"← {name}"
        angle = (-60, 60, 0)[component]
        panel.text(*middle + 0.17 * normal, text, ha="center", va="center", rotation=angle, fontsize=9)


def view_of(landscape: Landscape, roles: Roles, shown: Sequence[Shown]) -> View:
    return (Curve, View, Triangle)[len(roles.sides) - 1](landscape, roles, shown)
