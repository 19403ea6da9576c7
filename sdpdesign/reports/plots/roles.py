"""Which factors span a panel, which follow from those by the equalities, and which tell the panels apart."""

from dataclasses import dataclass

import numpy as np

from sdpdesign.reports.plots.landscape import Landscape

MAX_FACETS = 3  # factors whose combinations get a panel each
FEW_LEVELS = 4  # beside a continuous factor, a numeric one with no more gets a panel for each


@dataclass(frozen=True)
class Roles:
    """There are one or two `sides`, or the three components of a mixture."""

    sides: list[int]
    dependent: list[int]
    facets: list[int]

    def points(self, landscape: Landscape, values: np.ndarray, setting: np.ndarray) -> np.ndarray:
        """Whole points, from a row of the sides' values for each and one setting of the facets."""
        points = np.zeros((len(values), len(landscape.space.factors)))
        points[:, self.sides] = values
        points[:, self.facets] = setting
        if self.dependent:
            A, b = landscape.equalities
            rows = A[:, self.dependent].any(axis=1)
            points[:, self.dependent] = (b - points @ A.T)[:, rows] @ np.linalg.pinv(A[rows][:, self.dependent]).T
        return points


def roles_of(landscape: Landscape, support: np.ndarray) -> Roles | None:
    """None if there are too many factors for panels. Beside a mixture, a continuous one counts by its used values."""
    space = landscape.space
    if space.constraints is not None and space.constraints.exactly.equalities.program.compared:
        return None  # the equality differs by level
    sides = _components(landscape)
    dependent = [] if sides else _dependent(landscape)
    if not sides:
        free = [index for index in space.intervals if index not in dependent]
        if len(free) > 2:
            return None
        sides = sorted(free + _listed_sides(landscape, len(free)))
    facets = [index for index in range(len(space.factors)) if index not in sides + dependent]
    if not sides or len(facets) > MAX_FACETS:
        return None
    numeric = (index for index in facets if space.names[index] not in space.categorical)
    levels = (np.unique(support[:, i]) if i in space.intervals else landscape.levels(i) for i in numeric)
    if any(len(values) > FEW_LEVELS + 1 for values in levels):
        return None
    return Roles(sides, dependent, facets)


def _components(landscape: Landscape) -> list[int]:
    """Three factors of one kind with a fixed sum, if that is the only equality."""
    A = landscape.equalities[0]
    involved = np.flatnonzero(A.any(axis=0)).tolist()
    if len(involved) != 3 or not np.allclose(A[:, involved], A[:, involved[:1]], atol=0):
        return []
    return involved if len({index in landscape.space.intervals for index in involved}) == 1 else []


def _dependent(landscape: Landscape) -> list[int]:
    """The last continuous factors that the equalities fix."""
    A = landscape.equalities[0]
    dependent: list[int] = []
    for index in reversed(landscape.space.intervals):
        if A[:, index].any() and np.linalg.matrix_rank(A[:, [*dependent, index]]) > len(dependent):
            dependent.append(index)
    return dependent


def _listed_sides(landscape: Landscape, continuous: int) -> list[int]:
    """Those with the most levels. Beside a continuous factor, only numbers with many levels will do."""
    space = landscape.space
    sizes = {index: len(landscape.levels(index)) for index in range(len(space.factors)) if index not in space.intervals}
    many = [i for i in sizes if sizes[i] > FEW_LEVELS and space.names[i] not in space.categorical]
    chosen = many if continuous or many else list(sizes)
    return sorted(chosen, key=lambda index: -sizes[index])[: 2 - continuous]
