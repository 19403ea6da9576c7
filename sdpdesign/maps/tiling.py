"""The search behind `prove`: encloses the Chebyshev points on a box, and halves it until each part has its verdict.

Each verdict here has been accepted by the checker, from the same hints that go into the certificate.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, ctx, fmpq

from sdpdesign.chebyshev.system import NO_POLYNOMIAL, System
from sdpdesign.checker.certificate import FORMAT, MAX_PRECISION, VERSION
from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import ball
from sdpdesign.checker.enclosures.taylor import Model
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.outcomes import NotProved, Refuted, Undecided
from sdpdesign.checker.problems.spaces import Interval
from sdpdesign.checker.regions import certificate
from sdpdesign.checker.regions.certificate import CLAIMS, Claim
from sdpdesign.checker.regions.family import read_family
from sdpdesign.checker.regions.tiling import Box, halves, uncovered, volume, within_unit_box
from sdpdesign.checker.regions.verdicts import Candidate
from sdpdesign.errors import InadmissibleError, SdpDesignError
from sdpdesign.maps import evidence
from sdpdesign.maps.evidence import Guess
from sdpdesign.precision import exclusive
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.writing import literal

DEGREES = {1: 14, 2: 8, 3: 6}  # of the Taylor models, for each number of names
SPECK = fmpq(1, 2**24)  # of a box's sides: if the proof fails even on so small a part, halving will not help
PROBED_EVERY = 4  # halvings of each side
BLURRED = 1e-3  # models whose remainder is this share of their variation on a box are worth computing again
PLACES = 200  # at which a design that beats the c-candidate is sought
TOO_WIDE = "a boundary between the verdicts may pass through it, or it needs a finer resolution"
TIED = "the candidate is neither seen to be optimal nor seen to be beaten"


@dataclass(frozen=True)
class Job:
    problem: Problem
    names: tuple[str, ...]
    region: Box
    resolution: float

    @cached_property
    def keys(self) -> dict[str, Any]:
        return self.problem.written()

    def shares(self, box: Box) -> list[fmpq]:
        """Each side, as a share of its range."""
        return [(b - a) / (hi - lo) for (a, b), (lo, hi) in zip(box, self.region, strict=True)]

    def axes_to_halve(self, box: Box) -> list[int]:
        return [axis for axis, share in enumerate(self.shares(box)) if double(share) / 2 >= self.resolution]

    def problem_at(self, point: Sequence[fmpq]) -> Problem:
        return self.problem.at(dict(zip(self.names, point, strict=True)))

    def written(self, box: Box) -> dict[str, list[str]]:
        return {name: [literal(lo), literal(hi)] for name, (lo, hi) in zip(self.names, box, strict=True)}


class Finding(NamedTuple):
    """`evidence` holds the box's entry in the certificate, with its enclosure in place."""

    box: Box
    verdict: str
    reason: str | None = None
    evidence: dict[str, Any] | None = None


Outcome = tuple[list[Finding], list[Box]]


@exclusive
def work_on(job: Job, box: Box) -> Outcome:
    """What is found, and the parts that need enclosures of their own. Together they tile the box."""
    try:
        hints = _hints(job, box)
        with ctx.workprec(hints["precision"]):
            return _Verdicts(job, hints).within(box)
    except (SdpDesignError, NotProved) as failure:
        return _after_failure(job, box, failure)


def remaining(job: Job, done: Sequence[Box]) -> list[Box]:
    try:
        return uncovered(job.region, done)
    except Refuted as error:
        raise ValueError(str(error)) from None


def certificate_of(job: Job, findings: Sequence[Finding]) -> dict[str, Any] | None:
    """None if no box has a verdict."""
    if remaining(job, [finding.box for finding in findings]):
        raise ValueError("the boxes do not fill the region")
    enclosures: dict[str, tuple[int, dict[str, Any]]] = {}
    boxes = []
    for finding in findings:
        entry: dict[str, Any] = {"over": job.written(finding.box), "verdict": finding.verdict}
        if finding.evidence is not None:
            hints = finding.evidence["enclosure"]
            entry |= finding.evidence | {"enclosure": enclosures.setdefault(repr(hints), (len(enclosures), hints))[0]}
        boxes.append(entry)
    if not enclosures:
        return None
    return {
        "format": FORMAT,
        "version": VERSION,
        "problem": job.problem.written(),
        "over": job.written(job.region),
        "boxes": boxes,
        "enclosures": [hints for _, hints in enclosures.values()],
    }


