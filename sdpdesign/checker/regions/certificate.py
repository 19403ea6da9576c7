"""The certificate of a region: its form, and the decision."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from sdpdesign.checker.certificate import FORMAT, MAX_PRECISION, VERSION
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.fields import entries, field, names, require
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.outcomes import Malformed, NotProved, Refuted, Undecided
from sdpdesign.checker.problems.models import MAX_PARAMETERS
from sdpdesign.checker.problems.problem import Problem, read_problem, with_values
from sdpdesign.checker.regions import peaks, points, verdicts
from sdpdesign.checker.regions.family import Family, read_family
from sdpdesign.checker.regions.tiling import Box, holds, uncovered, volume
from sdpdesign.checker.regions.verdicts import Candidate

CLAIMS = ("coincides", "differs")
VERDICTS = (*CLAIMS, "undecided", "inadmissible")  # the last two claim nothing
MAX_DEGREES = {1: 24, 2: 12, 3: 8}  # for each number of names
MAX_WORK = 5 * 10**8  # the cube of the number of points, times a model's length, times the bits


class Enclosure(NamedTuple):
    """Hints for the Chebyshev points on a box. Several smaller boxes may share them."""

    box: Box
    starts: tuple[points.Start, ...]
    degree: int
    precision: int


class Claim(NamedTuple):
    box: Box
    verdict: str
    evidence: dict[str, Any]  # hints for `differs`


@dataclass(frozen=True)
class Region:
    keys: dict[str, Any]
    problem: Problem  # at the values in `keys`, for its names alone
    names: tuple[str, ...]
    box: Box
    boxes: list[Claim]
    groups: dict[Enclosure, list[Claim]]  # those with a verdict

    def shares(self) -> dict[str, fmpq]:
        shares = dict.fromkeys(VERDICTS, fmpq(0))
        for claim in self.boxes:
            shares[claim.verdict] += volume(claim.box) / volume(self.box)
        return shares


def is_region(data: Any) -> bool:
    return isinstance(data, dict) and data.get("version") != 1 and "boxes" in data


def read(data: Any) -> Region:
    require(field(data, "format", str) == FORMAT, f"its format is not {FORMAT!r}")
    require(field(data, "version", int) == VERSION, f"its version is not {VERSION}; a later release may read it")
    varied = names(field(data, "over", dict), "a varied name")
    require(len(varied) in MAX_DEGREES, f"it must vary 1 to {len(MAX_DEGREES)} names")
    keys = field(data, "problem", dict)
    with_values(keys, dict.fromkeys(varied, "0"))  # refuses a name that the problem lacks
    enclosures = [read_enclosure(entry, varied) for entry in field(data, "enclosures", list)]
    boxes = []
    groups: dict[Enclosure, list[Claim]] = {}
    for entry in entries(data.get("boxes"), "boxes"):
        boxes.append(read_claim(entry, varied))
        if boxes[-1].verdict in CLAIMS:
            require(field(entry, "enclosure", int) in range(len(enclosures)), "a box has no enclosure")
            groups.setdefault(enclosures[entry["enclosure"]], []).append(boxes[-1])
    problem = read_problem(keys)
    require(problem.is_local, "a proved region is about a local problem with one response and no limits")
    return Region(keys, problem, varied, read_box(data, varied), boxes, groups)


def read_box(data: Any, varied: Sequence[str]) -> Box:
    over = field(data, "over", dict)
    require(set(over) == set(varied), "a box has not the region's names")
    require(all(isinstance(ends, list) and len(ends) == 2 for ends in over.values()), "a range is not [lo, hi]")
    box = tuple((number(over[name][0]), number(over[name][1])) for name in varied)
    require(all(lo < hi for lo, hi in box), "a range is empty or reversed")
    return box


def read_enclosure(data: Any, varied: Sequence[str]) -> Enclosure:
    degree, precision = field(data, "degree", int), field(data, "precision", int)
    require(1 <= degree <= MAX_DEGREES[len(varied)], f"a degree is not 1 to {MAX_DEGREES[len(varied)]}")
    require(53 <= precision <= MAX_PRECISION, f"a precision is not 53 to {MAX_PRECISION} bits")
    given = field(data, "points", list)
    require(0 < len(given) <= MAX_PARAMETERS, f"an enclosure has not 1 to {MAX_PARAMETERS} points")
    starts = tuple(x if x in ("lo", "hi") else number(x) for x in given)
    return Enclosure(read_box(data, varied), starts, degree, precision)


def read_claim(data: Any, varied: Sequence[str]) -> Claim:
    require(field(data, "verdict", str) in VERDICTS, f"a verdict is none of {', '.join(VERDICTS)}")
    return Claim(read_box(data, varied), data["verdict"], field(data, "evidence", dict) if "evidence" in data else {})


def verify(region: Region, run: Callable[..., Iterable[NotProved | None]] = map) -> None:
    """Returns only if every verdict is proved. `run` is like `map`, and may use several processes."""
    if not region.groups:
        raise Refuted("the claim is empty: no box has a verdict")
    if gaps := uncovered(region.box, [claim.box for claim in region.boxes]):
        raise Refuted(f"its boxes leave out {_shown(region.names, gaps[0])}")
    failures = run(partial(_failure, region.keys, region.names), region.groups.items())
    for _, failure in zip(region.groups, failures, strict=True):
        if failure is not None:
            raise failure


def _failure(keys: dict[str, Any], varied: Sequence[str], group: tuple[Enclosure, list[Claim]]) -> NotProved | None:
    enclosure, claims = group
    with ctx.workprec(enclosure.precision):
        try:
            family = read_family(keys, varied, enclosure.box, enclosure.degree)
            candidate = candidate_on(family, enclosure.starts)
            for claim in claims:
                if not proves(candidate, claim):
                    return Refuted(f"its evidence does not show {claim.verdict!r} for {_shown(varied, claim.box)}")
        except NotProved as failure:
            return (Undecided if isinstance(failure, Undecided) else Refuted)(
                f"for {_shown(varied, enclosure.box)}, {failure}"
            )
    return None


def candidate_on(family: Family, starts: Sequence[points.Start]) -> Candidate:
    """Returns only if Chebyshev points near the starts are proved to exist for each value in the family's box."""
    require(len(starts) == len(family.f), "there is not one point for each regressor")
    if len(starts) ** 3 * family.shape.length * ctx.prec > MAX_WORK:
        raise Undecided("the models of so many points would take too long, at this degree and precision")
    try:
        found = points.enclose(family, starts, *points.predicted(family, starts))
        peaks.prove_bounded(found)
        return Candidate(found)
    except Unbounded:
        raise Refuted("the regressors could not be enclosed") from None


