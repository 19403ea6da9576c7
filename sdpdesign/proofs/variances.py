"""The claim for criterion G: a witness of the design's own, and the points at which its variance peaks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.panel import Panel, Reading
from sdpdesign.checker.pricing import Prices
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.targets import LargestVariance, Witness
from sdpdesign.conic import support
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.polish import Iterate
from sdpdesign.errors import NumericalError
from sdpdesign.frame.basis import scaled_doubles
from sdpdesign.frame.frame import Frame, height
from sdpdesign.frame.information import decimals, exact_measure, information_matrix
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.proofs.claims import Bounds, Claim, Dual, bounds_now, decimal, precisions, stays_singular
from sdpdesign.proofs.targets import Aims, allowance_of

RESOLVED = 1e-14  # doubles tell an eigenvalue from 0 down to this share of the largest
BITS_PER_STEP = 47  # which is that share
NEAR_TOP = 0.9  # a lower peak is no help to the checker


def claim_on_variance(
    optimum: Optimum, aims: Aims, margin: float, design: Design | Measure | None, found: Sequence[Sequence[float]]
) -> Claim:
    """Of a design, or of the optimum. The search for the largest variance starts also from the points `found`."""
    design = design or optimum.design
    measure = exact_measure(aims.problem.space, design) if isinstance(design, Design) else design
    starts = np.array([*([*map(double, point)] for point, _ in measure), *found])
    for precision in precisions(aims):
        with ctx.workprec(precision), suppress(Unbounded, NotProved):
            if (claim := _regular(optimum.frame, aims, margin, measure, starts)) is not None:
                return claim
            if stays_singular(aims, measure):
                break
    return _singular(optimum, aims, _dual(aims, optimum.Z, margin), measure)


def _regular(frame: Frame, aims: Aims, margin: float, design: Measure, starts: np.ndarray) -> Claim | None:
    """None unless M is seen to be regular at the current precision."""
    M = information_matrix(aims.problem, design)
    T = frame.local_basis.T
    whitened = _inverse_root(T.transpose() * arb_mat(M) * T)
    if whitened is None:
        return None
    root, steps = whitened
    local, size = scaled_doubles(root)
    points, heights = frame.peaks(local, starts, count=3 * len(local))
    top = float(np.nanmax(heights))
    Z = decimals(T * root / (size * arb(top).sqrt()), frame.local_basis.lost_bits + BITS_PER_STEP * steps // 2)
    dual = _dual(aims, Z, margin)
    peaks = _on_highest(frame, Iterate(points, heights, local).keeping(heights > NEAR_TOP * top))
    bounds = _plain(_bounds(aims, dual, design, peaks))
    return Claim(aims, dual, lambda x: height(frame.basis(x), local) / top, design, peaks, bounds)


def _dual(aims: Aims, Z: fmpq_mat, margin: float) -> Dual:
    """For a Z whose highest peak is 1."""
    return Dual([Z], Prices(decimal(1 + margin)), allowance_of(aims.problem))


def _bounds(aims: Aims, dual: Dual, design: Measure, peaks: Measure) -> Bounds:
    [aim], [Z] = aims.each, dual.witnesses
    target = LargestVariance(Witness(Z, dual.prices.runs), aim.matrix(peaks))
    return bounds_now(Panel([Reading(aim.responses, target)]), dual, design, peaks)


def _inverse_root(M: arb_mat) -> tuple[arb_mat, int] | None:
    """W with WᵀMW = I to the accuracy of doubles, and the steps that it took beyond the first.

    Doubles find W for a well-conditioned M. For any other, each step takes what they can resolve off the condition.
    """
    W = arb_mat(np.eye(M.nrows()).tolist())
    for step in range(ctx.prec // BITS_PER_STEP):
        A = W.transpose() * M * W
        local, size = scaled_doubles(A)
        if not all(x.rad() < size * 2.0**-60 for x in A.entries()) or not size > 0:
            return None
        values, vectors = np.linalg.eigh(local)
        if values[0] > values[-1] / 2:  # the symmetric root is near a multiple of I, and so is accurate
            return (W * arb_mat(((vectors / np.sqrt(values)) @ vectors.T).tolist())).mid(), max(step - 1, 0)
        W = (W * arb_mat((vectors / np.sqrt(values.clip(RESOLVED * values[-1]))).tolist())).mid()
    return None


def _on_highest(frame: Frame, peaks: Iterate) -> Measure:
    """A design with all its weight on the highest peak. Its other points only guide the checker's pieces."""
    space = frame.basis.space
    highest = peaks.points[np.argmax(peaks.weights)]
    others = support.merged(frame, peaks).points if frame.axes else peaks.points[:0]
    apart = others[np.abs(frame.basis(others) - frame.basis(highest[None])).max(axis=1) > support.SAME_PEAK]
    return [(space.exact(highest), fmpq(1)), *((space.exact(x), fmpq(0)) for x in apart)]


def _plain(bounds: Bounds) -> Bounds:
    """An upper bound this near 1 would only report the rounding of the design."""
    return replace(bounds, upper=fmpq(1)) if double(bounds.upper) > 1 - tolerances.LEAST_VERDICT else bounds


def _singular(optimum: Optimum, aims: Aims, dual: Dual, design: Measure) -> Claim:
    """The variance is infinite at some point of the optimum, which the checker's upper bound shows."""
    better = exact_measure(aims.problem.space, optimum.design)
    bounds = None
    for precision in precisions(aims):
        with ctx.workprec(precision), suppress(Unbounded, NotProved):
            bounds = _bounds(aims, dual, design, better)
            if double(bounds.upper) < tolerances.NIL:
                break
    if bounds is None:
        raise NumericalError("the regressors could not be evaluated at the design's points at any precision.")
    return Claim(aims, dual, optimum.heights, design, better, bounds)
