"""One study through solve, certify and check, with each result held against the reckoning."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import sdpdesign as sd
from properties.agreement import require
from properties.studies.features import Protocol
from properties.studies.reckoning import Reckoning, size

EXACT = 2e-6  # CVXPY's own error, and that of points which are printed to seven digits
ON_A_GRID = 2e-2  # where the reckoning has only a grid for a local optimum, a largest variance or an average
MOST_PLANS = 20_000  # to be tried one by one


def outcomes_of(study, designs=("poor", "saved")):
    """What became of each step, such as "solve: proved". Any detail follows in a second line."""
    protocol = Protocol(study)
    with tempfile.TemporaryDirectory() as folder:
        try:
            problem = problem_of(protocol)
            best = sd.solve(problem, **protocol.options)
        except sd.InputError as error:
            return [f"solve: refused\n{error}" if study.admissible else "solve: rightly refused"]
        require(study.admissible, "the reference excludes these features, but solve gave a result")
        audit = Audit(protocol, best, Path(folder))
        return [audit.solved(), *(getattr(audit, design)() for design in designs)]


def problem_of(protocol):
    keys = dict(protocol.keys)
    if "draws" in protocol.has:
        keys["prior"] = pd.DataFrame(keys["prior"])
    if "function" in protocol.has:
        rate, factors = keys.pop("constants")["k"], [*(keys.get("candidates") or protocol.axes)]

        def regressors(*point):
            at = dict(zip(factors, point, strict=False))
            others = [at[name] if name == "y" else float(at[name] == "new") for name in "yg" if name in at]
            return [1, math.exp(-rate * at["x"]), *others]

        keys["regressors"] = regressors
    return sd.Problem(**keys)


def settings_of(design):
    return dict(zip(design.factors, map(np.array, zip(*design.points, strict=True)), strict=True))


class Audit:
    def __init__(self, protocol, best, folder):
        self.best, self.folder, self.problem = best, folder, best.problem
        self.target, self.function = protocol.options.get("target_se"), "function" in protocol.has
        keys = protocol.keys | ({"runs": sum(best.exact.counts)} if self.target else {})
        self.reckoning = Reckoning(keys, protocol.options.get("grid"), settings_of(best.design))
        self.rough = ON_A_GRID if self.reckoning.space.intervals else EXACT
        self.error = self.rough if protocol.has & {"maximin", "standardized", "I", "G"} else EXACT
        self.optimum = self.reckoning.merit(self.reckoning.settings, self.reckoning.optimum)
        if "G" in protocol.has:  # Kiefer and Wolfowitz give it exactly, and CVXPY's weights only to five digits
            self.optimum = 1 / len(self.reckoning.scenarios[0].guesses)

    def solved(self):
        best = self.best
        require(best.verdict != "suboptimal", "solve calls its own design suboptimal")
        require(bool(best.exact) == bool(self.reckoning.runs or self.reckoning.budget), "a plan is missing, or unasked")
        if self.target:
            reached = max(error.value for error in best.exact.standard_errors)
            require(reached <= self.target, "the plan's standard error {} misses the target", reached)
        return self._assessed("solve", best)

    def poor(self):
        """Halfway between the optimum and what is best for no criterion: a linear program's answer."""
        reckoning = self.reckoning
        runs = reckoning.feasible(np.cos(np.arange(size(reckoning.settings)))) + reckoning.optimum
        used = runs > 1e-6
        columns = {name: column[used].tolist() for name, column in reckoning.settings.items()}
        return self._certify("a poor design", sd.Design(columns | {"weight": (runs[used] / runs[used].sum()).tolist()}))

    def saved(self):
        """The plan by way of its sheet, or else the optimum by way of its file."""
        path, plan = self.folder / "design.csv", self.best.exact
        if plan:
            sd.write_sheet(path, self.best)
        else:
            sd.write_design(path, self.best.design)
        design = sd.read_design(path, self.best.design.factors)
        return self._certify("a saved design", design, plan.efficiency if plan else self.best.efficiency.lower)

    def _certify(self, step, design, expected=None):
        result = sd.certify(self.problem, design)
        if expected is not None:
            found = result.efficiency
            agrees = found.lower - 1e-4 <= expected <= found.upper + 1e-4
            require(agrees, "solve gave the efficiency {}, and certify {} to {}", expected, found.lower, found.upper)
        return self._assessed(step, result)

    def _assessed(self, step, result):
        reckoning, settings = self.reckoning, settings_of(result.design)
        weights = np.array(result.design.weights)
        runs = np.array(result.design.counts) if result.design.counts else reckoning.filled(settings, weights)
        merit = self._require_figures(f"{step}: the design", settings, runs, result.value, 1e-6)
        self._require_enclosure(f"{step}: the efficiency", result.efficiency, merit / self.optimum, self.rough)
        if result.total_runs is not None:
            require(math.isclose(result.total_runs, runs.sum(), rel_tol=1e-5), "total_runs is not {}", runs.sum())
        if result.worst:
            least = min(reckoning.local_efficiencies(settings, runs))
            self._require_enclosure(f"{step}: the worst case", result.worst.efficiency, least, self.rough, self.rough)
        if result.of_its_size:
            self._require_rank(step, result.of_its_size, merit)
        if result.exact:
            self._require_plan(step, result.exact)
        self._require_evidence(result)
        rigor = "undecided" if result.verdict == "undecided" else result.rigor
        return f"{step}: {rigor}" + ("" if rigor == "proved" else f"\n{result.reason}")

    def _require_figures(self, subject, settings, runs, value, slack):
        """The runs keep the limits, and have that value."""
        require(self.reckoning.obeys(settings, runs, slack), f"{subject} breaks a limit: {settings}, {runs}")
        merit = self.reckoning.merit(settings, runs)
        reported = self.reckoning.merit_of(value) if value is not None and math.isfinite(value) else 0
        agrees = math.isclose(reported, merit, rel_tol=self.error, abs_tol=1e-6 * self.optimum)
        require(agrees, subject + " has a value that stands for {}, but NumPy finds {}", reported, merit)
        return merit

    def _require_enclosure(self, subject, bounds, ratio, above, below=None):
        """A rival on a grid is no better than the optimum, so the ratio to it errs upward only."""
        holds = bounds.lower <= ratio + (below or self.error) and ratio <= bounds.upper + max(above, self.error)
        require(holds, subject + " is said to lie from {} to {}, but NumPy finds {}", bounds.lower, bounds.upper, ratio)

    def _require_plan(self, step, plan):
        settings, runs = settings_of(plan), np.array(plan.counts)
        merit = self._require_figures(f"{step}: the plan", settings, runs, plan.value, 1e-12)
        require(self.reckoning.budget or runs.sum() == self.reckoning.runs, "the plan has {} runs", runs.sum())
        agrees = abs(plan.efficiency - merit / self.optimum) <= max(self.rough, 1e-5)
        require(agrees, "the plan's efficiency is said to be {}, but is {}", plan.efficiency, merit / self.optimum)
        self._require_rank(step, plan.of_its_size, merit)
        if plan.standard_errors:
            self._require_standard_errors(plan.standard_errors, settings, runs)

    def _require_rank(self, step, bounds, merit):
        plans = self.reckoning.plans(MOST_PLANS)
        if plans is not None:
            best = self.reckoning.merit(self.reckoning.settings, plans).max()
            self._require_enclosure(f"{step}: of_its_size", bounds, merit / best, 10 * EXACT, 10 * EXACT)

    def _require_standard_errors(self, errors, settings, runs):
        reported, true = [error.value for error in errors], [*self.reckoning.standard_errors(settings, runs)]
        agrees = len(reported) == len(true) and np.allclose(reported, true, rtol=self.error)
        require(agrees, f"the standard errors are said to be {reported}, but are {true}")

    def _require_evidence(self, result):
        require(str(result) and json.dumps(result.to_dict(), allow_nan=False), "the result prints as nothing")
        if result.rigor != "proved":
            require(result.reason, "the result is not proved, and gives no reason")
            return
        require(not self.function and not result.quadrature, "a function or a quadrature is called proved")
        result.save_certificate(self.folder / "certificate.json")
        verdict = sd.check(self.folder / "certificate.json", result.problem)
        require(verdict.valid and verdict.matches_problem, f"check says {verdict.verdict}: {verdict.reason}")
        require(verdict.efficiency["lower"] >= result.efficiency.lower, "the result claims more than its certificate")
