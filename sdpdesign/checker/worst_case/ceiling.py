"""Proves ‖Z(θ)ᵀf(t, θ)‖² ≤ 1 on the space times a tile.

With Z = Σ Z_α·x^α, this is the usual inequality for the regressors x^α·f and the constant matrix that stacks the Z_α,
on a space with the names as further factors.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from flint import arb, arb_mat, fmpq

from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.boxes.cover import Cover
from sdpdesign.checker.enclosures import sparse
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.patches import Factor, Patch
from sdpdesign.checker.enclosures.ridges import with_ridges
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.height import Height, OnPatch, Term
from sdpdesign.checker.outcomes import NotProved, timed
from sdpdesign.checker.sections import section
from sdpdesign.checker.supremum import Inequality
from sdpdesign.checker.worst_case.algebra import Algebra
from sdpdesign.checker.worst_case.hints import Matrices, Powers, Tile
from sdpdesign.checker.worst_case.varying import Varying, with_names_at_rest

PATIENCE = 7  # each peak makes a ridge along the names, but with room below 1, which halving soon finds
SPARE_BITS = 8  # of Z, beyond those of f
BITS_PER_TERM = 5  # a model with few terms only guides a cut, and need not aim at more


@dataclass(frozen=True)
class _AtEachValue(Height):
    """Where f has no value it means a limit along the factors alone. So the last factors, the names, stay at rest."""

    problem: Varying = field(kw_only=True)
    Z: Matrices = field(kw_only=True)

    def on(self, patch: Patch, factors: Sequence[Factor], scale: arb) -> OnPatch:
        """The same height, with Z(θ) summed first: that takes a product for each entry of Z, not for each term."""
        patch = replace(patch, bits=min(patch.bits, BITS_PER_TERM * patch.order))  # it shares every list
        resting = with_names_at_rest(factors, len(self.problem.names))
        f = [x for x in patch.enclose(*with_ridges(self.problem.f, resting, patch)) if x is not None]
        if len(f) < len(self.problem.f):
            raise Unbounded
        algebra = Algebra(patch.ring, patch.bits + SPARE_BITS, patch.spend)
        names = zip(resting[-len(self.problem.names) :], self.problem.box, strict=True)
        x = [(patch.lifted(name.value) - (lo + hi) / 2) * (2 / (hi - lo)) for name, (lo, hi) in names]
        entries = [y for row in algebra.products(self.problem.in_rows(f), algebra.columns(self.Z, x)) for y in row]
        patch.spend(sum(len(entry.integers) ** 2 for entry in entries) // 100)
        model = sparse.squared_norm(entries)
        return OnPatch(model.rounded(model.error / sparse.FINER), frozenset())


def prove_ceiling(problem: Varying, tile: Tile, budget: Callable[[], Budget]) -> None:
    """Returns only if the inequality holds. Only patches settle anything, since a line or a point would move a name."""
    f = _times_monomials(problem, list(tile.Z))
    Z = _stacked(tile.Z, len(problem.f) // problem.parameters)
    peaks = [peak for peak in tile.peaks if len(peak) == len(problem.space.factors) + len(problem.names)]
    try:
        for space in timed(problem.times_box(problem.space)):
            values = OnSpace(f, space)
            height = _AtEachValue((Term(values, Z),), problem=problem, Z=tile.Z)
            refute = Inequality(height, fmpq(1)).prove_at
            for setting in timed(space.settings()):
                if (part := section(space, setting)) is not None:
                    Cover(height, fmpq(1), part, refute, peaks, _patient(budget())).prove()
    except NotProved as failure:
        failure.point = failure.point and failure.point[-len(problem.names) :]
        raise


def _patient(budget: Budget) -> Budget:
    budget.patience = PATIENCE
    return budget


def _stacked(Z: Matrices, responses: int) -> arb_mat:
    """A block of rows for each monomial. Within it, each response has columns of its own."""
    rows = (
        [x if other == response else 0 for other in range(responses) for x in row]
        for matrix in Z.values()
        for response in range(responses)
        for row in matrix.tolist()
    )
    return arb_mat(list(rows))


def _times_monomials(problem: Varying, monomials: Sequence[Powers]) -> Functions:
    graph = Graph(problem.f.program.arity)
    f = problem.f.program.run(range(graph.arity), graph.arithmetic())
    x = [
        graph.step("*", graph.step("-", name, graph.number((lo + hi) / 2)), graph.number(2 / (hi - lo)))
        for name, (lo, hi) in enumerate(problem.box, len(problem.space.factors))
    ]

    def times(entry: int, powers: Powers) -> int:
        for variable, power in zip(x, powers, strict=True):
            for _ in range(power):
                entry = graph.step("*", entry, variable)
        return entry

    return Functions(graph.program([times(entry, powers) for powers in monomials for entry in f]), problem.f.symbols)
