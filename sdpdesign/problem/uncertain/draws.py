"""A table of draws from a prior or a posterior, with the headings that Stan, R's posterior package and ArviZ write."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any, NamedTuple

from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.priors import WEIGHT
from sdpdesign.checker.problems.scenarios import variable_names
from sdpdesign.errors import InputError, counted, shown, suggestion
from sdpdesign.problem import formulas
from sdpdesign.problem.labels import listing
from sdpdesign.problem.uncertain.priors import check_number, checked_sum

WEIGHTS = ("weight", "weights", ".weight", "probability")
LOG_WEIGHTS = (".log_weight", "log_weight")
BOOKKEEPING = re.compile(r"\.?(chain|draw|iteration|iter|sample|index)|.*__|unnamed: ?\d+|", re.IGNORECASE)
GROUPED = re.compile(r"""\(\s*['"]([^'"]*)['"]\s*,\s*(?:['"]([^'"]*)['"])?.*\)""")  # ('posterior', 'b[0]', 0)
INDEXED = re.compile(r"(.+?)(?:\[(\d{1,9})\]|(?:\.|__?)(\d{1,9})\.?)")  # b[1], b.1, b.1., b_1 and b__1
MAX_COMPARED = 200  # headings, among which a misspelt one is sought
ROUNDED_WEIGHTS = "the draws' weights were rounded from their logarithms"


@dataclass(frozen=True, repr=False)
class Draws:
    """Columns as they were saved or given. Only the model's names settle what each one is."""

    headings: tuple[str, ...]
    columns: tuple[Sequence[Any], ...]
    source: str = "the table of draws"
    lines: Sequence[int] | None = None  # of a file's rows
    path: Any = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"{counted(len(self.columns[0]) if self.columns else 0, 'draw')} of {listing(self.headings)}"

    def place(self, row: int) -> str:
        return f"{self.source}, " + (f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}")


class WrittenDraws(NamedTuple):
    prior: dict[str, dict[str, list[str]]]
    rounding: str | None  # what was rounded, if anything


def as_draws(settings: Mapping[str, Any]) -> Draws | None:
    """The prior, if it is a data frame, or a dict of columns. Columns of two numbers are ranges, unless weighted."""
    prior: Any = settings.get("prior")
    if not hasattr(prior, "columns"):
        prior = getattr(prior, "posterior", prior)  # of ArviZ's InferenceData
    if isinstance(prior, Draws):
        return prior
    if (names := getattr(prior, "columns", None)) is not None or (names := _fields(prior)):
        return _table(prior.items() if hasattr(prior, "items") else ((name, prior[name]) for name in names))
    if not isinstance(prior, Mapping) or not prior:
        return None
    if all(isinstance(entry, Mapping) and entry.keys() == {"column"} for entry in prior.values()):
        return _table((name, entry["column"]) for name, entry in prior.items())
    if not all(isinstance(entry, Sized) and not isinstance(entry, str | Mapping) for entry in prior.values()):
        return None
    draws = _table(prior.items())
    weighted = len(prior) > 1 and (prior.keys() & {*WEIGHTS, *LOG_WEIGHTS}) - _own_names(settings)
    return draws if weighted or all(len(column) != 2 for column in draws.columns) else None


def _fields(array: Any) -> tuple[str, ...] | None:
    return getattr(getattr(array, "dtype", None), "names", None)


def _own_names(settings: Mapping[str, Any]) -> set[str]:
    """A parameter may be called weight."""
    scenarios = settings.get("scenarios")
    tables = [settings, *(scenarios if isinstance(scenarios, list | tuple) else ())]
    return {name for table in tables if isinstance(table, Mapping) for name in variable_names(table)}


def _table(pairs: Iterable[tuple[Any, Any]]) -> Draws:
    columns = [(_heading(name), _cells(column)) for name, column in pairs]
    return Draws(tuple(name for name, _ in columns), tuple(cells for _, cells in columns))


def _heading(name: Any) -> str:
    return str(tuple(map(str, name))) if isinstance(name, tuple) else str(name).strip()


