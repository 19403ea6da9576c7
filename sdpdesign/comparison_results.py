"""What `compare` returns, and its report."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest

from sdpdesign.chebyshev.conditions import (
    Condition,
    Counterexample,
    Lemma21,
    Lemma22,
    Lemma23,
    Lemma33,
    SystemCondition,
    WeightCondition,
)
from sdpdesign.results import VALUES, Assessment, Result, indented, internal, optional, wrapped


@dataclass(frozen=True)
class Conditions(Result):
    """The weights (2.9) and Lemma 2.2 concern the E-candidate, whatever the criterion."""

    chebyshev_system: SystemCondition
    weak_chebyshev_system: SystemCondition
    weights_nonnegative: WeightCondition
    lemma_2_1: Lemma21
    lemma_2_2: Lemma22
    lemma_2_3: tuple[Lemma23, ...]
    lemma_3_3: Lemma33 | None = optional()
    remark_2_4: tuple[Counterexample, ...] = optional(())

    def __str__(self) -> str:
        rows: list[tuple[str, Condition | str]] = [("Chebyshev system", self.chebyshev_system)]
        if self.weak_chebyshev_system != self.chebyshev_system:
            rows.append(("weak Chebyshev system", self.weak_chebyshev_system))
        rows += _witness_rows(self.weak_chebyshev_system)
        named = {
            "E-weights (2.9) ≥ 0": self.weights_nonnegative,
            "Lemma 2.1, for E": self.lemma_2_1,
            "Lemma 2.2, for E": self.lemma_2_2,
        }
        rows += [(name, condition) for name, condition in named.items() if condition.status != "unknown"]
        for lemma in self.lemma_2_3:
            rows += [(f"Lemma 2.3, j = {lemma.j}", lemma), *_witness_rows(lemma)]
        holding = [lemma.j for lemma in self.lemma_2_3 if lemma.status != "fails"]
        for example in filter(lambda example: example.j in holding, self.remark_2_4):
            b = ", ".join(f"{x:.15g}" for x in example.b)
            rows.append((f"Remark 2.4, j = {example.j}", f"the condition of Lemma 2.3 fails at b = ({b})"))
        if self.lemma_3_3 is not None and self.lemma_3_3.gamma:
            failing = [str(i) for i, holds in enumerate(self.lemma_3_3.condition_3_6 or (), 1) if not holds]
            evidence = f"γ̃ = {_listed(self.lemma_3_3.gamma)}; (3.6) " + (
                f"fails for term {', '.join(failing)}" if failing else "holds for each term"
            )
            rows += (
                [("Lemma 3.3", evidence)]
                if self.lemma_3_3.status == "unknown"
                else [("Lemma 3.3", self.lemma_3_3), ("", evidence)]
            )
        return "\n".join(f"{name:<23}{text}" for name, text in rows)


def _witness_rows(condition: SystemCondition | Lemma23) -> list[tuple[str, Condition | str]]:
    if (witness := condition.witness) is None:
        return []
    return [("", f"determinant > 0 at {_listed(witness.positive)}, < 0 at {_listed(witness.negative)}")]


def _listed(numbers: tuple[float, ...]) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in numbers) + ")"


@dataclass(frozen=True)
class Distance(Result):
    """The largest differences between the two designs' points, and between their weights."""

    points: float
    weights: float


@dataclass(frozen=True)
class Polynomial(Result):
    """The Chebyshev polynomial (2.7): its points and c*."""

    points: tuple[float, ...]
    coefficients: tuple[float, ...]
    witness: tuple[Decimal, ...] = internal()  # c*, with the digits that its cancellation needs


@dataclass(frozen=True)
class Comparison(Result):
    """The conic optimum against the Chebyshev candidate. docs/reference.md describes each field."""

    verdict: str
    rigor: str
    optimum: Assessment
    candidate: Assessment | None
    conditions: Conditions
    reason: str | None = optional()
    distance: Distance | None = None
    chebyshev: Polynomial | None = None
    limit: Assessment | None = optional()

    def headline(self) -> str:
        if self.candidate is not None:
            cause = f"\n{self.reason[0].upper()}{self.reason[1:]}." if self.reason else ""
            agreement = {"coincides": " The designs coincide.", "differs": " The designs differ."}.get(self.verdict, "")
            return self.candidate.headline("The Chebyshev design") + agreement + cause
        opening = {"differs": "The designs differ", "no_candidate": "There is no Chebyshev candidate"}
        return wrapped(f"{opening.get(self.verdict, 'The comparison is undecided')}: {self.reason} ({self.rigor}).")

    def __str__(self) -> str:
        sides = [
            ("conic optimum", self.optimum),
            *([("Chebyshev candidate", self.candidate)] if self.candidate else []),
        ]
        blocks = [[title, *str(side.design).splitlines()] for title, side in sides]
        for block, (_, side) in zip(blocks, sides, strict=True):
            block += [""] * (max(len(other.design.points) for _, other in sides) + 2 - len(block))
            block.append(f"{VALUES[side.criterion]} {side.value:.7g}")
        width = max(map(len, blocks[0])) + 6
        table = "\n".join("".join(cell.ljust(width) for cell in row).rstrip() for row in zip_longest(*blocks))
        facts = [
            self.optimum.headline("The conic optimum"),
            *dict.fromkeys(text for _, side in sides for text in side.remarks()),
        ]
        if self.distance is not None:
            facts.append(
                f"The points differ by up to {self.distance.points:.3g}, "
                f"and the weights by up to {self.distance.weights:.3g}."
            )
        if self.limit is not None:
            facts.append(
                f"The limiting design (3.7) has an efficiency of {self.limit.efficiency} ({self.limit.rigor})."
            )
        return "\n\n".join([self.headline(), indented(table), "\n".join(facts), indented(self.conditions)])
