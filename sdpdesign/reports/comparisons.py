"""The report of `compare`."""

from collections.abc import Iterator
from dataclasses import replace

from sdpdesign.reports import assessments, designs, models
from sdpdesign.reports.blocks import Beside, Line, Pairs, Paragraph, inset, paragraph
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.comparison import Comparison, Conditions
from sdpdesign.results.conditions import Condition, Lemma23, Lemma33, SignChange

Row = tuple[str, str]  # a condition's name, and what is known of it

NAME_WIDTH = 23
CANDIDATE_VERDICTS = {"coincides": "optimal", "differs": "suboptimal", "undecided": "undecided"}
AGREEMENTS = {"coincides": " The designs coincide.", "differs": " The designs differ."}
OPENINGS = {
    "coincides": "The designs coincide",
    "differs": "The designs differ",
    "no_candidate": "There is no Chebyshev candidate",
}


def report(result: Comparison) -> list[Paragraph]:
    return [
        paragraph(*models.opening(result.optimum.problem), *headline(result)),
        inset(_designs(result)),
        paragraph(*_facts(result)),
        inset(conditions_table(result.conditions)),
    ]


def headline(result: Comparison) -> list[Line]:
    if result.candidate is None or result.candidate.verdict != CANDIDATE_VERDICTS[result.verdict]:
        opening = OPENINGS.get(result.verdict, "The comparison is undecided")
        return [Line(f"{opening}: {result.reason} ({result.rigor}).", result.verdict, wraps=True)]
    answer = assessments.headline(replace(result.candidate, rigor=result.rigor), "The Chebyshev design")
    verdict = Line(answer + AGREEMENTS.get(result.verdict, ""), result.verdict)
    return [verdict, Line(f"{result.reason[0].upper()}{result.reason[1:]}.")] if result.reason else [verdict]


def conditions_table(conditions: Conditions) -> Pairs:
    rows = [*_system_rows(conditions), *_e_rows(conditions), *_coefficient_rows(conditions)]
    if conditions.lemma_3_3 is not None:
        rows += _lemma_3_3_rows(conditions.lemma_3_3)
    return Pairs(rows, NAME_WIDTH)


def condition(found: Condition) -> str:
    if found.status == "unknown":
        return f"unknown: {found.reason}"
    return f"{found.status} ({found.rigor}): {found.reason}"


def lemma_2_3(lemma: Lemma23) -> str:
    optimal = "is optimal" if lemma.status == "holds" else "is optimal all the same"
    outcomes = {True: optimal, False: "is not optimal", None: "is undecided"}
    return f"{lemma.status} ({lemma.rigor}); the e{lemma.j} candidate {outcomes[lemma.candidate_optimal]}"


def _sides(result: Comparison) -> dict[str, Assessment]:
    sides = {"conic optimum": result.optimum}
    if result.candidate is not None:
        sides["Chebyshev candidate"] = result.candidate
    return sides


def _designs(result: Comparison) -> Beside:
    sides = _sides(result).items()
    return Beside(
        [(title, designs.table(x.design), f"{assessments.VALUES[x.criterion]} {x.value:.7g}") for title, x in sides]
    )


def _facts(result: Comparison) -> Iterator[Line | str]:
    yield assessments.headline(result.optimum, "The conic optimum")
    remarks = [remark for side in _sides(result).values() for remark in assessments.remarks(side)]
    yield from dict.fromkeys(remarks)  # what both sides say is said once
    if (distance := result.distance) is not None:
        yield f"The points differ by up to {distance.points:.3g}, and the weights by up to {distance.weights:.3g}."
    if (limit := result.limit) is not None:
        efficiency = assessments.efficiency(limit.efficiency)
        yield f"The limiting design (3.7) has an efficiency of {efficiency} ({limit.rigor})."


def _system_rows(conditions: Conditions) -> Iterator[Row]:
    strict, weak = conditions.chebyshev_system, conditions.weak_chebyshev_system
    yield "Chebyshev system", condition(strict)
    if weak != strict:
        yield "weak Chebyshev system", condition(weak)
    yield from _witness_rows(weak.witness)


def _e_rows(conditions: Conditions) -> list[Row]:
    named = {
        "E-weights (2.9) ≥ 0": conditions.weights_nonnegative,
        "Lemma 2.1, for E": conditions.lemma_2_1,
        "Lemma 2.2, for E": conditions.lemma_2_2,
    }
    return [(name, condition(found)) for name, found in named.items() if found.status != "unknown"]


def _coefficient_rows(conditions: Conditions) -> Iterator[Row]:
    """Lemma 2.3 for each coefficient. Where it does not fail here, Remark 2.4 shows a b at which it does."""
    for lemma in conditions.lemma_2_3:
        yield f"Lemma 2.3, j = {lemma.j}", lemma_2_3(lemma)
        yield from _witness_rows(lemma.witness)
    not_failing = {lemma.j for lemma in conditions.lemma_2_3 if lemma.status != "fails"}
    for example in conditions.remark_2_4:
        if example.j in not_failing:
            yield f"Remark 2.4, j = {example.j}", f"the condition of Lemma 2.3 fails at b = {_in_full(example.b)}"


def _lemma_3_3_rows(lemma: Lemma33) -> list[Row]:
    if not lemma.gamma:
        return []
    outcomes = []
    for word, value in (("fails", False), ("is undecided", None)):
        if terms := [str(term) for term, holds in enumerate(lemma.condition_3_6 or (), 1) if holds is value]:
            outcomes.append(f"{word} for term {', '.join(terms)}")
    outcome = " and ".join(outcomes) or "holds for each term"
    evidence = f"γ̃ = {_listed(lemma.gamma)}; (3.6) {outcome}"
    if lemma.c_gamma is None:
        return [("Lemma 3.3", evidence)]
    return [("Lemma 3.3", condition(lemma)), ("", evidence)]


def _witness_rows(witness: SignChange | None) -> list[Row]:
    if witness is None:
        return []
    return [("", f"determinant > 0 at {_in_full(witness.positive)}, < 0 at {_in_full(witness.negative)}")]


def _listed(numbers: tuple[float, ...]) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in numbers) + ")"


def _in_full(numbers: tuple[float, ...]) -> str:
    """For numbers that a proved statement is about."""
    return "(" + ", ".join(repr(x).removesuffix(".0") for x in numbers) + ")"
