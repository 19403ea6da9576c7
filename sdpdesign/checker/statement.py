"""What a certificate claims, in words. Every formula and number stands as the file has it, so nothing is rounded."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from sdpdesign.checker.certificate import Certificate
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Way
from sdpdesign.checker.evaluation import Limits, show
from sdpdesign.checker.formulas.grammar import number, quoted
from sdpdesign.checker.plans.format import Leaf, WithPlans
from sdpdesign.checker.problems.limits import in_words
from sdpdesign.checker.problems.models import NAMED, Model
from sdpdesign.checker.problems.priors import WEIGHT, is_table
from sdpdesign.checker.problems.problem import Problem, Scenario
from sdpdesign.checker.problems.scenarios import AVERAGES, with_values
from sdpdesign.checker.problems.spaces import Point

if TYPE_CHECKING:
    from sdpdesign.checker.regions.certificate import Region

LISTED = 40  # a longer list of levels, candidates or limits is shown by its start and its length

MEANINGS = {
    "E": "E: the least largest eigenvalue of the estimates' covariance matrix",
    "c": "c: the least variance of one estimate",
    "A": "A: the least sum of the estimates' variances",
    "D": "D: the least determinant of the estimates' covariance matrix",
    "I": "I: the least mean variance of the predicted mean",
    "G": "G: the least maximum of fᵀM⁻¹f over the space, where f includes any family and weight",
}
MEANINGS_OF_VERSION_1 = {
    "E": "E: the largest λ with M ⪰ λKKᵀ",
    "A": "the least variance tr KᵀM⁻K",
    "D": "D: the least det KᵀM⁻K",
}

MEANINGS_OF_ROBUST = {
    "bayes": "the largest geometric mean of the information",
    "variance": "the least mean of 1 over the information",
    "maximin": "the largest least efficiency, each against the best design for its own case",
    "minimax": "the largest least information",
}
INFORMATION = "The information is 1 over what the criterion makes least; for D, over its r-th root, with r estimates."
PROBABILITIES = {
    True: "Probabilities and weights are divided by their sum, so that they sum to exactly 1.",
    False: "Probabilities play no part: a case counts even if it has the probability 0.",
}

CANDIDATE = [
    "For each value in a box with a verdict, there are as many points as parameters at which",
    "a combination of the regressors is −1 and 1 in turn, and it stays between those on the",
    "whole space. An end may count by its limit, also at infinity. The candidate is (2.9) for E",
    "and (2.13) for c, of Dette, Melas and Pepelyshev (2004), on the points that are enclosed.",
    "It is not claimed that no other such points exist.",
]
MEANINGS_OF_VERDICTS = {
    "coincides": "for every value in them, the candidate is optimal among all designs on the space",
    "differs": "for every value in them, the candidate is not optimal, or is no design",
}

Section = tuple[str, Sequence[str]]


def statement(data: Mapping[str, Any], certificate: Certificate, limits: Limits) -> str:
    """`certificate` is what was read from `data`."""
    space = certificate.problem.space
    taken = [limit_taken(space.factors, point, way, space.labels) for point, way in limits.items()]
    claim = data["claim"]
    limited = " that keep to these limits" * certificate.problem.limits.shape_the_optimum
    sections = [
        *(_version_1(data, certificate) if data["version"] == 1 else _problem(data["problem"], certificate.problem)),
        ("limits", _shortened(taken)),
        ("design", [*_design(data["design"], dict(space.categories)), *_size(data["design"], certificate)]),
        ("efficiency", [f"at least {claim['efficiency_lower']} and at most {claim['efficiency_upper']},"]),
        ("", [f"relative to the best of all designs on the space{limited}"]),
        ("alone", _shortened([*_local_claims(data, certificate)])),
        ("worst case", [*_floor_claims(data, certificate)]),
        *(_plans(data, certificate) if isinstance(certificate, WithPlans) else ()),
    ]
    return _laid_out(sections)


def _size(design: Mapping[str, Any], certificate: Certificate) -> Iterator[str]:
    """The runs that weights stand for, wherever an efficiency depends on that."""
    limits = certificate.problem.limits
    if limits.budget is not None or limits.max_repeats is not None:
        yield "Any design counts with as many new runs as the limits allow its weights, whole or not."
    if certificate.size is not None:
        yield f"But this one counts with no more than {design['total_runs']}."
    if limits.budget is None and limits.max_repeats is not None:
        yield f"By max_repeats, that may be fewer than {limits.runs}."


def _plans(data: Mapping[str, Any], certificate: WithPlans) -> Iterator[Section]:
    """Those that have a claim."""
    problem, factors = certificate.problem, data["design"]["factors"]
    limited = " that keep to these limits" * problem.limits.shape_the_optimum
    for given, plan in zip(data["plans"], certificate.plans, strict=True):
        if plan.claim is None:
            continue
        rows = zip(given["points"], plan.counts, strict=True)
        yield "plan", [f"{n} run{'s' * (n > 1)} at {_at(factors, x, dict(problem.space.categories))}" for x, n in rows]
        size = "any number of" if problem.limits.budget is not None else plan.total
        claim = given["claim"]
        yield "of its size", [f"at least {claim['efficiency_lower']} and at most {claim['efficiency_upper']},"]
        yield "", [f"relative to the best of all plans of {size} whole runs on the space{limited}"]
    if certificate.tree is not None:
        leaves = sum(isinstance(node, Leaf) for node in certificate.tree.nodes)
        yield "tree", [f"{leaves:,} {'leaves cover' if leaves > 1 else 'leaf covers'} all those plans"]


def _local_claims(data: Mapping[str, Any], certificate: Certificate) -> Iterator[str]:
    """The lowest first. Each is relative to the best design for that scenario alone."""
    claimed = sorted((part.claim.upper, index) for index, part in enumerate(certificate.parts) if part.claim)
    for _, index in claimed:
        scenario, claim = certificate.parts[index].scenario, data["scenarios"][index]["claim"]
        variant = [f"in scenario {scenario.name or scenario.variant + 1}"] * ("scenarios" in data["problem"])
        values = [f"at {_pairs((name, _plainly(x)) for name, x in scenario.values.items())}"] * bool(scenario.values)
        bounds = f"at least {claim['efficiency_lower']} and at most {claim['efficiency_upper']}"
        yield f"{' '.join(variant + values)}: a local efficiency of {bounds}"


def _plainly(x: Exact) -> str:
    """A decimal of up to 15 digits is shown exactly, and any other number is marked as rounded."""
    text = f"{float(exact.ball(x)):.15g}"
    return text if "inf" not in text and number(text) == x else f"about {text}"


def _floor_claims(data: Mapping[str, Any], certificate: Certificate) -> Iterator[str]:
    measures = {"design": "a local efficiency" if certificate.problem.robust == "maximin" else "an information"}
    for key, what in (measures | {"efficiency": "a local efficiency"}).items():
        if getattr(certificate.floors, key, None):
            yield f"{what} of at least {data['floors'][key]['at_least']} at every value of the prior"


def region_statement(data: Mapping[str, Any], region: "Region") -> str:
    """`region` is what was read from `data`."""
    from sdpdesign.checker.regions.certificate import CLAIMS  # on use, as no other certificate needs these modules

    keys = with_values(region.keys, dict.fromkeys(region.names, "varied"))
    sections: list[Section] = [*_problem(keys, region.problem), ("varied", _axes(data["over"]))]
    sections.append(("candidate", CANDIDATE))
    for verdict, share in region.shares().items():
        if count := sum(claim.verdict == verdict for claim in region.boxes):
            size = f"{count:,} of the file's boxes, with about {100 * float(arb(share)):.6g} % of the volume:"
            sections.append((verdict, [size, MEANINGS_OF_VERDICTS[verdict] if verdict in CLAIMS else "no claim"]))
    return _laid_out(sections)


def _laid_out(sections: Sequence[Section]) -> str:
    lines = [(title if i == 0 else "", line) for title, lines in sections for i, line in enumerate(lines)]
    return "\n".join(f"  {title:<11} {' '.join(line.split())}" for title, line in lines)


def limit_taken(
    factors: Sequence[str], point: Point, way: Way, labels: Mapping[int, Sequence[str]] | None = None
) -> str:
    """`labels` are those of the factors with text levels, by position. Such a factor stays at its level."""
    labels = labels or {}
    values = [quoted(labels[i][int(x.p)]) if i in labels else f"{float(show(x)):.12g}" for i, x in enumerate(point)]
    where = _pairs(zip(factors, values, strict=True))
    steps = ["+ ε" if side > 0 else "- ε" for side in way]
    path = _pairs((name, f"{values[i]} {steps[i]}") for i, name in enumerate(factors) if i not in labels)
    return f"at {where} a formula has no value, and the model means its limit along {path} as ε ↓ 0"


def _problem(keys: Mapping[str, Any], problem: Problem) -> Iterator[Section]:
    """Each key that `read_problem` accepts has its line."""
    first = problem.scenarios[0]
    if "scenarios" not in keys:
        yield from _model(_with_prior(keys, first), problem.model, problem.space.factors)
    yield "space", _axes(keys.get("space", {}))
    for key in ("candidates", "matrix"):
        yield key, _axes({name: _as_column(column) for name, column in keys.get(key, {}).items()})
    yield "constraints", [*map(str, keys.get("constraints", []))]
    yield "mixture", [f"{' + '.join(keys['mixture'])} = 1"] if "mixture" in keys else []
    yield from _scenarios(keys, problem) if "scenarios" in keys else _criterion(keys, first)
    if problem.robust is not None:
        yield from _uncertainty(keys, problem)
    yield from in_words(keys, problem.space)


def _with_prior(keys: Mapping[str, Any], scenario: Scenario) -> Mapping[str, Any]:
    return with_values(keys, dict.fromkeys([*scenario.values, *scenario.ranging], "from the prior"))


def _model(keys: Mapping[str, Any], model: Model, factors: Sequence[str]) -> Iterator[Section]:
    names = list(model.parameters)
    yield "model", [f"with {len(names)} parameter{'s' * (len(names) > 1)}: {_joined(names)}"]
    if "model" in keys:
        yield "phi", [f"{keys['model']}: φ(t, b) = {NAMED[keys['model']]}"]
    if "phi" in keys:
        yield "phi", [f"φ({factors[0]}, b) = {keys['phi']}"]
    means = keys.get("mean", [])
    yield "mean", [*map(str, means)] if isinstance(means, list) else [str(means)]
    if "covariance" in keys or model.responses > 1:
        rows = [*map(_joined, keys.get("covariance", []))] or ["the identity"]
        yield "covariance", ["of the errors of one run, which gives a response for each mean:", *rows]
    yield "regressors", [*map(str, keys.get("regressors", []))]
    for key in ("b", "a", "h"):
        yield key, [_joined(keys[key])] if keys.get(key) else []
    for key in ("parameters", "constants"):
        yield key, [_pairs(keys[key].items())] if keys.get(key) else []
    yield "define", [f"{name} = {text}" for name, text in keys.get("define", {}).items()]
    for key in ("s", "family", "weight"):
        yield key, [str(keys[key])] if key in keys else []


def _criterion(keys: Mapping[str, Any], scenario: Scenario) -> Iterator[Section]:
    yield "criterion", [MEANINGS[keys["criterion"]], *_options(keys, scenario)]
    yield "region", _axes(keys.get("region", {}))


def _options(keys: Mapping[str, Any], scenario: Scenario) -> Iterator[str]:
    names, terms = list(scenario.model.parameters), scenario.model.terms
    if isinstance(keys.get("c"), str):
        yield f"of {keys['c']}"
        if hidden := [name for name in names if name in keys.get("constants", {})]:
            yield f"in which the parameter, and not the constant, is meant by {_joined(hidden)}"
    elif "c" in keys:
        yield f"with c = ({_joined(keys['c'])})"
    for column in scenario.criterion.columns if "subset" in keys else ():
        j = column.index(1)
        yield f"for {names[j]}, the coefficient of {terms[j]}" if j < len(terms) else f"for {names[j]}"
    if keys.get("standardized"):
        yield "standardized: each variance is divided by the least that any allowed design gives it"
    if keys["criterion"] == "I":
        narrowed = ", with the region in place of the factors that it names" * ("region" in keys)
        yield f"over the space{narrowed}{', and summed over the responses' * (scenario.model.responses > 1)}"


def _scenarios(keys: Mapping[str, Any], problem: Problem) -> Iterator[Section]:
    """Each entry in full, with what it takes from the rest of the problem."""
    entries = keys["scenarios"]
    firsts = {scenario.variant: scenario for scenario in reversed(problem.scenarios)}
    shares: dict[int, fmpq] = {}
    for scenario in problem.scenarios:
        shares[scenario.variant] = shares.get(scenario.variant, 0) + scenario.probability
    for variant, entry in enumerate(entries[:LISTED]):
        title = f"{variant + 1} of {len(entries)}" + (f", {quoted(entry['name'])}" if "name" in entry else "")
        chance = f", with probability {_exactly(shares.get(variant, fmpq(0)))}" * (problem.robust in AVERAGES)
        yield "scenario", [title + chance]
        if (first := firsts.get(variant)) is not None:
            sections = [*_model(_with_prior(first.keys, first), first.model, problem.space.factors)]
            sections += _criterion(first.keys, first)
            yield "", [f"{key}: {'; '.join(lines)}" for key, lines in sections if lines]
    yield "scenario", [f"… ({len(entries)} in all, as the file lists them)"] * (len(entries) > LISTED)


def _exactly(x: fmpq) -> str:
    return str(x) if x.height_bits() < 64 else f"about {float(arb(x)):.12g}"


def _uncertainty(keys: Mapping[str, Any], problem: Problem) -> Iterator[Section]:
    prior = keys.get("prior", {})
    lines = [*(_draws(prior) if prior and is_table(prior) else _distributions(prior))]
    if prior and "scenarios" in keys:
        lines.append("within each scenario, for those of these names that it has")
    if prior and "constants" in keys:
        lines.append(f"where a formula in the prior has the constants {_pairs(keys['constants'].items())}")
    yield "prior", lines
    count = f"{len(problem.scenarios):,} case{'s' * (len(problem.scenarios) > 1)}"
    scope = count if problem.kind == "finite" else f"all the values of the prior{f', in {count}' * (count != '1 case')}"
    yield "robust", [f"{problem.robust}: {MEANINGS_OF_ROBUST[str(problem.robust)]}, over {scope}"]
    yield "", [INFORMATION, PROBABILITIES[problem.robust in AVERAGES]]


def _draws(prior: Mapping[str, Any]) -> Iterator[str]:
    count = len(next(iter(prior.values()))["column"])
    yield f"{count:,} draw{'s' * (count > 1)}, {'with weights' if WEIGHT in prior else 'equally likely'}"
    yield from _axes(prior)


def _distributions(prior: Mapping[str, Any]) -> Iterator[str]:
    for name, given in prior.items():
        if isinstance(given, list):
            yield f"{name} uniform on [{given[0]}, {given[1]}]"
        elif "values" in given:
            chances = _joined(_shortened(given.get("probabilities", [])))
            yield f"{name} {_axis(given)}, {f'with probabilities {chances}' if chances else 'equally likely'}"
        else:
            [(kind, (mean, deviation))] = given.items()
            yield f"{'log ' * (kind == 'lognormal')}{name} normal, with mean {mean} and standard deviation {deviation}"
    if len(prior) > 1:
        yield "each independent of the others"


def _version_1(data: Mapping[str, Any], certificate: Certificate) -> Iterator[Section]:
    criterion = certificate.problem.criterion
    m = len(data["regressors"])
    identity = criterion.columns == tuple(tuple(int(i == j) for j in range(m)) for i in range(m))
    meaning = MEANINGS_OF_VERSION_1[criterion.kind] + (", with K = I" if identity else ", with the rows of K")
    yield "regressors", [*map(str, data["regressors"])]
    yield "space", _axes(data["space"])
    yield "criterion", [meaning, *([] if identity else map(_joined, data["K"]))]


def _as_column(given: Any) -> dict[str, Any]:
    return {"column": [*map(quoted, given["column"])] if isinstance(given, dict) else given}


def _axes(axes: Mapping[str, Any]) -> list[str]:
    return [f"{name} {_axis(axis)}" for name, axis in axes.items()]


def _axis(axis: Any) -> str:
    if isinstance(axis, list):
        opening = "(" if axis[0] == "-inf" else "["
        closing = ")" if axis[1] == "inf" else "]"
        return f"∈ {opening}{axis[0]}, {axis[1]}{closing}"
    if "labels" in axis:
        return f"∈ {{{_joined(_shortened([*map(quoted, axis['labels'])]))}}}"
    if "step" in axis:
        return f"from {axis['range'][0]} in steps of {axis['step']}, up to {axis['range'][1]} at most"
    if "levels" in axis:
        return f"on {axis['levels']} evenly spaced levels from {axis['range'][0]} to {axis['range'][1]}"
    if "values" in axis:
        return f"∈ {{{_joined(_shortened(axis['values']))}}}"
    return f"by row: {_joined(_shortened(axis['column']))}"


def _design(design: Mapping[str, Any], with_text: Container[str]) -> Iterator[str]:
    for point, weight in zip(design["points"], design["weights"], strict=True):
        yield f"weight {weight} at {_at(design['factors'], point, with_text)}"


def _at(factors: Sequence[str], point: Sequence[str], with_text: Container[str]) -> str:
    return _pairs((name, quoted(x) if name in with_text else x) for name, x in zip(factors, point, strict=True))


def _shortened(entries: Sequence[Any]) -> list[Any]:
    return [*entries[:LISTED], f"… ({len(entries)} in all)"] if len(entries) > LISTED else list(entries)


def _joined(entries: Iterable[Any]) -> str:
    return ", ".join(map(str, entries))


def _pairs(pairs: Iterable[tuple[str, Any]]) -> str:
    return _joined(f"{name} = {value}" for name, value in pairs)
