"""Proves that, for each value in the box, there are points s₁ < … < s_m and a polynomial p = c*ᵀf with p(sᵢ) = (−1)ⁱ
and p′(sᵢ) = 0 at each point that is no end of the interval.

All is measured in the basis ℓ = Yᵀf, in which the matrix with the rows ℓ(sᵢ) is I + E for a small E.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import approaching, receding
from sdpdesign.checker.enclosures.germs import Germ
from sdpdesign.checker.enclosures.taylor import UNIT_BALL, Model, dot
from sdpdesign.checker.outcomes import Refuted
from sdpdesign.checker.regions.family import Family
from sdpdesign.checker.regions.prediction import Prediction, predict

SAFETY = 4  # a point's radius is so many times what its residual suggests

Start: TypeAlias = fmpq | str  # a guess at the box's centre, or "lo" or "hi" for an end, which may be infinite


class Inner(NamedTuple):
    """A ball that holds a point for all values in the box, and one that holds p″ near it."""

    place: arb
    curvature: arb


@dataclass(frozen=True)
class Points:
    """With F the matrix of the rows f(sᵢ), F⁻¹ = Y·(I + E)⁻¹. No row or column of |E| has a sum above `error` < 1."""

    family: Family
    starts: Sequence[Start]
    inner: dict[int, Inner]
    Y: list[list[Model]]
    error: arb
    c_star: list[Model]

    def corrected(self, vector: Sequence[Model]) -> list[Model]:
        """(I + E)⁻ᵀ·v, which is within ‖v‖∞·error/(1 − error) of v by Neumann's series."""
        shift = _largest([x.range() for x in vector]) * self.error / (1 - self.error) * UNIT_BALL
        return [x + shift for x in vector]

    def lagrange(self, vector: Sequence[Model]) -> list[Model]:
        """F⁻ᵀ·v: the u with v = Σ uᵢ·f(sᵢ)."""
        return self.corrected(_in_basis(vector, self.Y))


def signs(m: int) -> list[int]:
    return [(-1) ** i for i in range(1, m + 1)]


def predicted(family: Family, starts: Sequence[Start]) -> tuple[Prediction, dict[int, list[Model]]]:
    """The prediction, and f at the points that are ends."""
    ends = {i: row_at_end(family, start) for i, start in enumerate(starts) if isinstance(start, str)}
    return predict(family, {i: start for i, start in enumerate(starts) if i not in ends}, ends), ends


def enclose(family: Family, starts: Sequence[Start], guess: Prediction, ends: dict[int, list[Model]]) -> Points:
    """Write sᵢ = Pᵢ + eᵢ, with Pᵢ the guess and |eᵢ| ≤ rᵢ. For any such e, the polynomial with p(sᵢ) = (−1)ⁱ is
    ℓᵀ(σ + δ), where σ are those signs and δ = −(I + E)⁻¹Eσ. By Taylor's theorem in eᵢ,

        ℓ(sᵢ) ∈ ℓ(Pᵢ) + eᵢ·ℓ′(Pᵢ) + eᵢ²·ℓ″/2   and   p′(sᵢ) ∈ ℓ′(Pᵢ)ᵀ(σ + δ) + eᵢ·ℓ″ᵀ(σ + δ).

    If the last term outweighs the one before it at eᵢ = ±rᵢ, then p′(sᵢ) has opposite signs on those two faces. By the
    theorem of Poincaré and Miranda, some e then makes all the p′(sᵢ) zero. `peaks` shows that f is smooth there.
    """
    shape, m = family.shape, len(starts)
    sigma = signs(m)
    rows = ends | {i: family.at(family.f, P, shape) for i, P in guess.points.items()}
    offsets = {i: _Row.of([x - int(i == j) for j, x in enumerate(_in_basis(rows[i], guess.Y))]) for i in range(m)}
    slopes = {i: _Row.of(_in_basis(family.at(family.slope, P, shape), guess.Y)) for i, P in guess.points.items()}
    first_shift = _largest([row.signed for row in offsets.values()])
    radii = {i: _radius(family, guess, i, slopes[i].with_shift(first_shift)) for i in slopes}
    steps = {i: radius * UNIT_BALL for i, radius in radii.items()}
    curvatures = {
        i: _Row.of(_in_basis(family.at(family.curvature, P + steps[i], shape), guess.Y))
        for i, P in guess.points.items()
    }
    E = [offsets[i].moved(slopes[i], curvatures[i], steps[i]) if i in steps else offsets[i] for i in range(m)]
    error = m * _largest([entry for row in E for entry in row.entries])
    if not error < fmpq(1, 2):
        raise Refuted("the regressors are too nearly dependent on the Chebyshev points")
    shift = _largest([row.signed for row in E]) / (1 - error)
    inner = {}
    for i, P in guess.points.items():
        curvature = curvatures[i].with_shift(shift)
        if not abs(slopes[i].with_shift(shift)) < radii[i] * abs(curvature):
            raise Refuted("the Chebyshev points could not be enclosed")
        inner[i] = Inner(P.range() + steps[i], curvature)
    _require_order(family, starts, inner)
    c_star = [dot(row, [sign + shift * UNIT_BALL for sign in sigma]) for row in guess.Y]
    return Points(family, starts, inner, guess.Y, error, c_star)