def _hints(job: Job, box: Box) -> dict[str, Any]:
    """The Chebyshev points at the box's centre, by the Remez exchange."""
    problem = job.problem_at(_point(box, [fmpq(1, 2)] * len(box)))
    system = System(problem)
    if system.alternation is None:
        fails = system.weak_chebyshev_system().status == "fails"
        raise Undecided("the regressors are no Chebyshev system" if fails else NO_POLYNOMIAL)
    precision = min(64 * (2 + system.frame.local_basis.lost_bits // 32), MAX_PRECISION)
    with ctx.workprec(precision):
        fixed = read_family(job.keys, job.names, box, 1).interval
    interval, places = problem.space.intervals[0], np.array(system.alternation.doubles)
    origin = 0.0 if (fixed.lo, fixed.hi) == (interval.lo, interval.hi) else next(iter(interval.named))
    length = _length(interval) / _length(fixed)
    ends = dict(zip(system.frame.ends[:, 0].tolist(), ("lo", "hi"), strict=True))
    starts = [ends.get(t) or repr((t - origin) / length) for t in places.tolist()]
    return {"over": job.written(box), "points": starts, "degree": DEGREES[len(box)], "precision": precision}


def _length(interval: Interval) -> float:
    """A half-line is only shifted, so it counts as 1."""
    return 1.0 if interval.lo is None or interval.hi is None else double(interval.hi - interval.lo)


def _candidate(job: Job, hints: dict[str, Any]) -> Candidate:
    enclosure = certificate.read_enclosure(hints, job.names)
    return certificate.candidate_on(read_family(job.keys, job.names, enclosure.box, enclosure.degree), enclosure.starts)


def _after_failure(job: Job, box: Box, failure: Exception) -> Outcome:
    """The box is halved, unless it is too small for that, or the failure is the same all over it."""
    reason = str(failure).partition("\n")[0].rstrip(".")
    if isinstance(failure, InadmissibleError) and all(_is_inadmissible(job, x) for x in _samples(box, (0, 0.5, 1))):
        return [Finding(box, "inadmissible", reason)], []
    axes = job.axes_to_halve(box)
    halvings = int((volume(job.region) / volume(box)).p).bit_length() - 1
    due = halvings > 0 and halvings % (PROBED_EVERY * len(box)) == 0 and not isinstance(failure, InadmissibleError)
    if not axes and isinstance(failure, Refuted):
        return [Finding(box, "undecided", f"{reason} at this resolution")], []
    if not axes or (due and all(_fails_on_speck(job, box, x) for x in _samples(box, (0.1, 0.85)))):
        return [Finding(box, "undecided", reason)], []
    return [], list(halves(box, max(axes, key=lambda axis: _relative_side(job, box, axis))))


def _relative_side(job: Job, box: Box, axis: int) -> fmpq:
    """Models converge on a side that is short for its distance from 0, where the named families are singular."""
    (lo, hi), (first, last) = box[axis], job.region[axis]
    distance = min(abs(lo), abs(hi)) if first * last > 0 else last - first
    return (hi - lo) / min(distance, 4 * (last - first))


def _is_inadmissible(job: Job, point: Sequence[fmpq]) -> bool:
    try:
        return not System(job.problem_at(point)).frame
    except SdpDesignError as error:
        return isinstance(error, InadmissibleError)


def _fails_on_speck(job: Job, box: Box, point: Sequence[fmpq]) -> bool:
    speck = tuple((x, x + (hi - lo) * SPECK) for x, (lo, hi) in zip(point, box, strict=True))
    try:
        hints = _hints(job, speck)
        with ctx.workprec(hints["precision"]):
            return not _candidate(job, hints | {"degree": DEGREES[len(DEGREES)]})
    except InadmissibleError:
        return False
    except (SdpDesignError, NotProved):
        return True


def _point(box: Box, shares: Sequence[fmpq]) -> list[fmpq]:
    return [lo + (hi - lo) * share for (lo, hi), share in zip(box, shares, strict=True)]


def _samples(box: Box, shares: Sequence[float]) -> Iterator[list[fmpq]]:
    exact = [fmpq(round(100 * share), 100) for share in shares]
    return (_point(box, choice) for choice in itertools.product(exact, repeat=len(box)))


class _Verdicts:
    """The verdicts within one enclosure."""

    def __init__(self, job: Job, hints: dict[str, Any]) -> None:
        self.job = job
        self.hints = hints
        self.candidate = _candidate(job, hints)
        self.family = self.candidate.points.family
        self.is_e = self.family.criterion == "E"
        self.models = self._models(self.family.box)

    def within(self, whole: Box) -> Outcome:
        findings, again, pending = [], [], [whole]
        while pending:
            box = pending.pop()
            guesses = self._guesses(_point(box, [fmpq(1, 2)] * len(box)))
            axes = self.job.axes_to_halve(box)
            if finding := self._proved(box, guesses):
                findings.append(finding)
            elif box != whole and self._is_blurred(box):
                again.append(box)
            elif not guesses and not any(map(self._guesses, _samples(box, (0, 0.3, 1)))):
                findings.append(Finding(box, "undecided", TIED))
            elif axes:
                pending += halves(box, max(axes, key=self.job.shares(box).__getitem__))
            else:
                findings.append(Finding(box, "undecided", TOO_WIDE))
        return findings, again

    def _proved(self, box: Box, guesses: Sequence[Guess]) -> Finding | None:
        for guess in guesses:
            assert guess.verdict in CLAIMS
            if certificate.proves(self.candidate, Claim(box, guess.verdict, guess.evidence or {})):
                hints = {"enclosure": self.hints} | ({"evidence": guess.evidence} if guess.evidence else {})
                return Finding(box, guess.verdict, guess.reason, hints)
        return None

    def _models(self, box: Box) -> list[Model]:
        return [x for row in self.candidate.S(box) for x in row] if self.is_e else self.candidate.u(box)

    def _is_blurred(self, box: Box) -> bool:
        models = self._models(box)
        remainder = max(model.centre.rad() for model in models)
        return bool(remainder > BLURRED * max(model.sizes[1].mid() for model in models))

    def _guesses(self, point: Sequence[fmpq]) -> list[Guess]:
        x = [double(lo) for lo, _ in within_unit_box(self.family.box, tuple((value, value) for value in point))]
        monomials = np.prod(np.array(x) ** np.array(list(self.family.shape.powers)), axis=1)
        values = self._coefficients @ monomials
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError, ValueError):
            if self.is_e:
                return evidence.for_e(values.reshape(len(self.family.f), -1))
            return evidence.for_c(values, lambda: self._basis)
        return []

    @cached_property
    def _coefficients(self) -> np.ndarray:
        """Of the models, in a unit that keeps them within the range of doubles."""
        unit = max(model.centre.abs_upper() for model in self.models)
        return np.array([[float(a / unit) for a in model.coefficients] for model in self.models])

    @cached_property
    def _basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Places across the interval, and the Lagrange basis there with its signs, at the enclosure's centre."""
        points, interval = self.candidate.points, self.family.interval
        marks = [float(inner.place) for inner in points.inner.values()]
        marks = sorted(marks + [double(end) for end in (interval.lo, interval.hi) if end is not None]) or [0.0]
        reach = (marks[-1] - marks[0] or 1.0) * 4.0 ** np.arange(-1, 6)
        marks = [
            *(marks[0] - reach[::-1] if interval.lo is None else ()),
            *marks,
            *(marks[-1] + reach if interval.hi is None else ()),
        ]
        steps = np.linspace(0, len(marks) - 1, PLACES)[1:-1]
        places = np.array([float(f"{t:.12g}") for t in np.interp(steps, np.arange(len(marks)), marks)])
        symbols = [x.centre if isinstance(x, Model) else x for x in self.family.symbols(self.family.shape)]
        Y = arb_mat([[y.centre * (-1) ** i for i, y in enumerate(row)] for row in points.Y])
        basis = np.full((len(places), len(points.Y)), np.nan)
        for i, t in enumerate(places.tolist()):
            with suppress(Unbounded):
                f = self.family.f.program.run([ball(number(repr(t))), *symbols], balls.ARITHMETIC)
                basis[i] = [*map(float, (arb_mat([f]) * Y).entries())]
        return places, basis
