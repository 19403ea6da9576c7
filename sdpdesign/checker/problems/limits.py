"""The keys that limit the new runs, and the runs that were made before."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures.balls import Unbounded, is_whole
from sdpdesign.checker.enclosures.exact import Constant, Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import quoted
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import timed
from sdpdesign.checker.problems.conditions import read_condition
from sdpdesign.checker.problems.constants import Constants, value_of, values_of
from sdpdesign.checker.problems.constraints import Constraints
from sdpdesign.checker.problems.models import functions_of
from sdpdesign.checker.problems.spaces import Point, Space, read_labels

KEYS = ("runs", "earlier", "cost", "budget", "max_repeats", "shares")
BOUNDS = ("at_least", "at_most")
MAX_SHARES = 100
MAX_COUNT = 10**15
LISTED = 40  # the earlier settings and the costs that a statement shows

Keys = Mapping[str, Any]


@dataclass(frozen=True)
class Share:
    """Bounds on the share of the new runs at which the `condition` holds. It involves one continuous factor at most.

    A point at which the condition neither holds nor is excluded, for certain, may count either way.
    """

    condition: Constraints
    at_least: Exact | None
    at_most: Exact | None

    def holds_at(self, point: Point) -> bool | None:
        """None if that cannot be told."""
        if self.condition.hold_at(point):
            return True
        return False if self.condition.exclude(point) else None


@dataclass(frozen=True)
class Limits:
    """With a `budget`, the new runs number at most `runs`. Without one they number exactly `runs`, or else 1 in all.

    Nothing here shows that a `cost` is positive.
    """

    runs: int | None = None
    budget: Exact | None = None
    cost: Functions | Mapping[Point, Exact] | None = None  # one function of the factors, or a number for each row
    max_repeats: int | None = None
    shares: tuple[Share, ...] = ()
    earlier: tuple[tuple[Point, int], ...] = ()  # settings, in the space or not, and their counts

    @property
    def shape_the_optimum(self) -> bool:
        """The number of runs alone does not."""
        return bool(self.shares or self.earlier) or self.budget is not None or self.max_repeats is not None

    def cost_at(self, point: Point) -> Constant:
        """At a point of the space. Raises Unbounded where the formula has no value."""
        assert self.cost is not None
        [cost] = self.cost.values(point) if isinstance(self.cost, Functions) else [self.cost.get(point)]
        if cost is None:
            raise Unbounded
        return cost


def read_limits(keys: Keys, space: Space, vocabulary: Vocabulary, constants: Constants) -> Limits:
    """The `space` is one from `with_earlier_labels`."""
    fields.require(("cost" in keys) == ("budget" in keys), "it has only one of cost and budget")
    for key in keys.keys() & {"earlier", "max_repeats"}:
        fields.require(keys.keys() & {"runs", "budget"}, f"{key} needs runs or a budget")
    fields.require("max_repeats" not in keys or not space.intervals, "max_repeats needs a finite space")
    shares = fields.entries(keys["shares"], "shares") if "shares" in keys else []
    fields.require(len(shares) <= MAX_SHARES, f"it has more than {MAX_SHARES} shares")
    limits = Limits(
        runs=_count(keys["runs"], constants, "runs") if "runs" in keys else None,
        budget=value_of(keys["budget"], constants) if "budget" in keys else None,
        cost=_cost(keys["cost"], space, vocabulary, constants) if "cost" in keys else None,
        max_repeats=_count(keys["max_repeats"], constants, "max_repeats") if "max_repeats" in keys else None,
        shares=tuple(read_share(share, vocabulary, constants) for share in timed(shares)),
        earlier=_earlier(keys["earlier"], space, constants) if "earlier" in keys else (),
    )
    fields.require(limits.budget is None or limits.budget > 0, "its budget is not positive")
    fields.require(keys.get("criterion") != "G" or not limits.shape_the_optimum, "criterion G allows no such limits")
    return limits


def read_share(given: Any, vocabulary: Vocabulary, constants: Constants) -> Share:
    """At least a share s of the runs lies outside a set just if at most 1 − s lies in it."""
    where = fields.field(given, "where", str)
    fields.require({"where"} < given.keys() <= {"where", *BOUNDS}, "a share has no at_least or at_most, or more keys")
    condition, negated = read_condition(where, vocabulary, constants)
    continuous = {vocabulary.factors[index] for index in factors_in(condition)} - dict(vocabulary.listed).keys()
    fields.require(len(continuous) <= 1, f"the condition {where[:80]!r} involves several continuous factors")
    bounds = [value_of(given[key], constants) if key in given else None for key in BOUNDS]
    fields.require(all(bound is None or 0 <= bound <= 1 for bound in bounds), "a share's bound is not from 0 to 1")
    if negated:
        bounds = [None if bound is None else 1 - bound for bound in reversed(bounds)]
    return Share(condition, *bounds)


def factors_in(condition: Constraints) -> list[int]:
    """The positions of those that it involves."""
    programs = condition.inequalities.program, condition.equalities.program
    factors = programs[0].arity - len(condition.inequalities.symbols)
    return [index for index in range(factors) if any(program.uses(index) for program in programs)]


def with_earlier_labels(space: Space, keys: Keys) -> Space:
    """The labels that only earlier runs have are numbered after the space's own. Its settings stay the same."""
    if "earlier" not in keys:
        return space
    categories = []
    for name, labels in space.categories:
        column = fields.field(keys["earlier"], name, list)
        fields.require(all(isinstance(label, str) for label in column), f"a level of {name} is no string")
        categories.append((name, read_labels([*dict.fromkeys([*labels, *column])])))
    return replace(space, categories=tuple(categories))


