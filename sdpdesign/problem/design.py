"""A design: where to observe, and what share of the runs goes to each point."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from sdpdesign.errors import InputError, counted
from sdpdesign.problem.tabular.designs import Reading
from sdpdesign.problem.tabular.frames import Frame, has_named_columns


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

    `points` may also be a data frame or a dict of columns. Those are read by name, as a design file is.
    """

    factors: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]
    weights: tuple[float, ...]
    counts: tuple[int, ...] | None
    # These are no fields: they are no part of the design's value.
    digits = LEAST_DIGITS
    notes = cast(tuple[str, ...], ())  # on how its table was read
    _frame = cast(Frame | None, None)  # its columns, while they wait for a problem's factors

    def __init__(
        self,
        points: ArrayLike | Mapping[str, Any],
        weights: ArrayLike | None = None,
        factors: Sequence[str] = (),
        *,
        counts: ArrayLike | None = None,
    ) -> None:
        factors = (factors,) if isinstance(factors, str) else tuple(factors)
        if not has_named_columns(points):
            self._fill(points, weights, factors, counts)
            return
        frame = Frame.of(points, points_only=weights is not None or counts is not None)
        reading = frame.read_as(factors) if factors else frame.read_alone()
        if not frame.points_only:
            weights, counts = reading.weights, reading.counts
        self._fill(reading.points, weights, reading.factors, counts)
        object.__setattr__(self, "notes", reading.notes)
        object.__setattr__(self, "_frame", None if factors else frame)

    @classmethod
    def from_reading(cls, reading: Reading) -> "Design":
        design = cls(reading.points, reading.weights, reading.factors, counts=reading.counts)
        object.__setattr__(design, "notes", reading.notes)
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

    def _fill(self, points: Any, weights: ArrayLike | None, factors: Sequence[str], counts: ArrayLike | None) -> None:
        rows = _finite(points, "points")
        rows = rows[:, None] if rows.ndim == 1 else rows
        if rows.ndim != 2 or rows.size == 0:
            raise InputError("a design needs at least one point, given as a list of numbers or a list of rows.")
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
        object.__setattr__(self, "points", tuple(map(tuple, (rows + 0.0).tolist())))
        object.__setattr__(self, "weights", tuple(shares.tolist()))
        object.__setattr__(self, "counts", whole)

    def printed_with(self, digits: Digits) -> "Design":
        design = copy.copy(self)
        object.__setattr__(design, "digits", digits)
        return design

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The points that have weight, and their weights, as arrays."""
        points, weights = np.array(self.points), np.array(self.weights)
        return points[weights > 0], weights[weights > 0]

    def to_dict(self) -> dict[str, Any]:
        """The design as it appears in JSON."""
        data = {"factors": list(self.factors), "points": [*map(list, self.points)], "weights": list(self.weights)}
        return data if self.counts is None else {**data, "counts": list(self.counts)}

    def __str__(self) -> str:
        from sdpdesign.reports import designs

        return designs.table(self)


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
