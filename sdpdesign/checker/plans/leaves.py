"""The theorem for the plans that have from lᵢ to uᵢ runs at each candidate tᵢ.

With h and the prices of `pricing`, each of them that keeps the limits has

    Σⱼ tr ZⱼᵀMⱼZⱼ ≤ U = Σ μ·β + Σⱼ tr ZⱼᵀPⱼZⱼ + Σ max(lᵢ·h(tᵢ), uᵢ·h(tᵢ)).

The left side is never negative, so U < 0 shows that there is no such plan.
"""

from collections.abc import Sequence

from flint import arb, arb_mat

from sdpdesign.checker.panel import Panel
from sdpdesign.checker.plans.format import Leaf, Tree
from sdpdesign.checker.pricing import Priced
from sdpdesign.checker.runs import Allowance, Runs


class Leaves:
    """What the leaves of a tree share. For Z = T·Y, tr ZᵀMZ is the inner product of TᵀMT and YYᵀ."""

    def __init__(self, tree: Tree, allowance: Allowance, panel: Panel) -> None:
        self.tree = tree
        self.allowance = allowance
        self.panel = panel
        groups = [*([(point, 1)] for point in tree.candidates), allowance.earlier]
        self._matrices = [arb_mat([self._entries(j, runs) for runs in groups]) for j in range(len(tree.bases))]

    def bound(self, leaf: Leaf, fewest: Sequence[int], most: Sequence[int]) -> arb:
        """No plan in these ranges has more information. It may be NaN."""
        *heights, earlier = self._traces(leaf)
        limits = Priced(self.allowance, (), leaf.prices, exactly=True)  # with no terms, h is minus a run's price
        spread = arb(0)
        for height, charge, lo, hi in zip(heights, limits.excesses(self.tree.candidates), fewest, most, strict=True):
            h = height + charge
            spread += (h * lo).max(h * hi)
        U = limits.base() + earlier + spread / self.allowance.unit
        if U < 0:
            return arb(0)
        if not leaf.Y:
            return arb.nan()
        return self.panel.bound([T * Y for T, Y in zip(self.tree.bases, leaf.Y, strict=True)], U)

    def _traces(self, leaf: Leaf) -> list[arb]:
        """Σⱼ tr ZⱼᵀMⱼZⱼ for one run at each candidate, and then for the earlier runs."""
        total = arb_mat(len(self.tree.candidates) + 1, 1)
        for matrices, Y in zip(self._matrices, leaf.Y, strict=False):
            total += matrices * arb_mat(matrices.ncols(), 1, (Y * Y.transpose()).entries())
        return list(total.entries())

    def _entries(self, scenario: int, runs: Runs) -> list[arb]:
        """Of TᵀMT."""
        T = arb_mat(self.tree.bases[scenario])
        M = arb_mat(self.panel.readings[scenario].responses.matrix(runs)) if runs else T * 0
        return list((T.transpose() * M * T).entries())
