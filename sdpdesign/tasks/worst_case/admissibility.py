"""Refuses a box that holds a value at which the model has a pole or cannot be identified.

At such a value log det M of a design on many points goes to ±∞ like a logarithm. So its second differences stay
large however fine the steps are, while those of a smooth function fall by four with each halving.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from flint import fmpq

from sdpdesign.checker.runs import Measure
from sdpdesign.tasks.worst_case.box import Values
from sdpdesign.tasks.worst_case.optima import LocalOptima, inadmissible

STEPS = 32  # along one line through the box
FEW_STEPS = 8  # the same for a large space
SMOOTH = 0.25  # beside a singularity of det M, which is of order 2 at least, some second difference is larger
HALVINGS = 36
FINEST = 1e-15  # of a side: the values that are tried while closing in
DIVERGENCE = 25  # of log det M over those halvings; order 2 gives 50
SPIKES = 3  # that are followed on one line
MOST_LISTED = 200  # settings, all of which are watched for a pole
OFF_CENTRE = (0.37, 0.58, 0.44, 0.63, 0.41, 0.55)  # a line through the very centre would favour symmetric values

Line = Callable[[float], float]


def check_box(optima: LocalOptima) -> None:
    """Raises an InputError that names the value."""
    if not len(optima.box):
        return
    places = _places(len(optima.box))
    probes = [optima.box.values(place, 0.01) for place in places]
    design = _spread_design(optima, [*probes, *_zeros(optima, probes[-1])])
    for axis in range(len(optima.box)):
        for through in dict.fromkeys(_with(probe, axis, fmpq(0)) for probe in probes):
            _check_line(optima, design, through, axis)


def _places(count: int) -> list[tuple[float, ...]]:
    """Some corners, among which any two neighbouring names take all four pairs of ends, and an inner point."""
    corners = [tuple(float(pattern[k % 2]) for k in range(count)) for pattern in ((0, 0), (1, 1), (0, 1), (1, 0))]
    return [*dict.fromkeys(corners), tuple(OFF_CENTRE[k % len(OFF_CENTRE)] for k in range(count))]


def _zeros(optima: LocalOptima, inner: Values) -> list[Values]:
    """The likeliest culprits: each name at 0, and all of them at once."""
    axes = [k for k, side in enumerate(optima.box.sides) if side.lo <= 0 <= side.hi]
    together = tuple(fmpq(0) if k in axes else x for k, x in enumerate(inner))
    return [*(_with(inner, k, fmpq(0)) for k in axes), together]


def _with(values: Values, axis: int, value: fmpq) -> Values:
    return (*values[:axis], value, *values[axis + 1 :])


def _spread_design(optima: LocalOptima, probes: list[Values]) -> Measure:
    """On points that identify the model at each of these values, and on all of a small finite space."""
    frames = [optima.at(values).frame() for values in dict.fromkeys(probes)]
    points = [frame.pivots for frame in frames]
    if not frames[0].axes and len(frames[0].points) <= MOST_LISTED:
        points.append(frames[0].points)
    distinct = np.unique(np.vstack(points), axis=0)
    return [(optima.problem.space.exact(point), fmpq(1, len(distinct))) for point in distinct]


def _check_line(optima: LocalOptima, design: Measure, through: Values, axis: int) -> None:
    def values(share: float, resolution: float = FINEST) -> Values:
        return _with(through, axis, optima.box.sides[axis].value(share, resolution))

    def line(design: Measure, share: float) -> float:
        local = optima.at(values(share))
        level = local.log_determinant(design)
        if level == -math.inf:
            local.frame()  # which refuses the value, unless only this design is at fault
        return level

    steps = FEW_STEPS if optima.is_large else STEPS
    for share in _singularities(partial(line, design), steps):
        for resolution in (1e-3, 1e-6, 1e-10):
            optima.at(values(share, resolution)).frame()
        wider = design + _spread_design(optima, [values(share)])
        beside = share + (1 if share < 0.5 else -1) / (3 * steps)
        change = line(wider, share) - line(wider, beside)
        if abs(change) > DIVERGENCE:
            made = "" if optima.base.limits.earlier is None else " or at an earlier run"
            fault = (
                f"the model has a pole in the design space{made}." if change > 0 else "the model cannot be identified."
            )
            raise inadmissible(f"about {optima.show(values(share, 1e-8))}", fault)


def _singularities(line: Line, steps: int) -> Iterator[float]:
    """The shares of a side at which the function is not smooth, as far as its largest bends lead to them."""
    shares = np.linspace(0, 1, steps + 1)
    bends = _bends(line, shares)
    padded = np.pad(bends, 1)
    tops = np.flatnonzero((bends > SMOOTH) & (bends >= padded[:-2]) & (bends > padded[2:]))
    for top in tops[np.argsort(-bends[tops])][:SPIKES]:
        if (share := _closed_in(line, shares[top + 1], 1 / steps)) is not None:
            yield share


def _closed_in(line: Line, share: float, step: float) -> float | None:
    for _ in range(HALVINGS):
        step /= 2
        shares = np.clip(share, 4 * step, 1 - 4 * step) + step * np.arange(-4, 5)
        bends = _bends(line, shares)
        if not bends.max() > SMOOTH:
            return None
        share = float(shares[np.argmax(bends) + 1])
    return share


def _bends(line: Line, shares: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.abs(np.diff([*map(line, shares.tolist())], 2)), nan=0, posinf=0)
