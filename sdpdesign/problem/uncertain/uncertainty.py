"""What `prior`, `scenarios` and `robust` make of a problem: local problems at chosen values, or at quadrature nodes."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flint import fmpq

from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems import scenarios as stated
from sdpdesign.checker.problems.priors import Values
from sdpdesign.checker.problems.scenarios import AVERAGES, MAX_SCENARIOS, ROBUST, Case
from sdpdesign.errors import InadmissibleError, InputError, counted, shown, unknown
from sdpdesign.precision import exclusive
from sdpdesign.problem.labels import listing
from sdpdesign.problem.overrides import override
from sdpdesign.problem.sizes import check_candidates, check_scenarios
from sdpdesign.problem.uncertain import nodes
from sdpdesign.problem.uncertain.draws import Draws, written_draws
from sdpdesign.problem.uncertain.ensemble import Ensemble, Scenario, blame
from sdpdesign.problem.uncertain.priors import FORMS, check_number, written_prior
from sdpdesign.problem.uncertain.scenarios import Entry, entries_of, labels_of, shared_settings, written_scenarios
from sdpdesign.progress import counting

if TYPE_CHECKING:
    from sdpdesign.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The `cases` are the checker's scenarios, in its order. Each is one of the `variants`, with the prior's values."""

    robust: str
    nominal: "Problem"  # local, at the guesses: the problem without these keys, or else its first scenario
    variants: tuple["Problem", ...]  # local, one for each entry of `scenarios`, and just one without that key
    names: tuple[str | None, ...]  # of the variants; None only without `scenarios`
    cases: tuple[Case, ...]
    keys: dict[str, Any]  # the model, the criterion and these three keys, as the checker reads them
    notes: tuple[str, ...]
    rounding: str | None = None  # why nothing can be proved, if the keys are not exactly what the user gave

    @cached_property
    def kind(self) -> str:
        """finite, box or integral."""
        return stated.kind_of(any(case.ranging for case in self.cases), self.robust)

    @cached_property
    def bounded(self) -> bool:
        """Whether there is a worst case: no prior is normal or lognormal."""
        return all(prior.kind == "uniform" for case in self.cases for prior in case.ranging.values())

    def label(self, text: str) -> str:
        """A name or a message, for people. They know a formula's coefficients by column, and not as beta1, beta2, …"""
        return re.sub(r"\w+", lambda word: self._columns.get(word[0], word[0]), text) if self._columns else text

    @cached_property
    def _columns(self) -> dict[str, str]:
        return {name: column for column, name in _variable_names(self.variants).items() if column != name}

    @exclusive
    def scenario(self, case: int, values: Values | None = None, probability: fmpq | None = None) -> Scenario:
        """That case, with `values` for its ranging names. A name without one is at its median."""
        variant, chance, fixed, ranging = self.cases[case]
        given = values or {}
        chosen = fixed | {name: given.get(name, prior.median) for name, prior in ranging.items()}
        try:
            problem = self.variants[variant].local_at(chosen)
        except InputError as error:
            raise blame(error, self.names[variant], {self.label(name): x for name, x in chosen.items()}) from None
        share = chance if probability is None else probability
        return Scenario(problem, share, self.names[variant], chosen, case, self.label)

    @exclusive
    def ensemble(self, level: int = 0) -> Ensemble:
        """The cases themselves, in their order, if they are finite. Otherwise the nodes of a quadrature rule."""
        if self.kind == "finite":
            return self._finite
        rules = {variant: rule.nodes() for variant, rule in self._rules(level).items()}
        return self._ensemble(
            [
                (position, values, case.probability * weight)
                for position, case in enumerate(self.cases)
                for values, weight in rules[case.variant]
            ]
        )

    def size(self, level: int = 0) -> int:
        """The number of scenarios in that ensemble."""
        rules = self._rules(level)
        return sum(len(rules[case.variant]) for case in self.cases)

    @cached_property
    def levels(self) -> int:
        """The number of rules, from level 0, that stay within the limit on scenarios."""
        if self.kind == "finite":
            return 1
        counts = [len(case.ranging) for case in self.cases]
        return next(
            k for k in itertools.count() if sum(nodes.size_of(n, k) if n else 1 for n in counts) > MAX_SCENARIOS
        )

    @property
    def sampled(self) -> bool:
        """Whether the nodes are quasi-random, so that the error falls only like 1 over their number."""
        return any(len(case.ranging) > nodes.MOST_IN_PRODUCT for case in self.cases)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Says how an inadmissible value comes to be tried, if an unbounded prior may be the cause."""
        try:
            yield
        except InadmissibleError as error:
            kinds = {name: prior.kind for case in self.cases for name, prior in case.ranging.items()}
            for kind, advice in _TAILS.items():
                if names := [self.label(name) for name in kinds if kinds[name] == kind]:
                    raise InadmissibleError(f"{error}\n{advice.format(listing(names))}") from None
            raise

    @cached_property
    def _finite(self) -> Ensemble:
        return self._ensemble([(position, {}, case.probability) for position, case in enumerate(self.cases)])

    def _rules(self, level: int) -> dict[int, nodes.Rule]:
        ranging = {case.variant: case.ranging for case in self.cases}
        return {variant: nodes.rule_for(priors, level) for variant, priors in ranging.items()}

    def _ensemble(self, places: Sequence[tuple[int, Values, fmpq]]) -> Ensemble:
        scenarios = []
        with counting("reading the scenarios", len(places), 0) as advance:
            for place in places:
                scenarios.append(self.scenario(*place))
                advance(1)
        return Ensemble(tuple(scenarios), self.robust)


_TAILS = {
    "normal": (
        "A normal prior gives every value some weight, here to {}. For what must stay positive, use "
        "{{ lognormal = [meanlog, sdlog] }}; or give a range [lo, hi]."
    ),
    "lognormal": (
        "A lognormal prior gives every positive value some weight, here to {}. Its two numbers are the mean and the "
        "sd of the logarithm. Narrow it, or give a range [lo, hi]."
    ),
}


def read_uncertainty(problem: "Problem") -> Uncertainty:
    """`problem` has its space, but no model yet. What the keys mean is left to the checker."""
    settings, notes = problem.settings, list[str]()
    robust, entries = _robust(settings), entries_of(settings)
    names = labels_of(entries) if "scenarios" in settings else [None]
    base, variants = _variants(problem, entries, names)
    _check_criteria(variants, robust, notes)
    keys = written_scenarios(problem, base, entries, variants, notes)
    rounding = None
    if "prior" in settings:
        keys["prior"], rounding = _prior(problem, variants, robust, notes)
    keys |= {"robust": robust} if "robust" in settings else {}
    cases = _cases(problem, keys, robust, notes)
    rounding = rounding if robust in AVERAGES else None
    found = Uncertainty(robust, base or variants[0], tuple(variants), tuple(names), cases, keys, tuple(notes), rounding)
    if found.kind == "integral" and found.levels < 2:
        check_number(sum(int(nodes.size_of(len(case.ranging), 1)) for case in cases))
    _check_size(found)
    return found


def _check_size(found: Uncertainty) -> None:
    """A continuous prior counts with the two coarsest rules, which it takes to estimate an error."""
    widths = [len(variant.model.regressors) for variant in found.variants]
    averaged = found.kind == "integral"
    counts = [int(nodes.size_of(len(case.ranging), 1)) if averaged and case.ranging else 1 for case in found.cases]
    regressors = sum(count * widths[case.variant] for count, case in zip(counts, found.cases, strict=True))
    check_scenarios(sum(counts), regressors)
    if (rows := found.nominal.space.rows) is not None:
        check_candidates(regressors, len(rows))


def _robust(settings: Mapping[str, Any]) -> str:
    robust = str(settings.get("robust", "bayes")).lower()
    if robust not in ROBUST:
        raise unknown("robust criterion", settings["robust"], ROBUST)
    if not settings.keys() & {"prior", "scenarios"}:
        raise InputError(
            f"robust = {shown(robust)} says how uncertain guesses combine, but the problem has no prior and no "
            "scenarios.\nAdd one, such as prior = { ed50 = [5, 75] }, or remove robust."
        )
    return robust


def _variants(
    problem: "Problem", entries: Sequence[Entry], names: Sequence[str | None]
) -> tuple["Problem | None", list["Problem"]]:
    """The problem without its scenarios need not be complete, if each of them completes it."""
    shared, base, fault = shared_settings(problem.settings), None, None
    try:
        base = problem.local_with(shared)
    except InputError as error:
        fault = error
    variants = []
    for entry, name in zip(entries, names, strict=True):
        try:
            variants.append(problem.local_with(override(shared, entry.changes)) if entry.changes or not base else base)
        except InputError as error:
            raise (error if str(error) == str(fault) else blame(error, name, {})) from None
    return base, variants


def _check_criteria(variants: Sequence["Problem"], robust: str, notes: list[str]) -> None:
    criteria = list(dict.fromkeys(variant.criterion.name for variant in variants))
    if "G" in criteria:
        raise InputError(
            "criterion G does not go with a prior or scenarios: its optimum is known only for one model, where it is "
            "the D-optimal design (Kiefer and Wolfowitz).\nUse criterion D, or I for the mean variance of prediction."
        )
    if len(criteria) > 1 and robust in ("variance", "minimax"):
        notes.append(
            f"The scenarios have the criteria {listing(criteria)}, and {robust} takes their values as they are, each "
            "in its own units. With bayes or maximin the units do not matter."
        )


def _prior(
    problem: "Problem", variants: Iterable["Problem"], robust: str, notes: list[str]
) -> tuple[dict[str, Any], str | None]:
    given, names = problem.settings["prior"], _variable_names(variants)
    if isinstance(given, str | os.PathLike):
        raise InputError(f"prior must be a table here. To read the file {shown(given)}, use sdpdesign.load.")
    if isinstance(given, Draws):
        return written_draws(given, names, notes)
    if not isinstance(given, Mapping):
        raise InputError(f"prior must be a table of draws, or give each name one of {FORMS}. It is {shown(given)}.")
    return written_prior(given, names, problem.constants, robust, notes), None


def _variable_names(variants: Iterable["Problem"]) -> dict[str, str]:
    """Each with the checker's name. A formula's column names its coefficient, if that is the same in every scenario."""
    own: dict[str, str] = {}
    lists = set()
    for variant in variants:
        keys = variant.local_keys()
        own |= {name: name for name in stated.variable_names(keys)}
        if "beta1" in keys.get("parameters", ()):
            lists.add(variant.model.names)
    places: dict[str, set[str]] = {}
    for columns in lists:
        for j, column in enumerate(columns, 1):
            places.setdefault(column, set()).add(f"beta{j}")
    aliases = {column: min(found) for column, found in places.items() if len(found) == 1}
    shared = [column for column, beta in aliases.items() if sum(beta in found for found in places.values()) == 1]
    return own | {column: aliases[column] for column in shared if column not in own and aliases[column] in own}


def _cases(problem: "Problem", keys: dict[str, Any], robust: str, notes: list[str]) -> tuple[Case, ...]:
    prior = keys.get("prior", {})
    if "scenarios" not in keys:
        check_number(math.prod(len(entry["values"]) for entry in prior.values() if "values" in entry))
    varied = {*prior, *(key for entry in keys.get("scenarios", ()) for key in entry)}
    shared = problem.shared_keys() if varied & {"constants", "define", *problem.constants} else {}
    shared |= {key: problem.settings[key] for key in ("runs", "max_repeats", "sigma") if key in problem.settings}
    if moved := stated.moving(shared | keys, keys.get("scenarios", ()), prior):
        raise InputError(
            f"{listing(moved)} cannot be uncertain, since the space, its constraints or the limits on the runs are "
            "written with it, and all scenarios share those.\nGive the model a constant of its own."
        )
    try:
        variants = stated.read_variants(keys, problem.constants)
    except Malformed as error:
        fault = str(error).replace("it has", "the problem has").replace("its ", "the problem's ")
        raise InputError(f"{fault}, which is the limit.\nUse fewer scenarios, values or draws.") from None
    impossible = sum(variant.prior.size for variant in variants) - len(stated.cases_of(variants, "bayes"))
    cases = stated.cases_of(variants, robust)
    if impossible and robust in AVERAGES:
        notes.append(f"{counted(impossible, 'scenario')} of probability 0 had no part in the design or its assessment.")
    elif robust not in AVERAGES and _has_probabilities(keys):
        notes.append(
            f"Probabilities play no part in {robust}: every scenario counts{', also at 0' * bool(impossible)}."
        )
    return tuple(cases)


def _has_probabilities(keys: Mapping[str, Any]) -> bool:
    prior = keys.get("prior", {})
    tables = [prior, *prior.values(), *keys.get("scenarios", ())]
    return any(
        isinstance(table, dict) and table.keys() & {".weight", "probabilities", "probability"} for table in tables
    )
