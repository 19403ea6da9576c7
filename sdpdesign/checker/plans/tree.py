"""A bound on the information of every plan: the largest among the leaves of a tree that covers them."""

from collections.abc import Iterator, Sequence

from flint import arb, ctx

from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.panel import Panel
from sdpdesign.checker.plans.format import Leaf, Split, Tree
from sdpdesign.checker.plans.leaves import Leaves
from sdpdesign.checker.plans.rules import most_at, settings_of
from sdpdesign.checker.runs import Allowance

MAX_WORK = 3 * 10**11  # products × bits: some minutes
MAX_ENTRIES = 5_000_000  # of the candidates' information matrices, which are held at once

Counts = tuple[int, ...]


def tree_bound(tree: Tree, allowance: Allowance, panel: Panel) -> arb:
    """Each plan has its runs at the candidates, and so lies in the root's ranges and then in those of one leaf."""
    _check_affordable(tree)
    if allowance.space.intervals or not set(settings_of(allowance.space)) <= set(tree.candidates):
        raise Refuted("the candidates of its tree do not cover the space")
    leaves, largest = Leaves(tree, allowance, panel), arb(0)
    for number, ranges in enumerate(timed(ranges_of(tree.nodes, most_at(tree.candidates, allowance))), 1):
        bound = leaves.bound(*ranges)
        if not bound.is_finite():
            raise Refuted(f"leaf {number} of its tree has no bound")
        largest = largest.max(bound).upper()
    return largest


def ranges_of(nodes: Sequence[Split | Leaf], root: Sequence[int]) -> Iterator[tuple[Leaf, Counts, Counts]]:
    """Each leaf, with its fewest and most runs. A whole number is at most k or at least k + 1, so none is lost."""
    waiting = [((0,) * len(root), tuple(root))]
    for node in nodes:
        if not waiting:
            raise Refuted("its tree goes on after its last leaf")
        fewest, most = waiting.pop()
        if isinstance(node, Leaf):
            yield node, fewest, most
            continue
        i, k = node
        if not fewest[i] <= k < most[i]:
            raise Refuted("a split in its tree lies outside the range that it divides")
        waiting.append(((*fewest[:i], k + 1, *fewest[i + 1 :]), most))
        waiting.append((fewest, (*most[:i], k, *most[i + 1 :])))
    if waiting:
        raise Refuted("its tree lacks a leaf, so it does not cover every plan")


def _check_affordable(tree: Tree) -> None:
    entries = sum(T.nrows() ** 2 * (len(tree.candidates) + T.nrows()) for T in tree.bases)
    if entries > MAX_ENTRIES or len(tree.nodes) * entries * ctx.prec > MAX_WORK:
        raise Undecided("its tree has too many leaves and parameters together to be checked in minutes")
