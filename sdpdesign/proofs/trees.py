"""Adds plans of whole runs, and a tree, to a certificate that the checker has accepted, and hands it those too."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat

from sdpdesign.checker.certificate import Claim, read_claim
from sdpdesign.checker.plans.claim import bounds_on, check_claims
from sdpdesign.checker.plans.format import read_plans
from sdpdesign.checker.pricing import Prices
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.posing import bases_of
from sdpdesign.frame.information import decimals
from sdpdesign.plans.tree.branching import Branching, Node, ranges_of
from sdpdesign.plans.tree.witnesses import log_bounds
from sdpdesign.problem.design import Design
from sdpdesign.problem.space import Space
from sdpdesign.proofs.claims import decimal, outwards
from sdpdesign.proofs.documents import Attempt, written_claim, written_matrix, written_prices

DIGITS = (3, 5, 8, 11, 15)  # a leaf's witness gets the fewest with which its bound is low enough
CHUNK = 2_000  # leaves that are rounded at once


class ProvedPlans(NamedTuple):
    """A plan has no claim if the checker could tell nothing of it."""

    document: dict[str, Any]
    claims: list[Claim | None]


def prove_plans(attempt: Attempt, optimum: Optimum, plans: Sequence[Design], tree: Branching | None) -> ProvedPlans:
    """Raises NotProved. The claims are the checker's own bounds, rounded outwards, so it sees the tree only once."""
    assert attempt.document is not None and attempt.parsed is not None and attempt.proved is not None
    written = [_plan(optimum.problem.space, plan) for plan in plans]
    document = attempt.document | {"plans": written} | ({"tree": _tree(optimum, tree)} if tree else {})
    bounds = bounds_on(read_plans(document, attempt.parsed), attempt.proved)
    for plan, (lower, upper) in zip(written, bounds, strict=True):
        if lower > 0 or upper < 1:
            plan["claim"] = written_claim(*outwards(lower, upper))
    claims = [read_claim(plan) if "claim" in plan else None for plan in written]
    check_claims(claims, bounds)
    return ProvedPlans(document if any(claims) else attempt.document, claims)


def _plan(space: Space, plan: Design) -> dict[str, Any]:
    points = [space.written_point(space.exact(point)) for point in plan.support()[0]]
    return {"points": points, "counts": [count for count in plan.counts or () if count]}


def _tree(optimum: Optimum, tree: Branching) -> dict[str, Any]:
    pairs = zip(optimum.ensemble.scenarios, bases_of(optimum.frame), strict=True)
    bases = [
        {
            "parameters": list(scenario.problem.model.parameters),
            "T": written_matrix(decimals(arb_mat(basis.T), basis.lost_bits)),
        }
        for scenario, basis in pairs
    ]
    nodes = list(tree.nodes())
    bounded = [node for node, is_leaf in nodes if is_leaf and node.Z]
    leaves = (leaf for start in range(0, len(bounded), CHUNK) for leaf in _leaves(tree, bounded[start : start + CHUNK]))
    return {
        "candidates": [*map(optimum.problem.space.written_point, tree.choice.candidates)],
        "bases": bases,
        "nodes": [
            list(node.split or ()) if not is_leaf else next(leaves) if node.Z else _prices(tree, node.prices)
            for node, is_leaf in nodes
        ],
    }


def _leaves(tree: Branching, nodes: Sequence[Node]) -> Iterator[dict[str, Any]]:
    """A witness may be multiplied by any number, and its prices by the square. So it can be one of whole numbers."""
    Z = [np.array(each) for each in zip(*(node.Z for node in nodes), strict=True)]
    given, ranges = np.array([node.prices for node in nodes]), ranges_of(nodes)
    largest = np.max([np.abs(each).max(axis=(1, 2, 3)) for each in Z], axis=0)
    Y, prices = [np.zeros(each.shape, dtype=np.int64) for each in Z], np.zeros(given.shape)
    left = np.arange(len(nodes))
    for digits in DIGITS:
        scales = 10.0**digits / largest[left].clip(1e-100)
        rounded = [np.round(each[left] * scales[:, None, None, None]) for each in Z]
        bounds, prices[left] = log_bounds(tree.choice, ranges[left], rounded, given[left] * scales[:, None] ** 2)
        for whole, each in zip(Y, rounded, strict=True):
            whole[left] = each
        if not (left := left[bounds > tree.bound]).size:
            break
    for index, own in enumerate(prices):
        matrices = [" ".join(map(str, matrix.ravel().tolist())) for each in Y for matrix in each[index]]
        yield {"Y": matrices, **_prices(tree, own)}


def _prices(tree: Branching, prices: np.ndarray) -> dict[str, Any]:
    runs, budget, *shares = map(decimal, prices @ tree.choice.units)
    return written_prices(Prices(runs, budget, tuple(shares)))
