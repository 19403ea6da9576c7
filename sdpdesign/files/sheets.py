"""A sheet for the bench: a row for each run, in a random order, with room for the responses."""

import os
import random
from collections.abc import Iterable, Sequence

from sdpdesign.errors import InputError, shown
from sdpdesign.files.designs import factors_of, write_table
from sdpdesign.files.text import FilePath, file_name
from sdpdesign.problem.design import Design
from sdpdesign.problem.tabular.headings import RESPONSES, RUN_NUMBERS, key, split_unit

MAX_RUNS = 200_000  # so that the sheet can be read back
OTHER_FORMATS = (".xls", ".xlsm", ".ods", ".pdf", ".doc", ".docx", ".html")  # CSV under such a name would not open


def write_runs(path: FilePath, plan: Design, seed: int, responses: int) -> None:
    """`plan` has counts, and its labels."""
    assert plan.counts is not None
    check_name(path)
    check_seed(seed)
    if sum(plan.counts) > MAX_RUNS:
        raise InputError(
            f"cannot write {path}: a sheet has a row for each run, and the plan has {sum(plan.counts):,}. The limit "
            f"is {MAX_RUNS:,}.\nSave the counts instead, with --out or write_design."
        )
    factors = factors_of(plan)
    runs = [[*map(_plain, point)] for point, count in zip(plan.points, plan.counts, strict=True) for _ in range(count)]
    draw = random.Random(int(seed)).random  # only this method is promised to stay the same in later Pythons
    runs.sort(key=lambda run: draw())
    suffixes = [""] if responses == 1 else [*map(str, range(1, responses + 1))]
    number, response = _unlike(factors, RUN_NUMBERS, [""]), _unlike(factors, RESPONSES, suffixes)
    names = [number, *factors, *(response + suffix for suffix in suffixes)]
    write_table(path, "runs", names, [[i, *run, *[""] * responses] for i, run in enumerate(runs, 1)])


def check_name(path: FilePath) -> None:
    if (suffix := os.path.splitext(file_name(path))[1].lower()) in OTHER_FORMATS:
        raise InputError(f"cannot write {path}: a sheet is no {suffix} file. End its name in .xlsx, .csv or .tsv.")


def check_seed(seed: object) -> None:
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed.__index__() < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {shown(seed)}.")


def _unlike(factors: Sequence[str], headings: Iterable[str], suffixes: Sequence[str]) -> str:
    """The first of the headings that no reader takes for a factor's."""
    taken = {key(name) for factor in factors for name in (factor, split_unit(factor)[0])}
    return next((name for name in headings if not taken & {key(name + suffix) for suffix in suffixes}), "")


def _plain(x: float | str) -> float | str:
    return int(x) if isinstance(x, float) and x.is_integer() and abs(x) < 1e15 else x
