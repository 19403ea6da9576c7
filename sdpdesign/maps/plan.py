"""What a scan is to do: its ranges, its cells in order, and the fingerprint that marks its file."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.chebyshev.bulk import Bulk
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Irrational, ball, sign
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InadmissibleError, InputError, shown
from sdpdesign.precision import exclusive
from sdpdesign.problem import formulas
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, with_values
from sdpdesign.problem.writing import literal
from sdpdesign.results.map import Range

COLUMNS = (
    *("verdict", "ratio", "rigor", "reason", "least_weight", "margin", "lemma_2_3"),
    *("efficiency", "multiplicity", "design_efficiency", "cross_check", "scan"),
)
CROSS_CHECKS = 24
FINGERPRINT_DIGITS = 120
SYNTAX = "NAME=LO:HI:N or NAME=LO:HI:N:log, such as b1=-10:-0.001:50:log"


def split_ranges(given: Mapping[str, Any] | Sequence[str] | str, what: str) -> list[tuple[str, list[Any]]]:
    """Each name with the parts of its range, from a dict or from texts such as b1=-2:-1."""
    if isinstance(given, Mapping):
        return [
            (name, spec.split(":") if isinstance(spec, str) else formulas.listed(spec, name))
            for name, spec in given.items()
        ]
    pairs = (str(text).partition("=") for text in formulas.listed(given, what))
    return [(name.strip(), spec.split(":")) for name, _, spec in pairs]


def read_ranges(vary: Mapping[str, Any] | Sequence[str] | str) -> tuple[Range, ...]:
    """From {"b1": (lo, hi, n, "log")}, or from texts as on the command line."""
    ranges = tuple(_range(name, parts) for name, parts in split_ranges(vary, "vary"))
    names = [entry.name for entry in ranges]
    if not ranges or len(set(names)) < len(names):
        raise InputError(f"vary at least one name, and each only once: {SYNTAX}.")
    if clash := set(names) & set(COLUMNS):
        raise InputError(f"{shown(clash.pop())} is also a column of the map. Give it another name in the problem.")
    if (cells := math.prod(entry.count for entry in ranges)) > tolerances.MAX_CELLS:
        raise InputError(f"the scan has {cells:,} cells, and the limit is {tolerances.MAX_CELLS:,}. Use fewer steps.")
    return ranges


def _range(name: str, parts: Sequence[Any]) -> Range:
    scale = str(parts[3]).strip().lower() if len(parts) == 4 else "linear"
    if len(parts) not in (3, 4) or scale not in ("log", "lin", "linear"):
        raise InputError(f"cannot read the range of {name}. Write {SYNTAX}.")
    lo, hi, count = (formulas.exact(part, {}, f"the range of {name}") for part in parts[:3])
    ends = formulas.double(lo), formulas.double(hi)
    if not is_whole(count) or not 1 <= count <= 10**30 or (lo == hi) != (count == 1) or not np.isfinite(ends).all():
        raise InputError(
            f"the range of {name} needs two different finite ends and a whole number of steps, at least 2."
        )
    if scale == "log" and not (lo * hi > 0 and all(ends)):
        raise InputError(f"a log range cannot touch or cross 0. Give {name} two ends of the same sign.")
    return Range(name, *ends, int(count.p), scale == "log")


def first_admissible(settings: Mapping[str, Any], ranges: Sequence[Range]) -> Problem:
    """The problem, even if the values that the scan is to replace are inadmissible as given."""
    try:
        return Problem(**settings)
    except InadmissibleError:
        random = np.random.default_rng(0)
        for _ in range(100):
            try:
                return Problem(**with_values(settings, {r.name: r.at(int(random.integers(r.count))) for r in ranges}))
            except InadmissibleError:
                continue
        raise


@dataclass(frozen=True)
class Plan:
    """Cells are numbered with the last range running fastest."""

    problem: Problem
    ranges: tuple[Range, ...]
    tol: float
    backend: Backend
    prove_cells: bool
    design: Design | None

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self.ranges]

    @property
    def size(self) -> int:
        return math.prod(entry.count for entry in self.ranges)

    def values(self, index: int) -> list[float]:
        values = []
        for entry in reversed(self.ranges):
            index, position = divmod(index, entry.count)
            values.append(entry.at(position))
        return values[::-1]

    def batches(self, done: int) -> Iterator[range]:
        """A batch starts cold, and its bounds depend on the plan alone. So no row depends on the number of workers."""
        length = 2 if self.prove_cells else 20 if self.design else int(np.clip(self.size // 2_500 * 50, 20, 400))
        first = done - done % length if done < self.size else self.size
        return (range(start, min(start + length, self.size)) for start in range(first, self.size, length))

    @exclusive
    def bulk(self) -> Bulk | None:
        """For many cells at once, if the problem allows that."""
        return Bulk.of(self.problem, {entry.name: (entry.lo, entry.hi) for entry in self.ranges})

    @cached_property
    def sample(self) -> frozenset[int]:
        """The cells to cross-check against the conic side."""
        return frozenset(
            np.random.default_rng(0).choice(self.size, min(self.size, CROSS_CHECKS), replace=False).tolist()
        )

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal scans, whether the problem came from a file, from flags or from Python."""
        design = self.design and (self.design.points, self.design.weights)
        parts = (
            canonical_keys(self.problem, self.names),
            [*map(astuple, self.ranges)],
            self.tol,
            self.prove_cells,
            design,
        )
        return "s" + hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:11]


def canonical_keys(problem: Problem, varied: Sequence[str]) -> list[tuple[str, Any]]:
    """The problem's keys in one spelling, without its own values of the varied names. It refuses an unknown name."""
    settings = with_values(problem.settings, dict.fromkeys(varied, 0))
    settings = {"s": 0, **settings, "criterion": problem.criterion.name}
    if isinstance(settings.get("space"), list | tuple):
        settings["space"] = {problem.space.factors[0]: settings["space"]}
    return sorted((key, _canonical(value)) for key, value in settings.items())


def _canonical(value: Any) -> Any:
    if isinstance(value, Mapping):
        return [(key, _canonical(entry)) for key, entry in value.items()]
    if hasattr(value, "__array__") and np.ndim(np.asarray(value)) > 1:
        return hashlib.sha256(np.asarray(value, dtype=float).tobytes()).hexdigest()
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_canonical(entry) for entry in value]
    text = str(value).replace(" ", "")
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return str(float(text))
    try:
        number = formulas.exact(value, {}, "a number")
        if isinstance(number, Irrational):  # maps on disk have fingerprints from this rounding
            with ctx.workprec(8 * FINGERPRINT_DIGITS):
                number = formulas.rounded(ball(number), FINGERPRINT_DIGITS) if sign(number) else fmpq(0)
        return literal(number)
    except InputError:
        return text
