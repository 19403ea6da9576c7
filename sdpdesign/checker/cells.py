"""Covers a space with cells, in each of which every share's condition holds throughout, fails, or is not known.

A condition involves one continuous factor at most. So at each setting of the listed factors, a cell is a product of
strips: single points, and the closures of the stretches between them.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.enclosures import balls, exact, spans
from sdpdesign.checker.enclosures.balls import Unbounded, is_zero
from sdpdesign.checker.enclosures.exact import Constant, Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.lines import Piece
from sdpdesign.checker.enclosures.spans import Span
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.problems.constraints import Constraints
from sdpdesign.checker.problems.limits import factors_in
from sdpdesign.checker.problems.spaces import Interval, Levels, Point, Space

MAX_CELLS = 5_000
MAX_PIECES = 20_000  # along one factor
MAX_HALVINGS = 200
NARROW = arb(2) ** -56  # relative: around an edge that has no exact place, a strip so narrow stays unknown

Truth = bool | None
Truths = dict[int, Truth]  # by the position of the condition
Straight = tuple[Constant, Constant]  # (p, q) for p + q·t


class Strip(NamedTuple):
    axis: Interval | Levels
    truths: Truths


def truth_at(condition: Constraints, point: Point) -> Truth:
    return True if condition.hold_at(point) else False if condition.exclude(point) else None


def cells(space: Space, conditions: Sequence[Constraints]) -> Iterator[tuple[Space, Truths]]:
    """For a product. Each point lies in a cell that has its truths, and that takes a limit from the same side."""
    for count, cell in enumerate(timed(_cells(space, conditions))):
        if count > MAX_CELLS:
            raise Undecided(f"the conditions of its shares cut the space into more than {MAX_CELLS} cells")
        yield cell


def _cells(space: Space, conditions: Sequence[Constraints]) -> Iterator[tuple[Space, Truths]]:
    involved = [factors_in(condition) for condition in conditions]
    used = sorted({k for factors in involved for k in factors})
    listed = {k: axis for k in used if not isinstance(axis := space.axes[k], Interval)}
    along = {k: {i: c for i, c in enumerate(conditions) if k in involved[i]} for k in used if k not in listed}
    for levels in itertools.product(*listed.values()):
        setting = dict(zip(listed, levels, strict=True))
        point = tuple(setting.get(k, fmpq(0)) for k in range(len(space.axes)))
        fixed = {i: truth_at(c, point) for i, c in enumerate(conditions) if along.keys().isdisjoint(involved[i])}
        lines = [_Line(along[k], point, k).strips(space.intervals[k]) for k in along]
        for strips in itertools.product(*lines):
            axes = {k: (x,) for k, x in setting.items()} | {k: s.axis for k, s in zip(along, strips, strict=True)}
            truths = fixed | {i: truth for strip in strips for i, truth in strip.truths.items()}
            yield replace(space, axes=tuple(axes.get(k, axis) for k, axis in enumerate(space.axes))), truths


class _Line(NamedTuple):
    """`point[axis]` varies."""

    conditions: dict[int, Constraints]
    point: Point
    axis: int

    def strips(self, interval: Interval) -> list[Strip]:
        """A space takes a limit from below at the upper end of an interval.

        So a point that ends a stretch has a strip of its own, which is an interval only at the true upper end.
        """
        strips = []
        for truths, group in itertools.groupby(self._parts(interval), key=lambda part: part[1]):
            pieces = [piece for piece, _ in group]
            lo, hi = pieces[0].lo, pieces[-1].hi
            ends_inside = pieces[-1].lo is hi and hi is not interval.hi
            if len(pieces) > 1 or not ends_inside:
                strips.append(Strip(Interval(lo, hi), truths))
            if ends_inside:
                strips.append(Strip((hi,), truths))
        return strips

    def _parts(self, interval: Interval) -> Iterator[tuple[Piece, Truths]]:
        """Points and open pieces in turn, from the lower end up."""
        pending = [Piece(interval.lo, interval.hi)]
        if interval.lo is not None:
            yield self._single(interval.lo)
        for _ in timed(range(MAX_PIECES)):
            if not pending:
                return
            piece = pending.pop()
            inside = _Inside(self.point, self.axis, piece, [])
            truths = {i: inside.truth(condition) for i, condition in self.conditions.items()}
            if None in truths.values() and (inside.zeros or not _is_narrow(piece)):
                pending += reversed(piece.split(inside.zeros[:1] or [piece.middle()]))
                continue
            yield piece, truths
            if piece.hi is not None:
                yield self._single(piece.hi)
        raise Undecided(f"the edges of its shares could not be located in {MAX_PIECES} pieces")

    def _single(self, t: Exact) -> tuple[Piece, Truths]:
        point = (*self.point[: self.axis], t, *self.point[self.axis + 1 :])
        return Piece(t, t), {i: truth_at(condition, point) for i, condition in self.conditions.items()}


def _is_narrow(piece: Piece) -> bool:
    return piece.depth >= MAX_HALVINGS or (piece.bounded and piece.hull().rad() < NARROW * abs(piece.hull()))


class _Inside(NamedTuple):
    """The points strictly between a piece's ends. `zeros` collects those at which a sign is seen to change."""

    point: Point
    axis: int
    piece: Piece
    zeros: list[Exact]

    def truth(self, condition: Constraints) -> Truth:
        inequalities, equalities = self._signs(condition.inequalities), self._signs(condition.equalities)
        if -1 in inequalities or 1 in equalities or -1 in equalities:
            return False
        return None if None in inequalities or None in equalities else True

    def _signs(self, functions: Functions) -> list[int | None]:
        """Each holds at every point. A point with no value has none: a condition may stand for its complement."""
        signs: list[int | None] = [None] * len(functions)
        for rule in (self._by_straight_lines, self._by_balls, self._by_spans):
            if None in signs:
                with suppress(Unbounded):
                    signs = [new if old is None else old for old, new in zip(signs, rule(functions), strict=True)]
        return signs

    def _inputs(self, functions: Functions, variable: object, constant: Callable[[Exact], object]) -> list[object]:
        inputs = [*map(constant, (*self.point, *functions.symbols))]
        inputs[self.axis] = variable
        return inputs

    def _by_balls(self, functions: Functions) -> list[int | None]:
        if not self.piece.bounded:
            raise Unbounded
        values = functions.program.run(self._inputs(functions, self.piece.hull(), exact.enclosed), balls.ARITHMETIC)
        return [*map(exact.sign, values)]

    def _by_spans(self, functions: Functions) -> list[int | None]:
        """A span says nothing of a point with no value. So it counts only if every step has a value."""
        program = functions.program
        inputs = self._inputs(functions, spans.between(self.piece.lo, self.piece.hi), spans.constant)
        results = program.trace(inputs, spans.ARITHMETIC)
        defined = all(_has_value(step.operation, *(results[i] for i in step.operands)) for step in program.steps)
        if not defined:
            raise Unbounded
        return [-1 if results[i].hi < 0 else 1 if results[i].lo > 0 else None for i in program.outputs]

    def _by_straight_lines(self, functions: Functions) -> list[int | None]:
        """Exactly, for a formula that is affine on the piece. So the piece may end at one of its zeros."""
        arithmetic = {name: partial(self._straight, name) for name in exact.ARITHMETIC} | {"number": _level}
        lines = functions.program.run(self._inputs(functions, (fmpq(0), fmpq(1)), _level), arithmetic)
        return [None if line is None else self._sign(line) for line in lines]

    def _straight(self, operation: str, *operands: Straight | None) -> Straight | None:
        lines = [line for line in operands if line is not None]
        if len(lines) < len(operands):
            return None
        apply, (p, q), (r, s) = exact.ARITHMETIC[operation], lines[0], lines[-1]
        if all(is_zero(slope) for _, slope in lines):
            return _level(apply(*(level for level, _ in lines)))
        if operation in ("+", "-"):
            return apply(p, r), apply(q, s)
        if operation in ("*", "/") and is_zero(s):
            return apply(p, r), apply(q, r)
        if operation == "*" and is_zero(q):
            return apply(p, r), apply(p, s)
        if operation in ("max", "abs"):
            return self._larger((p, q), (r, s) if operation == "max" else (-p, -q))
        return None

    def _larger(self, x: Straight, y: Straight) -> Straight | None:
        sign = self._sign((exact.minus(x[0], y[0]), exact.minus(x[1], y[1])))
        return None if sign is None else x if sign >= 0 else y

    def _sign(self, line: Straight) -> int | None:
        """p + q·t has the sign of q above its zero, and the opposite one below."""
        level, slope = line
        rising = exact.sign(slope)
        if not rising:
            return None if rising is None else exact.sign(level)
        zero = exact.times(-level, exact.inverse(slope))
        if self.piece.lo is not None and zero <= self.piece.lo:
            return rising
        if self.piece.hi is not None and zero >= self.piece.hi:
            return -rising
        if type(zero) is not arb and Interval(self.piece.lo, self.piece.hi).surrounds(zero):
            self.zeros.append(zero)
        return None


def _level(x: Constant) -> Straight:
    return x, fmpq(0)


def _has_value(operation: str, *operands: Span) -> bool:
    """True only if the step has one throughout."""
    first, last = operands[0], operands[-1]
    if operation == "^":
        is_whole = last.lo == last.hi and last.lo.is_integer() and last.lo >= 0
        return bool(first.lo > 0 or is_whole or (first.lo >= 0 and last.lo > 0))
    if operation in ("/", "log"):
        return bool(last.lo > 0 or (operation == "/" and last.hi < 0))
    return operation not in ("asin", "select", "times_log")
