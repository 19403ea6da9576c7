"""A design: where to observe, and what share of the runs goes to each point."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from sdpdesign.errors import InputError, counted, known_keywords
from sdpdesign.problem.labels import read_label
from sdpdesign.problem.tabular.designs import Reading
from sdpdesign.problem.tabular.frames import Frame, has_named_columns

if TYPE_CHECKING:
    from pandas import DataFrame


class Digits(NamedTuple):
    """The significant digits with which a design is printed."""

    points: int
    weights: int


LEAST_DIGITS = Digits(7, 6)
MOST_DIGITS = 17  # these tell any two doubles apart


@dataclass(frozen=True, init=False)
class Design:
    """Points with weights, or with whole `counts` of runs.

    `points` has a row per point and a column per factor; for one factor a flat list will do. With neither
    `weights` nor `counts`, each point is one run. Without `factors`, the columns are in the problem's order.

    A factor with text levels has its labels in `points`, as in [["Pd", 150], ["Pt", 200]].

    `points` may also be a data frame or a dict of columns. Those are read by name, as a design file is.
    """

    factors: tuple[str, ...]
    points: tuple[tuple[Any, ...], ...]  # floats, and a str for each text level
    weights: tuple[float, ...]
    counts: tuple[int, ...] | None
    # These are no fields: they are no part of the design's value.
    digits = LEAST_DIGITS
    notes = cast(tuple[str, ...], ())  # on how its table was read
    unrounded = cast(Mapping[tuple[str, float], str], {})  # by factor and double: a cell such as 1/3, as it was typed
    _frame = cast(Frame | None, None)  # its columns, while they wait for a problem's factors
    _typed = cast(np.ndarray | None, None)  # its cells, if some were text: "01" may yet be a label

    @known_keywords
    def __init__(
        self,
        points: ArrayLike | Sequence[Sequence[Any]] | Mapping[str, Any],
        weights: ArrayLike | None = None,
        factors: Sequence[str] = (),
        *,
        counts: ArrayLike | None = None,
    ) -> None:
        factors = (factors,) if isinstance(factors, str) else tuple(factors)
        if not has_named_columns(points):
            self._fill(points, weights, factors, counts, labelled=False)
            return
        frame = Frame.of(points, points_only=weights is not None or counts is not None)
        reading = frame.read_as(factors) if factors else frame.read_alone()
        if not frame.points_only:
            weights, counts = reading.weights, reading.counts
        self._fill(reading.points, weights, reading.factors, counts, labelled=True)
        object.__setattr__(self, "notes", reading.notes)
        object.__setattr__(self, "_frame", None if factors else frame)

    @classmethod
    def from_reading(cls, reading: Reading) -> "Design":
        """A string among its points is a label, even if it looks like a number."""
        design = cls.__new__(cls)
        design._fill(reading.points, reading.weights, reading.factors, reading.counts, labelled=True)
        object.__setattr__(design, "notes", reading.notes)
        object.__setattr__(design, "unrounded", dict(reading.unrounded))
        return design

    def for_factors(self, factors: Sequence[str]) -> "Design":
        """A design from a data frame, read again now that the factors are known. Any other stays as it is."""
        if self._frame is None:
            return self
        reading = self._frame.read(factors)
        if self._frame.points_only:
            shares: dict[str, Any] = {"weights": self.weights} if self.counts is None else {"counts": self.counts}
            reading = reading._replace(**shares)
        return Design.from_reading(reading)

    def _fill(
        self, points: Any, weights: ArrayLike | None, factors: Sequence[str], counts: ArrayLike | None, labelled: bool
    ) -> None:
        rows = _cells(points)
        rows = rows[:, None] if rows.ndim == 1 else rows
        if rows.ndim != 2 or rows.size == 0:
            raise InputError("a design needs at least one point, given as a list of numbers or a list of rows.")
        columns = [_column(cells, labelled) for cells in rows.T]
        if factors and len(factors) != rows.shape[1]:
            raise InputError(f"the design names {len(factors)} factors, but its points have {rows.shape[1]} columns.")
        if weights is None:
            runs = _shares(np.ones(len(rows)) if counts is None else counts, "counts", len(rows))
            if np.any(runs != np.round(runs)):
                raise InputError("the design's counts must be whole numbers. Give proportions as weights.")
            shares, whole = runs / runs.sum(), tuple(int(count) for count in runs)
        elif counts is None:
            shares, whole = _shares(weights, "weights", len(rows)), None
        else:
            raise InputError("a design takes weights or counts, not both.")
        object.__setattr__(self, "factors", tuple(factors))
        object.__setattr__(self, "points", tuple(zip(*columns, strict=True)))
        object.__setattr__(self, "_typed", rows if rows.dtype == object else None)
        object.__setattr__(self, "weights", tuple(shares.tolist()))
        object.__setattr__(self, "counts", whole)

    def at(self, points: Iterable[Iterable[float | str]]) -> "Design":
        """The same shares, at other points."""
        design = copy.copy(self)
        object.__setattr__(design, "points", tuple(map(tuple, points)))
        object.__setattr__(design, "_typed", None)
        object.__setattr__(design, "_frame", None)
        return design

    def typed(self, column: int) -> list[Any]:
        """A factor's values as they were given."""
        return [point[column] for point in (self.points if self._typed is None else self._typed)]

    def printed_with(self, digits: Digits) -> "Design":
        design = copy.copy(self)
        object.__setattr__(design, "digits", digits)
        return design

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The points that have weight, and their weights, as arrays."""
        has_labels = any(isinstance(x, str) for x in self.points[0])
        points = np.array(self.points, dtype=object if has_labels else float)
        weights = np.array(self.weights)
        return points[weights > 0], weights[weights > 0]

    def to_dict(self) -> dict[str, Any]:
        """The design as it appears in JSON."""
        data = {"factors": list(self.factors), "points": [*map(list, self.points)], "weights": list(self.weights)}
        return data if self.counts is None else {**data, "counts": list(self.counts)}

    def to_frame(self) -> "DataFrame":
        """A pandas data frame with the columns of a design file. `Design(frame)` reads it again."""
        from sdpdesign.reports import frames

        return frames.of_design(self)

    def __str__(self) -> str:
        from sdpdesign.reports import designs

        return str(designs.table(self))

    def _repr_html_(self) -> str:
        from sdpdesign.reports import pages

        return pages.cell(self)


def _cells(points: Any) -> np.ndarray:
    """Doubles, or the cells as they are if any could be a label."""
    if not (isinstance(points, np.ndarray) and points.dtype.kind in "iuf"):
        with suppress(ValueError):
            cells = np.array(points, dtype=object)
            if any(isinstance(cell, str | bool | np.bool_) for cell in cells.flat):
                return cells
    return _finite(points, "points")


def _column(cells: np.ndarray, labelled: bool) -> list[float] | list[str]:
    """Labels if any cell is text. Unless the points are known to be `labelled`, "0.5" is a number."""
    texts = [cell for cell in cells if isinstance(cell, str)] if cells.dtype == object else []
    if texts and (labelled or not all(map(_is_decimal, texts))):
        for cell in cells:
            if not isinstance(cell, str):
                _finite([cell], "points")
        return [read_label(cell, "a level in the design's points") for cell in cells]
    return (_finite(cells, "points") + 0.0).tolist()


def _is_decimal(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _finite(values: ArrayLike, what: str) -> np.ndarray:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the design's {what} must be numbers, in rows of equal length.") from None
    if not np.all(np.isfinite(array)):
        raise InputError(f"the design's {what} must be finite numbers, not NaN or infinity.")
    return array


def _shares(values: ArrayLike, what: str, size: int) -> np.ndarray:
    shares = _finite(values, what)
    if shares.shape != (size,):
        raise InputError(
            f"the design has {counted(size, 'point')} but {counted(shares.size, what[:-1])}. Give one for each point."
        )
    if np.any(shares < 0) or not np.any(shares > 0):
        raise InputError(f"the design's {what} must not be negative, and at least one must be positive.")
    return shares