def _cells(column: Any) -> list[Any]:
    """An array with a row for each chain is read chain by chain."""
    return formulas.listed(column.to_numpy() if hasattr(column, "to_numpy") else getattr(column, "values", column), "")


def written_draws(draws: Draws, names: Mapping[str, str], notes: list[str]) -> WrittenDraws:
    """`names` are those that can vary, each with the checker's name for it."""
    headings = _without_groups(draws.headings)
    chosen = _columns_of_names(draws, headings, names)
    others = [column for column in range(len(headings)) if column not in chosen.values()]
    weighing = [column for column in others if headings[column].lower() in (*WEIGHTS, *LOG_WEIGHTS)]
    if len(weighing) > 1:
        raise InputError(f"{draws.source} has the weights {listing([headings[j] for j in weighing])}. Keep one.")
    _check_shape(draws, [*chosen.values(), *weighing])
    notes += draws.notes
    prior = {name: {"column": _numbers(draws, column)} for name, column in chosen.items()}
    is_logarithm = any(headings[column].lower() in LOG_WEIGHTS for column in weighing)
    for column in weighing:
        prior[WEIGHT] = {"column": _from_logarithms(draws, column) if is_logarithm else _weights(draws, column, notes)}
    unused = [headings[j] for j in others if j not in weighing and not BOOKKEEPING.fullmatch(headings[j])]
    notes += _notes_on_columns(draws.source, {name: headings[j] for name, j in chosen.items()}, unused, names)
    return WrittenDraws(prior, ROUNDED_WEIGHTS if is_logarithm else None)


def _notes_on_columns(
    source: str, taken: Mapping[str, str], unused: Sequence[str], names: Mapping[str, str]
) -> Iterator[str]:
    """`taken` has the heading for each of the checker's names. A formula's coefficient is shown by its column."""
    labels = {own: own for own in names.values()} | {own: name for name, own in names.items() if name != own}
    fixed = [label for own, label in labels.items() if own not in taken]
    if renamed := [f"{heading} as {labels[own]}" for own, heading in taken.items() if heading not in names]:
        yield f"From {source}, these columns were taken: {listing(renamed)}."
    if unused:
        hint = _misspelling(unused, fixed)
        yield f"These columns of {source} were left out, since the model lacks them: {listing(unused)}.{hint}"
    if fixed:
        yield f"With no column in {source}, these keep their given values: {listing(fixed)}."


def _misspelling(headings: Sequence[str], names: Sequence[str]) -> str:
    """A sentence on the first heading that is near one of these names, or nothing."""
    hints = ((heading, suggestion(heading, names)) for heading in headings[:MAX_COMPARED])
    return next((f"{hint.removesuffix('?')} for {shown(heading)}?" for heading, hint in hints if hint), "")


def _check_shape(draws: Draws, used: Sequence[int]) -> None:
    count = len(draws.columns[used[0]])
    for column in used:
        if len(draws.columns[column]) != count:
            raise InputError(
                f"in {draws.source}, {draws.headings[used[0]]} has {counted(count, 'value')}, but "
                f"{draws.headings[column]} has {len(draws.columns[column]):,}.\n"
                "Give each one for every draw, or write independent priors as { values = […] }."
            )
    if not count:
        raise InputError(f"{draws.source} has no rows. Give a row for each draw.")
    check_number(count)


def _without_groups(headings: Sequence[str]) -> list[str]:
    """ArviZ heads a column with its group and its name. Only the posterior counts, or without one the prior."""
    matches = [GROUPED.fullmatch(heading) for heading in headings]
    group = "posterior" if any(match and match[1] == "posterior" for match in matches) else "prior"
    return [
        heading if match is None else _in_group(match[1], match[2], group)
        for heading, match in zip(headings, matches, strict=True)
    ]


def _in_group(first: str, second: str | None, group: str) -> str:
    """Where only one group was saved, an entry of a vector comes first: ('b[0]', 0)."""
    if "[" in first or not second:
        return first
    return second if first == group else ""


