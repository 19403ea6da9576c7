"""Replaces a section by some of its faces, where the height is convex along a segment through each point.

The regressors of a generalised linear model are linear in the factors, but for a weight that depends on one linear
quantity u. So the height is convex along each line on which u is constant, and only the edges of a box are left.
"""

from collections.abc import Iterator
from itertools import chain, combinations

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact, spans
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Arithmetic, Program, Step, with_constants_apart
from sdpdesign.checker.height import Height
from sdpdesign.checker.outcomes import timed
from sdpdesign.checker.problems.constraints import are_affine, degree
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.checker.sections import Affine, Section, section

MAX_FREE = 8  # factors; a box of so many has 1,024 edges
MAX_FLAT = 12  # linear constraints
MAX_STEPS = 2_000
MAX_TRIED = 12  # steps in the role of u, for one pair of factors

Pair = tuple[int, int]


def faces_with_the_maximum(height: Height, setting: Point, whole: Section) -> list[Section]:
    """The height is nowhere on the section above its supremum on these parts of it.

    Each point is on a segment along which the height is convex, so it is no higher than one of the segment's ends.
    Those lie on `_walls`. A part in which no such segments are seen stays as it is.
    """
    f = height.terms[0].f.functions
    if not (_may_apply(height, whole) and _convex_pair(height, whole) and _has_values(f, whole)):
        return [whole]
    found, seen = [], set()
    pending: list[tuple[Section, tuple[Affine, ...]]] = [(whole, ())]
    while pending:
        part, zeros = pending.pop()
        if (pair := _convex_pair(height, part)) is None:
            found.append(part)
            continue
        for wall in timed(_walls(part, pair)):
            face = section(height.space, setting, (*zeros, wall))
            if face is not None and (key := _flat_of(face)) not in seen:
                seen.add(key)
                pending.append((face, (*zeros, wall)))
    return found


def _may_apply(height: Height, part: Section) -> bool:
    """Several terms need not be convex along the same line. A linear cost is convex along any."""
    is_small = 2 <= len(part.free) <= MAX_FREE and len(part.flat) <= MAX_FLAT
    is_linear = height.charge is None or all(are_affine(part.restricted(height.charge.cost.functions)))
    return is_small and is_linear and len(height.terms) == 1


def _convex_pair(height: Height, part: Section) -> Pair | None:
    """Two bounded coordinates that no curved constraint has, in whose plane each point lies on a line of convexity."""
    bounded = [k for k, side in enumerate(part.box) if side.lo is not None and side.hi is not None]
    axes = [k for k in bounded if part.curved is None or not part.curved.program.uses(k)]
    if len(axes) < 2 or len(height.terms[0].f.functions.program.steps) > MAX_STEPS:
        return None
    program = part.restricted(height.terms[0].f.functions).program
    return next((pair for pair in combinations(axes, 2) if is_linear_along_a_level(program, pair)), None)


def is_linear_along_a_level(program: Program, pair: Pair) -> bool:
    """Whether one step u is affine in these two inputs, and so are the outputs if u is taken for a constant.

    With the other inputs at rest, each point of their plane is on a line along which u is constant. The outputs f are
    affine along it, so ‖Zᵀf‖² is convex, and on a segment it is largest at an end.
    """
    degrees = _degrees(program, pair, None)
    has = program.trace([frozenset({k} & {*pair}) for k in range(program.arity)], _INPUTS)
    if all(degrees[x] <= 1 for x in program.outputs):
        return False  # `Cover` goes straight to the corners
    steps = [i for i, _ in _numbered(program) if degrees[i] == 1 and len(has[i]) == 2]
    trials = (_degrees(program, pair, u) for u in steps[:MAX_TRIED])
    return any(all(trial[x] <= 1 for x in program.outputs) for trial in trials)


def _degrees(program: Program, pair: Pair, held: int | None) -> list[int]:
    """Of each result in the two inputs, as in `degree`. The `held` step counts as a constant."""
    degrees = [int(k in pair) for k in range(program.arity + len(program.numbers))]
    for position, (operation, operands) in _numbered(program):
        degrees.append(0 if position == held else degree(operation, *(degrees[x] for x in operands)))
    return degrees


def _numbered(program: Program) -> Iterator[tuple[int, Step]]:
    return enumerate(program.steps, program.arity + len(program.numbers))


def _has_values(f: Functions, part: Section) -> bool:
    """True only if each step has a value on the whole box. A limit need not be affine along the line."""
    restricted = part.restricted(f)
    fixed, rest = with_constants_apart(restricted.program, len(part.free))
    try:
        constants = Functions(fixed, restricted.symbols).values([fmpq(0)] * len(part.free))
    except Unbounded:
        return False
    if any(x is None for x in constants):
        return False
    inputs = [*(spans.between(side.lo, side.hi) for side in part.box), *map(spans.constant, constants)]
    ranges = rest.trace(inputs, spans.ARITHMETIC)
    return all(spans.has_value(operation, *(ranges[x] for x in operands)) for operation, operands in rest.steps)


def _walls(part: Section, pair: Pair) -> list[Affine]:
    """Functions of the factors. One is 0 at each point where a line in the pair's plane leaves the section."""
    ends = [Affine(-end, {k: fmpq(1)}) for k in pair for end in (part.box[k].lo, part.box[k].hi) if end is not None]
    slanted = [g for g in part.flat if g.slopes.keys() & pair]
    return [Affine(g.offset, {part.free[k]: a for k, a in g.slopes.items()}) for g in (*ends, *slanted)]


def _flat_of(part: Section) -> tuple[object, ...]:
    """Faces that have the same are the same. A ball equals no other, so its face is never left out."""
    numbers = (x for g in part.factors for x in (g.offset, *chain(*sorted(g.slopes.items())), None))
    return tuple(object() if type(x) is arb else x for x in numbers)


def _union(*inputs: frozenset[int]) -> frozenset[int]:
    return frozenset().union(*inputs)


_UNIONS: Arithmetic = dict.fromkeys(exact.ARITHMETIC, _union)
_INPUTS: Arithmetic = {**_UNIONS, "number": lambda value: frozenset()}