def heading_of_counts(factors: tuple[str, ...]) -> str:
    """In `earlier`. It is no factor's name."""
    return "number of runs" if "runs" in factors else "runs"


def _count(given: Any, constants: Constants, what: str) -> int:
    count = value_of(given, constants)
    fields.require(is_whole(count) and 1 <= count <= MAX_COUNT, f"{what} is no whole number from 1 to {MAX_COUNT}")
    return int(count.p)


def _cost(given: Any, space: Space, vocabulary: Vocabulary, constants: Constants) -> Functions | dict[Point, Exact]:
    """A formula, or a list with a number for each row of the space."""
    if not isinstance(given, list):
        program = vocabulary.program((fields.formula(given),))
        return functions_of(program, len(space.factors), list(constants.values()))
    fields.require(len(given) == len(space.rows), "cost is a list, but has not one number for each candidate")
    costs: dict[Point, Exact] = {}
    for row, cost in zip(space.rows, values_of(given, constants, "cost"), strict=True):
        fields.require(costs.setdefault(row, cost) == cost, "a candidate is listed with two costs")
    return costs


def _earlier(given: Any, space: Space, constants: Constants) -> tuple[tuple[Point, int], ...]:
    """A list for each factor, and one of counts."""
    heading = heading_of_counts(space.factors)
    complete = isinstance(given, dict) and given.keys() == {*space.factors, heading}
    fields.require(complete, f"earlier has not just a column for each factor, and {heading!r}")
    counts = [_count(count, constants, "a count in earlier") for count in fields.entries(given[heading], heading)]
    columns: list[list[Exact]] = []
    for index, name in enumerate(space.factors):
        cells = fields.entries(given[name], f"the column {name} of earlier")
        fields.require(len(cells) == len(counts), "the columns of earlier differ in length")
        is_text = index in space.labels
        columns.append([space.index_of(index, cell) if is_text else value_of(cell, constants) for cell in timed(cells)])
    return tuple(zip(zip(*columns, strict=True), counts, strict=True))


def in_words(keys: Keys, space: Space) -> Iterator[tuple[str, list[str]]]:
    """The statement's lines, for keys that `read_limits` has accepted."""
    if "earlier" in keys:
        yield "earlier", _earlier_in_words(keys["earlier"], space)
    if "runs" in keys:
        yield "runs", [f"{'at most' if 'budget' in keys else 'exactly'} {keys['runs']} new runs"]
    if isinstance(costs := keys.get("cost"), list):
        rest = f", … ({len(costs)} in all)" if len(costs) > LISTED else ""
        yield "cost", [f"of a run, by row: {', '.join(map(str, costs[:LISTED]))}{rest}"]
    elif "cost" in keys:
        yield "cost", [f"of a run: {costs}"]
    if "budget" in keys:
        yield "budget", [f"the new runs cost at most {keys['budget']}"]
    if "max_repeats" in keys:
        yield "max_repeats", [f"at most {keys['max_repeats']} of the new runs at any one setting"]
    yield "shares", [f"{bounds_in_words(x)} of the new runs where {x['where']}" for x in keys.get("shares", [])]


def bounds_in_words(share: Keys) -> str:
    return " and ".join(f"{key.replace('_', ' ')} {share[key]}" for key in BOUNDS if key in share)


def _earlier_in_words(given: Keys, space: Space) -> list[str]:
    counts, with_text = given[heading_of_counts(space.factors)], dict(space.categories)
    lines = []
    for row, count in enumerate(counts[:LISTED]):
        cells = {name: quoted(given[name][row]) if name in with_text else given[name][row] for name in space.factors}
        lines.append(f"{count} × ({', '.join(f'{name} = {cell}' for name, cell in cells.items())})")
    return [*lines, f"… ({len(counts)} rows in all)"] if len(counts) > LISTED else lines