def _columns_of_names(draws: Draws, headings: Sequence[str], names: Mapping[str, str]) -> dict[str, int]:
    """A heading that is a name wins over another spelling of it, and that over one in another letter case."""
    folded = {name.casefold(): own for name, own in names.items()}
    unambiguous = len(folded) == len(names)
    candidates = ["" if BOOKKEEPING.fullmatch(heading) else heading for heading in headings]
    readings = [
        [names.get(heading) for heading in headings],
        [names.get(spelling) for spelling in _respelled(candidates, names)],
        [folded.get(heading.casefold()) if unambiguous and len(heading) > 1 else None for heading in candidates],
    ]
    chosen: dict[str, int] = {}
    for reading in readings:
        found = [
            (name, j) for j, name in enumerate(reading) if name and name not in chosen and j not in chosen.values()
        ]
        for name, column in found:
            if chosen.setdefault(name, column) != column:
                raise InputError(f"{draws.source} has several columns for {name}. Keep one.")
    if not chosen:
        hint = _misspelling(candidates, list(names))
        raise InputError(
            f"no column of {draws.source} is named after a parameter or a constant of the model.{hint}\n"
            f"Its columns are {listing(draws.headings)}. "
            f"The model has {listing(list(names)) if names else 'no guesses or constants'}."
        )
    return dict(sorted(chosen.items(), key=lambda pair: pair[1]))


def _respelled(headings: Sequence[str], names: Mapping[str, str]) -> list[str]:
    """b[1] and b.1 are b1, or b_1. A vector that counts from 0 moves up by one, unless the model's does too.

    brms writes b_x for the coefficient of x, and b_x_Intercept for the nonlinear parameter x.
    """
    matches = [INDEXED.fullmatch(heading) for heading in headings]
    entries = [match and (match[1], int(match[2] or match[3])) for match in matches]
    from_zero = {
        stem for stem, index in filter(None, entries) if index == 0 and not {f"{stem}0", f"{stem}_0"} & {*names}
    }
    spellings = []
    for heading, entry in zip(headings, entries, strict=True):
        plain = heading.removeprefix("b_")
        options = [plain, f"({plain})", plain.removesuffix("_Intercept")]
        if entry:
            stem, index = entry
            options = [f"{stem}{joint}{index + (stem in from_zero)}" for joint in ("", "_")] + options
        spellings.append(next((option for option in options if option in names), ""))
    return spellings


def _numbers(draws: Draws, column: int) -> list[str]:
    texts = []
    for row, cell in enumerate(draws.columns[column]):
        try:
            texts.append(formulas.tidy(cell, "").removeprefix("+"))
            number(texts[-1])
        except (InputError, Malformed):
            found = "empty" if isinstance(cell, str) and not cell else f"{shown(cell)}, which is no finite number"
            raise InputError(
                f"{draws.place(row)}: {draws.headings[column]} is {found}. Correct it, or remove that draw."
            ) from None
    return texts


def _weights(draws: Draws, column: int, notes: list[str]) -> list[str]:
    texts = _numbers(draws, column)
    total = checked_sum([*map(number, texts)], f"a weight in {draws.source}")
    if total == 0:
        raise InputError(f"the weights in {draws.source} are all zero. Correct them, or remove their column.")
    if not math.isclose(formulas.double(total), 1, rel_tol=1e-12):
        notes.append(f"The draws' weights sum to {formulas.double(total):.12g}, and were divided by that.")
    return texts


def _from_logarithms(draws: Draws, column: int) -> list[str]:
    cells = draws.columns[column]
    is_zero = [str(cell).lower() == "-inf" for cell in cells]
    finite = [0 if zero else cell for zero, cell in zip(is_zero, cells, strict=True)]
    texts = _numbers(Draws((draws.headings[column],), (finite,), draws.source, draws.lines), 0)
    logarithms = [-math.inf if zero else formulas.double(number(x)) for zero, x in zip(is_zero, texts, strict=True)]
    largest = max(logarithms)
    if not math.isfinite(largest):
        raise InputError(f"the weights in {draws.source} are all zero, or overflow. Correct {draws.headings[column]}.")
    return [f"{math.exp(x - largest):.15g}" for x in logarithms]