def proves(candidate: Candidate, claim: Claim) -> bool:
    """Whether the verdict holds for each value in the claim's box."""
    family = candidate.points.family
    if not holds(family.box, claim.box):
        return False
    try:
        return (_proves_for_e if family.criterion == "E" else _proves_for_c)(candidate, claim)
    except (Unbounded, Malformed):
        return False


def _proves_for_e(candidate: Candidate, claim: Claim) -> bool:
    S, evidence = candidate.S(claim.box), claim.evidence
    if claim.verdict == "coincides":
        return verdicts.e_coincides(S)
    if "negative" in evidence:
        i = field(evidence, "negative", int)
        return i in range(len(S)) and verdicts.e_weight_is_negative(S, i)
    vectors = [[*map(number, field(evidence, key, list))] for key in "yva"]
    require(all(len(vector) == len(S) for vector in vectors), "a vector has not one entry for each point")
    return verdicts.e_is_beaten(S, number(evidence.get("theta")), *vectors)


def _proves_for_c(candidate: Candidate, claim: Claim) -> bool:
    u = candidate.u(claim.box)
    if claim.verdict == "coincides":
        return verdicts.c_coincides(u)
    t = number(claim.evidence.get("at"))
    return t in candidate.points.family.interval and verdicts.c_is_beaten(u, candidate.basis_at(t, claim.box))


def _shown(varied: Sequence[str], box: Box) -> str:
    ranges = (f"{name} from {_short(lo)} to {_short(hi)}" for name, (lo, hi) in zip(varied, box, strict=True))
    return ", ".join(ranges)


def _short(x: fmpq) -> str:
    return arb(x).str(12, radius=False)
