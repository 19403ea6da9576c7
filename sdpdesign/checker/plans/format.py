"""Reads a certificate's plans of whole runs, and its tree. Nothing is checked here but their form."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, fmpz_mat

from sdpdesign.checker.certificate import Certificate, Claim, Reader, read_claim, read_matrix, read_prices, rows_for
from sdpdesign.checker.fields import entries, field, require
from sdpdesign.checker.pricing import Prices
from sdpdesign.checker.problems.limits import MAX_COUNT
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.checker.runs import Measure

MAX_PLANS = 2  # a user's, and its rival
MAX_CANDIDATES = 200
WHOLE_NUMBERS = re.compile(r"-?[0-9]{1,30}( -?[0-9]{1,30})*")


class Plan(NamedTuple):
    """The `claim` is on its efficiency against the best plan of its size. Without one it serves as a rival."""

    points: Sequence[Point]
    counts: Sequence[int]
    claim: Claim | None

    @property
    def total(self) -> int:
        return sum(self.counts)

    @property
    def design(self) -> Measure:
        total = self.total
        return [(point, fmpq(count, total)) for point, count in zip(self.points, self.counts, strict=True)]


class Split(NamedTuple):
    """First come the plans with `at_most` so many runs at this candidate, and then those with more."""

    candidate: int
    at_most: int


class Leaf(NamedTuple):
    """A scenario's witness is Z = T·Y, with its basis T. A leaf that holds no plan needs no Y."""

    Y: Sequence[fmpz_mat]
    prices: Prices


class Tree(NamedTuple):
    """There is a basis for each scenario. Each split among the `nodes` is followed by its two subtrees."""

    candidates: Sequence[Point]
    bases: Sequence[fmpq_mat]
    nodes: Sequence[Split | Leaf]


@dataclass(frozen=True, kw_only=True)
class WithPlans(Certificate):
    plans: Sequence[Plan]
    tree: Tree | None


def has_plans(data: Any) -> bool:
    """For data that hold a certificate."""
    return bool(data["version"] > 1 and "plans" in data)


def read_plans(data: Any, certificate: Certificate) -> WithPlans:
    """`certificate` is what was read from the rest of `data`."""
    problem, given = certificate.problem, entries(data["plans"], "plans")
    require(len(given) <= MAX_PLANS, f"it has more than {MAX_PLANS} plans")
    require(problem.kind == "finite", "no claim on a plan of whole runs is about a continuous prior")
    require(not problem.criterion.largest_variance, "no claim on a plan of whole runs is about criterion G")
    reader = Reader(problem.space, data["design"]["factors"])
    tree = _tree(data["tree"], certificate, reader) if "tree" in data else None
    return WithPlans(**vars(certificate), plans=[_plan(plan, reader) for plan in given], tree=tree)


def _plan(data: Any, reader: Reader) -> Plan:
    points, counts = field(data, "points", list), entries(field(data, "counts", list), "a plan's counts")
    require(len(points) == len(counts), "a plan has not as many counts as points")
    whole = all(type(count) is int and 1 <= count <= MAX_COUNT for count in counts)
    require(whole, f"a plan's counts are not whole numbers from 1 to {MAX_COUNT}")
    return Plan([*map(reader.point, points)], counts, read_claim(data) if "claim" in data else None)


def _tree(data: Any, certificate: Certificate, reader: Reader) -> Tree:
    candidates, given = entries(field(data, "candidates", list), "candidates"), field(data, "bases", list)
    require(len(candidates) <= MAX_CANDIDATES, f"its tree has more than {MAX_CANDIDATES} candidates")
    require(len(given) == len(certificate.parts), "its tree has not a basis for each scenario")
    bases = [
        read_matrix(basis, "T", rows_for(part.scenario, field(basis, "parameters", list)))
        for part, basis in zip(certificate.parts, given, strict=True)
    ]
    require(all(T.nrows() == T.ncols() for T in bases), "a basis of its tree is not square")
    nodes = [
        _split(node, len(candidates)) if isinstance(node, list) else _leaf(node, bases)
        for node in entries(data.get("nodes"), "the nodes of its tree")
    ]
    return Tree([*map(reader.point, candidates)], bases, nodes)


def _split(data: list[Any], candidates: int) -> Split:
    whole = len(data) == 2 and all(type(x) is int for x in data)
    require(whole and 0 <= data[0] < candidates, "a split is not a candidate's position and a whole number")
    return Split(*data)


def _leaf(data: Any, bases: Sequence[fmpq_mat]) -> Leaf:
    prices = read_prices(data)
    if "Y" not in data:
        return Leaf((), prices)
    require(len(field(data, "Y", list)) == len(bases), "a leaf has not a Y for each scenario")
    return Leaf([_matrix(text, T.ncols()) for text, T in zip(data["Y"], bases, strict=True)], prices)


def _matrix(text: Any, rows: int) -> fmpz_mat:
    """Row after row, with spaces between the numbers."""
    require(isinstance(text, str) and WHOLE_NUMBERS.fullmatch(text), "a leaf's Y is no string of whole numbers")
    numbers = [*map(int, text.split())]
    columns, rest = divmod(len(numbers), rows)
    require(rest == 0 and columns <= rows, "a leaf's Y has not a row for each parameter, and at most as many columns")
    return fmpz_mat(rows, columns, numbers)
