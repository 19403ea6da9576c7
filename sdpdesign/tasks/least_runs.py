"""`target_se`: the least number of runs whose best plan found gives every target a standard error that small."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.errors import InputError, counted
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.runs.attainability import most_runs
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.standard_errors import StandardError
from sdpdesign.tasks.sizing import with_runs
from sdpdesign.tasks.standard_errors import deviation_in, local_problems, standard_errors

REACHED = 1 + 1e-12  # a variance that is the target's but for rounding reaches it
LONGEST_STRIDE = 100  # the factor by which the runs may grow at once
STALLED = 1e-4  # a variance that falls by a smaller share, while the runs double, is at its floor
PATIENCE = 2  # sizes in a row that must miss, where one more run may make some target's error larger
MAX_SKIPPED = 10_000  # sizes in a row that no share's bounds allow

Solver = Callable[[Problem], Assessment]


def least_runs(problem: Problem, target_se: float, optimum: Solver, plan: Solver) -> Assessment:
    """What `plan` gives at that size, with a note. `optimum` need find no plan and no proof, and is asked first."""
    _check_sigma(problem)
    search = _Search(problem, float(target_se), optimum, plan)
    start = search.crossing(search.optimum_excess, min(len(problem.model.parameters), search.most))
    runs = search.lowered(search.crossing(search.plan_excess, start))
    result = search.plans[runs]
    return replace(result, notes=(search.note(runs), *result.notes))


def _check_sigma(problem: Problem) -> None:
    if any(deviation_in(local) is None for _, local in local_problems(problem)):
        raise InputError(
            "a target standard error needs sigma, the error's standard deviation.\n"
            "Add it, as in sigma = 2 or --sigma 2. With sigma = 1 the target is in units of sigma."
        )


@dataclass
class _Search:
    """An excess is the largest variance of a target, over the square of `target`."""

    problem: Problem
    target: float
    optimum: Solver
    plan: Solver
    optima: dict[int, Assessment] = field(default_factory=dict)
    plans: dict[int, Assessment] = field(default_factory=dict)
    worst: dict[int, StandardError] = field(default_factory=dict)  # in each plan
    refusals: dict[int, InputError] = field(default_factory=dict)  # the sizes that have no plan

    def __post_init__(self) -> None:
        self.earlier = self.problem.limits.earlier_runs
        self.most = min(tolerances.MAX_RUNS, most_runs(self.problem.space, self.problem.limits))

    def crossing(self, excess: Callable[[int], float], runs: int) -> int:
        """A size that reaches the target, while the next smaller one does not. Information is about linear in runs."""
        runs = self._allowed(runs, 1) or self._allowed(runs, -1) or runs
        missing, reaching = self._bracket(excess, runs)
        for turn in range(tolerances.MAX_RUNS):
            if self._allowed(reaching - 1, -1) <= missing:
                break
            below, above = 1 / excess(missing) if missing else 0, 1 / excess(reaching)
            share = (1 - below) / (above - below) if turn % 3 < 2 else 0.5
            guess = min(max(missing + math.ceil(share * (reaching - missing)), missing + 1), reaching - 1)
            runs = min(self._allowed(guess, 1) or reaching, self._allowed(reaching - 1, -1))
            missing, reaching = (missing, runs) if excess(runs) <= REACHED else (runs, reaching)
        return reaching

    def _bracket(self, excess: Callable[[int], float], runs: int) -> tuple[int, int]:
        """A size that misses the target, or 0, and a larger one that reaches it."""
        missing, stride = 0, 1
        while excess(runs) > REACHED:
            stalled = runs >= 2 * missing > 200 * self.earlier and excess(runs) > (1 - STALLED) * excess(missing)
            growth = 1.0 if math.isinf(excess(runs)) else min(excess(runs), LONGEST_STRIDE)
            wanted = math.ceil((runs + self.earlier) * (growth - 1) * stride)
            following = min(runs + min(max(wanted, stride), LONGEST_STRIDE * (runs + self.earlier)), self.most)
            following = self._allowed(following, 1) or self._allowed(following, -1)
            if stalled or following <= runs:
                raise self._out_of_reach(runs, excess(runs))
            missing, runs, stride = runs, following, 2 * stride
        while not missing and (fewer := self._allowed(runs - stride, -1)):
            missing, runs, stride = (0, fewer, 2 * stride) if excess(fewer) <= REACHED else (fewer, runs, stride)
        return missing, runs

    def lowered(self, runs: int) -> int:
        """The best plan is best by the criterion, so with several targets a smaller one may reach them by luck."""
        fewer, misses = runs, 0
        while misses < PATIENCE and (fewer := self._allowed(fewer - 1, -1)) and not self._impossible(fewer):
            runs, misses = (fewer, 0) if self.plan_excess(fewer) <= REACHED else (runs, misses + 1)
        return runs

    def optimum_excess(self, runs: int) -> float:
        """Rounding may have cost a singular optimum its estimability. Its bound then stands in."""
        result = self._optimum(runs)
        total = result.total_runs if self.problem.limits.budget is not None else runs
        excess = self._excess(max(error.value for error in standard_errors(self.problem, result.design, total)))
        forgiven = excess / (1 + tolerances.VERDICT)  # a plan may just reach what the optimum, as solved, just misses
        return forgiven if math.isfinite(excess) else self._least_excess(runs) or REACHED

    def plan_excess(self, runs: int) -> float:
        if runs not in self.plans and self._impossible(runs):
            return self._least_excess(runs)
        if runs not in self.plans and runs not in self.refusals:
            try:
                self.plans[runs] = result = self.plan(with_runs(self.problem, runs))
            except InputError as error:  # the problem has an optimum, so the size is at fault
                self.refusals[runs] = error
            else:
                assert result.exact is not None
                self.worst[runs] = max(standard_errors(self.problem, result.exact.design), key=lambda x: x.value)
        return math.inf if runs in self.refusals else self._excess(self.worst[runs].value)

    def _excess(self, standard_error: float) -> float:
        return min(max(standard_error / self.target, 1e-100), 1e100) ** 2 if standard_error < math.inf else math.inf

    def _optimum(self, runs: int) -> Assessment:
        """Shares alone leave it the same at every size."""
        limits = self.problem.limits
        key = runs if any(x is not None for x in (limits.earlier, limits.budget, limits.max_repeats)) else 1
        if key not in self.optima:
            self.optima[key] = self.optimum(with_runs(self.problem, runs))
        return self.optima[key]

    def _impossible(self, runs: int) -> bool:
        return self._least_excess(runs) > 1 + tolerances.VERDICT

    def _least_excess(self, runs: int) -> float:
        """Of any design of that size, or 0 if the criterion does not tell.

        The largest of r variances is at least their mean. That is at least det^(1/r), and at least λ/r.
        """
        criterion = self.problem.criterion
        if self.problem.uncertainty is not None or criterion.standardized or criterion.largest_variance:
            return 0.0
        result, r = self._optimum(runs), 1 if criterion.region is not None else len(criterion.columns)
        if not (math.isfinite(result.value) and (result.value > 0 or criterion.kind == "D")):
            return 0.0
        if criterion.kind == "D":
            deviation = math.exp(min(-result.value / r / 2, 700))
        else:
            deviation = math.sqrt(result.value / r if criterion.kind == "A" else 1 / result.value / r)
        divisor = runs + self.earlier if self.problem.limits.budget is None else 1
        sigma = deviation_in(self.problem) or 0.0
        return self._excess(sigma * deviation * math.sqrt(result.efficiency.lower / divisor))

    def _allowed(self, runs: int, direction: int) -> int:
        """The nearest size, from this one on, at which each share can be a whole number of runs. 0 if there is none."""
        limits = self.problem.limits
        two_sided = [x for x in limits.shares if x.at_least is not None and x.at_most is not None]
        for size in range(runs, runs + direction * MAX_SKIPPED, direction):
            if not 1 <= size <= self.most:
                break
            nearest = [round(size * double((x.at_least + x.at_most) / 2)) for x in two_sided]  # type: ignore[operator]
            if all(share.allows(fmpq(count, size)) for share, count in zip(two_sided, nearest, strict=True)):
                return size
        return 0

    def _out_of_reach(self, runs: int, excess: float) -> InputError:
        if runs in self.refusals:
            return self.refusals[runs]
        limits = self.problem.limits
        if limits.budget is not None:
            cause, way = "within the budget", "Raise the budget or the target."
        elif runs >= self.most and limits.max_repeats is not None:
            cause, way = f"with the {counted(runs, 'run')} that max_repeats allows", "Raise max_repeats or the target."
        elif runs >= self.most:
            cause, way = f"with {counted(runs, 'run')}, which is the limit", "Raise the target."
        else:
            cause = "however many new runs there are, since only the earlier runs bear on some of the model"
            way = "Widen the space, or raise the target."
        return InputError(
            f"no number of runs was found to reach the standard error {self.target:g}. The largest stays at about "
            f"{self.target * math.sqrt(excess):.4g} {cause}.\n{way}"
        )

    def note(self, runs: int) -> str:
        exact, fewer = self.plans[runs].exact, self._allowed(runs - 1, -1)
        assert exact is not None
        found = f"It takes {counted(sum(exact.counts), 'new run' if self.earlier else 'run')}"
        found += f" to bring every standard error to {self.target:g} or less."
        if not fewer:
            return f"{found} The earlier runs alone already do." if self._reached_earlier() else found
        if self._impossible(fewer):
            return f"{found} By the bound on the optimum, no plan of {fewer:,} does."
        if fewer in self.refusals:
            return f"{found} No plan of {fewer:,} was found that keeps to the limits and estimates the target."
        worst = self.worst[fewer]
        digits = max(4, 2 - math.floor(math.log10(min(worst.value / self.target - 1, 1))))  # to show that it misses
        return f"{found} The best plan found of {fewer:,} gives {worst.value:.{digits}g} for {worst.subject}."

    def _reached_earlier(self) -> bool:
        if not self.earlier:
            return False
        alone = standard_errors(self.problem, next(iter(self.plans.values())).design, total=0, estimable=False)
        return self._excess(max(error.value for error in alone)) <= REACHED
