"""One drawn problem through solve, certify and check, with each result held against the oracle."""

import json
import random
import re
import sys

import mpmath as mp

import sdpdesign as sd
from properties.oracle import DIGITS, Interval, Oracle, Unsure

PROVED_VALUE = 1e-9  # a value is printed to 10 digits
NUMERICAL_VALUE = 1e-6  # the default `tol`; the design is then known only as doubles
ORACLE = 1e-13  # the oracle's own error, from its quadrature
BEST_VARIANCE = 2e-9  # the oracle standardizes by the designs that solve finds, which are within 1e-9 of the best
CRITERION_KEYS = ("criterion", "c", "subset", "standardized", "region")


class Disagreement(AssertionError):
    """The package said something that mpmath contradicts."""


def require(holds, what, *numbers):
    if not holds:
        raise Disagreement(what.format(*(mp.nstr(x, 16) for x in numbers)) if numbers else what)


@mp.workdps(DIGITS)
def outcomes_of(case):
    """What became of each step, such as "solve: proved". Any detail follows in a second line."""
    try:
        problem = sd.Problem(**case.keys)
        best = sd.solve(problem)
    except sd.SdpDesignError as error:
        expected = not case.admissible and isinstance(error, sd.InputError)
        return ["solve: rightly refused" if expected else _failure("solve", error)]
    require(case.admissible, "a pole lies in the region, but solve gave a result")
    oracle = _oracle(case.keys, case.kinks)
    optimum = _design_of(best, oracle)
    _require_true(best, problem, oracle, _rivals(oracle, optimum, random.Random(case.seed)))
    if best.rigor == "proved" and not oracle.information(optimum):
        raise Unsure("the optimum's information is below the oracle's ridge")
    outcomes = [_outcome("solve", best), _certify(case, problem, oracle, best)]
    if best.certificate and case.other:
        outcomes.append(_check_against_other(case, best.certificate))
    return outcomes


def _certify(case, problem, oracle, best):
    if case.points is None:
        design = sd.Design(best.design.points, [round(weight, 3) for weight in best.design.weights])
    else:
        design = sd.Design(case.points, case.weights)
    try:
        result = sd.certify(problem, design)
    except sd.SdpDesignError as error:
        return _failure("certify", error)
    _require_same_design(design, oracle.design(result.design.points, result.design.weights), notes=())
    _require_true(result, problem, oracle, [_design_of(best, oracle)])
    if result.rigor == best.rigor == "proved":
        _require_upper_bound(result.efficiency.upper, _design_of(result, oracle), best, oracle)
    return _outcome("certify", result)


def _check_against_other(case, certificate):
    """A certificate may happen to be valid for another criterion. Its claim must then be true of that one."""
    keys = {key: value for key, value in case.keys.items() if key not in CRITERION_KEYS} | case.other
    try:
        problem = sd.Problem(**keys)
        verdict = sd.check(certificate, problem)
        if not verdict.valid:
            return "check for another criterion: not valid"
        best = sd.solve(problem)
    except sd.SdpDesignError as error:
        return _failure("check for another criterion", error)
    require_claim(certificate, verdict, best, _oracle(keys, case.kinks))
    return "check for another criterion: valid"


@mp.workdps(DIGITS)
def require_claim(certificate, verdict, best, oracle):
    """What `check` accepted must be true of the oracle's problem, of which `best` is the optimum."""
    design = _certified(certificate, oracle)
    _require_lower_bound(verdict.efficiency["lower"], design, [_design_of(best, oracle)], oracle)
    if best.rigor == "proved":
        _require_upper_bound(verdict.efficiency["upper"], design, best, oracle)


def _require_true(result, problem, oracle, rivals):
    design = _design_of(result, oracle)
    require(0 <= result.efficiency.lower <= result.efficiency.upper <= 1, f"{result.efficiency!r} is no enclosure")
    if result.rigor != "proved":
        require(result.reason, "the result is not proved, and gives no reason")
        if not result.singular:
            _require_value(result.value, design, oracle, NUMERICAL_VALUE)
        return
    require(result.certificate, "the result is proved, but has no certificate")
    _require_same_design(result.design, design, result.notes)
    _require_value(result.value, design, oracle, PROVED_VALUE + _error(oracle))
    _require_lower_bound(result.efficiency.lower, design, rivals, oracle)
    _require_accepted(result, problem)


def _require_value(value, design, oracle, tolerance):
    reported, true = oracle.information_of(value), oracle.information(design)
    agrees = abs(reported - true) <= tolerance * true or (true == 0 and reported <= oracle.at_most(design))
    agrees = agrees or (reported == 0 and true < sys.float_info.min)  # no double holds it
    require(agrees, "the value {} stands for the information {}, but mpmath finds {}", value, reported, true)


def _require_lower_bound(lower, design, rivals, oracle):
    allowed = oracle.at_most(design) * (1 + _error(oracle))
    for rival in rivals:
        if lower * oracle.at_most(rival) > allowed:
            information = oracle.information(rival)
            message = "the efficiency is proved to be at least {}, but it is {} against the design {}"
            require(lower * information <= allowed, message, lower, allowed / (information or 1), rival)


