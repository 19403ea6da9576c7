"""What `prove` is asked for: its ranges and resolution, the problems that it takes, and the job's fingerprint."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.errors import InputError, shown
from sdpdesign.maps.box_rows import write_sides
from sdpdesign.maps.plan import canonical_keys, first_admissible, split_ranges
from sdpdesign.maps.tiling import Job
from sdpdesign.precision import exclusive
from sdpdesign.problem import formulas
from sdpdesign.problem.problem import Problem, expect_local, with_values
from sdpdesign.problem.writing import literal
from sdpdesign.results.map import Range
from sdpdesign.tasks.compare import check_comparable

SYNTAX = "NAME=LO:HI, such as b1=-0.4:-0.1"
TRIAL_VALUES = 101  # of each name, among which an admissible problem is looked for

Over = Mapping[str, Any] | Sequence[str] | str
Ranges = dict[str, tuple[fmpq, fmpq]]


@exclusive
def read_job(problem: Problem, over: Over, resolution: float | str) -> Job:
    expect_local(problem, "prove")
    ranges = read_over(over)
    least_side = _resolution(resolution, len(ranges))
    _check_provable(problem)
    with_values(problem.settings, dict.fromkeys(ranges, 0))  # refuses an unknown name
    return Job(problem, tuple(ranges), tuple(ranges.values()), least_side)


@exclusive
def read_over(over: Over) -> Ranges:
    """From {"b1": (lo, hi)}, or from texts as on the command line."""
    ranges: Ranges = {}
    for name, parts in split_ranges(over, "over"):
        if name in ranges:
            raise InputError(f"{shown(name)} has two ranges. Give each name once.")
        ranges[name] = _range(name, parts)
    if not ranges:
        raise InputError(f"a region needs at least one name. Write {SYNTAX}.")
    if len(ranges) > tolerances.MAX_PROVED_NAMES:
        raise InputError(
            f"the region has {len(ranges)} names, and a proof takes at most {tolerances.MAX_PROVED_NAMES}.\n"
            "Fix the others at one value, or use scan."
        )
    return ranges


def admissible_problem(settings: Mapping[str, Any], ranges: Ranges) -> Problem:
    """The problem, even if its own values of the varied names are inadmissible."""
    trials = [Range(name, formulas.double(lo), formulas.double(hi), TRIAL_VALUES) for name, (lo, hi) in ranges.items()]
    return first_admissible(settings, trials)


@exclusive
def fingerprint(job: Job) -> str:
    """Equal for equal jobs, whether the problem came from a file, from flags or from Python."""
    parts = (canonical_keys(job.problem, job.names), job.names, write_sides(job.region), job.resolution)
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _range(name: str, parts: Sequence[Any]) -> tuple[fmpq, fmpq]:
    if len(parts) in (3, 4):
        raise InputError(
            f"the range of {name} has a count of steps, but a proof covers every value in it.\n"
            f"Write {SYNTAX}. The resolution sets the size of the least box."
        )
    if len(parts) != 2 or not name or any(isinstance(part, str) and not part.strip() for part in parts):
        raise InputError(f"cannot read the range of {shown(name)}. Write {SYNTAX}.")
    lo, hi = (_end(name, part) for part in parts)
    if lo > hi:
        raise InputError(f"the range of {name} is reversed. Write the lower end first: {name}={_ends(hi, lo)}.")
    if lo == hi:
        raise InputError(f"the range of {name} is empty. Give two different ends, or use compare for one value.")
    if formulas.double(lo) == formulas.double(hi):
        raise InputError(f"the ends of {name} are too close for doubles to tell them apart. Widen its range.")
    return lo, hi


def _ends(lo: fmpq, hi: fmpq) -> str:
    return f"{literal(lo):.40}:{literal(hi):.40}"


def _end(name: str, given: Any) -> fmpq:
    what = f"an end of the range of {name}"
    end = formulas.exact(given, {}, what)
    if not isinstance(end, fmpq):
        raise InputError(f"{what}, {shown(given)}, is not rational. Write a decimal or a fraction just beyond it.")
    if not math.isfinite(formulas.double(end)):
        raise InputError(f"{what}, {shown(given)}, is too large for a double. Rescale {name}.")
    if len(str(end)) > tolerances.MAX_END_LENGTH:
        raise InputError(f"{what} has more than {tolerances.MAX_END_LENGTH:,} digits as a fraction. Round it.")
    return end


def _resolution(given: float | str, names: int) -> float:
    try:
        resolution = formulas.double(formulas.exact(given, {}, "the resolution"))
    except InputError:
        resolution = math.nan
    if not tolerances.LEAST_RESOLUTION <= resolution <= 1:
        raise InputError(
            f"the resolution must be a number from {tolerances.LEAST_RESOLUTION:g} to 1, not {shown(given)}.\n"
            "It is the least side of a box as a share of the range, such as 1/256."
        )
    if (1 / resolution) ** (names - 1) > tolerances.MAX_BOUNDARY_BOXES:
        finest = math.floor(tolerances.MAX_BOUNDARY_BOXES ** (1 / (names - 1)))
        raise InputError(
            f"with {names} names, the resolution {shown(given)} needs more than {tolerances.MAX_BOUNDARY_BOXES:,} "
            f"boxes along a boundary.\nUse 1/{finest} or more, and then prove a smaller region where you need detail."
        )
    return resolution


def _check_provable(problem: Problem) -> None:
    check_comparable(problem)
    if problem.criterion.standardized:
        raise InputError("a region cannot be proved for a standardized criterion. Leave that out, or use scan.")
    if len(problem.space.factors) > 1:
        factors = shown(list(problem.space.factors))
        raise InputError(f"a Chebyshev system has one factor, and this space has {factors}. Use solve.")
    if problem.space.constraints is not None:
        raise InputError("a region is proved on a plain interval. Narrow the space itself, without constraints.")
    if not problem.space.intervals:
        raise InputError("a region is proved on an interval, and this space is finite. Give t=LO:HI, or use scan.")
    if not problem.model.keys:
        raise InputError("nothing can be proved of a Python function. Write the regressors as formulas.")
