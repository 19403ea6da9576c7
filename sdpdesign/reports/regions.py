"""The report of `prove`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from itertools import groupby
from typing import NamedTuple

from flint import fmpq

from sdpdesign.errors import counted
from sdpdesign.problem.writing import literal
from sdpdesign.reports import models
from sdpdesign.reports.blocks import Block, Line, Paragraph, Table, inset, paragraph, remark
from sdpdesign.reports.layout import percent
from sdpdesign.results.region import PROVED, ProvedBox, ProvedRegion

SHARE_DIGITS = 4
LEAST_DIGITS = 6  # of an interval's end
END_ROUNDING = fmpq(1, 100)  # of the narrowest interval: the most by which a printed end may be off
MOST_INTERVALS = 40
MOST_REASONS = 8
HEADINGS = {"differs": "Why it differs", "undecided": "What is undecided", "inadmissible": "What is inadmissible"}
MEANING = (
    "A verdict holds for every value in its box, with no tolerance. "
    "It is about the candidate on the alternating points that the proof encloses."
)


class Interval(NamedTuple):
    lo: fmpq
    hi: fmpq
    verdict: str


def report(result: ProvedRegion) -> list[Paragraph]:
    opening = [] if result.problem is None else models.opening(result.problem)
    paragraphs = [paragraph(*opening, Line(_headline(result), result.verdict, wraps=True)), inset(_shares(result))]
    if len(result.over) == 1 and len(intervals := _merged(result.boxes)) > 1:
        paragraphs.append(inset(*_interval_lines(next(iter(result.over)), intervals)))
    paragraphs += [paragraph(*_reasons(result, verdict)) for verdict in HEADINGS]
    closing = [remark(MEANING)] if result.rigor == "proved" else []
    if result.resumed:
        closing.append(remark(f"The file already held {_boxes(result.resumed)}."))
    return [*paragraphs, paragraph(*closing)]


def _headline(result: ProvedRegion) -> str:
    sides = zip(result.over, result.exact, strict=True)
    region = " and ".join(f"{name} from {literal(lo)} to {literal(hi)}" for name, (lo, hi) in sides)
    optimal = f"{result.criterion}-optimal"
    yes, no = (_percent(result.shares[verdict], verdict) for verdict in PROVED)
    if result.verdict == "coincides":
        answer = f"the Chebyshev design is {optimal} everywhere (proved)"
    elif result.verdict == "differs":
        answer = f"the Chebyshev design is nowhere {optimal} (proved)"
    elif result.verdict == "mixed":
        answer = f"the Chebyshev design is {optimal} in {yes} of the region, and is not in {no} (proved)"
    elif result.shares["coincides"]:
        answer = f"the whole is undecided. The Chebyshev design is {optimal} in {yes} of the region (proved)"
    elif result.shares["differs"]:
        answer = f"the whole is undecided. The Chebyshev design is not {optimal} in {no} of the region (proved)"
    else:
        answer = f"it is undecided whether the Chebyshev design is {optimal}: no box has a verdict"
    return f"For {region}, {answer}."


def _percent(share: float, verdict: str) -> str:
    """What is proved is rounded down, and the rest up."""
    return percent(share, SHARE_DIGITS, ROUND_FLOOR if verdict in PROVED else ROUND_CEILING)


def _boxes(count: int) -> str:
    return "1 box" if count == 1 else f"{count:,} boxes"


def _shares(result: ProvedRegion) -> Table:
    present = [verdict for verdict, share in result.shares.items() if share]
    shares = [_percent(result.shares[verdict], verdict) for verdict in present]
    counts = [f"{sum(box.verdict == verdict for box in result.boxes):,}" for verdict in present]
    return Table([["verdict", *present], ["share", *shares], ["boxes", *counts]])


def _merged(boxes: Iterable[ProvedBox]) -> list[Interval]:
    """For one name: neighbours with the same verdict, as one."""
    intervals = []
    for verdict, run in groupby(boxes, lambda box: box.verdict):
        sides = [box.exact[0] for box in run]
        intervals.append(Interval(sides[0][0], sides[-1][1], verdict))
    return intervals


def _interval_lines(name: str, intervals: list[Interval]) -> Iterator[Block | str]:
    """A proved interval is rounded inwards and any other outwards, so that each line is true as it is printed."""
    listed = intervals[:MOST_INTERVALS]
    digits = _digits(listed)
    lows, highs = [], []
    for lo, hi, verdict in listed:
        lows.append(_rounded(lo, digits, ROUND_CEILING if verdict in PROVED else ROUND_FLOOR))
        highs.append(_rounded(hi, digits, ROUND_FLOOR if verdict in PROVED else ROUND_CEILING))
    verdicts = [interval.verdict for interval in listed]
    yield Table([[f"{name} from", *lows], ["to", *highs], ["verdict", *verdicts]])
    if unlisted := len(intervals) - len(listed):
        yield f"and {counted(unlisted, 'more interval')}: --json and --out list every box"


def _digits(intervals: list[Interval]) -> int:
    """Enough significant digits to show the narrowest interval."""
    largest = max(abs(intervals[0].lo), abs(intervals[-1].hi))
    allowed = END_ROUNDING * min(hi - lo for lo, hi, _ in intervals)
    digits = LEAST_DIGITS
    while largest / 10 ** (digits - 1) > allowed:
        digits += 1
    return digits


def _rounded(x: fmpq, digits: int, rounding: str) -> str:
    decimal = Context(digits, rounding).divide(Decimal(int(x.p)), Decimal(int(x.q)))
    return literal(fmpq(*decimal.as_integer_ratio()))


def _reasons(result: ProvedRegion, verdict: str) -> Iterator[Block | str]:
    """The reasons for one verdict, the largest share first."""
    groups = defaultdict(list)
    for box in result.boxes:
        if box.verdict == verdict and box.reason:
            groups[box.reason].append(box)
    if not groups:
        return
    shares = {reason: result.share_of(boxes) for reason, boxes in groups.items()}
    ranked = sorted(shares, key=lambda reason: -shares[reason])
    yield f"{HEADINGS[verdict]}:"
    for reason in ranked[:MOST_REASONS]:
        yield inset(Line(f"{_percent(shares[reason], verdict)}: {reason}", wraps=True))
    if others := ranked[MOST_REASONS:]:
        rest = result.share_of(box for reason in others for box in groups[reason])
        yield inset(f"{_percent(rest, verdict)}: {counted(len(others), 'other reason')}")
