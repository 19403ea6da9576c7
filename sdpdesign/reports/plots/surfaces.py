"""The sensitivity over two dimensions: contours inside the feasible region, or a shaded dot for each candidate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, LinearSegmentedColormap
from matplotlib.patches import PathPatch
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

DARKEST = "#62A895"
SHADES = LinearSegmentedColormap.from_list("sensitivity", ["#F3F6EE", "#C9DFC8", "#97C6AE", DARKEST])
EFFICIENCIES = LinearSegmentedColormap.from_list("efficiency", ["#E8A04C", "#FBEFD9", "#C5DEEE", "#3F8FC4"])
OUTLINE = "#333333"
INSIDE = 1e-9  # of the outermost levels: a height on one would get no shade
MAX_DOTS = 20_000
MAX_RIMMED = 600  # more dots overlap, and a rim would hide their shades


def shading(lowest: float, colours: Colormap = SHADES) -> ScalarMappable:
    """Round levels from below `lowest` up to 1."""
    drops = np.asarray(MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(0, np.clip(1 - lowest, 0.1, 1)))
    return ScalarMappable(BoundaryNorm(1 - drops[::-1], colours.N), colours)


def fill_contours(panel: Any, x: Any, y: Any, heights: np.ndarray, shades: Any, **options: Any) -> Any:
    levels = shades.norm.boundaries
    heights = heights.clip(levels[0] + INSIDE, 1 - INSIDE)
    filled = panel.contourf(x, y, heights, levels, cmap=shades.cmap, norm=shades.norm, **options)
    filled.set(edgecolor="white", linewidth=0.3, antialiased=True)
    return filled


@dataclass(frozen=True)
class Mesh:
    """`places` has the shape of `values`, and a last axis for the panel's x and y."""

    places: np.ndarray
    values: np.ndarray

    @property
    def xyz(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.places[..., 0], self.places[..., 1], self.values


@dataclass(frozen=True)
class Contours:
    """The `heights` are NaN outside the region, where the finer `depth` is negative."""

    heights: Mesh
    depth: Mesh

    @property
    def lowest(self) -> float:
        return float(np.nan_to_num(self.heights.values, nan=1).min())

    def draw(self, panel: Any, shades: Any) -> None:
        if not (self.depth.values > 0).any():
            return
        region = panel.contourf(*self.depth.xyz, [0, 2], colors=[SHADES(0.0)], zorder=1)
        boundary = PathPatch(region.get_paths()[0], fill=False, edgecolor=OUTLINE, linewidth=1, zorder=3)
        panel.add_patch(boundary)
        outside = np.isnan(self.heights.values)
        if outside.all():
            return
        x, y, heights = self.heights.xyz
        nearest = distance_transform_edt(outside, return_distances=False, return_indices=True)
        carried = heights[tuple(nearest)]  # across the boundary, and cut there
        fill_contours(panel, x, y, carried, shades, zorder=2).set_clip_path(boundary)


@dataclass(frozen=True)
class Dots:
    """Each has this `area`, in square points."""

    heights: Mesh
    area: float

    @property
    def lowest(self) -> float:
        return float(self.heights.values.min(initial=1))

    def draw(self, panel: Any, shades: Any) -> None:
        x, y, heights = (column[:: 1 + len(column) // MAX_DOTS] for column in self.heights.xyz)
        colours = shades.to_rgba(heights.clip(max=1 - INSIDE))
        rim = 0.3 if len(x) <= MAX_RIMMED else 0
        panel.scatter(x, y, self.area, colours, marker="s", linewidths=rim, edgecolors="#BBBBBB", rasterized=not rim)