def _require_upper_bound(upper, design, best, oracle):
    """No design has more information than the optimum's over its own lower bound, which the rivals have tested."""
    efficiency = oracle.information(design) * best.efficiency.lower / oracle.at_most(_design_of(best, oracle))
    holds = efficiency <= upper * (1 + _error(oracle))
    require(holds, "the efficiency is proved to be at most {}, but mpmath finds {}", upper, efficiency)


def _require_accepted(result, problem):
    saved = json.loads(json.dumps(result.certificate, allow_nan=False))
    for given, matches in ((None, None), (problem, True)):
        verdict = sd.check(saved, given)
        how = "with" if given else "without"
        require(verdict.valid, f"check {how} the problem says {verdict.verdict}: {verdict.reason}")
        require(verdict.matches_problem is matches, f"matches_problem is {verdict.matches_problem} {how} the problem")
        within = verdict.efficiency["lower"] >= result.efficiency.lower
        within &= verdict.efficiency["upper"] <= result.efficiency.upper
        require(within, f"the result claims {result.efficiency!r}, but its certificate only {verdict.efficiency}")


def _require_same_design(reported, design, notes):
    """But for the rounding of doubles, and the weight that a note says completes a singular design."""
    completing = sum(map(float, re.findall(r"a weight of (\S+) on completing", " ".join(notes))))

    def weight_at(place, pairs):
        return sum(
            w for point, w in pairs if all(abs(x - y) <= 1e-14 * abs(y) for x, y in zip(point, place, strict=True))
        )

    pairs = list(zip(reported.points, reported.weights, strict=True))
    for point, _ in pairs:
        given, kept = weight_at(point, pairs) / sum(reported.weights), weight_at(point, design)
        require(
            abs(given * (1 - completing) - kept) < 1e-9 + completing * 1e-5,
            "the weight at {} was {}, and became {}",
            point,
            given,
            kept,
        )


def _error(oracle):
    return BEST_VARIANCE if oracle.keys.get("standardized") else ORACLE


def _oracle(keys, kinks):
    oracle = Oracle(keys, kinks)
    if keys.get("standardized"):
        oracle.best_variances = [_best_variance(keys, j, len(oracle.guesses)) for j in oracle.chosen]
    return oracle


def _best_variance(keys, j, m):
    """mpmath's variance for the design that solve finds for one parameter. Cases with criterion c test such designs."""
    keys = {key: value for key, value in keys.items() if key not in CRITERION_KEYS}
    keys["c"] = [int(i == j) for i in range(m)]
    oracle = Oracle(keys)
    return 1 / oracle.at_most(_design_of(sd.solve(sd.Problem(**keys)), oracle))


def _design_of(result, oracle):
    if result.certificate:
        return _certified(result.certificate, oracle)
    return oracle.design(result.design.points, result.design.weights, result.design.factors)


def _certified(certificate, oracle):
    given = certificate["design"]
    design = oracle.design(given["points"], given["weights"], given["factors"])
    require(abs(mp.fsum(weight for _, weight in design) - 1) < 1e-200, "the certificate's weights do not sum to 1")
    for point, weight in design:
        require(weight >= 0, "the certificate has the weight {}", weight)
        require(oracle.contains(point), "the certificate's point {} lies outside the space", point)
    return design


def _rivals(oracle, optimum, chance):
    """Random designs, and designs beside the optimum: if it is not optimal, some small step improves on it."""

    def anywhere():
        return oracle.point_in(chance.choice(oracle.space), chance.choice([0, 1, *[chance.random()] * 6]))

    for _ in range(2):
        yield [(anywhere(), mp.mpf(chance.random())) for _ in range(len(oracle.guesses) + 2)]
    for step in (1e-2, 1e-3, 1e-4, 1e-5):
        yield [*optimum, (anywhere(), mp.mpf(step))]
    for step in (1e-2, 1e-4):
        changes = [chance.uniform(-step, step) for _ in optimum]
        for sign in (1, -1):
            pairs = list(zip(optimum, (sign * change for change in changes), strict=True))
            yield [(point, weight * (1 + change)) for (point, weight), change in pairs]
            yield [(_moved(oracle, point, change), weight) for (point, weight), change in pairs]


def _moved(oracle, point, change):
    """The point moved along its interval, by a share of its distance from the nearer end."""
    places = zip(point, oracle.space[0], strict=True)
    return tuple(
        x + change * min(x - at.lo, at.hi - x, 1 + abs(x)) if isinstance(at, Interval) else x for x, at in places
    )


def _outcome(step, result):
    if result.rigor == "proved" and result.verdict != "undecided":
        return f"{step}: proved"
    return f"{step}: {'undecided' if result.verdict == 'undecided' else 'numerical'}\n{result.reason}"


def _failure(step, error):
    return f"{step}: {'refused' if isinstance(error, sd.InputError) else 'no answer'}\n{error}"