class _Row(NamedTuple):
    """The ranges of a row's entries over the box, and that of its product with σ, in which they cancel."""

    entries: list[arb]
    signed: arb

    @classmethod
    def of(cls, row: Sequence[Model]) -> "_Row":
        return cls([x.range() for x in row], dot(row, signs(len(row))).range())

    def with_shift(self, shift: arb) -> arb:
        """The product with σ + δ, where ‖δ‖∞ ≤ shift."""
        return self.signed + sum(map(arb.abs_upper, self.entries)) * shift * UNIT_BALL

    def moved(self, slope: "_Row", curvature: "_Row", step: arb) -> "_Row":
        def taylor(value: arb, first: arb, second: arb) -> arb:
            return value + step * first + step * step * second / 2

        entries = list(map(taylor, self.entries, slope.entries, curvature.entries))
        return _Row(entries, taylor(self.signed, slope.signed, curvature.signed))


def _in_basis(vector: Sequence[Model], Y: list[list[Model]]) -> list[Model]:
    """Yᵀ·v."""
    return [dot(vector, column) for column in zip(*Y, strict=True)]


def _largest(numbers: Sequence[arb]) -> arb:
    """An exact number that no |x| exceeds. The built-in max would pass over a NaN."""
    largest = arb(0)
    for x in numbers:
        largest = largest.max(x.abs_upper())
    if not largest.is_finite():
        raise Unbounded
    return largest.upper()


def _radius(family: Family, guess: Prediction, i: int, residual: arb) -> arb:
    """Any positive radius is sound. This one goes by p″ at the box's centre."""
    centre = [x.centre.mid() if isinstance(x, Model) else x for x in (guess.points[i], *family.symbols(family.shape))]
    second = family.curvature.program.run(centre, exact.ARITHMETIC)
    c = [sum(y.centre * sign for y, sign in zip(row, signs(len(row)), strict=True)) for row in guess.Y]
    return _largest([SAFETY * residual / sum(exact.ball(x) * y for x, y in zip(second, c, strict=True))])


def _require_order(family: Family, starts: Sequence[Start], inner: dict[int, Inner]) -> None:
    """The ends stand first and last, and the other points lie in order strictly between them."""
    lo, hi = (None if end is None else exact.ball(end) for end in (family.interval.lo, family.interval.hi))
    places = [place for place in (lo, *(inner[i].place for i in sorted(inner)), hi) if place is not None]
    ends_in_place = "lo" not in starts[1:] and "hi" not in starts[:-1]
    if not (ends_in_place and all(a < b for a, b in pairwise(places))):
        raise Refuted("the Chebyshev points move too far across the box, or one of them meets an end")


def end_of(family: Family, start: str) -> tuple[Exact | None, int]:
    """The end, and the direction in which it lies."""
    return (family.interval.lo, -1) if start == "lo" else (family.interval.hi, 1)


def row_at_end(family: Family, start: str) -> list[Model]:
    """f at an end. It is continuous there: smooth, or else equal to its limit from inside."""
    end, outwards = end_of(family, start)
    if end is None:
        return family.models(_exact_limit(family, receding(fmpq(outwards))), family.shape)
    with suppress(Unbounded):
        family.f.taylor([end], 0, 2)
        return family.at(family.f, end, family.shape)
    limits = _exact_limit(family, approaching(end, fmpq(-outwards)))
    if not all(value is None or value == limit for value, limit in zip(family.f.values([end]), limits, strict=True)):
        raise Refuted("the regressors may jump at an end")
    return family.models(limits, family.shape)


def _exact_limit(family: Family, variable: Germ) -> list[Exact]:
    """A ball might hold several limit points, so it will not do."""
    limits = family.f.limit([variable], exactly=True).entries
    if arb in map(type, limits):
        raise Refuted("the regressors have no known limit at an end that is a Chebyshev point")
    return limits
