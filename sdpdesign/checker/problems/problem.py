"""A whole problem, from the keys of a problem file with its tables inline."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures.exact import Exact, terms_of
from sdpdesign.checker.formulas.steps import Program
from sdpdesign.checker.outcomes import timed
from sdpdesign.checker.problems.constants import Constants, read_constants
from sdpdesign.checker.problems.constraints import mixture_of, read_constraints
from sdpdesign.checker.problems.criteria import Criterion, read_criterion
from sdpdesign.checker.problems.definitions import check_definitions, read_vocabulary
from sdpdesign.checker.problems.limits import KEYS as LIMITS
from sdpdesign.checker.problems.limits import Limits, read_limits, with_earlier_labels
from sdpdesign.checker.problems.models import Keys, Model, read_model
from sdpdesign.checker.problems.priors import Distribution, Values
from sdpdesign.checker.problems.scenarios import (
    MAX_VALUES,
    UNCERTAIN,
    cases_of,
    kind_of,
    read_robust,
    read_variants,
    with_values,
)
from sdpdesign.checker.problems.spaces import Interval, Space, read_product, read_table

KEYS = (
    *("model", "phi", "s", "h", "b", "a", "mean", "parameters", "regressors", "matrix", "constants"),
    *("space", "candidates", "family", "weight", "criterion", "c", "subset", "standardized", "region"),
    *("constraints", "mixture", "define", "covariance", *UNCERTAIN, *LIMITS),
)
SPACES = ("space", "candidates", "matrix")
MAX_STEPS = 2_000_000  # in the distinct programs of all scenarios


@dataclass(frozen=True)
class Scenario:
    """A local problem on the space, unless names are still `ranging`: the model then has each at its median.

    `keys` are those of its entry in `scenarios`, the `variant`, before the prior's `values` are put in.
    """

    model: Model
    criterion: Criterion
    probability: fmpq = field(default_factory=lambda: fmpq(1))
    name: str | None = None
    values: Values = field(default_factory=dict)
    ranging: dict[str, Distribution] = field(default_factory=dict)
    keys: Keys = field(default_factory=dict)
    variant: int = 0

    @property
    def box(self) -> dict[str, tuple[Exact, Exact]]:
        """The names with a uniform prior."""
        return {name: (lo, hi) for name, (kind, lo, hi) in self.ranging.items() if kind == "uniform"}


@dataclass(frozen=True)
class Problem:
    """`model` and `criterion` are those of the first scenario. `robust` is None for a local problem, which has one."""

    model: Model
    space: Space
    criterion: Criterion
    scenarios: tuple[Scenario, ...] = ()
    robust: str | None = None
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if not self.scenarios:
            object.__setattr__(self, "scenarios", (Scenario(self.model, self.criterion),))

    @property
    def kind(self) -> str:
        """finite; or with continuous priors, box for a worst case and integral for an average."""
        return kind_of(any(scenario.ranging for scenario in self.scenarios), self.robust or "bayes")

    @property
    def is_local(self) -> bool:
        """One model with one response, and nothing but their number to limit the runs."""
        return self.robust is None and self.model.responses == 1 and not self.limits.shape_the_optimum

    def at(self, scenario: Scenario, values: Values) -> Scenario:
        """The local scenario with these values, or unknowns, for its box. Each must be seen to lie in its range."""
        fields.require(
            values.keys() == scenario.box.keys() == scenario.ranging.keys(), "a point has not the box's names"
        )
        for name, (lo, hi) in scenario.box.items():
            least, most = range_of(values[name])
            fields.require(lo <= least and most <= hi, f"a value of {name} is not seen to lie in its range")
        model, criterion = read_local(with_values(scenario.keys, scenario.values | values), self.space)
        return replace(scenario, model=model, criterion=criterion, values=scenario.values | values, ranging={})


def range_of(x: Exact) -> tuple[Exact, ...]:
    """The ends of an unknown, and any other number twice."""
    [(product, coefficient), *others] = terms_of(x).items()
    if not others and coefficient == 1 and len(product) == 1:
        [(atom, exponent)] = product
        if atom.operation == "unknown" and exponent == 1:
            return min(atom.operands), max(atom.operands)
    return x, x


def read_problem(keys: dict[str, Any]) -> Problem:
    """An unknown key is refused: to ignore it would be to prove another problem."""
    for key in keys:
        fields.require(key in KEYS, f"its problem has the unknown key {key!r:.40}; a later release may know it")
    constants = read_constants(keys)
    space = with_earlier_labels(_read_space(keys, constants), keys)
    vocabulary = read_vocabulary(keys, space.factors, space.intervals, dict(space.categories), constants)
    space = replace(space, constraints=read_constraints(keys, vocabulary, constants))
    limits = read_limits(keys, space, vocabulary, constants)
    robust = read_robust(keys) if keys.keys() & UNCERTAIN else None
    scenarios = tuple(_within_budget(_read_scenarios(keys, space, constants, robust or "bayes"), space))
    for scenario in scenarios if robust else ():
        fields.require(not scenario.criterion.largest_variance, "criterion G does not go with a prior or scenarios")
    return Problem(scenarios[0].model, space, scenarios[0].criterion, scenarios, robust, limits)


def _read_scenarios(keys: Keys, space: Space, constants: Constants, robust: str) -> Iterator[Scenario]:
    variants = read_variants(keys, constants)
    for variant, probability, values, ranging in timed(cases_of(variants, robust)):
        name, _, own, _ = variants[variant]
        medians = {key: prior.median for key, prior in ranging.items()}
        model, criterion = read_local(with_values(own, values | medians), space)
        yield Scenario(model, criterion, probability, name, values, ranging, own, variant)


def read_local(keys: Keys, space: Space) -> tuple[Model, Criterion]:
    constants = read_constants(keys)
    vocabulary = read_vocabulary(keys, space.factors, space.intervals, dict(space.categories), constants)
    model = read_model(keys, vocabulary, constants)
    check_definitions(keys, vocabulary, model.parameters)
    return model, read_criterion(keys, model, space, vocabulary, constants)


def _within_budget(scenarios: Iterator[Scenario], space: Space) -> Iterator[Scenario]:
    """Limits the memory that they take together. A criterion that equals the one before it is kept once."""
    programs: set[Program] = set()
    steps, numbers, criterion = 0, 0, None
    for scenario in scenarios:
        for functions in (scenario.model.regressors, scenario.model.predictors):
            steps += 0 if functions.program in programs else len(functions.program.steps)
            programs.add(functions.program)
            numbers += len(functions.symbols)
        if scenario.criterion != criterion:
            criterion = scenario.criterion
            axes = () if criterion.region is None or criterion.region is space else criterion.region.axes
            numbers += sum(len(entries) for entries in (*criterion.columns, *axes) if not isinstance(entries, Interval))
        fields.require(steps <= MAX_STEPS and numbers <= MAX_VALUES, "its scenarios are too large, taken together")
        yield replace(scenario, criterion=criterion or scenario.criterion)


def _read_space(keys: Mapping[str, Any], constants: Constants) -> Space:
    given = [key for key in SPACES if key in keys]
    fields.require(len(given) == 1, f"the problem needs exactly one of {', '.join(SPACES)}")
    space = read_product(keys["space"], constants) if "space" in keys else read_table(keys[given[0]], constants)
    fields.require(set(mixture_of(keys)) <= set(space.factors), "a component of its mixture is no factor")
    return space
